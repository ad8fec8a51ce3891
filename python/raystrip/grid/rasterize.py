"""Polygons to pixels, with no GDAL."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip._jit import kernel

_LINES = 8  # across each row of pixels


def parts_of(geometries: NDArray[np.object_]) -> tuple[NDArray[np.object_], NDArray[np.intp]]:
    """As shapely.get_parts with its index, but sparing the copy where none has several parts."""
    if (shapely.get_type_id(geometries) <= shapely.GeometryType.POLYGON).all():
        return geometries, np.arange(len(geometries))
    return shapely.get_parts(geometries, return_index=True)


def polygons_of(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """Without the lines and points that an overlay leaves where two shapes only touch."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def rasterize(
    bodies: Sequence[shapely.Geometry] | NDArray[np.object_], box: tuple[int, int, int, int]
) -> NDArray[np.int32]:
    """For the pixels of `box` (left, top, right, bottom): 1 + the body that holds the centre, or 0.

    The bodies must not overlap.
    """
    left, top, right, bottom = box
    steps = np.zeros((bottom - top, right - left + 1), np.int32)
    xy, ring_of_vertex, values = _rings(bodies, box)
    fill(xy, ring_of_vertex, values, steps)
    return steps[:, :-1]


def coverage(bodies: NDArray[np.object_], box: tuple[int, int, int, int]) -> NDArray[np.float32]:
    """The share of each pixel of `box` that lies in a body."""
    steps = np.zeros((box[3] - box[1], box[2] - box[0] + 2), np.float32)
    xy, ring_of_vertex, values = _rings(bodies, box)
    _cover(xy, ring_of_vertex, np.sign(values), steps)
    return steps[:, :-2]


def _rings(
    bodies: Sequence[shapely.Geometry] | NDArray[np.object_], box: tuple[int, int, int, int]
) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.int32]]:
    """The vertices in the box's pixels, the ring of each, and each ring's signed body."""
    left, top, right, bottom = box
    geometries = np.asarray(bodies, object)
    bounds = shapely.bounds(geometries)
    near = np.flatnonzero(
        (bounds[:, 0] < right)
        & (bounds[:, 2] > left)
        & (bounds[:, 1] < bottom)
        & (bounds[:, 3] > top)
    )
    parts, body_of_part = parts_of(geometries[near])
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    is_shell = np.diff(part_of_ring, prepend=-1) != 0
    signs = np.where(shapely.is_ccw(rings) == is_shell, -1, 1)
    xy, ring_of_vertex = shapely.get_coordinates(rings, return_index=True)
    values = signs * (near[body_of_part[part_of_ring]] + 1)
    return xy - (left, top), ring_of_vertex, values.astype(np.int32)


@kernel
def _cover(
    xy: NDArray[np.float64],
    ring_of_vertex: NDArray[np.intp],
    signs: NDArray[np.int32],
    steps: NDArray[np.float32],
) -> None:
    """As `fill`, on several lines in each row. The shares are binary fractions, and sum exactly."""
    height, width = steps.shape
    for i in range(len(xy) - 1):
        if ring_of_vertex[i] != ring_of_vertex[i + 1]:
            continue
        upper, lower = (i, i + 1) if xy[i, 1] < xy[i + 1, 1] else (i + 1, i)
        value = signs[ring_of_vertex[i]] * (lower - upper) / _LINES
        x0, y0, x1, y1 = xy[upper, 0], xy[upper, 1] * _LINES, xy[lower, 0], xy[lower, 1] * _LINES
        first, last = int(np.ceil(y0 - 0.5)), int(np.ceil(y1 - 0.5))
        for line in range(max(first, 0), min(last, height * _LINES)):
            x = min(max(x0 + (line + 0.5 - y0) * (x1 - x0) / (y1 - y0), 0.0), width - 2.0)
            beyond = np.floor(x % 1 * 64 + 0.5) / 64
            steps[line // _LINES, int(x)] += value * (1 - beyond)
            steps[line // _LINES, int(x) + 1] += value * beyond
    _sum_along_rows(steps)


@kernel
def fill(
    xy: NDArray[np.float64],
    ring_of_vertex: NDArray[np.intp],
    values: NDArray[np.int32],
    steps: NDArray[np.signedinteger],
) -> None:
    """Mark where each edge crosses the rows of pixel centres, then sum along the rows."""
    height, width = steps.shape
    for i in range(len(xy) - 1):
        if ring_of_vertex[i] != ring_of_vertex[i + 1]:
            continue
        # Always from the upper end, so that two bodies agree on an edge that they share.
        upper, lower = (i, i + 1) if xy[i, 1] < xy[i + 1, 1] else (i + 1, i)
        value = values[ring_of_vertex[i]] * (lower - upper)
        x0, y0, x1, y1 = xy[upper, 0], xy[upper, 1], xy[lower, 0], xy[lower, 1]
        for row in range(max(int(np.ceil(y0 - 0.5)), 0), min(int(np.ceil(y1 - 0.5)), height)):
            x = x0 + (row + 0.5 - y0) * (x1 - x0) / (y1 - y0)
            steps[row, min(max(int(np.ceil(x - 0.5)), 0), width - 1)] += value
    _sum_along_rows(steps)


@kernel
def _sum_along_rows(steps: NDArray[Any]) -> None:
    height, width = steps.shape
    for row in range(height):
        total = steps[row, 0]
        for column in range(np.uint64(1), np.uint64(width)):
            total += steps[row, column]
            steps[row, column] = total
