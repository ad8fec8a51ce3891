"""Heights, radar shadow and incidence: from a DEM on any grid, or from the product's own bands."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter import bands
from raystrip.backscatter.sample import read_real, sample
from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.grid.window import Window
from raystrip.options import Given
from raystrip.reading.places.ancillary import (
    HEIGHT_WORDS,
    Ancillary,
    is_speckled,
    known_blocks,
    missing,
    opening,
)
from raystrip.reading.places.resampling import Read, Resampler

SHADOW, LAYOVER = (2, 3), (1, 3)  # in SNAP's mask

_METRES_A_FOOT = 0.3048
_DEEPEST, _HIGHEST = -11_000, 9_000  # metres


def read_dem(path: Given, source: Source) -> tuple[Read, Resampler]:
    """Heights under the source's pixels."""
    with opening(path, "--dem", HEIGHT_WORDS) as dem:
        _require_heights(dem)
        resampler = Resampler(dem.raster, dem.name, source)
        heights = partial(resampler.resample, partial(in_metres, dem), bilinear=True)
        if next(known_blocks(heights, source), None) is None:
            raise missing(dem.name, source)
    return heights, resampler


def check_dem(path: Given) -> None:
    """Refuse a file that is no DEM, whatever the scene."""
    with opening(path, "--dem", HEIGHT_WORDS) as dem:
        _require_heights(dem)


def own_heights(source: Source, band: int) -> Read:
    return partial(in_metres, Ancillary(source, band, source.name))


def own_mask(source: Source, band: int, *values: int) -> Callable[[Window], NDArray[np.bool_]]:
    return lambda window: np.isin(np.rint(read_real(source, band, window)), values)


def provider_shadow(source: Source) -> tuple[int, int] | None:
    """The band in which a provider other than SNAP marks shadow, and its value for that."""
    for index, band in enumerate(source.bands):
        if bands.is_named(band, *bands.SHADOW):
            return index, 1
        if bands.words(band.name).split()[-1:] == ["mask"] and _has_valid_and_shadow(source, index):
            return index, 2
    return None


def _has_valid_and_shadow(source: Source, band: int) -> bool:
    """As the masks of the CEOS's analysis-ready data: 0 no data, 1 valid, 2 invalid."""
    if re.search("land|water|sea|cloud|change", source.bands[band].name.lower()):
        return False
    values = sample(source, band)[1]
    values = values[values > 0]
    return bool(len(values) and np.isin(values, (1, 2)).all() and np.mean(values == 1) > 0.5)


def own_incidence(source: Source, band: int) -> Read:
    """In degrees, from degrees or radians. What can be neither, such as 0, is unknown."""

    def read(window: Window) -> NDArray[np.float32]:
        angles = read_real(source, band, window)
        angles = np.where(np.abs(angles) < np.pi / 2, angles * np.float32(180 / np.pi), angles)
        return np.where((angles > 0) & (angles < 90), angles, np.float32("nan"))

    return read


def in_metres(dem: Ancillary, window: Window) -> NDArray[np.float32]:
    values = dem.read(window)
    if isinstance(dem.band, bands.DescribedBand) and dem.band.zero_declared:
        values[values == 0] = np.nan
    values *= _unit(dem)
    return values


def _unit(dem: Ancillary) -> float:
    return _METRES_A_FOOT if {"ft", "foot", "feet"} & set(bands.words(dem.band.unit).split()) else 1


def _require_heights(dem: Ancillary) -> None:
    heights = dem.patches[~np.isnan(dem.patches)] * _unit(dem)
    if len(heights) and np.mean((heights < _DEEPEST) | (heights > _HIGHEST)) > 0.01:
        raise InputError(
            f"{dem.name} has values from {heights.min():.6g} to {heights.max():.6g}, which are no "
            "heights; give a DEM in metres, and declare its no-data value"
        )
    if dem.says(HEIGHT_WORDS):
        return
    is_mask = dem.is_8_bit or (np.isin(heights, (-1, 0, 1, 255)).all() and (heights > 0).any())
    if is_mask or dem.claims_backscatter or is_speckled(dem.patches):
        kind = "a mask or a picture" if is_mask else "a SAR image"
        raise InputError(
            f"{dem.name} looks like {kind}; give heights in metres, or put 'dem' in the file's "
            "name if these are"
        )
