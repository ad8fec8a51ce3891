"""Sums, means and smoothing on coarse grids of cells, and the arithmetic of their kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel, kernel

CELL = 8
_ONE, _ROOT_TWO = np.float32(1), np.float32(np.sqrt(2))
_ROOT_HALF = 0x3F3504F3  # the bits of sqrt(0.5)


def halve(values: NDArray[np.float32], factor: float = 1.0) -> NDArray[np.float32]:
    """Sums of 2 x 2 blocks, times `factor`."""
    halved = np.empty((values.shape[0] // 2, values.shape[1] // 2), np.float32)
    _halve(values, np.float32(factor), halved)
    return halved


def block_means(values: NDArray[np.float32], side: int) -> NDArray[np.float32]:
    """For a side that is a power of 2; NaN where any value is."""
    return values if side == 1 else block_means(halve(values, 0.25), side // 2)


def enlarge(values: NDArray[Any], factor: int) -> NDArray[Any]:
    wide = np.empty((*values.shape, factor), values.dtype)
    for column in range(factor):  # np.repeat is slower along rows, and holds the GIL
        wide[..., column] = values
    enlarged = np.empty((len(values), factor, values.shape[1] * factor), values.dtype)
    enlarged[:] = wide.reshape(len(values), 1, -1)
    return enlarged.reshape(len(values) * factor, -1)


def dilate(cells: NDArray[np.bool_], times: int) -> NDArray[np.bool_]:
    cells = cells.copy()
    for _ in range(times):
        for side in (cells, cells.T):
            side[1:] |= side[:-1]
            side[:-1] |= side[1:]
    return cells


def distance_to(places: NDArray[np.bool_]) -> NDArray[np.float32]:
    """In steps to the eight neighbours: at most 8 % too long, and ten times as fast as SciPy's."""
    distance = np.full(np.add(places.shape, 2), np.inf, np.float32)
    np.copyto(distance[1:-1, 1:-1], 0, where=places)
    _spread(distance)
    return distance[1:-1, 1:-1]


