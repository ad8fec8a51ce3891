"""How two dates' images lie to each other, by the pattern of their land.

Water is left out, since a shore that has moved is what is sought.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from raystrip.grid.cells import dilate, local_mean

Grid = NDArray[np.float32]

REACH = 12  # pixels; the largest shift that is sought

_DETAIL = 1.0, 5.0  # pixels between which the pattern is matched
_RELIEF = 3.0, 30.0  # and between which slopes show
_LAND = 1.0  # dB over the usual threshold
_CLEAR_PEAK = 7.0  # times the correlation that chance gives
_TILT = 0.33  # of that correlation, for each pixel; by simulation
_MOST_PIXELS = 400_000  # of land, which give the shift to a few hundredths of a pixel
_FEWEST_PIXELS = 20_000  # for the likeness


@dataclass(frozen=True)
class Alignment:
    shift: tuple[float, float] | None  # x and y, from a place in one image to it in the other
    likeness: float  # the correlation of their broad patterns; opposite slopes make it negative
    error: tuple[float, float] = (np.inf, np.inf)  # the shift's standard deviations


def align(patches: Iterable[tuple[Grid, Grid]]) -> Alignment:
    """From patches of both dates on one grid, in dB over the usual threshold."""
    products, broad = np.zeros((2 * REACH + 1,) * 2), np.zeros(4)
    powers, pixels = np.zeros(2), 0.0
    for own, other in patches:
        seen = ~np.isnan(own + other)
        broad += _broad_sums(own, other, seen)
        patterns = [_pattern(patch) for patch in (own, other)]
        shape = [fft.next_fast_len(side + 2 * REACH + 1, True) for side in own.shape]
        first, second = (fft.rfft2(pattern, shape) for pattern in patterns)
        lags = np.roll(fft.irfft2(first.conj() * second, shape), (REACH, REACH), (0, 1))
        products += lags[: len(products), : len(products)]
        is_land = (patterns[0] != 0) & (patterns[1] != 0)
        powers += [np.square(pattern[is_land]).sum() for pattern in patterns]
        if (pixels := pixels + is_land.sum()) > _MOST_PIXELS:
            break
    likeness = broad[0] / np.sqrt(broad[1] * broad[2] + 1e-9) if broad[3] > _FEWEST_PIXELS else 0
    # Smoothing leaves one independent value in about so many pixels.
    chance = np.sqrt(powers.prod() * 4 * np.pi * _DETAIL[0] ** 2 / max(pixels, 1))
    row, column = np.unravel_index(products.argmax(), products.shape)
    is_inner = min(row, column) > 0 and max(row, column) < 2 * REACH
    if not is_inner or not products[row, column] > _CLEAR_PEAK * chance > 0:
        return Alignment(None, float(likeness))
    across, down = products[row, column - 1 : column + 2], products[row - 1 : row + 2, column]
    x, y = column - REACH + _vertex(across), row - REACH + _vertex(down)
    # Chance tilts the peak, and the blunter that is, the farther it moves.
    ex, ey = (float(_TILT * chance / (1e-12 - np.diff(own, 2)[0])) for own in (across, down))
    return Alignment((float(x), float(y)), float(likeness), (ex, ey))


def _pattern(levels: Grid) -> Grid:
    """0 off the land."""
    is_land = ~dilate(~(local_mean(levels, 1.5) > _LAND) | np.isnan(levels), 2)
    land = np.where(is_land, levels, np.float32("nan"))
    fine, coarse = (local_mean(land, width) for width in _DETAIL)
    return np.where(is_land, np.clip(fine - coarse, -4, 4), 0)


def _broad_sums(own: Grid, other: Grid, seen: NDArray[np.bool_]) -> list[Any]:
    """Lakes agree from any side, so ground that is dark on both dates is left out."""
    kept = seen & (np.maximum(*(local_mean(patch, _RELIEF[0]) for patch in (own, other))) > 0)
    cells = [np.where(kept, patch, np.float32("nan"))[::2, ::2] for patch in (own, other)]
    first, second = (
        np.subtract(*(local_mean(patch, width / 2) for width in _RELIEF))[kept[::2, ::2]]
        for patch in cells
    )
    return [first @ second, first @ first, second @ second, kept.sum()]


def _vertex(three: NDArray[np.float64]) -> float:
    """Of the parabola through them, from the middle one."""
    return float((three[0] - three[2]) / (2 * (three[0] - 2 * three[1] + three[2]) - 1e-12))
