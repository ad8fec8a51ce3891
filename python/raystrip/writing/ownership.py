"""Whether what lies in an output's place may be replaced: only raystrip's own files, and masks.

Each test gives its objection as the rest of a sentence about the file, or "" if it has none.
"""

import json
import re
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

from raystrip.grid.window import Window
from raystrip.reading.rasters import gdal, headers
from raystrip.reading.rasters.sources import open_source
from raystrip.writing import dimap_vectors, dimap_writer, geopackage, qgis_styles, table

FOREIGN = "was not written by raystrip"

RECORD = rb'\{\s*"format_version":\s*\d+,\s*"version":'
_HEAD_BYTES = 1 << 16
_PDF_BYTES = 1 << 26  # its metadata comes last
_READ_PIXELS = 4_000_000
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_LITTER = re.compile(r"\.DS_Store|Thumbs\.db|\._.*|.*\.aux\.xml")  # of file managers and GDAL


def objection(path: Path, kind: str) -> str:
    """Against replacing `path`, and its companions, by an output of the format `kind`."""
    try:
        if kind == "shp":
            return _of_shapefile(path)
        if kind == "dim":
            return _of_product(path)
        return _TESTS.get(kind, _of_text_or_picture)(path) if has_content(path) else ""
    except (OSError, ValueError, sqlite3.Error, *gdal.ERRORS):
        return "cannot be read, so it may be no output of raystrip"


def has_content(path: Path) -> bool:
    """An empty file, such as a program makes to reserve a name, holds nothing to lose."""
    return path.is_file() and path.stat().st_size > 0


def is_marked(path: Path, mark: bytes, within: int = _HEAD_BYTES) -> bool:
    """Whether the file is absent or empty, or has the regular expression in its first bytes."""
    try:
        if not has_content(path):
            return True
        with path.open("rb") as stream:
            return bool(re.search(mark, stream.read(within)))
    except OSError:
        return False


def _of_text_or_picture(path: Path) -> str:
    within = _PDF_BYTES if path.suffix.lower() == ".pdf" else _HEAD_BYTES
    return "" if is_marked(path, RECORD, within) else FOREIGN


def _of_table(path: Path) -> str:
    return "" if is_marked(path, table.HEADER) else FOREIGN


def _of_geopackage(path: Path) -> str:
    # Unless told that the file cannot change, SQLite may leave a log beside it.
    mode = "mode=ro" if has_content(path.with_name(f"{path.name}-wal")) else "immutable=1"
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as database:
        layers = {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
        record = (
            database.execute("SELECT 1 FROM sqlite_master WHERE name = 'gpkg_metadata'").fetchone()
            and database.execute(
                "SELECT metadata FROM gpkg_metadata WHERE metadata LIKE ?",
                ['%<MDI key="raystrip">%'],
            ).fetchone()
        )
    if not record:
        return FOREIGN
    own = {*geopackage.GEOMETRY_TYPES, qgis_styles.TABLE}
    if '"target_samples":' not in record[0]:  # a release that had no such layer
        own.remove("rejected")
    if '"zones":' not in record[0]:
        own -= {"hints", "zones"}
    elif '"zones": null' in record[0]:
        own.remove("zones")
    if listed := re.search(r'"layers": (\[.*?\])', record[0]):
        own = {*json.loads(listed[1]), qgis_styles.TABLE}
    added = sorted(layers - own)
    return f"has the layer {added[0]!r}, which {FOREIGN}" if added else ""


def _of_shapefile(path: Path) -> str:
    parts = list(filter(has_content, [path, *map(path.with_suffix, _SHAPEFILE_PARTS)]))
    record = path.with_suffix(".raystrip.json")
    # Another program that writes a shapefile of this name leaves the record lying beside it.
    is_own = is_marked(record, RECORD) and is_marked(
        path.with_suffix(".dbf"), b"(area_(m2|px)|length_m)\0"
    )
    if is_own and (has_content(record) or not parts):
        return ""
    return FOREIGN if path in parts else f"would replace {[*parts, record][0]}, which {FOREIGN}"


def _of_geotiff(path: Path) -> str:
    with gdal.environment(), gdal.open_dataset(str(path)) as dataset:
        if dataset.count == 1 and "raystrip" in dataset.tags():
            return ""
        if dataset.subdatasets:
            return "holds several images"
    return _of_pixels(path)


def _of_pixels(path: Path) -> str:
    with open_source(path) as source:
        height, width = source.shape
        step = max(_READ_PIXELS // width, 1)
        blocks = (
            source.read(0, Window(0, top, width, min(top + step, height)))
            for top in range(0, height, step)
        )
        is_mask = [band.dtype for band in source.bands] == ["uint8"] and not any(
            np.any((block > 1) & (block < 255)) for block in blocks
        )
    return "" if is_mask else "is an image, not a mask"


def _of_product(path: Path) -> str:
    """The header is judged first, as a product that cannot be opened may still be raystrip's."""
    bands, grids = [dimap_writer.BAND], ["latitude", "longitude"]
    if has_content(path):
        root = headers.read_xml(path)
        bands = [name.text or "" for name in root.iterfind(".//Spectral_Band_Info/BAND_NAME")]
        grids = [name.text or "" for name in root.iterfind(".//TIE_POINT_GRID_NAME")]
        is_own = bands in ([dimap_writer.BAND], [dimap_writer.BAND, dimap_writer.CHANGE_BAND])
        if not is_own and (why := "is an image, not a mask" if bands[1:] else _of_pixels(path)):
            return why
    rasters = [*bands, *(f"tie_point_grids/{name}" for name in grids)]
    known = {f"{name}.{extension}" for name in rasters for extension in ("hdr", "img")}
    known |= {f"vector_data/water_{name}.csv" for name in (*dimap_vectors.NODES, "change")}
    folder = path.with_suffix(".data")
    for file in [folder] if folder.is_file() else sorted(folder.rglob("*")):
        if file.relative_to(folder).as_posix() not in known and _holds_data(file):
            return f"would replace {file}, which {FOREIGN}"
    return ""


def _holds_data(file: Path) -> bool:
    if not has_content(file) or _LITTER.fullmatch(file.name):
        return False
    if file.parent.name != "vector_data":
        return True
    with file.open("rb") as rows:  # SNAP writes one for each node, also if it has no features
        return any(row.strip() and not row.startswith((b"#", b"org.esa.snap.")) for row in rows)


_TESTS: dict[str, Callable[[Path], str]] = {
    "gpkg": _of_geopackage,
    "tif": _of_geotiff,
    "csv": _of_table,
}
