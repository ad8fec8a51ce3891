"""Reading the files in which people keep seeds, regions and areas to leave out."""

import io
import json
import os
import re
import threading
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from raystrip.errors import InputError
from raystrip.options import Given, Held
from raystrip.reading.objects import is_vector
from raystrip.reading.places import code_pages
from raystrip.reading.places.shapes import DEGREES, MODEL, PIXELS, UNSTATED, Shapes, converter
from raystrip.reading.places.tables import LABELS, parse_table, title_words
from raystrip.reading.rasters import headers
from raystrip.reading.rasters.filesource import is_remote

LARGEST_TEXT = 256 << 20

_GDAL_SUFFIXES = (".gpkg", ".shp", ".fgb", ".zip")
_TEXT_SUFFIXES = (".geojson", ".json", ".kml", ".kmz", ".csv", ".tsv", ".txt", ".wkt")
SUFFIXES = _GDAL_SUFFIXES + _TEXT_SUFFIXES

_WITH_NAMES = ("--seeds", "--zones")  # whose labels reach the outputs

Item = tuple[shapely.Geometry | None, str]
_SIDECARS = "GDAL_PAM_ENABLED"
_LOCK = threading.RLock()  # the setting is one for all threads


def read_shapes(path: Given, flag: str, labels: Sequence[str] = LABELS, layer: str = "") -> Shapes:
    """Each shape's label is the first of the columns `labels` that it has.

    `layer` is one of a GeoPackage's `layer_names`.
    """
    name, labels = f"{flag} {path}", list(map(title_words, labels))
    if is_remote(str(path)) and not os.path.lexists(path):
        raise InputError(f"{flag} takes no address; download the file first")
    if isinstance(path, Held):
        return _of_object(path.value, name, labels)
    suffix = path.suffix.lower()
    try:
        if not path.exists():
            raise InputError(f"{name} does not exist; check the name")
        if suffix in (".dim", ".data"):
            return _of_product(path, name, "pins" if flag == "--seeds" else "geometry")
        if suffix in _GDAL_SUFFIXES:
            shapes = _with_gdal(path, name, labels, layer)
            if flag in _WITH_NAMES and _lacks_code_page(path):
                return replace(shapes, labels=code_pages.redecoded(shapes.labels, name))
            return shapes
        with path.open("rb") as stream:
            text, guessed = _unzip(path, name) if suffix == ".kmz" else _text(stream, name)
        shapes = _parse(text, path, name, labels)
        if guessed and flag in _WITH_NAMES:
            code_pages.check_labels(shapes.labels, name)
        return shapes
    except OSError as error:
        raise InputError(f"{name} cannot be read ({error.strerror}); check the file") from None


def _of_object(value: Any, name: str, labels: Sequence[str]) -> Shapes:
    if isinstance(value, Shapes):
        return replace(value, name=name)
    if not is_vector(value):
        raise InputError(f"{name} holds no shapes; give a file, a GeoDataFrame or geometries")
    if not hasattr(value, "geometry"):
        return _collect(name, ((own, "") for own in np.array(value, object).ravel()), UNSTATED)
    table = value.to_frame("geometry") if value.ndim == 1 else value
    table = table if table.index.name in (None, *table.columns) else table.reset_index()
    cells = table.rename(columns=str).astype(object)
    rows = cells.where(table.notna().values, None).to_dict("records")
    items = zip(value.geometry, (label_of(row, labels) for row in rows), strict=True)
    return _collect(name, items, value.crs.to_wkt() if value.crs else UNSTATED)


def layer_names(path: Path) -> list[str]:
    """Of a GeoPackage's features; none if it is another file, or cannot be read."""
    import pyogrio
    import pyogrio.errors

    with suppress(OSError, pyogrio.errors.DataSourceError), path.open("rb") as stream:
        if stream.read(3) == b"SQL":
            with _quietly(path):
                return [name for name, kind in pyogrio.list_layers(path.absolute()) if kind]
    return []


def _text(stream: BinaryIO, name: str) -> tuple[str, bool]:
    """Also whether its code page is a guess."""
    data = stream.read(LARGEST_TEXT + 1)
    if len(data) > LARGEST_TEXT:
        raise InputError(f"{name} is over {LARGEST_TEXT >> 20} MB; save it as a GeoPackage")
    text, guessed = code_pages.decode(data, name)
    if "\0" in text:
        raise InputError(
            f"{name} is in no known format; save it as CSV, GeoJSON, GeoPackage, shapefile or KML"
        )
    return text.strip("\ufeff\x1a"), guessed


