"""Reading a raster band as a mask: 1 on the target, 0 off it, -1 where unknown."""

import os

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter import bands
from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.results.delineation import MASK_NODATA
from raystrip.results.masking import CLASS_BAND, FLOOD

_FRACTION = "land_water_fraction"  # of SNAP's Land/Water mask: percent water, 127 where unknown
_KNOWN_NAMES = ("water_mask", _FRACTION)


def split_band(text: str) -> tuple[str, str]:
    """FILE:BAND as its two parts. A file's own name may hold a colon."""
    name, _, band = text.rpartition(":")
    return (name, band) if exists(name) and not exists(text) else (text, "")


def exists(name: str) -> bool:
    return os.path.exists(os.path.expanduser(name))  # noqa: PTH110, PTH111 (these never raise)


def mask_bands(source: Source, wanted: str = "") -> list[int]:
    """The band asked for; or else the only one; or else all that are masks by their name."""
    if wanted:
        try:
            return [bands.find(source.bands, wanted)]
        except InputError:
            raise InputError(
                f"{source.name} has no band {wanted!r}; name one of {bands.listing(source.bands)}"
            ) from None
    if len(source.bands) == 1:
        return [0]
    if named := [n for n, band in enumerate(source.bands) if band.name.startswith(_KNOWN_NAMES)]:
        return named
    raise InputError(
        f"{source.name} has the bands {bands.listing(source.bands)}; "
        f"name the mask among them, as in {source.name}:1"
    )


def classify(values: NDArray[np.float32], source: Source, band: int) -> NDArray[np.int8]:
    known = values >= 0
    levels = np.unique(values[known])
    negative = np.unique(values[values < 0])
    is_mask = not np.iscomplexobj(values) and len(negative) <= 2
    if source.bands[band].name == CLASS_BAND:
        known, target = known & (values != MASK_NODATA), values == FLOOD
    elif source.bands[band].name.startswith(_FRACTION):
        known, target = known & (values <= 100), values >= 50
    elif is_mask and len(levels[levels > 0]) <= 1:
        target = values > 0
    elif is_mask and set(levels) <= {0, 1, 255}:
        known, target = known & (values < 255), values == 1
    elif is_mask and levels[-1] == 1:
        target = values >= 0.5
    else:
        raise InputError(
            f"{source.name} is no mask: {bands.label(source.bands, band)} has "
            f"{len(levels) + len(negative):,} different values; give 1 on the target and 0 off it"
        )
    return np.where(known, target, -1).astype(np.int8)
