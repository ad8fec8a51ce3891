"""Laying strips across an outline and testing them."""

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip._jit import kernel
from raystrip.grid.contouring import Box, Rings, disassemble
from raystrip.grid.image import Image
from raystrip.grid.outline import EDGE_POINT
from raystrip.grid.rasterize import rasterize
from raystrip.options import Options
from raystrip.strips.cross import REACH, WIDTH
from raystrip.strips.significance import ROW_COUNTS, combine, judge

SPACING = 8  # strips stand where the outline crosses every so many rows or columns
_SHORT_RING = 80  # vertices; a shorter ring gets strips twice as densely
_BLIND_STRIPS = 2000
_USUAL_CORRELATION = 0.65  # of neighbours, in an image that is sampled twice to its resolution
_CHORD = 3  # vertices either way that give the direction of the outline


def cross_outline(
    image: Image, bodies: list[shapely.Geometry], options: Options
) -> NDArray[np.void]:
    """Test an outline that another method drew. It is not moved."""
    _, height, width = image.intensity.shape
    frame = (0, 0, width, height)
    rings, body_of_ring = disassemble(shapely.segmentize(np.array(bodies, object), 1.0))
    inside = rasterize(bodies, frame) > 0
    return cross_rings(image, rings, body_of_ring, inside, frame, options)


def cross_rings(
    image: Image,
    rings: Rings,
    body_of_ring: NDArray[np.int64],
    inside: NDArray[np.bool_],
    box: Box,
    options: Options,
    clutter: float = 1.0,
) -> NDArray[np.void]:
    """One EDGE_POINT for each strip that fits. None stands on the edge of `box` or on no-data."""
    stations = np.empty((len(rings.xy), 5))
    stations = stations[: _station(rings.xy, rings.starts, np.array(box, float), stations)]
    points = _test(image, stations, inside, options)
    points["body"] = body_of_ring[points["body"]]
    points["p_value"] **= 1 / clutter
    points["accepted"] = points["p_value"] <= options.significance
    return points


