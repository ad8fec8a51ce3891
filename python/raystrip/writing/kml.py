"""One layer as KML 2.2, styled for Google Earth."""

from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import shapely

from raystrip.results.delineation import Delineation
from raystrip.writing import features
from raystrip.writing.lonlat import in_degrees

_TYPES = {"f": "double", "i": "int", "b": "bool", "O": "string"}
_HEAD = """\
<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2">
<Document>
<name>{name}</name>
<Style id="body"><LineStyle><color>ffffff00</color><width>2</width></LineStyle>\
<PolyStyle><color>4dff8000</color></PolyStyle></Style>
{styles}
<ExtendedData><Data name="raystrip"><value>{record}</value></Data></ExtendedData>
<Schema name="{layer}" id="attributes">{fields}</Schema>
<Folder><name>{layer}</name>
"""


def write(delineation: Delineation, path: Path) -> None:
    title, layer = features.chosen_layer(delineation)
    fields = "".join(
        f'<SimpleField name="{name}" type="{_TYPES[values.dtype.kind]}"/>'
        for name, values in layer.columns.items()
    )
    name, record = features.one_line(path.stem), features.record_text(delineation)
    styles = "\n".join(_style(*own) for own in features.KIND_COLOURS.items())
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        parts = {"name": escape(name), "record": escape(record), "styles": styles}
        stream.write(_HEAD.format(layer=title, fields=fields, **parts))
        for chunk in features.chunks(layer):
            shapes = in_degrees(chunk.geometry, delineation.georeference)
            stream.writelines(map(_placemark, shapes, features.rows(chunk)))
        stream.write("</Folder>\n</Document>\n</kml>\n")


def _style(kind: str, colour: str) -> str:
    backwards = bytes.fromhex(colour[1:])[::-1].hex()
    return (
        f'<Style id="{kind.replace(" ", "_")}"><LineStyle><color>ff{backwards}</color></LineStyle>'
        f"<PolyStyle><color>99{backwards}</color></PolyStyle></Style>"
    )


def _placemark(shape: shapely.Geometry, row: dict[str, Any]) -> str:
    data = "".join(
        f'<SimpleData name="{name}">{_text(value)}</SimpleData>'
        for name, value in row.items()
        if value is not None
    )
    title = next(filter(None, map(row.get, ("kind", "zone", "seed", "reason", "body"))))
    element = _polygon if shapely.get_dimensions(shape) == 2 else _line
    parts = "".join(map(element, shapely.get_parts(shape)))
    return (
        f"<Placemark><name>{_text(title)}</name>"
        f"<styleUrl>#{row.get('kind', 'body').replace(' ', '_')}</styleUrl>"
        '<ExtendedData><SchemaData schemaUrl="#attributes">'
        f"{data}</SchemaData></ExtendedData><MultiGeometry>{parts}</MultiGeometry></Placemark>\n"
    )


def _text(value: Any) -> str:
    return escape(str(int(value) if isinstance(value, bool) else value))


def _polygon(polygon: shapely.Polygon) -> str:
    boundaries: list[str] = []
    for ring in shapely.get_rings(polygon):
        side = "innerBoundaryIs" if boundaries else "outerBoundaryIs"
        boundaries.append(f"<{side}><LinearRing>{_coordinates(ring)}</LinearRing></{side}>")
    return f"<Polygon>{''.join(boundaries)}</Polygon>"


def _line(line: shapely.LineString) -> str:
    return f"<LineString><tessellate>1</tessellate>{_coordinates(line)}</LineString>"


def _coordinates(line: shapely.Geometry) -> str:
    xy = shapely.get_coordinates(line)
    text = ("%.8f,%.8f " * len(xy) % tuple(xy.ravel().tolist())).rstrip()
    return f"<coordinates>{text}</coordinates>"
