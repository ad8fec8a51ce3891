"""How QGIS draws a flood's layers, in the table of styles that it reads from a GeoPackage."""

import sqlite3
from collections.abc import Iterable
from xml.sax.saxutils import quoteattr

from raystrip.results.masking import CLASS_OF_KIND, CLASSES, USUAL_WATER

TABLE = "layer_styles"

_CREATE = f"""CREATE TABLE {TABLE} (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
    styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
    owner TEXT(30), ui TEXT(30), update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now'))
)"""
_LABELS = (
    '<labeling type="simple"><settings><text-style fieldName="zone" fontSize="9" '
    'textColor="30,30,30,255"><text-buffer bufferDraw="1" bufferSize="0.8" '
    'bufferColor="255,255,255,255"/></text-style></settings></labeling>'
)


def add(database: sqlite3.Connection, layers: Iterable[str]) -> None:
    database.execute(_CREATE)
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
        "VALUES (?, 'attributes', ?, 0)",
        (TABLE, TABLE),
    )
    database.executemany(
        f"INSERT INTO {TABLE} (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
        "styleName, styleQML, useAsDefault) VALUES ('', '', ?, 'geom', 'raystrip', ?, 1)",
        [(name, _style(name)) for name in layers],
    )


def _style(layer: str) -> str:
    """The water lies thin, since QGIS may put it over the flood."""
    water = CLASSES[USUAL_WATER][1]
    renderer = {
        "contours": _single(_fill(water, 70)),
        "shorelines": _single(
            _symbol("line", "SimpleLine", line_color=_rgba(water), line_width=0.1)
        ),
        "edge_points": '<renderer-v2 type="nullSymbol"/>',
        "rejected": '<renderer-v2 type="nullSymbol"/>',
        "change": _by_kind("gained", "lost"),
        "hints": _by_kind("brighter", "cannot tell"),
        "zones": _single(_fill("#202020", 0, width=0.4)),
    }[layer]
    labelled = layer == "zones"
    return (
        f'<qgis version="3.22" styleCategories="Symbology|Labeling" labelsEnabled="{labelled:d}">'
        f"{renderer}{_LABELS * labelled}</qgis>"
    )


def _single(symbol: str) -> str:
    return f'<renderer-v2 type="singleSymbol"><symbols>{symbol}</symbols></renderer-v2>'


def _by_kind(*kinds: str) -> str:
    categories, symbols = "", ""
    for number, kind in enumerate(kinds):
        label, colour = CLASSES[CLASS_OF_KIND[kind]]
        categories += f'<category value="{kind}" label="{label}" symbol="{number}" render="true"/>'
        symbols += _fill(colour, 200, number)
    return (
        f'<renderer-v2 type="categorizedSymbol" attr="kind"><categories>{categories}</categories>'
        f"<symbols>{symbols}</symbols></renderer-v2>"
    )


def _fill(colour: str, opacity: int, number: int = 0, width: float = 0.1) -> str:
    colours = {"color": _rgba(colour, opacity), "outline_color": _rgba(colour)}
    return _symbol("fill", "SimpleFill", number, outline_width=width, **colours)


def _symbol(kind: str, painter: str, number: int = 0, **settings: object) -> str:
    options = "".join(
        f'<Option name="{name}" type="QString" value={quoteattr(str(value))}/>'
        for name, value in settings.items()
    )
    return (
        f'<symbol type="{kind}" name="{number}"><layer class="{painter}">'
        f'<Option type="Map">{options}</Option></layer></symbol>'
    )


def _rgba(colour: str, opacity: int = 255) -> str:
    return ",".join(map(str, (*bytes.fromhex(colour[1:]), opacity)))
