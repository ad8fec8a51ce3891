"""Algorithm 1: roughness and scale at every pixel, and the energy that sums them up.

The paper works on amplitude. Its alpha and gamma are those of the intensity distribution.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from raystrip._jit import kernel

_SHAPES = 0.5 + np.geomspace(1e-3, 1e4, 1500)  # -alpha; the mean amplitude exists beyond 1 / 2
_WIDEST_MEDIAN = 3  # pixels either way
_LEVEL_PIXELS = 20_000  # that z_m is sought on


def estimate_g0(
    amplitude: NDArray[np.float64], looks: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Alpha from equation 9 and gamma from equation 6, on 3 x 3 windows. NaN stays NaN."""
    first, half = _window_means(amplitude), _window_means(np.sqrt(amplitude))
    ratio = half**2 / first * special.poch(looks + 0.25, 0.25) / special.poch(looks, 0.25)
    ratios = special.poch(_SHAPES - 0.5, 0.25) / special.poch(_SHAPES - 0.25, 0.25)
    # A window smoother than pure speckle has no solution.
    solved = np.interp(ratio, ratios, _SHAPES, right=np.inf)
    shape = np.minimum(solved, _SHAPES[-1])
    _fill_by_median(solved, shape)
    gamma = looks * (first * special.poch(shape - 0.5, 0.5) / special.poch(looks, 0.5)) ** 2
    return -shape, gamma


def best_level(
    amplitude: NDArray[np.float64],
    alpha: NDArray[np.float64],
    gamma: NDArray[np.float64],
    looks: float,
) -> float:
    """The amplitude z_m that maximises equation 16, which may have several peaks."""
    slopes = np.nan_to_num(np.hypot(*np.gradient(amplitude)))
    valid = np.flatnonzero(~np.isnan(amplitude))
    if len(valid) > _LEVEL_PIXELS:
        valid = np.random.default_rng(0).choice(valid, _LEVEL_PIXELS, replace=False)
    slopes, alpha, gamma = slopes.flat[valid], alpha.flat[valid], gamma.flat[valid]
    constants = special.betaln(looks, -alpha)

    def variation(level: float) -> float:
        ratio = looks * level**2 / gamma
        logs = looks * np.log(ratio) + (alpha - looks) * np.log1p(ratio) - constants
        return float(slopes @ np.exp(logs)) / level

    low, high = np.quantile(amplitude.flat[valid], [0.005, 0.995])
    for count in (40, 9, 9, 9):
        levels = np.geomspace(low, high, count)
        best = int(np.argmax([variation(level) for level in levels]))
        low, high = levels[max(best - 1, 0)], levels[min(best + 1, count - 1)]
    return float(levels[best])


def _window_means(values: NDArray[np.float64]) -> NDArray[np.float64]:
    missing = np.isnan(values)
    sums, counts = (
        ndimage.correlate(layer, np.ones((3, 3)), mode="constant")
        for layer in (np.where(missing, 0, values), 1.0 - missing)
    )
    return sums / np.where(missing, np.nan, counts)


@kernel
def _fill_by_median(solved: NDArray[np.float64], filled: NDArray[np.float64]) -> None:
    """Replace infinity by the median of the nearest solutions, if there are any nearby."""
    height, width = solved.shape
    ranked = np.empty((2 * _WIDEST_MEDIAN + 1) ** 2)
    for row in range(height):
        for column in range(width):
            reach = count = 0
            while solved[row, column] == np.inf and count == 0 and reach < _WIDEST_MEDIAN:
                reach += 1
                for y in range(max(row - reach, 0), min(row + reach + 1, height)):
                    for x in range(max(column - reach, 0), min(column + reach + 1, width)):
                        if solved[y, x] < np.inf:
                            place = count
                            while place and ranked[place - 1] > solved[y, x]:
                                ranked[place] = ranked[place - 1]
                                place -= 1
                            ranked[place] = solved[y, x]
                            count += 1
            if count:
                filled[row, column] = (ranked[(count - 1) // 2] + ranked[count // 2]) / 2
