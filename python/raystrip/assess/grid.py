"""The one grid on which results are compared, and how rasters are brought onto it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.geo.georeference import Points
from raystrip.grid.window import Window
from raystrip.pipeline.tiling import tiles

MOST_PIXELS = 4096**2


@dataclass(frozen=True)
class Grid:
    """Every `step`-th pixel of a window of a base raster."""

    base: Source
    window: Window

    @property
    def step(self) -> int:
        return math.ceil(math.sqrt(math.prod(self.window.shape) / MOST_PIXELS))

    @property
    def shape(self) -> tuple[int, int]:
        height, width = self.window.shape
        return -(-height // self.step), -(-width // self.step)

    def from_base(self, xy: Points) -> Points:
        return (xy - self._origin) / self.step

    def to_base(self, xy: Points) -> Points:
        return xy * self.step + self._origin

    @cached_property
    def pixel_areas(self) -> Points:
        """The mean geodesic area of a pixel in each row, in square metres; NaN if not located."""
        height, width = self.shape
        rows = np.linspace(0, height - 1, 9)
        boxes = shapely.box(0, rows, width, rows + 1)
        areas = self.base.georeference.measure(shapely.transform(boxes, self.to_base))[0]
        return np.interp(np.arange(height), rows, areas / width)

    def resample(
        self, source: Source, read: Callable[[Window], NDArray[np.float32]]
    ) -> NDArray[np.float32]:
        """The value of `source` under each pixel's centre; NaN outside it."""
        locate = self._locator(source)
        height, width = source.shape
        values = np.full(self.shape, np.nan, np.float32)
        for tile, centres in self._centres():
            x, y = np.floor(locate(centres)).T
            inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
            if inside.any():
                x, y = x[inside].astype(int), y[inside].astype(int)
                window = Window(int(x.min()), int(y.min()), int(x.max()) + 1, int(y.max()) + 1)
                picked = read(window)[y - window.top, x - window.left]
                values[tile.slices][inside.reshape(tile.shape)] = picked
        return values

    def pick(
        self, source: Source, read: Callable[[Window], NDArray[np.float32]], xy: Points
    ) -> NDArray[np.float32]:
        """The value of `source` itself at places on the base, however thin the grid."""
        values = np.full(len(xy), np.nan, np.float32)
        for index, (x, y) in enumerate(np.floor(self._locator(source)(xy))):
            if 0 <= x < source.shape[1] and 0 <= y < source.shape[0]:
                values[index] = read(Window(int(x), int(y), int(x) + 1, int(y) + 1))[0, 0]
        return values

    @property
    def _origin(self) -> Points:
        # Centres fall on the base's centres, also when the step is even.
        return np.add(self.window[:2], (self.step - 1) // 2 + 0.5 - self.step / 2)

    def _centres(self) -> Iterator[tuple[Window, Points]]:
        for tile in tiles(Window.whole(self.shape), max(1024 // self.step, 64)):
            rows, columns = np.mgrid[tile.slices]
            yield tile, self.to_base(np.column_stack([columns.ravel(), rows.ravel()]) + 0.5)

    def _locator(self, source: Source) -> Callable[[Points], Points]:
        """From the base's pixel coordinates to the source's."""
        own, other = self.base.georeference, source.georeference
        if other is own:
            return lambda xy: xy
        if own.transform and other.transform and own.crs == other.crs:
            return lambda xy: other.from_map(own.to_map(xy))
        mine, theirs = own.controls, other.controls
        if mine and theirs and all(map(np.array_equal, mine, theirs)):
            return lambda xy: xy
        if own.located and other.located:
            return lambda xy: other.from_lonlat(own.to_lonlat(xy))
        if tuple(source.shape) == tuple(self.base.shape):
            return lambda xy: xy
        loose = self.base if other.located else source
        raise InputError(
            f"{source.name} and {self.base.name} differ in size, and {loose.name} has no "
            "georeference to align them by; give results of the same pixels, or georeference both"
        )
