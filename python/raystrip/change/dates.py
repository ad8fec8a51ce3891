"""What one date shows, on the later scene's grid: by its outlines, or by a map of known water."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import spatial

from raystrip.backscatter.bands import CROSS_POLARISED
from raystrip.backscatter.source import Source
from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window
from raystrip.reading.places.resampling import Resampler
from raystrip.results.attributes import DATE_SHIFT
from raystrip.results.delineation import Delineation, Layer

DECIBEL = np.log(10) / 10
HALF_WIDTH, AREA_VARIANCE, COMMON_ERROR = range(3)

_FINE = 3  # samples along a pixel's side, which keep a shore's place within it
_USUAL_LAND = -10 * DECIBEL, -16.5 * DECIBEL  # co-polarised, cross-polarised
_USUAL_CONTRAST = 12 * DECIBEL  # of land and water
_MAP_ERRORS = 1.5, 2.0, 0.5  # a map's shore is taken to be good to a pixel or two


class View(NamedTuple):
    cover: NDArray[np.float32]  # the share of each pixel that is in a body which was kept
    bodies: NDArray[np.intp]  # 1 + the body at its centre, doubtful ones too; or 0
    logs: NDArray[np.float32]  # (band, row, column); NaN where the date did not see


class Date(Protocol):
    name: str
    confidence: NDArray[np.float64]  # by the numbers in `View.bodies`
    is_doubtful: NDArray[np.bool_]
    is_marked: NDArray[np.bool_]  # by a sample of the user's
    usual_land: NDArray[np.float64]  # log intensity in each band; NaN if uncalibrated
    spacing: float  # its pixel's side

    def view(self, window: Window) -> View:
        """On the reading thread."""

    def errors(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        """HALF_WIDTH, AREA_VARIANCE and COMMON_ERROR of its shore nearest to each place."""


class Outlined:
    def __init__(self, found: Delineation, bands: Sequence[int], onto: Source, least: float):
        source, self._found, self._bands = found.backscatter.source, found, bands
        self._resampler = Resampler(source, source.name, onto)
        self.name, self.spacing = source.name, self._resampler.spacing
        self._layers = [found.contours]
        if (rejected := found.rejected) is not None:
            stated = rejected.columns["confidence"]
            own = (stated > 0) & (stated < least)
            self._layers.append(Layer(rejected.geometry[own], {"confidence": stated[own]}))
        self._bounds = [shapely.bounds(layer.geometry) for layer in self._layers]
        self.confidence = np.concatenate(
            [[0], *(own.columns["confidence"] for own in self._layers)]
        )
        self.is_doubtful = np.r_[False, self.confidence[1:] < least]
        self.is_marked = self.confidence == 1
        crossed = [found.backscatter.polarisations[band] in CROSS_POLARISED for band in bands]
        self.usual_land = np.take(_USUAL_LAND, crossed)
        self.usual_land += 0 if found.backscatter.calibrated else np.nan

        strips = found.strips
        places = Resampler(onto, onto.name, source).locate(np.c_[strips["x"], strips["y"]])
        errors = np.c_[
            strips["high"], strips["area_variance"], np.hypot(strips["common_error"], DATE_SHIFT)
        ]
        known = np.isfinite(places).all(1) & np.isfinite(errors).all(1)
        self._strips = spatial.KDTree(places[known])
        self._errors = np.r_[errors[known] * self.spacing ** np.array([1, 3, 1]), [_MAP_ERRORS]]

    def view(self, window: Window) -> View:
        own = lru_cache(1)(self._own_view)

        def here(pick: Callable[[View], NDArray[np.generic]], smooth: bool) -> NDArray[np.float32]:
            return self._resampler.resample(
                lambda part: pick(own(part)).astype(np.float32), window, smooth
            )

        logs = [here(lambda view, n=n: view.logs[n], False) for n in self._bands]  # type: ignore[misc]
        return View(
            np.nan_to_num(here(lambda view: view.cover, True)),
            np.nan_to_num(here(lambda view: view.bodies, False)).astype(np.intp),
            np.stack(logs),
        )

    def errors(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._errors[self._strips.query(xy)[1]]

    def _own_view(self, window: Window) -> View:
        logs = np.log(self._found.backscatter.read(window))
        if self._found.region is not None:
            logs[:, rasterize([self._found.region], window) == 0] = np.nan
        near = [
            (bounds[:, :2] < window[2:]).all(1) & (bounds[:, 2:] > window[:2]).all(1)
            for bounds in self._bounds
        ]
        shapes = np.concatenate(
            [own.geometry[n] for own, n in zip(self._layers, near, strict=True)]
        )
        shapes = shapely.clip_by_rect(shapes, *window)
        left, top, right, bottom = (_FINE * side for side in window)
        fine = rasterize(
            shapely.transform(shapes, lambda xy: _FINE * xy), (left, top, right, bottom)
        )
        numbers = np.r_[0, 1 + np.flatnonzero(np.concatenate(near))]
        is_kept = ((numbers > 0) & ~self.is_doubtful[numbers]).astype(np.uint8)
        counts = sum(is_kept[fine[y::_FINE, x::_FINE]] for y, x in np.ndindex(_FINE, _FINE))
        centres = fine[_FINE // 2 :: _FINE, _FINE // 2 :: _FINE]
        return View(np.divide(counts, _FINE**2, dtype=np.float32), numbers[centres], logs)


class Mapped:
    """Known water, as if it had been imaged with the usual contrast."""

    def __init__(self, shares: Callable[[Window], NDArray[np.float32]], bands: int) -> None:
        self.name, self._shares = "known water", shares
        self.confidence, self.is_doubtful = np.array([0.0, 1.0]), np.zeros(2, bool)
        self.is_marked = np.zeros(2, bool)
        self.usual_land, self.spacing = np.zeros(bands), 1.0

    def view(self, window: Window) -> View:
        shares = self._shares(window)
        is_water = shares >= 0.5
        logs = np.where(np.isnan(shares), shares, np.float32(-_USUAL_CONTRAST) * is_water)
        bands = np.stack([logs] * len(self.usual_land))
        return View(is_water.astype(np.float32), is_water.astype(np.intp), bands)

    def errors(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.tile(_MAP_ERRORS, (len(xy), 1))
