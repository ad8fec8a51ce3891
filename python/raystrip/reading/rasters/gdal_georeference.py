"""The georeference of a GDAL dataset, in whichever form it has one."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import rasterio.transform

from raystrip.geo import geotools
from raystrip.geo.controls import lattice, mesh
from raystrip.geo.georeference import Georeference, even_axis
from raystrip.reading.rasters import hdf5, headers
from raystrip.reading.rasters.arrays import X_NAMES, Y_NAMES, stated_crs
from raystrip.reading.rasters.gdal import open_dataset


def read_georeference(dataset: Any) -> Georeference:
    crs = dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else None
    # SNAP's ENVI headers name their axes; ENVI's own do not.
    if "AXIS[" in (stated := dataset.tags(ns="ENVI").get("coordinate_system_string", "")):
        crs = geotools.for_proj(stated.strip("{ }"))
    if crs and dataset.driver == "GTiff" and (path := Path(dataset.name)).is_file():
        ties, on_map = headers.tie_points(path), Georeference.affine((1, 0, 0, 0, 1, 0), crs)
        if len(ties) > 3 and on_map.located:
            centred = 0.5 * (dataset.tags().get("AREA_OR_POINT") == "Point")
            return Georeference.control_points(ties[:, :2] + centred, on_map.to_lonlat(ties[:, 2:]))
    if not dataset.transform.is_identity:
        if crs is None and "degrees_east" in dataset.tags().values():  # NetCDF
            crs = "EPSG:4326"
        return Georeference.affine(dataset.transform, crs)
    points, points_crs = dataset.gcps
    if points and points_crs:
        on_map = Georeference.affine((1, 0, 0, 0, 1, 0), points_crs.to_wkt())
        if on_map.located:
            lonlat = on_map.to_lonlat([(point.x, point.y) for point in points])
            return Georeference.control_points([(p.col, p.row) for p in points], lonlat)
    if "X_DATASET" in (fields := dataset.tags(ns="GEOLOCATION")):
        return _from_arrays(fields)
    if dataset.rpcs:
        rows, columns = (index.ravel() for index in np.meshgrid(*lattice(dataset.shape)))
        with rasterio.transform.RPCTransformer(dataset.rpcs) as transformer:
            lonlat = transformer.xy(rows, columns, np.full(len(rows), dataset.rpcs.height_off))
        return Georeference.control_points(np.c_[columns, rows] + 0.5, np.transpose(lonlat))
    return hdf5.georeference(dataset) if dataset.driver == "HDF5Image" else Georeference.none()


def _from_arrays(fields: dict[str, str]) -> Georeference:
    """Longitude and latitude of every pixel's centre, as swaths in NetCDF have them."""
    degrees = []
    for axis in "XY":
        with open_dataset(fields[f"{axis}_DATASET"]) as array:
            rows, columns = lattice(array.shape)
            lines = [array.read(1, window=((r, r + 1), (0, array.width)))[0] for r in rows]
            degrees.append(np.array(lines)[:, columns].ravel() * array.scales[0] + array.offsets[0])
    step, offset = (
        [float(fields.get(f"{axis}_{name}", default)) for axis in ("PIXEL", "LINE")]
        for name, default in (("STEP", 1), ("OFFSET", 0))
    )
    nodes = mesh(columns, rows)
    return Georeference.control_points(nodes * step + offset + 0.5, np.transpose(degrees))


def of_misplaced_netcdf(dataset: Any) -> Georeference | None:
    """By its own coordinates, for rows in the file's order; None if GDAL is right, or none tell.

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
        crs = stated_crs(vars(file) | vars(image) | mapping)
        crs = crs or ("EPSG:4326" if is_degrees else None)
        axes = even_axis(np.asarray(x[:]), is_degrees), even_axis(np.asarray(y[:]), False)
        # With no system either, GDAL's order of the rows is as good as any.
        if axes[0] and axes[1] and crs and (is_transposed or dataset.transform.is_identity):
            (a, c), (e, f) = axes[0], axes[1]
            transform = (0, a, c, e, 0, f) if is_transposed else (a, 0, c, 0, e, f)
            return Georeference.affine(transform, crs)
    return None


def _role(axis: Any) -> str:
    said = [axis.name, *(getattr(axis, own, "") for own in ("axis", "standard_name"))]
    words = {
        str(own).lower().removeprefix("projection_").removesuffix("_coordinate") for own in said
    }
    return "x" if words & set(X_NAMES) else "y" if words & set(Y_NAMES) else ""
