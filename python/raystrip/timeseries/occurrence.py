"""How often each pixel was water: a raster, and what it says of ground that a date did not see."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import rasterio
import shapely
from numpy.typing import NDArray

from raystrip.geo.georeference import Points
from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window
from raystrip.reading.rasters import gdal
from raystrip.timeseries.cells import values_at
from raystrip.timeseries.frames import Frame
from raystrip.timeseries.observation import Date
from raystrip.writing import geotiff

NEVER_SEEN = 255

_BLOCK_PIXELS = 1 << 24
_TILE = 256
_MOST_SAMPLES = 512  # along a lake's longer side


@contextmanager
def counted(dates: Sequence[Date], tick: Callable[[], None]) -> Iterator["Occurrence"]:
    """The numbers of wet and of seen dates wait in a compressed raster in memory."""
    frame = dates[0].frame
    layout = {"dtype": "uint16", "tiled": True, "zlevel": 1, "bigtiff": "if_safer"}
    with rasterio.MemoryFile() as memory:
        with geotiff.created(memory, frame.shape, 2, **layout) as raster:
            for window in _blocks(frame):
                raster.write(_counts(dates, window, tick), window=window.slices)
        with gdal.open_dataset(memory.name) as raster:
            yield Occurrence(raster, frame)


class Occurrence:
    def __init__(self, counts: Any, frame: Frame) -> None:
        self._counts, self._frame = counts, frame

    def rows(self) -> Iterator[NDArray[np.uint8]]:
        return (_percent(*self._read(window, 1)) for window in _blocks(self._frame))

    def thinned(self, step: int) -> NDArray[np.uint8]:
        return _percent(*self._read(self._frame.window, step))

    def at(self, xy: Points) -> NDArray[np.float32]:
        """NaN where no date saw it."""
        whole = self._frame.window
        (percent,) = values_at(xy, lambda own: _percent(*self._read(own, 1))[None], 1, whole)
        return np.where(percent == NEVER_SEEN, np.float32("nan"), percent)

    def hidden_water(
        self, lake: shapely.Geometry, seen: shapely.Geometry, water: shapely.Geometry | None
    ) -> tuple[float, float, float]:
        """In pixels: a lake's bed that a date saw, that which it did not, and the water on that.

        Unseen ground is taken to be as wet as the seen ground that other dates found wet as often.
        """
        bounds = np.array(lake.bounds)
        window = Window(*map(int, (*np.floor(bounds[:2]), *np.ceil(bounds[2:]))))
        window = window.grown(0, self._frame.window)
        if min(window.shape) < 1:
            return 0, 0, 0
        wet, dates = self._read(window, -(-max(window.shape) // _MOST_SAMPLES)).astype(int)
        cell = np.divide(window.shape, wet.shape)[::-1]
        shapes = [lake, seen, water or shapely.Polygon()]
        bed, visible, is_wet = (
            rasterize([shape], Window.whole(wet.shape)) > 0
            for shape in shapely.transform(shapes, lambda xy: (xy - window[:2]) / cell)
        )
        bed &= wet > 0
        usual = _percent(np.maximum(wet - is_wet, 0), np.maximum(dates - visible, 0))
        shown, filled, hidden = (
            np.bincount(usual[bed & part], minlength=256)[:101]
            for part in (visible, visible & is_wet, ~visible)
        )
        chance = np.linspace(0, 1, 101)
        if len(known := np.flatnonzero(shown)):
            share = np.interp(range(101), known, filled[known] / shown[known])
            # Ground that is wet more often than any that was seen lies deeper, and the reverse.
            chance[: known[0]] = np.minimum(chance, share)[: known[0]]
            chance[known[-1] :] = np.maximum(chance, share)[known[-1] :]
            chance[known[0] : known[-1] + 1] = share[known[0] : known[-1] + 1]
        size = cell.prod()
        return size * np.sum(bed & visible), size * hidden.sum(), size * hidden @ chance

    def _read(self, window: Window, step: int) -> NDArray[np.uint16]:
        shape = (2, *(-(-side // step) for side in window.shape))
        return np.asarray(self._counts.read(window=window.slices, out_shape=shape))


def _counts(dates: Sequence[Date], window: Window, tick: Callable[[], None]) -> NDArray[np.uint16]:
    counts = np.zeros((2, *window.shape), np.uint16)
    for date in dates:
        tick()
        if (covered := rasterize([date.seen()], window) > 0).any():
            counts[0] += covered & (rasterize(date.bodies().geometry, window) > 0)
            counts[1] += covered
    return counts


def _percent(wet: NDArray[Any], seen: NDArray[Any]) -> NDArray[np.uint8]:
    """0 and 100 mean never and always, exactly."""
    percent = np.rint(np.float32(100) * wet / np.maximum(seen, 1)).astype(np.uint8)
    percent = percent.clip(wet > 0, np.uint8(100) - (wet < seen))
    return np.where(seen > 0, percent, np.uint8(NEVER_SEEN))


def _blocks(frame: Frame) -> list[Window]:
    height, width = frame.shape
    step = _TILE * max(_BLOCK_PIXELS // (width * _TILE), 1)
    return [Window(0, top, width, min(top + step, height)) for top in range(0, height, step)]
