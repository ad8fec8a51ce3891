"""The georeference of a GDAL dataset, in whichever of four forms it has one."""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio.transform

from raystrip.geo import geotools
from raystrip.geo.controls import lattice
from raystrip.geo.georeference import Georeference
from raystrip.reading.rasters import hdf5, headers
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
    nodes = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)
    return Georeference.control_points(nodes * step + offset + 0.5, np.transpose(degrees))
