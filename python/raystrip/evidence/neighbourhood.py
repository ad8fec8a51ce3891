"""Neighbourhood statistics: what the ground around a place looks like.

All come from the mean intensity of blocks of about 40 m, which a speckle filter, a resampling and
the number of looks hardly change. All are smooth functions of it, and all but a place's own level
are differences in dB, which a gain does not change.
"""

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel
from raystrip.grid.cells import block_sums, smooth
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window

Grid = NDArray[np.float32]

# In metres. A window is a standard deviation, and weighs nothing beyond three of them.
BLOCK, _COARSE, _NEAR, _WIDE = 40.0, 100.0, 180.0, 1100.0
_STEP = 8  # blocks between the places of the wide statistics; the near ones have 2
RADIUS = 3 * (_WIDE + _COARSE) + (_STEP + 2) * BLOCK

# A class is a soft maximum: a block weighs e times more for each so many dB towards it.
_SHARPLY, _GENTLY = 2.5, 4.0
_BINS = np.arange(-39, 15, 1.5, dtype=np.float32)  # dB
_OFFSETS = -3, 0, 2, 4, 7  # bins from a place's own level, at which the histogram is read


def block_side(metres: float) -> int:
    """In pixels of that size."""
    return max(round(BLOCK / metres), 2)


def surroundings(window: Window, frame: Window, metres: float) -> Window:
    """All that has a say on the window, in whole steps of a grid that is fixed to the scene."""
    step = _STEP * block_side(metres)
    seen = window.grown(round(RADIUS / metres), frame)
    left, top = (edge // step * step - step for edge in seen[:2])
    right, bottom = (edge // step * step + 2 * step for edge in seen[2:])
    return Window(left, top, right, bottom)


def statistics(
    levels: Grid, seen: Surface, window: Window, metres: float
) -> tuple[dict[str, Grid], Surface]:
    """By name; and the grid over the window on which they stand, without values.

    `levels` is (band, row, column) in dB, for the blocks of its `surroundings`; `seen` has the
    valid share of each.
    """
    bands, block = range(len(levels)), seen.spacing * metres
    weighted = np.concatenate([seen.values[None], levels * seen.values])
    fine, coarse = (_means(smooth(weighted, width / block)) for width in (BLOCK, _COARSE))
    spacing = 2 * seen.spacing
    left, top, right, bottom = (
        (edge - at) // spacing for edge, at in zip(window, seen.origin * 2, strict=True)
    )
    cells = Window(left - 1, top - 1, right + 2, bottom + 2)
    origin = seen.origin[0] + cells.left * spacing, seen.origin[1] + cells.top * spacing

    def near(sums: Grid, width: float = _NEAR) -> Grid:
        width /= 2 * block
        reach = cells.grown(int(3 * width), Window.whole(sums.shape[1:]))
        return _means(smooth(sums[(..., *reach.slices)], width)[(..., *cells.slices_in(reach))])

    def wide(sums: Grid) -> Grid:
        sums = smooth(sums, _WIDE / (_STEP * block))
        return Surface(sums, _STEP * seen.spacing, seen.origin).resampled(
            origin, cells.shape, spacing
        )

    own = near(_cell_sums(seen.values, [*fine]), BLOCK * 1.2)
    found = {f"level {band}": own[band] for band in bands}
    for name, (weights, values) in _classes(fine, coarse, block).items():
        sums = _cell_sums(seen.values * weights, list(values.values()))
        far = _means(wide(block_sums(sums, _STEP // 2)[:-1]))
        for scale, means in (("near", near(sums)), ("wide", far)):
            for kind, mean in zip(values, means, strict=True):
                if kind.startswith("level"):
                    mean -= found.get(kind, own.mean(0))
                elif kind.startswith("texture"):
                    mean = np.log(mean + np.float32(0.1))
                found[f"{name} {scale} {kind}"] = mean
    for band in bands:
        counts = np.zeros((len(_BINS), *np.floor_divide(seen.values.shape, _STEP)), np.float32)
        _count(_bin_of(fine[band]), seen.values, counts)
        for offset, share in zip(_OFFSETS, _shares(wide(counts), own[band]), strict=True):
            found[f"share {offset:+} {band}"] = share
    return found, Surface(own[:0], spacing, origin)


def _classes(
    fine: Grid, coarse: Grid, block: float
) -> dict[str, tuple[Grid | np.float32, dict[str, Grid]]]:
    """Each class of ground: how much each block belongs to it, and what is averaged over it."""
    level, broad = fine.mean(0), coarse.mean(0)
    down, across = np.gradient(level, block / BLOCK)
    gradient = down * down + across * across + np.float32(0.01)
    levels = {f"level {band}": own for band, own in enumerate(fine)}
    # The root keeps a shore from ruling the mean.
    textures = {f"texture {band}": own for band, own in enumerate(np.sqrt(np.abs(fine - coarse)))}
    steepness = {"texture": np.sqrt(gradient)}
    return {
        "all": (np.float32(1), levels | textures),
        "dark": (np.exp(level / -_SHARPLY), levels | textures | steepness),
        "bright": (np.exp(level / _GENTLY), levels | steepness),
        # Koehler (1981): the best threshold is the level at which the sharpest edges lie.
        "edge": (gradient * gradient, levels | {"sharpness": np.log(gradient)}),
        # A slope that faces the radar is bright and broad, and shadow lies near it.
        "foreslope": (np.exp(broad / _SHARPLY), {"level": broad}),
    }


def _means(sums: Grid) -> Grid:
    """From the sum of the weights, and the weighted sums that follow it."""
    return sums[1:] / (sums[0] + np.float32(1e-20))


def _cell_sums(weights: Grid, values: list[Grid]) -> Grid:
    """Over 2 x 2 blocks: the weights, then each grid of values times them."""
    sums = np.empty((1 + len(values), *np.floor_divide(weights.shape, 2)), np.float32)
    for own, total in zip([np.ones_like(weights), *values], sums, strict=True):
        _sum_products(weights, own, total)
    return sums


def _bin_of(levels: Grid) -> Grid:
    return np.clip((levels - _BINS[0]) / (_BINS[1] - _BINS[0]), 0, len(_BINS) - 1.01)


def _shares(counts: Grid, own: Grid) -> list[Grid]:
    """The root of the share of the ground that has each level. A gap above a place is a shore."""
    bins = _bin_of(own)
    index = bins.astype(np.intp)
    part, places = bins - index.astype(np.float32), np.arange(own.size).reshape(own.shape)
    at = {
        offset: counts.take(np.clip(index + offset, 0, len(counts) - 1) * own.size + places)
        for offset in range(_OFFSETS[0] - 1, _OFFSETS[-1] + 3)
    }
    total = 2 * counts.sum(0) + np.float32(1e-20)
    return [
        np.sqrt(((1 - part) * (at[n - 1] + at[n]) + at[n] + at[n + 1]
                 + part * (at[n + 1] + at[n + 2])) / total)
        for n in _OFFSETS
    ]  # fmt: skip


@fast_kernel
def _sum_products(first: Grid, second: Grid, sums: Grid) -> None:
    for row in range(sums.shape[0]):
        upper, lower = 2 * row, 2 * row + 1
        for i in range(np.uint64(sums.shape[1])):
            left, right = i + i, i + i + np.uint64(1)
            sums[row, i] = (
                first[upper, left] * second[upper, left]
                + first[upper, right] * second[upper, right]
                + first[lower, left] * second[lower, left]
                + first[lower, right] * second[lower, right]
            )


@fast_kernel
def _count(bins: Grid, seen: Grid, counts: Grid) -> None:
    """Each block is shared between the two nearest bins, which keeps the counts continuous."""
    for row in range(bins.shape[0]):
        for column in range(bins.shape[1]):
            index = np.uint64(bins[row, column])
            upper = (bins[row, column] - np.float32(index)) * seen[row, column]
            counts[index, row // _STEP, column // _STEP] += seen[row, column] - upper
            counts[index + np.uint64(1), row // _STEP, column // _STEP] += upper
