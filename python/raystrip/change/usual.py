"""The usual state of several dry dates, and their spread about it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter import bands
from raystrip.backscatter.intensity import Backscatter
from raystrip.change.regridded import Regridded
from raystrip.errors import InputError
from raystrip.evidence.sensor import Sensor
from raystrip.grid.cells import cell_means, local_mean
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window

_CELL, _MARGIN = 4, 16  # pixels, of the cells in which dates are held against each other
_OUTLIER = 3.0  # dB from the median, at which a date counts half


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
