"""One layer as a shapefile. The record goes beside it."""

import json
import struct
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio.errors
import pyogrio.raw
import shapely
from numpy.typing import NDArray

from raystrip.results.delineation import Delineation, Layer
from raystrip.writing import features

_LONGEST_NAME, _LONGEST_TEXT = 10, 254
_SHORT_NAMES = {
    "area_low_m2": "area_lo_m2",
    "area_high_m2": "area_hi_m2",
    "area_low_px": "area_lo_px",
    "area_high_px": "area_hi_px",
    "perimeter_m": "perim_m",
    "around_alpha": "ar_alpha",
    "around_gamma": "ar_gamma",
    "around_shape": "ar_shape",
    "around_scale": "ar_scale",
    "share_passed": "passed",
    "cut_by_frame": "cut_frame",
    "cut_by_nodata": "cut_nodata",
    "contrast_db": "contr_db",
    "border_gradient": "gradient",
    "wind_low_ms": "wind_lo_ms",
    "wind_high_ms": "wind_hi_ms",
    "heading_deg": "heading",
    "date_before": "before",
    **{
        f"{name}_{end}_{unit}": f"{short}_{end[:2]}_{unit}"
        for name, short in (("flood", "fld"), ("lost", "lost"))
        for end in ("low", "high")
        for unit in ("m2", "px")
    },
    "brighter_m2": "bright_m2",
    "brighter_px": "bright_px",
}


def write(delineation: Delineation, path: Path) -> None:
    (name, layer), georeference = features.chosen_layer(delineation), delineation.georeference
    names = short_names(layer.columns)
    written = path.with_suffix(".shp")  # GDAL knows no other letter case
    for number, chunk in enumerate(features.chunks(layer) if len(layer) else [layer]):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "'crs' was not provided")
                # A field has 24 characters, so that large numbers lose some of their 15 decimals.
                warnings.filterwarnings("ignore", "Value .* not successfully written")
                pyogrio.raw.write(
                    str(written),
                    shapely.to_wkb(features.on_map(chunk.geometry, georeference)),
                    _columns(chunk),
                    list(names.values()),
                    driver="ESRI Shapefile",
                    geometry_type="LineString" if name == "shorelines" else "MultiPolygon",
                    crs=georeference.crs.to_wkt() if georeference.crs else None,
                    encoding="UTF-8",
                    append=number > 0,
                )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise OSError(str(error)) from None
    _require_whole(written, len(layer))
    written.rename(path)
    record = features.for_file(features.record(delineation)) | {"fields": names}
    path.with_suffix(".raystrip.json").write_text(json.dumps(record, indent=1) + "\n", "utf-8")


def short_names(names: Iterable[str]) -> dict[str, str]:
    """A distinct name of at most ten letters for each."""
    short: dict[str, str] = {}
    for name in names:
        wanted, number = _SHORT_NAMES.get(name, name)[:_LONGEST_NAME], 1
        while wanted in short.values():
            number += 1
            wanted = f"{name[: _LONGEST_NAME - len(str(number)) - 1]}_{number}"
        short[name] = wanted
    return short


def _columns(layer: Layer) -> list[NDArray[Any]]:
    columns = []
    for values in layer.columns.values():
        if values.dtype.kind == "O":
            cut = (text.encode()[:_LONGEST_TEXT] for text in features.plain(values))
            values = np.array([text.decode(errors="ignore") for text in cut], object)
        elif values.dtype.kind == "f":
            values = np.where(np.abs(values) < 1e22, values, np.nan).astype(float)
        columns.append(np.ascontiguousarray(values))
    return columns


def _require_whole(path: Path, count: int) -> None:
    """GDAL passes over a full disk when it closes the files."""
    with path.open("rb") as shapes, path.with_suffix(".dbf").open("rb") as table:
        (words,) = struct.unpack(">24xI", shapes.read(28).ljust(28))
        rows, header, width = struct.unpack("<4xIHH", table.read(12).ljust(12))
    least = {".shp": 2 * words, ".shx": 100 + 8 * count, ".dbf": header + width * count}
    if rows != count or any(path.with_suffix(s).stat().st_size < n for s, n in least.items()):
        raise OSError("only a part reached the disk")
