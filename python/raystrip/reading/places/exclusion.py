"""The pixels that --exclude leaves out: polygons in any system, or a raster on any grid."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter import bands
from raystrip.backscatter.sample import read_real
from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.grid.window import Window
from raystrip.options import Given
from raystrip.reading.places.polygons import Cover, is_vector_file, read_polygons
from raystrip.reading.places.resampling import Resampler
from raystrip.reading.rasters.sources import open_source

Excluded = Callable[[Window], NDArray[np.bool_]]


def read_exclusion(path: Given, source: Source) -> Excluded:
    if is_vector_file(path):
        return Cover(read_polygons(path, "--exclude"), source)
    return _Raster(path, source)


class _Raster:
    """Each pixel takes the value under its centre. No-data, and beyond the frame, is kept."""

    def __init__(self, path: Given, source: Source) -> None:
        self._path = path.absolute() if isinstance(path, Path) else path
        with open_source(path) as mask:
            self._band = _mask_band(mask, path)
            self._is_fraction = bands.is_named(mask.bands[self._band], bands.WATER_FRACTION)
            self._resampler = Resampler(mask, f"--exclude {path}", source)

    def __call__(self, window: Window) -> NDArray[np.bool_]:
        # Opened each time, as a result keeps its exclusion, but no file open.
        with open_source(self._path) as mask:
            values = self._resampler.resample(partial(read_real, mask, self._band), window)
        return values < 50 if self._is_fraction else np.abs(values) > 0


def _mask_band(mask: Source, path: Given) -> int:
    names = [band.name for band in mask.bands]
    likely = [
        i for i, name in enumerate(names) if re.search(r"(?i)(?<!change_)mask|land|shadow", name)
    ]
    if len(names) != 1 and len(likely) != 1:
        raise InputError(
            f"--exclude {path} has {len(names)} bands, and no single one is named as a mask; "
            "give a file of one band"
        )
    return likely[0] if likely else 0
