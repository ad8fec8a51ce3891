"""Zones, such as districts, with their names."""

from collections import Counter
from dataclasses import replace

import numpy as np
import shapely

from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.options import Given
from raystrip.pipeline.placement import Zones
from raystrip.reading.places.ancillary import missing
from raystrip.reading.places.shapes import Shapes, in_square_metres, overlay_each
from raystrip.reading.places.vectors import read_shapes

# The finest level first, as GADM, OCHA, geoBoundaries and Eurostat name their columns.
ZONE_NAMES = (
    *("zone", "label", "name"),
    *(title.format(n) for n in range(5, -1, -1) for title in ("name_{}", "adm{}_en", "adm{}_name")),
    *("shapename", "lau_name", "nuts_name", "district", "municipality", "nom", "nombre", "nome"),
    *("title", "id"),
)


def read_file(path: Given) -> Shapes:
    shapes = read_shapes(path, "--zones", ZONE_NAMES)
    if not shapes.parts(2):
        raise InputError(f"{shapes.name} has no polygon; give the districts' areas")
    return shapes


def read_zones(path: Given, source: Source) -> Zones:
    """Features of one name make one zone; one with no name goes by its number in the file."""
    shapes = read_file(path)
    names = [label or str(number) for number, label in enumerate(shapes.labels, 1)]
    # Only of KML are a feature's parts read apart.
    if not str(path).lower().endswith((".kml", ".kmz")):
        names = _apart(names)
    parts = replace(shapes, labels=names).parts(2)
    placed, areas = overlay_each(parts, source), in_square_metres(parts, source)
    grouped: dict[str, list[int]] = {}
    for index, name in enumerate(parts.labels):
        grouped.setdefault(name, []).append(index)
    geometry = np.array([shapely.union_all([placed[n] for n in own]) for own in grouped.values()])
    if not shapely.intersects(geometry, shapely.box(0, 0, *source.shape[::-1])).any():
        raise missing(shapes.name, source)
    return Zones(list(grouped), geometry, np.array([areas[own].sum() for own in grouped.values()]))


def _apart(names: list[str]) -> list[str]:
    """Two districts may share a name."""
    counts = Counter(names)
    return [f"{own} ({n})" if counts[own] > 1 else own for n, own in enumerate(names, 1)]
