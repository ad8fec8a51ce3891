"""One layer as GeoJSON (RFC 7946), with no GDAL."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import shapely

from raystrip.results.delineation import Delineation, Layer
from raystrip.writing import features
from raystrip.writing.lonlat import in_degrees


def write(delineation: Delineation, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(_text(delineation, features.chosen_layer(delineation)[1]))


def collection(delineation: Delineation) -> dict[str, Any]:
    parsed = json.loads("".join(_text(delineation, delineation.contours)))
    return parsed | {"raystrip": features.record(delineation)}


def _text(delineation: Delineation, layer: Layer) -> Iterator[str]:
    georeference = delineation.georeference
    record = features.record_text(delineation)
    yield f'{{"type": "FeatureCollection",\n"raystrip": {record},\n"features": ['
    number = 0
    for chunk in features.chunks(layer):
        if georeference.located:
            shapes = in_degrees(chunk.geometry, georeference)
        else:
            shapes = shapely.orient_polygons(features.on_map(chunk.geometry, georeference))
        for geometry, row in zip(shapely.to_geojson(shapes), features.rows(chunk), strict=True):
            number += 1
            yield (
                f'{"," if number > 1 else ""}\n{{"type": "Feature", "id": {number}, '
                f'"properties": {json.dumps(row, ensure_ascii=False)}, "geometry": {geometry}}}'
            )
    yield "\n]}\n"
