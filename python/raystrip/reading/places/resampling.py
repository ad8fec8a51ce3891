"""A raster on any grid and in any system, under the pixels of a source."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import kernel
from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.geo.controls import mesh
from raystrip.geo.georeference import Points
from raystrip.grid.window import Window
from raystrip.reading.places.shapes import converter

Read = Callable[[Window], NDArray[np.float32]]

_MOST_READ = 16_000_000


class Resampler:
    """Knows where the source's pixels lie in the raster. `name` is the raster's, for messages.

    `shift` is added to the source's pixels first. With a `cell`, both are gridded in squares of so
    many pixels, in which windows are then counted.
    """

    def __init__(
        self,
        raster: Source,
        name: str,
        source: Source,
        shift: tuple[float, float] = (0, 0),
        cell: int = 1,
    ) -> None:
        self._shift, self._cell = shift, cell
        self._from, self._to, self._shape = source.georeference, raster.georeference, raster.shape
        self._step = min(self._from.spacing, self._to.spacing)  # between exact positions
        self._nodes = lru_cache(2)(self._solve_nodes)  # each band asks for the same
        located = self._from.located and self._to.located
        if not located and raster.shape != source.shape:
            unplaced = source.name if self._to.located else raster.name
            raise InputError(
                f"{name} differs in size from {source.name}, and {unplaced} has no "
                "georeference; give a file on the image's grid"
            )
        probes = np.array([(0, 0), (1, 0), (0, 1), (1, 1), (0.5, 0.5)]) * source.shape[::-1]
        self._same_grid = raster.shape == source.shape and (
            not located or np.allclose(self._convert(probes, True), probes, rtol=0, atol=0.01)
        )
        # The side of the raster's pixel, in pixels of the source.
        self.spacing = 1.0 if self._same_grid else self._spacing(probes)

    @property
    def is_identity(self) -> bool:
        return self._same_grid and not any(self._shift)

    def resample(self, read: Read, window: Window, bilinear: bool = False) -> NDArray[np.float32]:
        """The value under each pixel's centre; NaN beyond the raster. `read` gives the raster."""
        if self.is_identity:
            return read(window)
        nodes, cell = self._nodes(window, self._step), self._step
        needed = self._needed(nodes)
        if self._has_seam(nodes) or np.prod(needed.shape) > _MOST_READ:
            if max(window.shape) > self._step:
                return self._in_halves(read, window, bilinear)
            nodes, cell = self._nodes(window, 1), 1
            needed = self._needed(nodes[:-1, :-1])
            if np.prod(needed.shape) > _MOST_READ:
                return self._in_halves(read, window, bilinear)
        result = np.full(window.shape, np.nan, np.float32)
        if min(needed.shape) > 0:
            values = np.ascontiguousarray(read(needed))
            start = window.left % cell, window.top % cell
            _sample(values, (needed.left, needed.top), nodes, cell, start, bilinear, result)
        return result

    def of_bands(self, read: Read, count: int, window: Window) -> NDArray[np.float32]:
        """Bilinearly, where `read` gives so many bands at once."""
        once = lru_cache(1)(read)
        bands = (lambda part, n=n: once(part)[n] for n in range(count))
        return np.stack([self.resample(band, window, bilinear=True) for band in bands])

    def locate(self, xy: NDArray[np.floating]) -> Points:
        """Where these places of the source lie in the raster."""
        xy = np.add(self._cell * xy, self._shift, dtype=float)
        return (xy if self._same_grid else self._convert(xy)) / self._cell

    def _in_halves(self, read: Read, window: Window, bilinear: bool) -> NDArray[np.float32]:
        axis = int(np.argmax(window.shape))
        start, stop = ("top", "bottom") if axis == 0 else ("left", "right")
        middle = getattr(window, start) + window.shape[axis] // 2
        halves = (window._replace(**{side: middle}) for side in (stop, start))
        return np.concatenate([self.resample(read, half, bilinear) for half in halves], axis)

    def share_covered(self, window: Window) -> float:
        """Of a window of the source, by the raster's frame."""
        steps = (np.arange(24) + 0.5) / 24
        xy = mesh(steps, steps) * window.shape[::-1] + window[:2]
        xy = xy if self._same_grid else self._convert(xy, True)
        return float(((xy >= 0) & (xy <= self._shape[::-1])).all(1).mean())

    def _convert(self, xy: NDArray[np.floating], roughly: bool = False) -> Points:
        start, end = (own.level if roughly else own for own in (self._from, self._to))
        on_map = converter(start.crs, end.crs)(start.to_map(xy))
        with np.errstate(invalid="ignore"):
            pixels = end.from_map(on_map)
            if self._to.transform is not None and self._to.crs and self._to.crs.is_geographic:
                # A map of the whole world reaches more than 180 degrees from its corner.
                turn = 360 / abs(self._to.transform[0] or 1e-9)
                pixels[:, 0] -= turn * np.floor((pixels[:, 0] - self._shape[1] / 2) / turn + 0.5)
        return np.where(np.isfinite(pixels), pixels, np.nan)

    def _spacing(self, probes: Points) -> float:
        here = self._convert(probes, True)
        (a, b), (c, d) = ((self._convert(probes + step, True) - here).T for step in np.eye(2))
        areas = np.abs(a * d - b * c)
        return float(np.median(areas[areas > 0]) ** -0.5) if (areas > 0).any() else 1.0

    def _solve_nodes(self, window: Window, cell: int) -> Points:
        """The raster's x and y under every `cell`th pixel: the same pixels, whatever the window."""
        x = np.arange(window.left // cell, (window.right - 1) // cell + 2)
        y = np.arange(window.top // cell, (window.bottom - 1) // cell + 2)
        centres = mesh(x, y) * cell + 0.5
        return np.ascontiguousarray(self.locate(centres).reshape(len(y), len(x), 2))

    def _has_seam(self, nodes: Points) -> bool:
        """Whether the edge of a world map runs between the nodes."""
        jump = max(max(self._shape) / 2 / self._cell, 8 * self._step / self.spacing)
        return any((np.abs(np.diff(nodes, axis=axis)) > jump).any() for axis in (0, 1))

    def _needed(self, nodes: Points) -> Window:
        """The part of the raster that the nodes span, with a rim to interpolate in."""
        places = nodes[~np.isnan(nodes).any(axis=2)]
        if not len(places):
            return Window(0, 0, 0, 0)
        corners = np.floor([places.min(axis=0) - 1, places.max(axis=0) + 2])
        size = np.ceil(np.divide(self._shape[::-1], self._cell))
        return Window(*corners.clip(0, size).astype(int).ravel().tolist())


@kernel
def _sample(
    values: NDArray[np.float32],
    origin: tuple[int, int],
    nodes: Points,
    cell: int,
    start: tuple[int, int],
    bilinear: bool,
    result: NDArray[np.float32],
) -> None:
    """`values` begin at `origin` of the raster, and `result` at `start` of the first cell."""
    height, width = values.shape
    for row in range(result.shape[0]):
        j, down = (start[1] + row) // cell, (start[1] + row) % cell / cell
        for i in range(nodes.shape[1] - 1):
            x0 = nodes[j, i, 0] + down * (nodes[j + 1, i, 0] - nodes[j, i, 0])
            y0 = nodes[j, i, 1] + down * (nodes[j + 1, i, 1] - nodes[j, i, 1])
            x1 = nodes[j, i + 1, 0] + down * (nodes[j + 1, i + 1, 0] - nodes[j, i + 1, 0])
            y1 = nodes[j, i + 1, 1] + down * (nodes[j + 1, i + 1, 1] - nodes[j, i + 1, 1])
            step_x, step_y, first = (x1 - x0) / cell, (y1 - y0) / cell, i * cell - start[0]
            for column in range(max(first, 0), min(first + cell, result.shape[1])):
                x = x0 + (column - first) * step_x - origin[0]
                y = y0 + (column - first) * step_y - origin[1]
                if 0 <= x < width and 0 <= y < height:
                    value = values[int(y), int(x)]
                    if bilinear and not np.isnan(value):
                        result[row, column] = _bilinear(values, x, y)
                    else:
                        result[row, column] = value


@kernel
def _bilinear(values: NDArray[np.float32], x: float, y: float) -> float:
    """Between the four nearest centres. Those that have no value are left out: no void grows."""
    right, lower = int(x + 0.5), int(y + 0.5)
    across, down = x + 0.5 - right, y + 0.5 - lower
    total = weights = 0.0
    for j in range(2):
        row = min(max(lower - 1 + j, 0), values.shape[0] - 1)
        for i in range(2):
            value = values[row, min(max(right - 1 + i, 0), values.shape[1] - 1)]
            if not np.isnan(value):
                weight = (across if i else 1 - across) * (down if j else 1 - down)
                total += weight * value
                weights += weight
    return total / weights
