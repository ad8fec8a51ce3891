"""The number of looks, and the correlation of speckle, from the smoothest parts of a scene."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_SIDE = 16  # of a block, in pixels
_SMOOTHEST_SHARE = 0.15
_FEWEST_BLOCKS = 12
_FLATTERY = 1.5  # the most by which blocks of half that side raise the looks of countryside
_EDGE = 2.2  # times the variance of other blocks, at which a block is taken to hold an edge
_LOOKS_RANGE = (0.5, 1000.0)
_MOST_CORRELATION = 0.98


def estimate_speckle(patches: Sequence[NDArray[np.float32]]) -> tuple[float, float, float]:
    """Looks, then the correlation of neighbouring pixels along x and along y.

    Looks are mean squared over variance (Rey et al. 2022, equation 3). NaN is no-data.
    """
    if (times := repeats(patches)) > 1:
        looks, *rho = estimate_speckle([patch[::times, ::times] for patch in patches])
        # Such pixels hold as many independent ones as a Gaussian of this correlation does.
        spans = times * (np.array(rho)[:, None] ** (np.arange(-8, 9) ** 2)).sum(1)
        rho_x, rho_y = np.minimum(np.exp(-np.pi / spans**2), _MOST_CORRELATION)
        return looks, float(rho_x), float(rho_y)
    wide, (looks, rho_x, rho_y) = _in_blocks(patches, _SIDE), _in_blocks(patches, _SIDE // 2)
    # A town, or hills, have no even ground as wide as a block. Smaller ones give too many looks on
    # any ground, and more so where speckle is still correlated across them.
    looks *= (1 - max(rho_x, rho_y) ** ((_SIDE // 4) ** 2)) ** 2 / _FLATTERY
    return (looks, rho_x, rho_y) if looks > wide[0] else wide


def _in_blocks(patches: Sequence[NDArray[np.float32]], side: int) -> tuple[float, float, float]:
    while side >= 2:
        groups = np.concatenate([np.empty((0, 4, 3)), *(_spreads(p, side) for p in patches)])
        if len(groups) >= (3 if side > 4 else 1):
            break
        side //= 2
    else:
        return 1.0, 0.0, 0.0
    # Saturated or filled areas hold no speckle; a drawing holds none anywhere.
    speckled = (groups[..., 0] > 1e-9).all(1)
    if speckled.mean() < 0.1:
        return _LOOKS_RANGE[1], 0.0, 0.0
    groups = groups[speckled]
    # A block is ranked by its three neighbours: its own rank would favour a lucky low variance.
    roughness = (groups[..., :1].sum(1) - groups[..., 0]).ravel()
    roughness[groups[..., 0].ravel() > _EDGE * roughness / 3] = np.inf
    count = max(round(_SMOOTHEST_SHARE * len(roughness)), _FEWEST_BLOCKS)
    blocks = groups.reshape(-1, 3)[np.argsort(roughness, kind="stable")[:count]]
    variance, along_x, along_y = blocks[blocks[:, 0] <= _EDGE * np.median(blocks[:, 0])].mean(0)
    rho_x, rho_y = np.clip([1 - along_x / variance, 1 - along_y / variance], 0, _MOST_CORRELATION)
    # Dividing by a block's own mean takes away a little of the variance.
    lags = np.arange(-side // 2, side // 2 + 1) ** 2
    independent = side**2 / ((rho_x**lags).sum() * (rho_y**lags).sum())
    looks = 1 / variance - 1 / max(independent, 4.0)
    return float(np.clip(looks, *_LOOKS_RANGE)), float(rho_x), float(rho_y)


def repeats(patches: Sequence[NDArray[np.float32]]) -> int:
    """How many times over the pixels were repeated, as resampling by the nearest one does."""
    steps = np.concatenate([[], *(np.diff(patch[::7]).ravel() for patch in patches)])
    runs = np.diff(np.flatnonzero(steps != 0))
    runs = runs[~np.isnan(steps[steps != 0][1:])]
    # Saturated ground has long runs too, but leaves the short ones of the rest in the majority.
    times = round(np.median(runs)) if len(runs) > 100 else 1
    return times if times <= 8 else 1


def _spreads(patch: NDArray[np.float32], side: int) -> NDArray[np.float64]:
    """(group of 2 x 2 blocks, block, 3): half the mean squared difference over the squared mean.

    The three are for pixels half a block apart, which gives the variance however neighbours
    correlate, and for neighbours along x and along y.
    """
    rows, columns = patch.shape[0] // (2 * side), patch.shape[1] // (2 * side)
    tiled = patch[: rows * 2 * side, : columns * 2 * side].reshape(rows, 2, side, columns, 2, side)
    blocks = tiled.transpose(2, 5, 0, 3, 1, 4).reshape(side, side, rows * columns, 4)
    blocks = blocks.compress((np.isnan(blocks).sum((0, 1)) <= side**2 // 5).all(1), 2)
    blocks /= _mean(blocks).astype(np.float32)
    half = side // 2
    far_x, far_y, near_x, near_y = (
        _mean(np.square(difference)) / 2
        for difference in (
            blocks[:, half:] - blocks[:, :half],
            blocks[half:] - blocks[:half],
            blocks[:, 1:] - blocks[:, :-1],
            blocks[1:] - blocks[:-1],
        )
    )
    return np.stack([(far_x + far_y) / 2, near_x, near_y], -1)


def _mean(blocks: NDArray[np.float32]) -> NDArray[np.float64]:
    """Over the first two axes, without NaN; the slower way only for the blocks that need it."""
    means = blocks.mean((0, 1), np.float64)
    holed = np.isnan(means)
    means[holed] = np.nanmean(blocks[:, :, holed], (0, 1), np.float64)
    return means
