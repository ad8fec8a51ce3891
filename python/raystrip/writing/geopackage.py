"""GeoPackage 1.2, written straight through SQLite: in chunks, and with no GDAL to load."""

import sqlite3
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from raystrip.geo.georeference import Georeference
from raystrip.results.delineation import Delineation, Layer
from raystrip.writing import qgis_styles
from raystrip.writing.features import Shapes, chunks, on_map, plain, record_text

_GEOMETRY_TYPES = {
    "contours": "MULTIPOLYGON",
    "shorelines": "LINESTRING",
    "edge_points": "POINT",
    "change": "MULTIPOLYGON",
    "rejected": "MULTIPOLYGON",
    "hints": "MULTIPOLYGON",
    "zones": "MULTIPOLYGON",
    "transects": "LINESTRING",
    "rates": "LINESTRING",
}
_COLUMN_TYPES = {"f": "REAL", "i": "MEDIUMINT", "b": "BOOLEAN", "O": "TEXT"}
_NO_SYSTEM = 99_999  # the row that GDAL reads as "no CRS"
_OWN_SYSTEM = 100_000
_MOST_VARIABLES = 999
_MULTIPOLYGON_OF_ONE = struct.pack("<BII", 1, 6, 1)
_POINT = np.dtype([("header", "V13"), ("xy", "<f8", 2)])


def write(delineation: Delineation, path: Path) -> None:
    layers = {name: [layer] for name, layer in delineation.layers.items()}
    write_layers(layers, delineation.georeference, record_text(delineation), path)


def write_layers(
    layers: Mapping[str, Iterable[Layer]], georeference: Georeference, record: str, path: Path
) -> None:
    """Each layer comes in one part or more, which are drawn one at a time."""
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.executescript(_script("geopackage.sql"))
            database.execute("BEGIN")
            system = _add_system(database, georeference.crs)
            for name, parts in layers.items():
                _add_layer(database, name, iter(parts), georeference, system)
            _add_record(database, record)
            if "change" in layers:
                qgis_styles.add(database, layers)
            database.execute("COMMIT")
            for name in filter(lambda name: _is_indexed(database, name), layers):
                database.executescript(_script("geopackage_index.sql").format(table=name))
    except sqlite3.OperationalError as error:  # which is how SQLite reports a full disk
        raise OSError(str(error)) from None


def _script(name: str) -> str:
    return files("raystrip.writing").joinpath(name).read_text("utf-8")


def _add_system(database: sqlite3.Connection, crs: pyproj.CRS | None) -> int:
    insert = "INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)"
    if crs is None:
        nothing = 'LOCAL_CS["Undefined SRS",LOCAL_DATUM["unknown",32767],UNIT["unknown",0]]'
        database.execute(insert, ("Undefined SRS", _NO_SYSTEM, "GDAL", _NO_SYSTEM, nothing))
        return _NO_SYSTEM
    stated = crs.to_json_dict().get("id", {})
    known = stated.get("authority") == "EPSG"
    system = int(stated["code"]) if known else _OWN_SYSTEM
    try:
        definition = crs.to_wkt("WKT1_GDAL")
    except pyproj.exceptions.CRSError:
        definition = crs.to_wkt()
    database.execute(insert, (crs.name, system, "EPSG" if known else "NONE", system, definition))
    return system


