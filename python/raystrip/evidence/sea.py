"""The background against which spots are sought, and its clutter. Spots are low.

The background follows a lull, and steps with a front, a swath's seam or a coast, so that none of
them makes a spot of what lies beside it. It bridges only what has an edge on most sides.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from raystrip.grid.cells import cell_means, enlarge, smooth_where

_ENCLOSED = 0.6  # share of a hollow's rim that must be an edge; a front's is at most a half
_BACKGROUND_WIDTH = 3  # blocks; the window with which the background follows a lull
_CLUTTER_WIDTH = 128  # pixels; the window over which the sea is described
_MEDIAN = 5  # coarse blocks across the window that bridges whatever is narrow
_BRIDGES = (9, 27, 81)  # and across those that bridge wider spots
_BAND = 2.5  # standard deviations around the background, within which a block belongs to it


def background(levels: NDArray[np.float32], least_clutter: float) -> NDArray[np.float32]:
    coarse = cell_means(levels, 2)
    if np.isnan(coarse).all():
        return np.full_like(levels, np.nanmedian(levels))
    blank = np.isnan(coarse)
    nearest = ndimage.distance_transform_edt(blank, return_distances=False, return_indices=True)
    coarse = coarse[tuple(nearest)]
    smooth = ndimage.median_filter(coarse, _MEDIAN, mode="mirror")
    smooth = _bridged(smooth, blank, _scatter((coarse - smooth)[~blank], least_clutter / 2))
    # A block on a step goes with the lower side.
    surface = enlarge(ndimage.minimum_filter(smooth, _MEDIAN), 2)[: len(levels), : levels.shape[1]]
    for _ in range(3):
        residuals = levels - surface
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


def _bridged(
    smooth: NDArray[np.float32], blank: NDArray[np.bool_], noise: float
) -> NDArray[np.float32]:
    """With each hollow filled that has a steep edge most of the way round, at some depth."""
    filled = smooth.copy()
    steps = ndimage.morphological_gradient(smooth, 3)
    is_seen = ndimage.binary_erosion(~blank)
    for width in _BRIDGES:
        # The frame may have cut a small slick, but a large dark area that it cuts is another sea.
        is_small = width == _BRIDGES[0]
        padded = np.pad(smooth, width // 2, "maximum" if is_small else "edge")
        lid = ndimage.grey_closing(padded, width)[(slice(width // 2, -(width // 2)),) * 2]
        counts = np.where(is_seen, 1, 0.3 if is_small else 1)
        hollows, depth = lid - smooth, 1.5 * noise
        while depth < hollows.max() / 1.5:
            inside = (hollows > depth) & ~blank
            parts, count = ndimage.label(inside)
            rim = inside & ~ndimage.binary_erosion(inside)
            edges, lengths = (
                np.bincount(parts[rim], own[rim], count + 1)
                for own in (is_seen & (steps > 1.5 * depth), counts)
            )
            spots = ndimage.maximum_filter((edges > _ENCLOSED * lengths)[parts], 3)
            filled[spots] = np.maximum(filled, lid)[spots]
            depth *= 2
    return filled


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