def _unzip(path: Path, name: str) -> tuple[str, bool]:
    try:
        with zipfile.ZipFile(path) as archive:
            inner = next(n for n in archive.namelist() if n.lower().endswith(".kml"))
            with archive.open(inner) as stream:
                return _text(stream, name)  # type: ignore[arg-type]
    except (zipfile.BadZipFile, zlib.error, StopIteration, RuntimeError, EOFError):
        raise InputError(f"{name} is damaged, or holds no KML; save it again") from None


def _parse(text: str, path: Path, name: str, labels: Sequence[str]) -> Shapes:
    if not (start := text.lstrip()[:1]):
        raise InputError(f"{name} is empty; save it again")
    try:
        if start == "<":
            body = re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()
            return _from_xml(headers.parse_xml(io.BytesIO(body), name), name, labels)
        if start == "{" or path.suffix.lower() in (".geojson", ".json"):
            return _from_geojson(json.loads(text), name, labels)
    except InputError:
        raise
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        why = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{name} is damaged ({why}); fix it, or save it again") from None
    beside = path.with_suffix(".prj")
    is_own = beside.is_file() and not path.with_suffix(".shp").exists()
    return parse_table(text, name, beside.read_text("latin-1") if is_own else None, labels)


def _collect(name: str, items: Iterable[Item], system: str) -> Shapes:
    listed = list(items)
    geometry = np.array([shape for shape, _ in listed], object)
    return Shapes(name, geometry, [label for _, label in listed], system)


def label_of(properties: dict[str, Any], labels: Sequence[str]) -> str:
    lowered = {title_words(key): value for key, value in properties.items()}
    values = (lowered.get(key) for key in labels)
    return next((str(v).strip() for v in values if v not in (None, "") and v == v), "")


def _from_geojson(document: dict[str, Any], name: str, labels: Sequence[str]) -> Shapes:
    def items(node: dict[str, Any], label: str) -> Iterator[Item]:
        kind = node["type"].lower()
        if kind == "featurecollection":
            for feature in node["features"]:
                yield from items(feature, "")
        elif kind != "feature":
            with np.errstate(invalid="ignore"):
                yield shapely.geometry.shape(node), label
        elif node["geometry"] is not None:
            yield from items(node["geometry"], label_of(node.get("properties") or {}, labels))

    if not isinstance(document, dict):
        raise ValueError("it is JSON, but no GeoJSON")
    stated = (document.get("crs") or {}).get("properties", {}).get("name")
    if document.get("raystrip", {}).get("coordinates") == "pixels":
        stated = PIXELS
    shapes = _collect(name, items(document, ""), str(stated or DEGREES))
    # The standard demands degrees, but not every program keeps to it.
    too_large = (np.abs(shapely.bounds(shapes.geometry)) > 360).any()
    return replace(shapes, system=UNSTATED) if too_large and not stated else shapes


def _from_xml(root: Element, name: str, labels: Sequence[str]) -> Shapes:
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    marks = list(root.iter("placemark"))
    if root.tag != "placemarks":
        shapes = (item for mark in marks for item in _kml_shapes(mark, labels))
        return _collect(name, shapes, DEGREES)
    located = all((mark.findtext("latitude") or "").strip() not in ("", "NaN") for mark in marks)
    tags = ("longitude", "latitude") if located else ("pixel_x", "pixel_y")
    points = (shapely.Point([float(mark.findtext(tag, "")) for tag in tags]) for mark in marks)
    names = ((mark.findtext("label") or mark.get("name", "")).strip() for mark in marks)
    return _collect(name, zip(points, names, strict=True), DEGREES if located else PIXELS)


def _kml_shapes(mark: Element, labels: Sequence[str]) -> Iterator[Item]:
    def vertices(element: Element) -> list[list[float]]:
        tuples = re.sub(r"\s*,\s*", ",", element.findtext("coordinates", "")).split()
        return [[float(number) for number in text.split(",")[:2]] for text in tuples]

    fields = (own for own in mark.iter() if own.tag in ("data", "simpledata"))
    data = {own.get("name", ""): own.findtext("value", own.text) for own in fields}
    label = mark.findtext("name", "").strip()
    label = label if label and "name" in labels else label_of(data, labels) or label
    for element in mark.iter():
        if element.tag == "point":
            yield shapely.Point(vertices(element)[0]), label
        elif element.tag == "linestring":
            yield shapely.LineString(vertices(element)), label
        elif element.tag == "polygon":
            shell, holes = (
                [vertices(ring) for ring in element.iterfind(f"{side}boundaryis/linearring")]
                for side in ("outer", "inner")
            )
            yield shapely.Polygon(shell[0], holes), label