def runs(active: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Row, first column and end column of each run of active cells."""
    rows, columns = np.nonzero(np.diff(active, prepend=False, append=False))
    return np.stack([rows[::2], columns[::2], columns[1::2]], 1).astype(np.int64)


def smooth(grids: NDArray[Any], sigma: float) -> NDArray[np.float32]:
    """Weighted sums over the last two axes, with weight 1 at the centre and 0 beyond the frame.

    The triweight kernel is close to a Gaussian, but falls smoothly to nothing at 3 `sigma`.
    """
    radius = int(3 * sigma)
    weights = ((1 - (np.arange(-radius, radius + 1) / (3 * sigma)) ** 2) ** 3).astype(np.float32)
    stack = np.ascontiguousarray(grids, np.float32).reshape(-1, *grids.shape[-2:])
    smoothed = np.zeros_like(stack)
    _smooth(stack, weights, smoothed, np.zeros(stack.shape[2] + 2 * radius, np.float32))
    return smoothed.reshape(grids.shape)


def smooth_where(
    values: NDArray[Any], counted: NDArray[np.bool_], sigma: float
) -> NDArray[np.float32]:
    """The weighted sum of the values that count, and that of their weights."""
    return smooth(np.stack([np.where(counted, values, 0), counted]), sigma)


def local_mean(values: NDArray[Any], sigma: float) -> NDArray[np.float32]:
    """The weighted mean of what is not NaN; 0 where there is nothing in reach."""
    total, count = smooth_where(values, ~np.isnan(values), sigma)
    return total / (count + np.float32(1e-9))


def cell_means(values: NDArray[np.float32], side: int = CELL) -> NDArray[np.float32]:
    """NaN where half of a cell or more is."""
    padding = [(0, -length % side) for length in values.shape]
    if np.any(padding):
        values = np.pad(values, padding, "symmetric")
    total, count = block_sums(values[None], side)
    return total / np.where(2 * count > side**2, count, np.float32("nan"))


def block_sums(grids: NDArray[np.float32], side: int) -> NDArray[np.float32]:
    """Each grid's sums over square blocks, then the count of the first's values that are known."""
    sums = np.empty((len(grids) + 1, *(-(-length // side) for length in grids.shape[1:])), "f4")
    _block_sums(np.ascontiguousarray(grids, np.float32), side, sums)
    return sums


@fast_kernel
def _block_sums(grids: NDArray[np.float32], side: int, sums: NDArray[np.float32]) -> None:
    """Down the columns first, which vectorises, and then across each block."""
    count, height, width = grids.shape
    zero, totals = np.float32(0), np.empty(sums.shape[2] * side, np.float32)
    for block_row in range(sums.shape[1]):
        for grid in range(count + 1):
            totals.fill(0)
            for row in range(block_row * side, min((block_row + 1) * side, height)):
                for i in range(np.uint64(width)):
                    value = grids[grid, row, i] if grid < count else _ONE
                    totals[i] += value if grids[0, row, i] == grids[0, row, i] else zero
            for block in range(np.uint64(sums.shape[2])):
                sums[grid, block_row, block] = totals[block * np.uint64(side)]
            for k in range(np.uint64(1), np.uint64(side)):
                for block in range(np.uint64(sums.shape[2])):
                    sums[grid, block_row, block] += totals[block * np.uint64(side) + k]


@kernel
def _spread(distance: NDArray[np.float32]) -> None:
    """From the last row first, which vectorises, and then along the row."""
    height, width = distance.shape
    one = np.uint64(1)
    for way in (1, -1):
        for row in range(height - 2):
            y = row + 1 if way > 0 else height - 2 - row
            own, last = distance[y], distance[y - way]
            for i in range(one, np.uint64(width - 1)):
                slanted = min(last[i - one], last[i + one]) + _ROOT_TWO
                own[i] = min(own[i], min(last[i] + _ONE, slanted))
            carried = np.float32(np.inf)
            for column in range(width - 2):
                x = np.uint64(column + 1 if way > 0 else width - 2 - column)
                carried = own[x] = min(own[x], carried + _ONE)


@fast_kernel
def _halve(values: NDArray[np.float32], factor: np.float32, halved: NDArray[np.float32]) -> None:
    for row in range(halved.shape[0]):
        for i in range(np.uint64(halved.shape[1])):
            left, right = i + i, i + i + np.uint64(1)
            upper = values[2 * row, left] + values[2 * row, right]
            lower = values[2 * row + 1, left] + values[2 * row + 1, right]
            halved[row, i] = factor * (upper + lower)


@fast_kernel
def _smooth(
    grids: NDArray[np.float32],
    weights: NDArray[np.float32],
    smoothed: NDArray[np.float32],
    line: NDArray[np.float32],
) -> None:
    count, height, width = grids.shape
    radius = len(weights) // 2
    for grid in range(count):
        for row in range(height):
            line.fill(0)
            for other in range(max(row - radius, 0), min(row + radius + 1, height)):
                weight = weights[other - row + radius]
                for i in range(np.uint64(width)):
                    line[i + np.uint64(radius)] += weight * grids[grid, other, i]
            for shift in range(np.uint64(len(weights))):
                weight = weights[shift]
                for i in range(np.uint64(width)):
                    smoothed[grid, row, i] += weight * line[i + shift]


@fast_kernel
def quick_log(value: np.float32) -> np.float32:
    """The logarithm to single precision, in a form that vectorises where math.log does not."""
    bits = np.int32(np.float32(value).view(np.int32) - np.int32(_ROOT_HALF))
    mantissa = np.int32((bits & 0x7FFFFF) + _ROOT_HALF).view(np.float32)
    ratio = (mantissa - _ONE) / (mantissa + _ONE)
    square = ratio * ratio
    series = np.float32(2 / 3) + square * (np.float32(2 / 5) + square * np.float32(2 / 7))
    octaves = np.float32(np.int32(bits >> 23))
    return octaves * np.float32(0.6931472) + ratio * (np.float32(2) + square * series)


@fast_kernel
def quick_exp(value: np.float32) -> np.float32:
    """Good to 1e-4, and vectorises."""
    octaves = min(max(value * np.float32(1.442695), np.float32(-60)), np.float32(60))
    whole = np.floor(octaves)
    x = octaves - whole
    series = np.float32(0.695834) + x * (np.float32(0.226067) + x * np.float32(0.078024))
    return (_ONE + x * series) * np.int32((np.int32(whole) + 127) << 23).view(np.float32)
