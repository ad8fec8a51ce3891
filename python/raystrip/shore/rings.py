"""Geometry along closed rings of vertices, and the way from rings back to a field."""

import math

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel, kernel
from raystrip.grid.rasterize import fill

NEAR = np.float32(1.5)  # the signed distance is exact up to here


def smoothed(
    xy: NDArray[np.float64], starts: NDArray[np.int64], fixed: NDArray[np.bool_], width: float
) -> NDArray[np.float64]:
    """Over about `width` vertices either way.

    It is twice the smoothed curve minus the doubly smoothed one, which does not shrink a ring.
    """
    once = xy.copy()
    _relax(once, starts, fixed, width)
    twice = once.copy()
    _relax(twice, starts, fixed, width)
    return 2 * once - twice


def mean_along(
    values: NDArray[np.float64], starts: NDArray[np.int64], length: float
) -> NDArray[np.float32]:
    sums = np.ones((len(values), 2), np.float32)
    sums[:, 0] = values
    sum_along(sums, starts, length)
    return sums[:, 0] / sums[:, 1]


def normals_of(
    xy: NDArray[np.float64], starts: NDArray[np.int64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Outward normals, and the length of outline that each vertex stands for."""
    before, after = np.arange(-1, len(xy) - 1), np.arange(1, len(xy) + 1)
    before[starts[:-1]] = starts[1:] - 2  # a ring's last vertex repeats its first
    after[starts[1:] - 1] = starts[:-1] + 1
    dx, dy = (xy.take(after, 0) - xy.take(before, 0)).T
    chord = np.maximum(np.sqrt(dx * dx + dy * dy), 1e-9)
    return np.stack([dy / chord, -dx / chord], 1), chord / 2


def signed_distance(
    xy: NDArray[np.float64],
    starts: NDArray[np.int64],
    fixed: NDArray[np.bool_],
    shape: tuple[int, ...],
) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
    """Positive inside the rings; and, near them, each pixel's nearest vertex."""
    ring_of_vertex = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    winding = np.zeros((shape[0], shape[1] + 1), np.int16)  # bytes are summed far slower
    fill(xy, ring_of_vertex, np.full(len(starts), -1, np.int32), winding)
    field, nearest = np.empty(shape, np.float32), np.zeros(shape, np.int32)
    _draw(xy, starts, fixed, winding, field, nearest)
    return field, nearest


@fast_kernel
def sum_along(values: NDArray[np.float32], starts: NDArray[np.int64], length: float) -> None:
    """Replace each row by its sum over the ring, with weights that decay over `length` vertices."""
    decay = np.float32(math.exp(-1 / length))
    carried = np.empty(values.shape[1], np.float32)
    for ring in range(len(starts) - 1):
        first, last = starts[ring], starts[ring + 1] - 1
        run_in = min(last - first, int(4 * length))
        for begin, end, step in ((first, last, 1), (last - 1, first - 1, -1)):
            carried.fill(0)
            for vertex in range(end - step * run_in, end, step):
                for column in range(len(carried)):
                    carried[column] = decay * carried[column] + values[vertex, column]
            gain = np.float32(1) if step > 0 else 1 - decay * decay
            for vertex in range(begin, end, step):
                for column in range(len(carried)):
                    carried[column] = decay * carried[column] + values[vertex, column]
                    values[vertex, column] = gain * carried[column]
        for column in range(len(carried)):
            values[last, column] = values[first, column]


@kernel
def _relax(
    xy: NDArray[np.float64], starts: NDArray[np.int64], fixed: NDArray[np.bool_], width: float
) -> None:
    """Four exponential filters, forth and back, which together are nearly Gaussian."""
    for ring in range(len(starts) - 1):
        first, last = starts[ring], starts[ring + 1] - 1
        own = min(width, (last - first) / 14)  # a small ring would collapse
        decay = (math.sqrt(1 + own**2) - 1) ** 2 / own**2
        run_in = min(last - first, int(4 * own) + 2)
        for sweep in range(4):
            begin, end, step = (last - 1, first - 1, -1) if sweep % 2 else (first, last, 1)
            x, y = xy[end - step * run_in, 0], xy[end - step * run_in, 1]
            for vertex in range(end - step * run_in, end, step):
                kept = 0.0 if fixed[vertex] else decay
                x = kept * x + (1 - kept) * xy[vertex, 0]
                y = kept * y + (1 - kept) * xy[vertex, 1]
            for vertex in range(begin, end, step):
                kept = 0.0 if fixed[vertex] else decay
                x = xy[vertex, 0] = kept * x + (1 - kept) * xy[vertex, 0]
                y = xy[vertex, 1] = kept * y + (1 - kept) * xy[vertex, 1]
        xy[last, 0], xy[last, 1] = xy[first, 0], xy[first, 1]


@fast_kernel
def _draw(
    xy: NDArray[np.float64],
    starts: NDArray[np.int64],
    fixed: NDArray[np.bool_],
    winding: NDArray[np.int16],
    field: NDArray[np.float32],
    nearest: NDArray[np.int32],
) -> None:
    height, width = field.shape
    for row in range(height):
        for i in range(np.uint64(width)):
            field[row, i] = NEAR if winding[row, i] > 0 else -NEAR
    for ring in range(len(starts) - 1):
        for vertex in range(starts[ring], starts[ring + 1] - 1):
            if fixed[vertex] and fixed[vertex + 1]:
                continue
            x, y = xy[vertex, 0], xy[vertex, 1]
            dx, dy = xy[vertex + 1, 0] - x, xy[vertex + 1, 1] - y
            inverse = 1 / max(dx * dx + dy * dy, 1e-12)
            top, bottom = int(min(y, y + dy) - 0.6), int(max(y, y + dy) + 1.6)
            left, right = int(min(x, x + dx) - 0.6), int(max(x, x + dx) + 1.6)
            for row in range(max(top, 0), min(bottom, height)):
                for column in range(max(left, 0), min(right, width)):
                    px, py = column + 0.5 - x, row + 0.5 - y
                    along = min(max((px * dx + py * dy) * inverse, 0.0), 1.0)
                    gap = math.sqrt((px - along * dx) ** 2 + (py - along * dy) ** 2) + 1e-6
                    if gap < abs(field[row, column]):
                        field[row, column] = math.copysign(gap, field[row, column])
                        nearest[row, column] = vertex
