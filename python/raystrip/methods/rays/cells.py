"""The coarse grid on which local laws live, and on which work is skipped far from any shore."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel

CELL = 8
DECIBEL = float(np.log(10) / 10)  # in natural logarithms of intensity


def pad_to_cells(intensity: NDArray[np.float32]) -> NDArray[np.float32]:
    bands, height, width = intensity.shape
    if height % CELL == width % CELL == 0:
        return np.ascontiguousarray(intensity)
    padded = np.full((bands, height + -height % CELL, width + -width % CELL), np.nan, np.float32)
    padded[:, :height, :width] = intensity
    return padded


def halve(values: NDArray[np.float32], factor: float = 1.0) -> NDArray[np.float32]:
    """Sums of 2 x 2 blocks, times `factor`."""
    halved = np.empty((values.shape[0] // 2, values.shape[1] // 2), np.float32)
    _halve(values, np.float32(factor), halved)
    return halved


def enlarge(values: NDArray[Any], factor: int) -> NDArray[Any]:
    enlarged = np.empty((len(values), factor, values.shape[1], factor), values.dtype)
    for column in range(factor):  # np.repeat is slower, and holds the GIL
        enlarged[:, 0, :, column] = values
    enlarged[:, 1:] = enlarged[:, :1]
    return enlarged.reshape(len(values) * factor, -1)


def dilate(cells: NDArray[np.bool_], times: int) -> NDArray[np.bool_]:
    cells = cells.copy()
    for _ in range(times):
        for side in (cells, cells.T):
            side[1:] |= side[:-1]
            side[:-1] |= side[1:]
    return cells


def runs(active: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Row, first column and end column of each run of active cells."""
    rows, columns = np.nonzero(np.diff(active, prepend=False, append=False))
    return np.stack([rows[::2], columns[::2], columns[1::2]], 1).astype(np.int64)


def smooth(grids: NDArray[Any], sigma: float) -> NDArray[np.float32]:
    """Gaussian sums over the last two axes, with weight 1 at the centre and 0 beyond the frame."""
    radius = int(np.ceil(2.5 * sigma))
    weights = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2).astype(np.float32)
    stack = np.ascontiguousarray(grids, np.float32).reshape(-1, *grids.shape[-2:])
    smoothed = np.zeros_like(stack)
    _smooth(stack, weights, smoothed, np.zeros(stack.shape[2] + 2 * radius, np.float32))
    return smoothed.reshape(grids.shape)


def smooth_where(
    values: NDArray[Any], counted: NDArray[np.bool_], sigma: float
) -> NDArray[np.float32]:
    """The Gaussian sum of the values that count, and that of their weights."""
    return smooth(np.stack([np.where(counted, values, 0), counted]), sigma)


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
