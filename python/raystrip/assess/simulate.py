"""Simulated SAR scenes whose truth is known: the papers' designs, and speckle on any mask."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, optimize, special

from raystrip.assess import imaging

LAGOON_QUADRANTS = ((-1.5, -3.0), (-5.0, -8.0))  # roughness of the land, top row first
SPOTS = ((0.27, 0.28, -1.5), (0.74, 0.31, -4.0), (0.49, 0.74, -5.0))  # x, y and roughness

_MOST_FIELDS = 16


@dataclass(frozen=True)
class Scene:
    intensity: NDArray[np.float32]
    truth: NDArray[np.bool_]


def speckle(
    rng: np.random.Generator, shape: tuple[int, ...], looks: float, correlation: float = 0.0
) -> NDArray[np.float64]:
    """Gamma(looks) noise of mean 1, in which neighbouring pixels have the given correlation."""
    if correlation == 0:
        return rng.gamma(looks, 1 / looks, shape)
    # A look is the power of two Gaussian fields, blurred by the radar's impulse response.
    taps = _impulse_response(correlation)
    margin = len(taps) // 2
    fields = min(int(np.ceil(2 * looks)), _MOST_FIELDS)
    power = np.zeros(shape)
    for _ in range(fields):
        field = rng.standard_normal([side + 2 * margin for side in shape])
        for axis in range(len(shape)):
            field = ndimage.correlate1d(field, taps, axis)
        power += field[(slice(margin, -margin),) * len(shape)] ** 2 / 2
    if fields != 2 * looks:
        power = special.gammainccinv(looks, special.gammaincc(fields / 2, power))
    return power / looks


def texture(rng: np.random.Generator, alpha: ArrayLike, gamma: ArrayLike) -> NDArray[np.float64]:
    """Inverse Gamma backscatter, of mean gamma / (-alpha - 1). Times speckle, it follows G0."""
    return np.asarray(gamma) / rng.gamma(-np.asarray(alpha))


def lagoon(
    rng: np.random.Generator,
    size: int,
    looks: float,
    correlation: float = 0.0,
    resolution: float | None = None,
) -> Scene:
    """Rey et al. (2022): G0 with gamma 0.5; water of roughness -20 in four kinds of land."""
    truth = _blob(rng, size, (0.5, 0.5), 0.29)
    half = (np.arange(size) >= size // 2).astype(int)
    alpha = np.where(truth, -20.0, np.array(LAGOON_QUADRANTS)[np.ix_(half, half)])
    return _speckled(rng, texture(rng, alpha, 0.5), truth, looks, correlation, resolution)


def spots(
    rng: np.random.Generator,
    size: int,
    looks: float,
    correlation: float = 0.0,
    resolution: float | None = None,
) -> Scene:
    """Marques et al. (2012): G0 with gamma 1; three rough spots on ground of roughness -10."""
    alpha = np.full((size, size), -10.0)
    for x, y, roughness in SPOTS:
        alpha[_blob(rng, size, (x, y), 0.15)] = roughness
    return _speckled(rng, texture(rng, alpha, 1.0), alpha > -10, looks, correlation, resolution)


def slick(
    rng: np.random.Generator,
    size: int,
    looks: float,
    correlation: float = 0.0,
    resolution: float | None = None,
) -> Scene:
    """Sensors 13(11), 14484 (2013): at four looks, Gamma(4, 18) in Gamma(4, 28), 37 % slick."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, size)] * 2)
    height = -3 * (x**2 + y**2) ** 2
    for _ in range(24):
        turn, phase = rng.uniform(0, 2 * np.pi, 2)
        height += 0.2 * np.cos(rng.uniform(3, 13) * (x * np.cos(turn) + y * np.sin(turn)) + phase)
    truth = height > np.quantile(height, 1 - 0.37)
    means = np.where(truth, 4 * 18.0, 4 * 28.0)
    return _speckled(rng, means, truth, looks, correlation, resolution)


def flood(rng: np.random.Generator, size: int, looks: float) -> tuple[Scene, Scene]:
    """A river, before and after it leaves its bed."""
    y, x = (np.indices((size, size)) + 0.5) / size
    river = np.abs(y - 0.5 - 0.15 * np.sin(9 * x)) < 0.025
    risen = river | _blob(rng, size, (0.45, 0.48), 0.22)
    before, after = (
        on_mask(rng, water, looks, 0.0, (-21, -9), (-20, -6), resolution=1.8)
        for water in (river, risen)
    )
    return before, after


def on_mask(
    rng: np.random.Generator,
    truth: NDArray[np.bool_],
    looks: float,
    correlation: float,
    decibels: tuple[float, float],
    roughness: tuple[float, float],
    resolution: float | None = None,
) -> Scene:
    """G0 with the given mean and roughness inside the mask and outside it."""
    alpha = np.where(truth, *roughness)
    mean = 10 ** (np.where(truth, *decibels) / 10)
    backscatter = texture(rng, alpha, mean * (-alpha - 1))
    return _speckled(rng, backscatter, truth, looks, correlation, resolution)


def continued(mask: NDArray[np.int8]) -> NDArray[np.bool_]:
    """The target, carried on into no-data, whose edge would otherwise be blurred like a shore."""
    if not (mask < 0).any():
        return mask > 0
    nearest = ndimage.distance_transform_edt(mask < 0, return_distances=False, return_indices=True)
    return mask[tuple(nearest)] > 0


class Design(NamedTuple):
    draw: Callable[..., Scene]  # rng, size, looks; then correlation and resolution, if wanted
    size: int
    looks: float


DESIGNS = {
    "lagoon": Design(lagoon, 500, 2),
    "spots": Design(spots, 256, 8),
    "slick": Design(slick, 256, 4),
}


def _speckled(
    rng: np.random.Generator,
    backscatter: NDArray[np.float64],
    truth: NDArray[np.bool_],
    looks: float,
    correlation: float,
    resolution: float | None,
) -> Scene:
    """With a resolution, the impulse response alone correlates the speckle."""
    if resolution is not None:
        return Scene(imaging.image(rng, backscatter, 1, resolution, looks), truth)
    intensity = backscatter * speckle(rng, truth.shape, looks, correlation)
    return Scene(intensity.astype(np.float32), truth)


def _blob(
    rng: np.random.Generator, size: int, centre: tuple[float, float], radius: float
) -> NDArray[np.bool_]:
    """A lobed shape, all of whose shore is in sight of its centre. Lengths are shares of `size`."""
    steps = (np.arange(size) + 0.5) / size
    x, y = np.meshgrid(steps - centre[0], steps - centre[1])
    angles = np.linspace(-np.pi, np.pi, 2049)
    lobes = np.arange(2, 8)[:, None]
    waves = np.sin(lobes * angles + rng.uniform(0, 2 * np.pi, lobes.shape)) / lobes
    shore = rng.uniform(0.4, 1, len(lobes)) @ waves
    shore = radius * (1 + 0.27 * shore / np.abs(shore).max())
    return np.hypot(x, y) < np.interp(np.arctan2(y, x), angles, shore)


def _impulse_response(correlation: float) -> NDArray[np.float64]:
    """Gaussian taps of unit power. Intensities correlate as the square of the fields."""

    def taps(width: float) -> NDArray[np.float64]:
        reach = int(3 * width) + 1
        weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
        return weights / np.linalg.norm(weights)

    def excess(width: float) -> float:
        return float(taps(width)[1:] @ taps(width)[:-1]) ** 2 - correlation

    return taps(optimize.brentq(excess, 0.01, 20))
