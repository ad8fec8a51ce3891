"""A scene's own field and levels on cells, kept on disk for the other dates to draw on."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray

from raystrip.errors import InputError
from raystrip.evidence.blend import DECIBEL
from raystrip.evidence.dates import CELL, Cells, Seen
from raystrip.evidence.neighbourhood import Grid
from raystrip.evidence.water import Water
from raystrip.geo.georeference import Points
from raystrip.grid.cells import cell_means, local_mean
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline import tiling
from raystrip.pipeline.method import Progress
from raystrip.reading.places.from_options import place
from raystrip.reading.places.resampling import Resampler
from raystrip.reading.rasters import gdal
from raystrip.run import reader_of
from raystrip.timeseries.frames import Frame
from raystrip.timeseries.scenes import Scene
from raystrip.writing import geotiff
from raystrip.writing.staging import staging

_STEP = 0.25  # of log-odds, and of dB, in a stored byte
_HALO = 48  # pixels
_SQUARE = 256  # as the files' tiles
_BLOCK = 2  # cells along the side of the blocks in which the land's drop is taken
_LEAST_SHIFT = 0.25  # pixels; a smaller one is not worth resampling for


@dataclass(frozen=True)
class Measurement:
    path: Path
    frame: Frame

    def exists(self) -> bool:
        try:
            with self.opened():
                return True
        except InputError:
            return False

    @contextmanager
    def opened(self) -> Iterator["Layers"]:
        try:
            with gdal.open_dataset(str(self.path)) as raster:
                gdal.check_length(raster)
                yield Layers(raster, self.frame, json.loads(raster.tags()["facts"]))
        except (KeyError, *gdal.ERRORS):
            raise InputError(f"{self.path} is damaged; delete it, and run again") from None


@dataclass(frozen=True)
class Layers:
    """Grids of cells in an open file. Windows are counted in cells."""

    raster: Any
    frame: Frame
    facts: dict[str, Any]

    @property
    def searched(self) -> Window:
        return Window(*self.facts["window"])

    def read(self, window: Window) -> Grid:
        """NaN on no-data, and beyond the scene."""
        part = window.grown(0, Window.whole(self.raster.shape))
        if min(part.shape) < 1:
            return np.full((self.raster.count, *window.shape), np.nan, np.float32)
        stored = self.raster.read(window=part.slices)
        values = (stored - np.float32(128)) * np.float32(_STEP)
        return window.take(np.where(stored > 0, values, np.float32("nan")), part)

    def under(self, frame: Frame, window: Window) -> Grid:
        """On the cells of another frame."""
        shift = frame.shift_to(self.frame)
        shift = shift if np.hypot(*shift) >= _LEAST_SHIFT else (0, 0)
        resampler = Resampler(self.frame, "", frame, shift, CELL)
        return resampler.of_bands(self.read, self.raster.count, window)

    def levels_at(self, xy: Points) -> Grid:
        """Co-polarised and cross-polarised, smoothed a little; NaN where there is none."""

        def smoothed(window: Window) -> Grid:
            around = Window(window.left - 4, window.top - 4, window.right + 4, window.bottom + 4)
            levels = np.full((2, *around.shape), np.nan, np.float32)
            own = self.read(around)[1:]
            levels[self.facts["crossed"]] = [local_mean(band, 1.5) + 0 * band for band in own]
            return window.take(levels, around)

        return values_at(xy / CELL, smoothed, 2, self.searched)

    def cells(self, grids: Grid, window: Window) -> Cells:
        origin, facts = (CELL * window.left, CELL * window.top), self.facts
        blocks = np.stack([cell_means(level, _BLOCK) for level in grids[1:]])
        around, crossed = Surface(blocks, CELL * _BLOCK, origin), np.array(facts["crossed"])
        told = (facts[name] for name in ("calibrated", "metres", "speckle"))
        return Cells(grids[0], grids[1:], origin, around, crossed, *told)


def values_at(
    xy: Points, read: Callable[[Window], NDArray[Any]], count: int, within: Window
) -> Grid:
    """So many grids at these places, reading only the squares that hold some; NaN beyond."""
    values = np.full((count, len(xy)), np.nan, np.float32)
    inside = np.flatnonzero(((xy >= within[:2]) & (xy < within[2:])).all(1))
    places = xy[inside].astype(int)
    keys = (places // _SQUARE) @ (1, 1 << 20)
    order = np.argsort(keys)
    for own in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else ():
        window = Window(*places[own].min(0).tolist(), *(places[own].max(0) + 1).tolist())
        columns, rows = (places[own] - window[:2]).T
        values[:, inside[own]] = read(window)[:, rows, columns]
    return values


def in_cells(window: Window) -> Window:
    left, top, right, bottom = window
    return Window(left // CELL, top // CELL, -(-right // CELL), -(-bottom // CELL))


def measure(scene: Scene, result: Measurement, options: Options, progress: Progress | None) -> None:
    options = replace(options, target_samples=(), background_samples=())
    with scene.opened() as source:
        reader = reader_of(source, options, place(source, options))
        water = Water.of(reader, reader.sample()[0])
        searched = in_cells(reader.window)
        tiles = tiling.tiles(searched, tiling.TILE_SIDE // CELL)

        def jobs() -> Iterator[tuple[Window, Image, Surface]]:
            for done, tile in enumerate(tiles):
                if progress is not None:
                    progress(done, len(tiles))
                around = Window(*(CELL * edge for edge in tile.grown(_HALO // CELL, searched)))
                image = reader.image(around.grown(0, reader.window)).cut(around)
                yield tile, image, water.surroundings(around)

        def work(job: tuple[Window, Image, Surface]) -> tuple[Window, Grid]:
            tile, image, surroundings = job
            cells = Seen.of(water, image, np.log(image.intensity), surroundings).cells
            grids = np.concatenate([cells.log_odds[None], cells.levels])
            unlit = False if cells.unlit is None else cells.unlit
            grids[:, np.isnan(grids).any(0) | unlit] = np.nan
            return tile, tile.take(grids, in_cells(image.window))

        sensor = water.sensor
        facts = {"window": searched, "crossed": sensor.crossed.tolist(), "metres": sensor.metres}
        facts |= {"calibrated": sensor.calibrated, "speckle": float(water.blend.speckle / DECIBEL)}
        parts = tiling.in_threads(work, jobs(), tiling.thread_count(options.threads, len(tiles)))
        count = 1 + len(sensor.crossed)
        with stored(parts, result.frame, count, facts) as memory, staging() as stage:
            stage([result.path]).write_bytes(memory.getbuffer())


@contextmanager
def stored(
    parts: Iterable[tuple[Window, Grid]], frame: Frame, count: int, facts: dict[str, Any]
) -> Iterator[Any]:
    """So many grids of cells, as a compressed file in memory."""
    layout = {"dtype": "uint8", "tiled": True, "zlevel": 1, "sparse_ok": True}
    with rasterio.MemoryFile() as memory:
        with geotiff.created(memory, in_cells(frame.window).shape, count, **layout) as raster:
            raster.update_tags(facts=json.dumps(facts))
            for window, grids in parts:
                raster.write(_as_bytes(grids), window=window.slices)
        yield memory


def _as_bytes(grids: Grid) -> NDArray[np.uint8]:
    return np.asarray(np.nan_to_num(np.clip(grids / _STEP + 128.5, 1, 255)).astype(np.uint8))
