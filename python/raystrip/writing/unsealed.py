"""Judging what has no checksum by its layout: the outputs of 0.1.0 and 0.2.0, and the parts of a
shapefile or a product whose main file is gone. The list is closed, as every new output has one.
"""

import csv
import json
import re
from pathlib import Path

from raystrip.reading.own_outputs import has_mark, is_own_output
from raystrip.writing import checksum
from raystrip.writing.checksum import has_content

FOREIGN = "was not written by raystrip"
CHANGED = "was changed after raystrip wrote it"

_LATER_SECONDS = 60  # than the file that was written last; copying a folder takes less
# How each begins. A program that saves one writes that otherwise.
_STARTS = {
    ".geojson": rb'\A\{"type": "FeatureCollection",\n"raystrip": ',
    ".kml": rb'\A<\?xml [^>]*>\n<kml xmlns="[^"]*">\n<Document>\n<name>.*\n<Style id="body"><Line',
    ".dim": rb"\A<\?xml version='1.0' encoding='ISO-8859-1'\?>",
}
_COMPARISON = rb'<title>raystrip compare: |\A\{\s*"version": "[^"]*",\s*"grid": \{'
_DATE, _NUMBER = r"\d{4}-\d\d-\d\d[^,]*", r"(,(-?[\d.]+(e[-+]\d+)?|inf|nan)?)"
# The rows of each table, by its first line.
_TABLES = {
    r"date,lake(,area(_low|_high)?_(m2|px)){3},seen,confidence,notes": (
        rf"{_DATE},.*{_NUMBER}{{5}},(\W*(cut|joined|helped|missing))*"
    ),
    r"date,transect(,position(_low|_high)?_(m|px)){3}": rf"{_DATE},.*{_NUMBER}{{3}}",
    "date,input,status,message": ".*",
    "input,output,status,bodies,area_m2,area_px,message": ".*",
    r"result,against,(iou|points)(,\w+)*": rf".*{_NUMBER}",
}
_LAYERS = {"contours", "shorelines", "edge_points", "change"}
_IN_PRODUCT = re.compile(
    r"((water|change)_mask|latitude|longitude)\.(hdr|img)|water_(contours|edge_points|change)\.csv"
)


def objection(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix == ".shp":
        return _of_shapefile(path)
    if suffix == ".dim" and (why := _of_product_folder(path)):
        return why
    if not has_content(path):
        return ""
    if suffix == ".gpkg":
        return _of_geopackage(path)
    if suffix == ".csv":
        return _of_table(path)
    if not is_own_output(path):
        is_comparison = suffix in (".html", ".htm", ".json") and has_mark(path, _COMPARISON)
        return "" if is_comparison else FOREIGN
    return "" if has_mark(path, _STARTS.get(suffix.replace(".json", ".geojson"), b"")) else CHANGED


def _is_later(file: Path, last: Path) -> bool:
    return has_content(last) and file.stat().st_mtime > last.stat().st_mtime + _LATER_SECONDS


def _of_table(path: Path) -> str:
    with path.open(encoding="utf-8", errors="replace", newline="") as stream:
        try:
            titles, *rows = csv.reader(stream)
        except csv.Error:
            return FOREIGN
    form = next((own for head, own in _TABLES.items() if re.fullmatch(head, ",".join(titles))), "")
    if not form:
        return FOREIGN
    fits = all(len(row) == len(titles) and re.fullmatch(form, ",".join(row)) for row in rows)
    is_later = titles[0] == "date" and _is_later(path, path.with_name("series.html"))
    return "" if fits and not is_later else CHANGED


def _of_geopackage(path: Path) -> str:
    with checksum.reading(path) as database:

        def column(query: str) -> list[str]:
            return [value for (value,) in database.execute(query)]

        if not checksum.record_in(database):
            return FOREIGN
        # The record came last, and GDAL notes the time of each edit of a layer.
        layers = column(
            "SELECT table_name FROM gpkg_contents "
            "WHERE last_change <= (SELECT min(timestamp) FROM gpkg_metadata_reference)"
        )
        tables = column("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
        tables = [name for name in tables if not name.startswith(("gpkg_", "rtree_", "sqlite_"))]
        if set(tables) != set(layers) or not set(layers) <= _LAYERS:
            return CHANGED
        inserted = dict(database.execute("SELECT name, seq FROM sqlite_sequence"))
        is_whole = all(
            column(f"SELECT count(*) FROM {name}") == [inserted.get(name, 0)] for name in layers
        )
        # Each statement that made a table or a trigger counts one. So does an added column.
        made = column("SELECT count(sql) FROM sqlite_master WHERE name != 'sqlite_sequence'")
        return "" if is_whole and made == column("PRAGMA schema_version") else CHANGED


def _of_shapefile(path: Path) -> str:
    record, table = path.with_suffix(".raystrip.json"), path.with_suffix(".dbf")
    parts = list(filter(has_content, [path, *map(path.with_suffix, checksum.SHAPEFILE_PARTS)]))
    if not is_own_output(record):
        if not parts and not has_content(record):
            return ""
        return FOREIGN if path in parts else f"would replace {[*parts, record][0]}, which {FOREIGN}"
    if table not in parts:
        return ""
    with table.open("rb") as stream:
        head = stream.read(32)
        fields = stream.read(max(int.from_bytes(head[8:10], "little") - 33, 0))
    names = [fields[n : n + 11].split(b"\0")[0].decode() for n in range(0, len(fields), 32)]
    stored = json.loads(record.read_bytes())
    said = re.match(r"Found ([\d,]+) ", stored["message"]) if "area_px" in names else None
    rows = int.from_bytes(head[4:8], "little")
    is_whole = not said or "kind" in names or int(said[1].replace(",", "")) == rows
    is_same = is_whole and names == list(stored["fields"].values())
    is_later = _is_later(table, record) or _is_later(parts[0], record)
    return "" if is_same and not is_later else CHANGED


def _of_product_folder(header: Path) -> str:
    for file in checksum.product_files(header):
        if _IN_PRODUCT.fullmatch(file.name):
            if _is_later(file, header):
                return CHANGED
        elif file.parent.name != "vector_data" or has_mark(file, rb"(?m)^(?!#|org\.esa\.snap\.)\S"):
            return f"would replace {file}, which {FOREIGN}"
    return ""
