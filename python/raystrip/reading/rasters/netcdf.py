"""The georeference of the NetCDF variables that GDAL misplaces, from their own coordinates."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from raystrip.geo.georeference import Georeference, even_axis
from raystrip.reading.rasters.arrays import X_NAMES, Y_NAMES, stated_crs


def georeference(dataset: Any) -> Georeference | None:
    """For rows in the file's own order. None where GDAL is right, or nothing more is known.

    GDAL takes the last dimension for x whatever it is, and sees no axis that lacks attributes.
    """
    if dataset.driver != "netCDF" or not (name := dataset.tags(1).get("NETCDF_VARNAME")):
        return None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "numpy.ndarray size changed")
        import netCDF4

    with suppress(OSError, LookupError), netCDF4.Dataset(dataset.files[0]) as file:
        image = file[name]
        rows, columns = (_role(file[own]) for own in image.dimensions[-2:])
        is_transposed = (rows, columns) == ("x", "y")
        is_missed = dataset.transform.is_identity or not dataset.crs
        if not (is_transposed or ((rows, columns) == ("y", "x") and is_missed)):
            return None
        mappings = (getattr(image, "grid_mapping", ""), "spatial_ref", "crs")
        mapping: dict[str, Any] = next(
            (vars(file[own]) for own in mappings if own in file.variables), {}
        )
        x, y = (file[own] for own in image.dimensions[-2:][:: 1 if is_transposed else -1])
        is_degrees = x.name.lower().startswith("lon") or "east" in getattr(x, "units", "")
        crs = stated_crs(vars(file) | vars(image) | mapping) or (
            "EPSG:4326" if is_degrees else None
        )
        axes = even_axis(np.asarray(x[:]), is_degrees), even_axis(np.asarray(y[:]), False)
        # With no system either, GDAL's order of the rows is as good as any.
        if axes[0] and axes[1] and crs and (is_transposed or dataset.transform.is_identity):
            (a, c), (e, f) = axes[0], axes[1]
            return Georeference.affine(
                (0, a, c, e, 0, f) if is_transposed else (a, 0, c, 0, e, f), crs
            )
    return None


def _role(axis: Any) -> str:
    said = [axis.name, *(getattr(axis, own, "") for own in ("axis", "standard_name"))]
    words = {
        str(own).lower().removeprefix("projection_").removesuffix("_coordinate") for own in said
    }
    return "x" if words & set(X_NAMES) else "y" if words & set(Y_NAMES) else ""