def _of_product(path: Path, name: str, node: str) -> Shapes:
    """A vector node of a BEAM-DIMAP product, placed by that product's own geocoding."""
    from raystrip.reading.rasters.sources import open_source

    with open_source(path) as product:
        georeference = product.georeference
        table = next((file for file in product.files if file.name == f"{node}.csv"), None)
    if table is None or not (shapes := read_shapes(table, name)):
        raise InputError(f"{name} has no {node}; add some in SNAP, and save the product")
    geometry, system = shapes.geometry, shapes.system
    if system == MODEL and georeference.controls is not None:
        geometry, system = shapely.transform(geometry, georeference.to_map), DEGREES
    elif system == MODEL and georeference.crs is not None:
        system = georeference.crs.to_wkt()
    return Shapes(name, geometry, shapes.labels, system)


def _with_gdal(path: Path, name: str, labels: Sequence[str], wanted: str) -> Shapes:
    import pyogrio
    import pyogrio.errors
    import pyogrio.raw

    with path.open("rb") as stream:
        start = stream.read(4)
    if start[:3] not in (b"SQL", b"\0\0'", b"fgb", b"PK\3"):  # GDAL would try every format
        raise InputError(f"{name} is damaged, or not what its extension says; save it again")
    where = str(path.absolute())
    if start.startswith(b"PK"):
        where = f"/vsizip/{where}/{_shapefile_in(path, name)}"
    try:
        with _quietly(path):
            layers = [layer for layer, kind in pyogrio.list_layers(where) if kind]
            layers = ["contours"] if {"contours", "edge_points"} <= set(layers) else layers
            layers = [wanted] if wanted else layers
            tables = [pyogrio.raw.read(where, layer=layer, force_2d=True) for layer in layers]
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        lacking = path.suffix.lower() == ".shp" and not path.with_suffix(".shx").exists()
        fix = "keep its .shx, .dbf and .prj beside it" if lacking else "save it again"
        raise InputError(f"{name} cannot be read ({str(error)[:120]}); {fix}") from None
    systems = [_stated(meta["crs"]) for meta, *_ in tables] or [UNSTATED]
    items: list[Item] = []
    for (meta, _, blobs, columns), system in zip(tables, systems, strict=False):
        shapes = shapely.from_wkb(blobs, on_invalid="fix")
        if system != systems[0]:
            shapes = shapely.transform(shapes, converter(system, systems[0]))
        fields = zip(meta["fields"], columns, strict=True)
        named = {title: cells for title, cells in fields if title_words(title) in labels}
        for row, shape in enumerate(shapes):
            items.append((shape, label_of({title: named[title][row] for title in named}, labels)))
    return _collect(name, items, systems[0])


def _lacks_code_page(path: Path) -> bool:
    if path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return not any(inner.lower().endswith(".cpg") for inner in archive.namelist())
    is_stated = any(path.with_suffix(suffix).exists() for suffix in (".cpg", ".CPG"))
    return path.suffix.lower() == ".shp" and not is_stated


def _shapefile_in(path: Path, name: str) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            inner = [n for n in archive.namelist() if n.lower().endswith(".shp")]
    except zipfile.BadZipFile:
        inner = []
    if len(inner := [n for n in inner if not n.startswith("__MACOSX")]) != 1:
        raise InputError(f"{name} holds {len(inner)} shapefiles; unpack it, and name one file")
    return inner[0]


def _stated(crs: str | None) -> str:
    return UNSTATED if not crs or "Undefined" in crs[:40] else crs


@contextmanager
def _quietly(path: Path) -> Iterator[None]:
    """Without GDAL's warnings, which are of measures and dates that are not used.

    Nor does it copy a GeoPackage's metadata into NAME.aux.xml, as it would even when it only reads.
    """
    import pyogrio

    with ExitStack() as restore:
        if path.suffix.lower() == ".gpkg":
            restore.enter_context(_LOCK)
            earlier = pyogrio.get_gdal_config_option(_SIDECARS)
            pyogrio.set_gdal_config_options({_SIDECARS: False})
            restore.callback(pyogrio.set_gdal_config_options, {_SIDECARS: earlier})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
