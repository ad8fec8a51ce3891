"""The background against which spots are sought, and its clutter. Spots are low.

The background follows a lull, and steps with a front, a swath's seam or a coast, so that none of
them makes a spot of what lies beside it. It bridges narrow spots, and the wide ones that it is
told of.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from raystrip.grid.cells import block_sums, cell_means, enlarge, local_mean, smooth_where
from raystrip.grid.overview import Surface

_BACKGROUND_WIDTH = 3  # blocks; the window with which the background follows a lull
_CLUTTER_WIDTH = 128  # pixels; the window over which the sea is described
_MEDIAN = 5  # coarse blocks across the window that bridges whatever is narrow
_BAND = 2.5  # standard deviations around the background, within which a block belongs to it


def background(
    levels: NDArray[np.float32], is_sea: NDArray[np.bool_], least_clutter: float
) -> NDArray[np.float32]:
    """`is_sea` is false in the wide spots."""
    sea = np.where(is_sea, levels, np.float32("nan"))
    smooth = ndimage.median_filter(cell_means(_bridged(sea), 2), _MEDIAN, mode="mirror")
    # A block on a step goes with the lower side.
    surface = enlarge(ndimage.minimum_filter(smooth, _MEDIAN), 2)[: len(levels), : levels.shape[1]]
    for _ in range(3):
        residuals = sea - surface
        scatter = _scatter(residuals, least_clutter)
        counts = np.abs(residuals) < _BAND * scatter
        wide = np.divide(*_gaussian_sums(residuals, residuals < _BAND * scatter, 1.2))
        counts &= wide > -_BAND * _scatter(wide - np.median(wide), 0)
        total, count = _gaussian_sums(residuals, counts, _BACKGROUND_WIDTH)
        surface = surface + total / (count + _BACKGROUND_WIDTH**2 / 2)
    return surface


def clutter(residuals: NDArray[np.float32], spacing: int, least: float) -> NDArray[np.float32]:
    """The local standard deviation, from the mean size of the residuals that are no spots."""
    sizes = np.abs(residuals)
    scatter = np.full(sizes.shape, _scatter(sizes, least), np.float32)
    for _ in range(2):
        total, count = smooth_where(sizes, sizes < 3 * scatter, _CLUTTER_WIDTH / spacing)
        scatter = np.maximum((1.27 * total + scatter) / (count + 1), np.float32(least))
    return scatter


def _bridged(levels: NDArray[np.float32]) -> NDArray[np.float32]:
    """With each gap filled from the nearest blocks on all sides, in ever coarser grids."""
    if not (gaps := np.isnan(levels)).any():
        return levels
    total, count = block_sums(levels[None], 2)
    coarse = _bridged(total / np.where(count > 0, count, np.float32("nan")))
    return np.where(gaps, Surface(local_mean(coarse, 0.7), 2).resampled((0, 0), gaps.shape), levels)


def _gaussian_sums(
    values: NDArray[np.float32], counted: NDArray[np.bool_], sigma: float
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Of the values that count, and of their weights; a flatter window sinks into a faint slick."""
    total, count = (
        ndimage.gaussian_filter(own, sigma, mode="constant", truncate=2.7) * (2 * np.pi * sigma**2)
        for own in (np.where(counted, values, np.float32(0)), counted.astype(np.float32))
    )
    return total, count + np.float32(1e-9)


def _scatter(residuals: NDArray[np.float32], least: float) -> float:
    """A standard deviation from the smallest half, as the rest may be land or spots."""
    some = residuals[~np.isnan(residuals)]
    return max(float(np.median(np.abs(some[:: 1 + len(some) // 50_000]))) / 0.674, least)
