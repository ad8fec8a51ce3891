"""Objects in the place of files: arrays, Datasets, GeoDataFrames and shapely geometries."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import numpy as np
import shapely

from raystrip.errors import InputError
from raystrip.options import DECLARATIONS, Held
from raystrip.reading.rasters import stac

# Besides the paths. A bare geometry as `roi` is its WKT, in degrees.
_OF_FILES = ("seeds", "target_samples", "background_samples", "roi")


def with_objects_held(options: Mapping[str, Any]) -> dict[str, Any]:
    takers = {own.name for own in DECLARATIONS if own.kind == "path" or own.name in _OF_FILES}
    taken = dict(options)
    for name in takers.intersection(taken) - {"probability"}:
        if name != "roi" or hasattr(taken[name], "geometry"):
            taken[name] = held(taken[name])
    for name in {"seed", "seed_pixel"}.intersection(taken):
        if is_vector(taken[name]) and not hasattr(taken[name], "geometry"):
            taken[name] = shapely.get_coordinates(taken[name]).tolist()
    return taken


def held(value: Any) -> Any:
    """Under a name that changes with its content. Anything but an object stays as it is."""
    if value is None or isinstance(value, str | os.PathLike):
        return value
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if is_vector(value):
        frame = hasattr(value, "geometry")
        rows = value.to_csv() if frame else ""
        shapes = np.array(value.geometry if frame else value, object).ravel()
        told = f"{rows}{getattr(value, 'crs', '')}".encode()
        content = [*filter(None, shapely.to_wkb(shapes)), told]
    elif getattr(value, "ndim", 0) > 1 or hasattr(value, "data_vars"):
        value = value.astype(np.uint8) if getattr(value, "dtype", None) == np.bool_ else value
        content = _content(value)
    elif document := stac.document_of(value):
        return Held(document.name, document)
    elif isinstance(value, Iterable) and not isinstance(value, Mapping):
        return [held(own) for own in value]
    else:
        raise InputError(
            f"this {type(value).__name__} is no file, array, GeoDataFrame or geometry; give one"
        )
    digest = hashlib.sha256()
    for part in content:
        digest.update(part)
    return Held(f"<{type(value).__name__} {digest.hexdigest()[:12]}>", value)


def is_vector(value: Any) -> bool:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        return len(value) > 0 and all(isinstance(own, shapely.Geometry) for own in value)
    return isinstance(value, shapely.Geometry) or hasattr(type(value), "to_crs")


def _content(array: Any) -> list[Any]:
    """A lazy array goes by its graph, and is not computed."""
    if hasattr(array, "data_vars"):
        return [part for own in array.data_vars.values() for part in _content(own)]
    parts = [*array.coords.values(), array] if hasattr(array, "coords") else [array]
    return [
        piece for own in parts for piece in (_bytes(own), repr(getattr(own, "attrs", "")).encode())
    ]


def _bytes(array: Any) -> Any:
    if (keys := getattr(array, "__dask_keys__", None)) and getattr(array, "chunks", None):
        return repr(keys()).encode()
    values = np.ascontiguousarray(array)
    return repr(values.tolist()).encode() if values.dtype.kind in "OUMm" else values.data
