"""What the readers of a DEM and of known water share: one band of a raster, and a look at it."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter import bands
from raystrip.backscatter.sample import Patches, blank_sentinels, read_real, spread
from raystrip.backscatter.source import Band, Source
from raystrip.errors import InputError
from raystrip.grid.window import Window
from raystrip.options import Given
from raystrip.pipeline.tiling import tiles
from raystrip.reading.places.resampling import Read
from raystrip.reading.rasters.sources import open_source

HEIGHT_WORDS = r"\b(\w*dem\d*|dsm|dtm|elev\w*|heights?|altitude|srtm\w*)\b"

_BACKSCATTER_WORDS = r"\b((sigma|gamma|beta)0?|amplitude|intensity|db)\b"
_PATCHES_A_SIDE = 12
_BLOCK = 1024
_LAG = 8  # pixels; speckle is no longer correlated there, but terrain still is
_LOWEST_HEIGHT = -999  # a stand-in for "no value" above this, such as -99, may be a height


@dataclass(frozen=True)
class Ancillary:
    """One band of a raster that is no backscatter."""

    raster: Source
    index: int
    name: str  # for messages

    @property
    def band(self) -> Band:
        return self.raster.bands[self.index]

    @property
    def is_8_bit(self) -> bool:
        return self.band.dtype in ("uint8", "int8")

    def read(self, window: Window) -> NDArray[np.float32]:
        """NaN also for the customary stand-ins that a file does not declare."""
        values = read_real(self.raster, self.index, window)
        blank_sentinels(values, _LOWEST_HEIGHT)
        return values

    @cached_property
    def patches(self) -> Patches:
        count = 2 if getattr(self.raster, "is_remote", False) else _PATCHES_A_SIDE
        return np.array([self.read(part) for part in spread(self.raster.shape, count)])

    def says(self, pattern: str) -> bool:
        """Whether the band's name or unit has these words, or the name of a file of one band."""
        stem = PurePath(self.raster.name).stem if len(self.raster.bands) == 1 else ""
        return bool(re.search(pattern, bands.words(f"{stem} {self.band.name} {self.band.unit}")))

    @property
    def claims_backscatter(self) -> bool:
        named = self.says(_BACKSCATTER_WORDS) or bool(bands.polarisation(self.band.name))
        return named or "complex" in self.band.dtype


@contextmanager
def opening(path: Given, flag: str, *patterns: str) -> Iterator[Ancillary]:
    """The file's only band, or else the one whose name has the words of the earliest pattern.

    Unless the block fails, the file stays open for as long as it is referred to: GDAL would
    otherwise unpack a wide strip anew for each tile.
    """
    with ExitStack() as on_failure:
        try:
            raster = open_source(path)
        except InputError as error:
            raise InputError(f"{flag}: {error}") from None
        on_failure.push(raster)
        yield Ancillary(raster, _band(raster, f"{flag} {path}", patterns), f"{flag} {path}")
        on_failure.pop_all()


def known_blocks(read: Read, source: Source) -> Iterator[NDArray[np.float32]]:
    """The values that `read` has for the scene, block by block, without NaN or empty blocks."""
    # Any one block may settle it, and in radar geometry each is slow to place.
    blocks, first = tiles(Window.whole(source.shape), _BLOCK), getattr(source, "focus", None)
    for window in sorted(blocks, key=lambda own: not first or min(own.grown(0, first).shape) < 1):
        values = read(window)
        if len(values := values[~np.isnan(values)]):
            yield values


def missing(name: str, source: Source) -> InputError:
    """The refusal of a file that says nothing about the scene."""
    where = ""
    if source.georeference.located:
        longitude, latitude = source.georeference.to_lonlat(np.divide(source.shape[::-1], 2))[0]
        where = f", which lies around {longitude:.3f},{latitude:.3f}"
    return InputError(
        f"{name} has nothing within {source.name}{where}; give a file that covers the scene, "
        "or leave it out"
    )


def _band(raster: Source, name: str, patterns: tuple[str, ...]) -> int:
    names = [bands.words(band.name) for band in raster.bands]
    for pattern in (*patterns, "^(?!alpha$)"):
        if len(found := [n for n, text in enumerate(names) if re.search(pattern, text)]) == 1:
            return found[0]
    raise InputError(
        f"{name} has {len(names)} bands ({bands.listing(raster.bands)}), and no single one is "
        "named as what is needed; check the file, or give one of one band"
    )


def is_speckled(patches: Patches) -> bool:
    """Whether neighbours differ much, at levels that SAR has and a flat, noisy DEM has not."""
    values = np.where(patches != 0, patches, np.nan).astype(float)
    near, far = (np.abs(values[..., lag:] - values[..., :-lag]) for lag in (1, _LAG))
    near, far, known = (part[~np.isnan(part)] for part in (near, far, values))
    if min(len(near), len(far)) < 100:
        return False
    step, (low, level) = np.median(near), np.quantile(known, [0.02, 0.5])
    if low > 0 and level < 1:  # calibrated and linear
        return bool(step > 0.05 * level)
    like_counts = low > 0 and level > 20 and step > 0.05 * level
    like_decibels = -40 < level < -6 and step > 0.3 and (known != np.round(known)).any()
    return bool((like_counts or like_decibels) and step > 0.25 * np.median(far))