def clutter_factor(
    images: list[Image], insides: list[NDArray[np.bool_]], options: Options
) -> float:
    """How many times larger -log p is on strips laid blindly over a scene than on one distribution.

    Fields, streets and wind streaks differ a little everywhere. An edge has to stand out of that.
    Strips that meet a shore, by the pixels that are `inside`, are left out.
    """
    rng, p_values = np.random.default_rng(0), [np.empty(0)]
    for image, inside in zip(images, insides, strict=True):
        shape = image.intensity.shape[1:]
        count = min(_BLIND_STRIPS // len(images), shape[0] * shape[1] // (REACH * WIDTH))
        stations = np.zeros((count, 5))
        stations[:, :2] = rng.integers(0, shape[::-1], (count, 2))
        stations[::2, 2] = stations[1::2, 3] = 1
        steps = _stride(image) * np.arange(-REACH - 2, REACH + 3)[:, None, None] * stations[:, 2:4]
        columns, rows = (
            np.clip(stations[:, :2] + steps, 0, np.subtract(shape[::-1], 1)).astype(int).T
        )
        stations = stations[(inside[rows, columns] == inside[rows, columns][:, :1]).all(1)]
        p_values.append(_test(image, stations, None, options)["p_value"])
    found = np.concatenate(p_values)
    if len(found) < _BLIND_STRIPS // 40:
        return 1.0
    return max(float(np.log(np.median(found)) / np.log(0.5)), 1.0)


def _test(
    image: Image, stations: NDArray[np.float64], inside: NDArray[np.bool_] | None, options: Options
) -> NDArray[np.void]:
    """With no `inside`, no shore ends a strip. Each point's body is its station's ring."""
    strips = np.ones((len(image.intensity), len(stations), 2 * REACH, WIDTH), np.float32)
    rows = np.zeros((len(stations), 2), np.int64)
    inside = np.zeros((0, 0), bool) if inside is None else inside
    stride = _stride(image)
    _gather(image.intensity, inside, stations, stride, strips, rows)
    fits = rows.min(1) > 0
    stations, rows, strips = stations[fits], rows[fits], strips.compress(fits, 1)
    points = np.zeros(len(stations), EDGE_POINT)
    if not len(points):
        return points
    correlation = image.correlation[0] ** stride**2, image.correlation[1] ** stride**2
    verdicts = [
        judge(band, rows, looks, correlation, options)
        for band, looks in zip(strips, image.looks, strict=True)
    ]
    for column, name in enumerate(("x", "y", "normal_x", "normal_y", "body")):
        points[name] = stations[:, column]
    row_length = stride / np.abs(stations[:, 2:4]).max(1)
    points["inward"], points["outward"] = rows.T * row_length
    points["distance"] = np.sum([verdict.distance for verdict in verdicts], 0)
    points["statistic"] = np.sum([verdict.statistic for verdict in verdicts], 0)
    points["p_value"] = combine([verdict.p_value for verdict in verdicts])
    points["low"], points["high"] = verdicts[0].low * row_length, verdicts[0].high * row_length
    steps = _steps(strips, rows)  # each band counts by the contrast that it shows here
    points["step"] = (steps * np.abs(steps)).sum(0) / (np.abs(steps).sum(0) + 1e-9)
    points["peak"] = strips[0, :, REACH : REACH + ROW_COUNTS[0]].max((1, 2))
    return points


def _stride(image: Image) -> int:
    """An oversampled or filtered image needs longer strips to hold as many independent pixels."""
    correlation = min(max(float(np.mean(image.correlation)), 0.1), 0.97)
    return max(round(np.sqrt(np.log(_USUAL_CORRELATION) / np.log(correlation))), 1)


def _steps(strips: NDArray[np.float32], rows: NDArray[np.int64]) -> NDArray[np.float64]:
    """For each band and strip, the mean log intensity of the nearest outer rows less the inner."""
    short, longer = ROW_COUNTS[:2]
    logs = np.log(strips[:, :, REACH - longer : REACH + longer]).mean(3)
    inner, outer = (
        np.where(count >= longer, side[..., 1:].mean(2), side[..., :short].mean(2))
        for side, count in zip(
            (logs[..., longer - 1 :: -1], logs[..., longer:]), rows.T, strict=True
        )
    )
    return outer - inner


@kernel
def _on_edge(xy: NDArray[np.float64], vertex: int, box: NDArray[np.float64]) -> bool:
    return not (box[0] < xy[vertex, 0] < box[2] and box[1] < xy[vertex, 1] < box[3])


@kernel
def _station(
    xy: NDArray[np.float64],
    starts: NDArray[np.int64],
    box: NDArray[np.float64],
    stations: NDArray[np.float64],
) -> int:
    """Fill rows of x, y, outward normal and ring. Each is the vertex nearest to a grid line."""
    count = 0
    for ring in range(len(starts) - 1):
        first, size = starts[ring], starts[ring + 1] - starts[ring] - 1
        spacing = SPACING // 2 if size < _SHORT_RING else SPACING
        for vertex in range(first, first + size):
            for axis in range(2):
                here, there = (xy[vertex, axis] - 2) / spacing, (xy[vertex + 1, axis] - 2) / spacing
                line = np.floor(max(here, there))
                if line <= min(here, there):
                    continue
                if _on_edge(xy, vertex, box) or _on_edge(xy, vertex + 1, box):
                    continue
                back, ahead = vertex, vertex + 1
                for step in range(1, min(_CHORD, size // 8) + 1):
                    if not _on_edge(xy, back, box):
                        back = first + (vertex - first + size - step) % size
                    if not _on_edge(xy, ahead, box):
                        ahead = first + (vertex - first + 1 + step) % size
                dx, dy = xy[ahead, 0] - xy[back, 0], xy[ahead, 1] - xy[back, 1]
                if (abs(dx) >= abs(dy)) != (axis == 0) or dx == dy == 0:
                    continue
                nearest = vertex + (abs(there - line) < abs(here - line))
                stations[count, 0], stations[count, 1] = xy[nearest, 0], xy[nearest, 1]
                length = np.hypot(dx, dy)
                stations[count, 2], stations[count, 3] = dy / length, -dx / length
                stations[count, 4] = ring
                count += 1
    return count


@kernel
def _gather(
    intensity: NDArray[np.float32],
    inside: NDArray[np.bool_],
    stations: NDArray[np.float64],
    stride: int,
    strips: NDArray[np.float32],
    rows: NDArray[np.int64],
) -> None:
    """Digital strips, which take no pixel twice. A side ends at the next shore or at no-data."""
    bands, height, width = intensity.shape
    for station in range(len(stations)):
        x, y = stations[station, 0], stations[station, 1]
        nx, ny = stations[station, 2], stations[station, 3]
        across_x = stride * int(abs(nx) < abs(ny))
        across_y = stride - across_x
        major = max(abs(nx), abs(ny))
        for side in range(2):
            sign = 2 * side - 1
            room = 0
            while room < REACH:
                along = sign * stride * (room + 0.5) / major
                column, row = int(np.floor(x + along * nx)), int(np.floor(y + along * ny))
                if not (
                    across_x <= column < width - across_x and across_y <= row < height - across_y
                ):
                    break
                if room >= ROW_COUNTS[0] and inside.size and inside[row, column] == (side == 1):
                    break
                place = REACH + room if side else REACH - 1 - room
                whole = True
                for band in range(bands):
                    for k in range(WIDTH):
                        value = intensity[
                            band, row + (k - 1) * across_y, column + (k - 1) * across_x
                        ]
                        strips[band, station, place, k] = value
                        whole = whole and value > 0
                if not whole:
                    break
                room += 1
            for count in ROW_COUNTS:
                if count <= room:
                    rows[station, side] = count
