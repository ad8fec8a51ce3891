"""Several variables (NetCDF, HDF5, Zarr, xarray), as the bands on their backscatter's grid."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from raystrip.backscatter import bands
from raystrip.backscatter.sample import sample
from raystrip.backscatter.units import has_speckle
from raystrip.errors import InputError
from raystrip.reading.rasters.arrays import ArraySource, stated_crs
from raystrip.reading.rasters.filesource import FileSource
from raystrip.reading.rasters.stack import Stack, grid_difference

_MOST_VARIABLES = 256
_NARROWEST = 16  # an orbit, a polynomial or an axis is a table of few columns
_COORDINATES = re.compile(r"lat|latitude|lon|longitude")
_QUANTITY = re.compile(r"sigma|gamma|beta|intensity|amplitude|backscatter")
_TABLES = re.compile(
    r"\b(orbit|ephemeris|attitude|pos|positions?|vel|velocit\w+|doppler|calibration|noise)\b"
)


def open_variables(
    path: Path, names: Sequence[str], open_one: Callable[[str], FileSource]
) -> FileSource:
    """`names` are the variables' paths in the file."""
    names = [name for name in names if not _COORDINATES.fullmatch(_leaf(name))]
    likely = set(sorted(names, key=lambda name: not _is_named(name))[:_MOST_VARIABLES])
    with ExitStack() as on_failure:
        parts, failures = {}, []
        for name in filter(likely.__contains__, names):
            try:
                parts[name] = on_failure.enter_context(open_one(name))
            except InputError as error:  # a scalar, a text, a table of another rank
                if _is_named(name):
                    raise
                failures.append(error)
        if not parts:
            empty = InputError(f"{path} holds no raster; give a file with backscatter bands")
            raise failures[0] if failures else empty
        for name, part in parts.items():
            _describe(part, name)
        best = max(parts.values(), key=_merit)
        kept = [part for part in parts.values() if not grid_difference(best, part)]
        for part in parts.values():
            if part not in kept:
                part.close()
        on_failure.pop_all()
    return Stack(path.name, kept)


def open_dataset(dataset: Any) -> FileSource:
    arrays = dict(variables(dataset))
    return open_variables(Path("the dataset"), list(arrays), lambda name: ArraySource(arrays[name]))


def variables(dataset: Any) -> Iterator[tuple[str, Any]]:
    """Each with what the Dataset says of them all: the coordinate system, and the date."""
    scalars = [name for name, values in dataset.data_vars.items() if values.ndim == 0]
    for name, array in dataset.set_coords(scalars).data_vars.items():
        yield str(name), array.assign_attrs(_shared(dataset.attrs) | array.attrs)


def _shared(attributes: Mapping[str, Any]) -> dict[str, Any]:
    dated = {key: own for key, own in attributes.items() if "time" in key or "date" in key}
    return dated | ({"crs": crs} if (crs := stated_crs(attributes)) else {})


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _is_named(name: str) -> bool:
    """As backscatter. Among a product's metadata, tables have such names too."""
    said = bands.polarisation(name) or _QUANTITY.search(_leaf(name).lower())
    is_image = bands.is_backscatter(bands.DescribedBand(_leaf(name)))
    return bool(said) and is_image and "metadata/" not in name.lower()


def _describe(part: FileSource, name: str) -> None:
    """Name the bands after their variable, and mark those that can be no image of a radar."""
    title = _leaf(name)
    if not bands.polarisation(title):
        title = f"{title} {bands.polarisation(name)}".strip()
    auxiliary = not _is_named(name) and (
        "metadata/" in name.lower()
        or bool(_TABLES.search(bands.words(name)))
        or min(part.shape) < _NARROWEST
        or _is_smooth(part)
    )
    part.name = title
    part.bands = [
        replace(
            band,
            name=band.name if _leaf(name) in band.name else f"{title} {band.name}".strip(),
            auxiliary=auxiliary,
        )
        for band in part.bands
        if isinstance(band, bands.DescribedBand)
    ]


def _is_smooth(part: FileSource) -> bool:
    if not bands.is_backscatter(bands.DescribedBand(_leaf(part.name), part.bands[0].unit)):
        return False  # its name has settled it
    patches = sample(part, 0)[1]
    return len(patches) > 0 and not has_speckle(patches)


def _merit(part: FileSource) -> tuple[bool, bool, bool, int]:
    band, (height, width) = part.bands[0], part.shape
    is_backscatter = bands.is_backscatter(band)
    polarised = is_backscatter and bool(bands.polarisation(band.name))
    return is_backscatter, polarised, min(part.shape) > 1, height * width
