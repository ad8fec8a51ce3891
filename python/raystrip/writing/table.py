"""One layer's attributes as CSV."""

import csv
from pathlib import Path
from typing import Any

from raystrip.results import slicks
from raystrip.results.delineation import Delineation, Layer
from raystrip.writing import features

_MEASURES = ("_m2", "_m", "_px", "_db", "_deg", "_ms", "_col", "_row")  # good to a tenth at best


def write(delineation: Delineation, path: Path) -> None:
    name, layer = features.chosen_layer(delineation, "zones")
    options = delineation.provenance["options"]
    if (name, options.get("layer"), options.get("target")) == ("contours", "auto", "oil"):
        layer = slicks.report(layer, delineation.georeference.located)
    write_layer(layer, path)


def write_layer(layer: Layer, path: Path) -> None:
    """With a byte order mark, without which Excel garbles names."""
    with path.open("w", encoding="utf-8-sig", newline="") as stream:
        table = csv.writer(stream)
        table.writerow(layer.columns)
        table.writerows([_cell(*own) for own in row.items()] for row in features.rows(layer))


def _cell(name: str, value: Any) -> Any:
    if isinstance(value, str):
        return features.no_formula(value)
    if isinstance(value, float):
        decimals = 6 if name.endswith(("_lat", "_lon")) else 1 if name.endswith(_MEASURES) else 4
        return round(value, decimals)
    return value
