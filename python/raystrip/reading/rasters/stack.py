"""Several rasters on one grid, as the bands of one source."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter.bands import candidates, is_backscatter, polarisation
from raystrip.backscatter.source import Band
from raystrip.errors import InputError
from raystrip.grid.window import Window
from raystrip.reading.rasters.filesource import FileSource


class Stack(FileSource):
    def __init__(self, name: str, parts: Sequence[FileSource]) -> None:
        first = parts[0]
        for part in parts[1:]:
            if difference := grid_difference(first, part):
                raise InputError(
                    f"{first.name} and {part.name} are not on one grid ({difference}); "
                    "resample one of them, or give an output folder to outline each by itself"
                )
        self.name = name
        self.shape = first.shape
        self.georeference = first.georeference
        self.acquired = first.acquired
        self.files = tuple(dict.fromkeys(file for part in parts for file in part.files))
        self.parts = parts
        self.kind, self.like = first.kind, first.like
        self.is_remote = any(part.is_remote for part in parts)
        self._origins = [(part, index) for part in parts for index in range(len(part.bands))]
        self.bands = [named(part, index) for part, index in self._origins]

    def read(self, band: int, window: Window) -> NDArray[Any]:
        part, index = self._origins[band]
        return part.read(index, window)

    def passed_over(self, used: Sequence[int]) -> list[str]:
        """The files that seem to hold backscatter, but none of the `used` bands."""
        taken = [self._origins[band][0] for band in used]
        spare = (self._origins[band][0] for band in sorted(candidates(self.bands)))
        return list(dict.fromkeys(part.name for part in spare if part not in taken))

    def close(self) -> None:
        for part in self.parts:
            part.close()


def grid_difference(one: FileSource, other: FileSource) -> str:
    """How two grids differ; "" if they agree to a tenth of a pixel."""
    if one.shape != other.shape:
        return "{1} x {0} and {3} x {2} pixels".format(*one.shape, *other.shape)
    first, second = one.georeference, other.georeference
    if first.located != second.located:
        return "only one has a georeference"
    corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * one.shape[::-1]
    if first.located:
        moved = second.from_lonlat(first.to_lonlat(corners))
    else:
        moved = second.from_map(first.to_map(corners))
    shift = np.abs(moved - corners).max()
    return f"they lie {shift:.3g} pixels apart" if shift > 0.1 else ""


def named(part: FileSource, index: int) -> Band:
    """A band goes by its file's name where that tells more than its own."""
    band, stem = part.bands[index], PurePath(part.name).stem
    if len(part.bands) > 1:
        return band
    stem_tells_more = polarisation(stem) and not polarisation(band.name) and is_backscatter(band)
    if band.name and not stem_tells_more:
        return band
    return replace(band, name=f"{stem} {band.name}".strip())
