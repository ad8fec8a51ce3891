"""Zarr stores: by xarray, which knows their dimensions and version 3, or else by GDAL."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from raystrip.backscatter.bands import polarisation
from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.reading.products import eopf
from raystrip.reading.rasters.arrays import X_NAMES, ArraySource
from raystrip.reading.rasters.filesource import FileSource
from raystrip.reading.rasters.variables import open_variables, variables

_FIX = "install raystrip with its extra [zarr]"


def is_store(folder: Path) -> bool:
    return any((folder / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def open_store(store: Path) -> FileSource:
    version = 3 if (store / "zarr.json").is_file() else 2
    if (store / ".zarray").is_file() or not _has_xarray():
        return _by_gdal(store, version)
    import xarray

    if "pickle" in json.dumps(list(_headers(store, ".zarray").values())).lower():
        raise InputError(f"{store} holds pickled objects, which can run code; leave them out")
    with _reading(store):
        groups = xarray.open_groups(
            store.absolute(),
            engine="zarr",
            zarr_format=version,
            consolidated=False,
            decode_coords="all",
            decode_times=False,
        )
        if eopf.tops(groups):
            return _Guarded(eopf.Eopf(store, groups), store)
    arrays = {
        f"{path}/{name}".strip("/"): array
        for path, group in sorted(groups.items())
        for name, array in sorted(variables(group), key=lambda own: own[0])
    }

    def open_one(name: str) -> FileSource:
        with _reading(store):
            return _Guarded(ArraySource(arrays[name]), store)

    return open_variables(store, list(arrays), open_one)


class _Guarded(FileSource):
    """A part of a store, whose faults get one line."""

    def __init__(self, part: FileSource, store: Path) -> None:
        self._part, self.name, self.files, self.kind = part, part.name, (store,), part.kind
        self.shape, self.bands = part.shape, part.bands
        self.georeference, self.acquired = part.georeference, part.acquired

    def read(self, band: int, window: Window) -> NDArray[Any]:
        with _reading(self.files[0]):
            return self._part.read(band, window)


def _has_xarray() -> bool:
    try:
        import xarray
        import zarr
    except ImportError:
        return False
    return hasattr(xarray, "open_groups") and hasattr(zarr, "create_array")  # zarr 3


def _by_gdal(store: Path, version: int) -> FileSource:
    """GDAL takes the last two dimensions for y and x, and misses some ways to state the CRS."""
    from raystrip.reading.rasters.gdal_source import open_raster

    crs, images = None, []
    for path, header in _headers(store, "zarr.json" if version == 3 else ".zattrs").items():
        names = header.get("_ARRAY_DIMENSIONS") or header.get("dimension_names") or ()
        names = [str(name).lower() for name in names]
        if set(names[:-1]) & set(X_NAMES):
            raise InputError(f"{store} has its dimensions as {', '.join(names)}; {_FIX}")
        if len(names) > 1 and polarisation(path):
            images.append(f'ZARR:"{store}":/{path}')
        stated = header.get("attributes", header)
        in_degrees = "EPSG:4326" if names in (["lon"], ["longitude"]) else None
        crs = crs or stated.get("crs_wkt") or stated.get("crs") or in_degrees
    try:
        for image in images:  # GDAL leaves out what it cannot decode, without a word
            open_raster(image).close()
        source = open_raster(str(store))
    except InputError:
        if version == 2:
            raise
        raise InputError(f"GDAL cannot read {store}, a Zarr store of version 3; {_FIX}") from None
    if source.georeference.crs is None and source.georeference.transform:
        source.georeference = Georeference.affine(source.georeference.transform, crs)
    return source


def _headers(store: Path, name: str) -> dict[str, dict[str, Any]]:
    """The files of this name, by the path of their group or array."""
    folders = sorted(Path(top) for top, _, held in os.walk(store, followlinks=True) if name in held)
    with _reading(store):
        return {
            folder.relative_to(store).as_posix(): dict(json.loads((folder / name).read_bytes()))
            for folder in folders
        }


@contextmanager
def _reading(store: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, RuntimeError, OSError) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"the Zarr store {store} is damaged ({cause}); write it again") from None
