"""Points from a table, however a spreadsheet, a GIS or SNAP has saved it."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from raystrip.errors import InputError
from raystrip.reading.places.shapes import DEGREES, MAP, MODEL, PIXELS, UNSTATED, Shapes

LABELS = ("label", "name", "seed", "title", "site", "id")

# Patterns of column titles, best first: two for a pair of numbers, one for WKT.
_TITLES = (
    (("lon|long|lng|longitude|longitud|lange|laenge", "lat|latitude|latitud|breite"), DEGREES),
    (("geopos",), DEGREES),
    (("easting|east|utm ?[ex]|rechtswert", "northing|north|utm ?[ny]|hochwert"), MAP),
    (("col|column|sample|pixel ?x|x ?pixel", "row|line|pixel ?y|y ?pixel"), PIXELS),
    (("(point ?)?x( ?coord(inate)?)?", "(point ?)?y( ?coord(inate)?)?"), UNSTATED),
    (("wkt|geometry|geom|the geom|wkt geom|geo",), UNSTATED),
)
_UNITS = r"( (deg|degrees?|dd|decimal|wgs ?84|m|px|[en]|east|north|point|geometry))*"
_DELIMITERS = "\t;,| "
_MOST_TITLE_ROWS = 50
_ANGLE = re.compile(
    r"(?i)([nsew]?) ?([-+]?) ?([\d.]+) ?"  # hemisphere or sign, degrees
    r"(?:[°od: ] ?(?:([\d.]+) ?"  # minutes
    r"(?:['m: ] ?(?:([\d.]+) ?(?:''|\")?)?)?)?)?"  # seconds
    r" ?([nsew]?)"
)
_LOOK_ALIKES = str.maketrans("\u2212\u2013\u2018\u2019\u2032\u201c\u201d", "--'''\"\"")
_WKT = re.compile(r"(?i)\s*(multi|geometry)?(point|linestring|polygon|collection)[\sZM]*\(")
_TOTAL = re.compile(r"(?i)((grand |sub-?)?totals?|sum|mean|average):?")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class _Layout:
    coordinates: list[int]  # the columns of x and y, or the one with WKT
    system: str
    label: int | None = None
    crs: int | None = None
    width: int | None = None


def parse_table(text: str, name: str, crs: str | None, labels: Sequence[str]) -> Shapes:
    """`crs` is what a .prj file beside the table says; `labels` are titles, best first."""
    if _WKT.match(text) and (whole := _geometry(text)) is not None:
        return Shapes(name, np.array([whole]), [""], crs or UNSTATED)
    lines = re.split(r"\r\n|\r|\n", text)
    try:
        layout, rows = _with_titles(lines, labels) or _without_titles(lines, name)
    except csv.Error as error:
        raise InputError(f"{name} is no table ({error}); save it as CSV") from None
    while len(rows) > 1 and _TOTAL.fullmatch(next(filter(None, rows[-1][1]))):
        rows.pop()  # a spreadsheet's summary, which may well fall inside the image
    shapes, names, systems = [], [], set()
    for number, cells in rows:
        if layout.width is not None and any(cells[layout.width :]):
            raise InputError(
                f"line {number} of {name} has more cells than there are titles; "
                "with decimal commas, separate the cells by semicolons"
            )
        cells += [""] * (layout.width or 0)
        shapes.append(_shape([cells[i] for i in layout.coordinates], f"line {number} of {name}"))
        names.append("" if layout.label is None else cells[layout.label].replace("[null]", ""))
        systems.add("" if layout.crs is None else cells[layout.crs])
    if len(systems := systems - {""}) > 1:
        raise InputError(f"{name} mixes the systems {', '.join(sorted(systems)[:3])}; use one")
    stated = next((f"EPSG:{s}" if s.isdecimal() else s for s in systems), crs)
    system = stated if stated and layout.system in (MAP, UNSTATED) else layout.system
    geometry = np.array(shapes, object)
    if system == PIXELS:  # the columns name a pixel, whose centre is meant
        geometry = shapely.transform(geometry, lambda xy: np.floor(xy) + 0.5)
    return Shapes(name, geometry, names, system)


def _rows(lines: list[str], delimiter: str, start: int = 0, raw: bool = False) -> Iterator[Row]:
    """Numbered rows of trimmed cells, without blank rows and comments."""
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 28))  # WKT is long
    ended = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines[start:])
    reader = csv.reader(
        ended,
        delimiter=delimiter,
        skipinitialspace=True,
        quoting=csv.QUOTE_NONE if raw else csv.QUOTE_MINIMAL,
    )
    for row in reader:
        cells = [cell.strip().strip("\ufeff\u200b") for cell in row]
        if any(cells) and not re.match(r"#(?!\d)|sep=$", cells[0]):
            yield start + reader.line_num, cells


def _with_titles(lines: list[str], labels: Sequence[str]) -> tuple[_Layout, list[Row]] | None:
    for number, line in enumerate(lines[:_MOST_TITLE_ROWS]):
        for delimiter in _DELIMITERS:
            for _, titles in _rows([line.lstrip("# ")], delimiter):
                if (layout := _layout(titles, labels)) is None:
                    continue
                rows = _rows(lines, delimiter, number + 1, line.startswith("org.esa.snap"))
                body = [row for row in rows if row[1] != titles]
                if len(body) > 1 and not re.search(r"\d", "".join(body[0][1])):
                    body = body[1:]  # the units
                # A title such as "Seeds in lon lat" stands above the real column titles.
                if delimiter != " " or (body and len(body[0][1]) == len(titles)):
                    return layout, body
    return None


def title_words(title: str) -> str:
    """Without case, accents, punctuation and units."""
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
    return " ".join(re.findall(r"[a-z0-9]+", re.sub(r"[(\[:].*", "", plain))) or title.strip()


def _layout(titles: list[str], labels: Sequence[str]) -> _Layout | None:
    words = list(map(title_words, titles))

    def find(*patterns: str) -> int | None:
        hits = (i for p in patterns for i, w in enumerate(words) if re.fullmatch(p, w))
        return next(hits, None)

    of_snap = titles[0].startswith("org.esa.snap")
    for patterns, system in _TITLES:
        found = [find(f"(decimal ?|gps ?)?({pattern}){_UNITS}") for pattern in patterns]
        if len(columns := [index for index in found if index is not None]) == len(patterns):
            system = MODEL if of_snap and system == UNSTATED else system
            label = find(*map(re.escape, labels), *[r".* name"] * ("name" in labels))
            return _Layout(columns, system, label, find("epsg|crs|srid"), len(titles))
    return None


def _without_titles(lines: list[str], name: str) -> tuple[_Layout, list[Row]]:
    """Two numbers a row, longitude first, and perhaps a name; or WKT."""
    for delimiter in _DELIMITERS:
        rows = list(_rows(lines, delimiter))
        if not rows:
            raise InputError(f"{name} is empty; give rows of longitude and latitude")
        if all(_WKT.match(lines[number - 1]) for number, _ in rows):
            return _Layout([0], UNSTATED), [(number, [lines[number - 1]]) for number, _ in rows]
        if len(rows[0][1]) == 1 and not re.search(r"\d[.,]\d", rows[0][1][0]):
            rows = rows[1:]  # a title
        widths = {len(cells) for _, cells in rows}
        if len(widths) == 1 and (width := widths.pop()) in (2, 3):
            numeric = [i for i in range(width) if math.isfinite(_number(rows[0][1][i]))]
            if len(numeric) == 2:
                label = next((i for i in range(width) if i not in numeric), None)
                return _Layout(numeric, UNSTATED, label), rows
    raise InputError(
        f"{name} has no columns of coordinates that can be told by their titles; "
        "name them lon and lat, easting and northing, or col and row"
    )


def _shape(cells: list[str], where: str) -> shapely.Geometry:
    if len(cells) == 1:
        if (geometry := _geometry(cells[0])) is None:
            raise InputError(f"{where} has {cells[0][:40]!r}, which is no WKT; fix or remove it")
        return geometry
    thousands = max(map(_grouping, cells))  # beside 4,999,595, the cell 502,205 is no fraction
    numbers = [_number(cell, thousands) for cell in cells]
    for cell, number in zip(cells, numbers, strict=True):
        if not math.isfinite(number):
            found = repr(cell[:40]) if cell else "an empty cell"
            raise InputError(
                f"{where} has {found} for a coordinate; write it like -58.41, or remove the line"
            )
    return shapely.Point(numbers)


def _geometry(text: str) -> shapely.Geometry | None:
    with np.errstate(invalid="ignore", over="ignore"):
        return shapely.from_wkt(text.strip(), on_invalid="ignore")


def _is_grouped_by(text: str, separator: str) -> bool:
    groups = rf"[-+]?\d{{1,3}}({re.escape(separator)}\d{{3}})+([.,]\d+)?"
    return bool(separator and re.fullmatch(groups, text))


def _grouping(text: str) -> str:
    """The thousands separator, where there is no doubt: 4,999.5 and 4 999, but not 4,999."""
    marks = re.findall("[ ',.]", text)
    sure = marks and (len(marks) > 1 or marks[0] in " '") and _is_grouped_by(text, marks[0])
    return marks[0] if sure else ""


def _number(cell: str, thousands: str = "") -> float:
    """A decimal number with a point or a comma, or degrees, minutes and seconds; or else NaN."""
    text = unicodedata.normalize("NFKC", cell.translate(_LOOK_ALIKES)).translate(_LOOK_ALIKES)
    text = text.strip().removeprefix("'")
    if separator := _grouping(text) or (thousands if _is_grouped_by(text, thousands) else ""):
        text = text.replace(separator, "")
    text = text.replace(",", ".")
    try:
        if not (angle := _ANGLE.fullmatch(text)):
            return float(text)
        before, sign, *parts, after = angle.groups("0")
        degrees, minutes, seconds = map(float, parts)
    except ValueError:
        return math.nan
    if max(minutes, seconds) >= 60:
        return math.nan
    negative = sign == "-" or (before + after).upper() in ("S", "W")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)