def _add_layer(
    database: sqlite3.Connection,
    name: str,
    parts: Iterator[Layer],
    georeference: Georeference,
    system: int,
) -> None:
    kind, layer = _GEOMETRY_TYPES[name], next(parts)
    columns = "".join(f', "{n}" {_COLUMN_TYPES[v.dtype.kind]}' for n, v in layer.columns.items())
    key = "fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"
    database.execute(f"CREATE TABLE {name} ({key}, geom {kind}{columns})")
    # A spatial index of millions of points would take several times as long as the points.
    indexed = kind != "POINT" and _add_index(database, name)
    extent, count = np.full(4, np.nan), 0
    for chunk in chain.from_iterable(map(chunks, chain([layer], parts))):
        if kind == "POINT":
            xy = georeference.to_map(shapely.get_coordinates(chunk.geometry))
            blobs, bounds = _point_blobs(xy, system), np.hstack([xy, xy])
        else:
            shapes = on_map(chunk.geometry, georeference)
            bounds = shapely.bounds(shapes)
            blobs = _blobs(shapes, bounds, system)
        numbers = range(count + 1, count + len(chunk) + 1)
        _insert(database, name, [numbers, blobs, *map(_bindable, chunk.columns.values())])
        if indexed:
            _insert(database, f"rtree_{name}_geom", [numbers, *bounds.T[[0, 2, 1, 3]].tolist()])
        extent[:2] = np.fmin(extent[:2], bounds[:, :2].min(axis=0))
        extent[2:] = np.fmax(extent[2:], bounds[:, 2:].max(axis=0))
        count += len(chunk)
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, min_x, min_y, max_x, max_y, "
        "srs_id) VALUES (?, 'features', ?, ?, ?, ?, ?, ?)",
        (name, name, *extent.tolist(), system),
    )
    database.execute(
        "INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, ?, 0, 0)", (name, kind, system)
    )


def _bindable(values: NDArray[Any]) -> list[Any]:
    """SQLite stores NaN as NULL. Python hands it int and bytearray faster than bool and bytes."""
    if values.dtype.kind == "O":
        return plain(values)
    return (values.astype(np.int8) if values.dtype.kind == "b" else values).tolist()


def _insert(database: sqlite3.Connection, table: str, columns: Sequence[Sequence[Any]]) -> None:
    """Many rows a statement, which is several times as fast as one."""
    width = len(columns)
    cells: list[Any] = [None] * (width * len(columns[0]))
    for index, column in enumerate(columns):
        cells[index::width] = column
    row, step = f"({','.join('?' * width)})", _MOST_VARIABLES // width * width
    for start in range(0, len(cells), step):
        some = cells[start : start + step]
        database.execute(
            f"INSERT INTO {table} VALUES {','.join([row] * (len(some) // width))}", some
        )


def _add_index(database: sqlite3.Connection, name: str) -> bool:
    if not database.execute("SELECT sqlite_compileoption_used('ENABLE_RTREE')").fetchone()[0]:
        return False
    database.execute(
        f"CREATE VIRTUAL TABLE rtree_{name}_geom USING rtree(id, minx, maxx, miny, maxy)"
    )
    return True


def _is_indexed(database: sqlite3.Connection, name: str) -> bool:
    query = "SELECT 1 FROM sqlite_master WHERE name = ?"
    return database.execute(query, (f"rtree_{name}_geom",)).fetchone() is not None


def _point_blobs(xy: NDArray[np.float64], system: int) -> list[bytearray]:
    blobs = np.empty(len(xy), _POINT)
    blobs["header"] = np.void(struct.pack("<2sBBiBI", b"GP", 0, 0b001, system, 1, 1))
    blobs["xy"] = xy
    return list(map(bytearray, blobs.view(f"V{_POINT.itemsize}").tolist()))


def _blobs(shapes: Shapes, bounds: NDArray[np.float64], system: int) -> list[bytearray]:
    """A header with the envelope, then little-endian WKB."""
    header = struct.pack("<2sBBi", b"GP", 0, 0b011, system)
    envelopes = np.ascontiguousarray(bounds[:, [0, 2, 1, 3]], "<f8").view("V32").ravel().tolist()
    single = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
    return [
        bytearray().join((header, envelope, _MULTIPOLYGON_OF_ONE if wrap else b"", body))
        for envelope, wrap, body in zip(
            envelopes, single, shapely.to_wkb(shapes, byte_order=1), strict=True
        )
    ]


def _add_record(database: sqlite3.Connection, record: str) -> None:
    """In GDAL's form, so that ogrinfo and QGIS show it."""
    item = f'<MDI key="raystrip">{escape(record)}</MDI>'
    database.execute(
        "INSERT INTO gpkg_metadata VALUES (1, 'dataset', 'http://gdal.org', 'text/xml', ?)",
        (f"<GDALMultiDomainMetadata><Metadata>{item}</Metadata></GDALMultiDomainMetadata>",),
    )
    database.execute(
        "INSERT INTO gpkg_metadata_reference (reference_scope, md_file_id) VALUES ('geopackage', 1)"
    )
