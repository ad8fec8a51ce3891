"""Other dates under the pixels of a scene: each aligned with it, and the usual state of several."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.backscatter import bands, sample
from raystrip.backscatter.intensity import Backscatter
from raystrip.backscatter.source import Source
from raystrip.change.alignment import Alignment, Grid, align
from raystrip.errors import InputError
from raystrip.evidence.sensor import Sensor
from raystrip.grid.cells import block_sums, cell_means, local_mean
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline.reader import Reader
from raystrip.pipeline.tiling import tiles
from raystrip.reading.places.from_options import place
from raystrip.reading.places.geocoding import geocode
from raystrip.reading.places.resampling import Resampler

LEAST_SHIFT = 0.25  # pixels; a smaller one is not worth the blur of resampling
_PATCH = 384  # pixels
_CELL, _MARGIN = 4, 16  # pixels, of the cells in which dates are held against each other
_OUTLIER = 3.0  # dB from the median, at which a date counts half


class Regridded(Backscatter):
    """Another date's intensity under the pixels of a reader's scene."""

    def __init__(self, other: Source, onto: Reader, options: Options) -> None:
        self._onto, self.source, self.shift = onto, onto.backscatter.source, (0.0, 0.0)
        geocode(other, options.dem, self.source.georeference)
        self._resampler = Resampler(other, f"--before {other.name}", self.source)
        self.region = self._shared_ground(other)
        options = _for_other(other, self.source, options)
        self.own, self.placement = Backscatter(other, options), place(other, options)
        self.polarisations, self.calibrated = self.own.polarisations, self.own.calibrated
        box = Window(*map(round, self.region.bounds)).grown(0, onto.window)
        corner = Window(-box.left, -box.top, 0, 0)
        self.sampled = [own.counted_from(corner) for own in sample.spread(box.shape, 8)]

    @property
    def is_untouched(self) -> bool:
        return self._resampler.is_identity

    def read(self, window: Window) -> NDArray[np.float32]:
        return self._resampler.of_bands(self.own.read, len(self.polarisations), window)

    def layer(self, read: Callable[[Window], NDArray[np.generic]] | None) -> Callable | None:
        return read and partial(self._resampler.resample, lambda own: read(own).astype(np.float32))

    def mask(self, read: Callable[[Window], NDArray[np.bool_]] | None) -> Callable | None:
        layer = self.layer(read)
        return layer and (lambda window: layer(window) > 0)

    def align(self) -> Alignment:
        """Measure the shift, and take it out from now on."""
        alignment = align(self._patches())
        if alignment.shift is not None and np.hypot(*alignment.shift) >= LEAST_SHIFT:
            self.shift, other = alignment.shift, self.own.source
            self._resampler = Resampler(other, other.name, self.source, self.shift)
        return alignment

    def _patches(self) -> Iterator[tuple[Grid, Grid]]:
        scenes = self._onto.backscatter, self
        sensors = [Sensor.of_scene(scene) for scene in scenes]
        windows = tiles(Window(*map(round, self.region.bounds)).grown(0, self._onto.window), _PATCH)
        for index in np.random.default_rng(0).permutation(len(windows))[:40]:
            first, second = (
                sensor.over_threshold(block_sums(scene.read(windows[index]), 1))[0]
                for sensor, scene in zip(sensors, scenes, strict=True)
            )
            yield first, second

    def _shared_ground(self, other: Source) -> shapely.Geometry:
        def rim(shape: shapely.Geometry, resampler: Resampler) -> shapely.Geometry:
            xy = resampler.locate(shapely.get_coordinates(shape.segmentize(shape.length / 200)))
            return shapely.multipoints(xy[(abs(xy) < 1e9).all(1)]).convex_hull

        ground = shapely.box(*self._onto.window)
        there = rim(ground, self._resampler).intersection(shapely.box(0, 0, *other.shape[::-1]))
        if there.area >= 1:
            back = Resampler(self.source, self.source.name, other)
            if (shared := rim(there, back).intersection(ground)).area >= 1:
                return shared.envelope
        raise InputError(f"--before {other.name} shows none of the ground of {self.source.name}")


class Usual(Backscatter):
    """The mean of several dates, in which one that strays from the others counts for little."""

    def __init__(self, dates: Sequence[Regridded]) -> None:
        kinds = [np.isin(date.polarisations, bands.CROSS_POLARISED).tolist() for date in dates]
        if not (shared := sorted(set(kinds[0]).intersection(*kinds))):
            raise InputError(
                "the dates of --before have no polarisation in common; give VV or HH for each"
            )
        self._dates = dates
        self._bands = [[own.index(kind) for kind in shared] for own in kinds]
        self.source, self.sampled = dates[0].source, dates[0].sampled
        self.polarisations = tuple(dates[0].polarisations[n] for n in self._bands[0])
        self.calibrated = all(date.calibrated for date in dates)
        self._scales = [
            10 ** (Sensor.of_scene(date).gains_of_bands[own, None, None] / 10)
            for date, own in zip(dates, self._bands, strict=True)
        ]
        self._merged = lru_cache(1)(self._merge)

    def read(self, window: Window) -> NDArray[np.float32]:
        return self._merged(window)[0].copy()

    def spread(self, window: Window) -> NDArray[np.float32]:
        """The dates' deviation in dB, which one flood among three of them does not widen."""
        return self._merged(window)[1].resampled(window[:2], window.shape)

    def _merge(self, window: Window) -> tuple[NDArray[np.float32], Surface]:
        around = window.grown(_MARGIN, Window.whole(self.source.shape))
        around = around._replace(left=around.left // _CELL * _CELL, top=around.top // _CELL * _CELL)
        images = [
            date.read(around)[own] / gain
            for date, own, gain in zip(self._dates, self._bands, self._scales, strict=True)
        ]
        cells = np.array([cell_means(10 * np.log10(own).mean(0), _CELL) for own in images])
        levels = np.ma.masked_invalid([local_mean(own, 1) + 0 * own for own in cells])
        strays = abs(levels - np.ma.median(levels, 0))
        spread = np.ma.median(strays, 0).filled(0) * np.float32(1.48)
        weights = 1 / (1 + (strays.filled(0) / np.maximum(spread, _OUTLIER)) ** 4)
        total = np.zeros((len(images[0]), *window.shape), np.float32)
        count = np.zeros(window.shape, np.float32)
        for image, own in zip(images, weights, strict=True):
            weight = Surface(own, _CELL, around[:2]).resampled(window[:2], window.shape)
            image = window.take(image, around)
            weight[np.isnan(image[0])] = 0
            total += weight * np.nan_to_num(image)
            count += weight
        total /= np.where(count > 0, count, np.float32("nan"))
        return total, Surface(local_mean(spread, 1), _CELL, around[:2])


def _for_other(other: Source, source: Source, options: Options) -> Options:
    """What tells how its bands are read."""

    def has(name: str) -> bool:
        try:
            return bands.find(other.bands, name) >= 0
        except InputError:
            return False

    is_alike = [band.name for band in other.bands] == [band.name for band in source.bands]
    return Options(
        band=options.band if all(map(has, options.band)) else (),
        polarisation=options.polarisation if is_alike else (),
        units=options.units,
    )
