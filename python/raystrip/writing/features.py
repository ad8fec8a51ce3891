"""What the writers share: layers in chunks, map coordinates, plain values and the record."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.geo.georeference import Georeference
from raystrip.grid.shelf import batches
from raystrip.results.delineation import Delineation, Layer
from raystrip.results.masking import CLASS_OF_KIND, CLASSES
from raystrip.writing.checksum import BLANK

Shapes = NDArray[np.object_]

FORMAT_VERSION = 1
KIND_COLOURS = {kind: CLASSES[number][1] for kind, number in CLASS_OF_KIND.items()}
LONGEST_EDGE = 32.0  # pixels; a longer straight edge would not stay on its course in degrees

_MOST_ROWS = 20_000
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def chosen_layer(delineation: Delineation, preferred: str = "") -> tuple[str, Layer]:
    """For the formats that hold only one."""
    name, layers = delineation.provenance["options"].get("layer", "auto"), delineation.layers
    if name == "auto":
        name = "change" if "before" in delineation.provenance["guesses"] else "contours"
        name = preferred if preferred in layers else name
    return name, layers[name]


def chunks(layer: Layer) -> Iterator[Layer]:
    """Runs of rows that are small enough to be copied a few times."""
    for run in batches(layer.geometry):
        for first in range(run.start, run.stop, _MOST_ROWS):
            rows = slice(first, min(first + _MOST_ROWS, run.stop))
            shapes = np.asarray(layer.geometry[rows], object)
            yield Layer(shapes, {name: own[rows] for name, own in layer.columns.items()})


def on_map(shapes: Shapes, georeference: Georeference) -> Shapes:
    """From pixels to the source's coordinate system."""
    if georeference.controls is None:
        return shapely.transform(shapes, georeference.to_map)
    return mended(shapely.transform(shapely.segmentize(shapes, LONGEST_EDGE), georeference.to_map))


def mended(shapes: Shapes) -> Shapes:
    """A curved mapping can push a hole across a shore that it all but touched."""
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes


def plain(values: NDArray[Any]) -> list[Any]:
    """Python values, with None for what is not finite, and single precision kept short."""
    if values.dtype.kind == "O":
        return [one_line(text) for text in values]
    if values.dtype.kind != "f":
        return values.tolist()
    numbers = (values.astype(str) if values.itemsize < 8 else values).astype(float)
    return np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()


def rows(layer: Layer) -> Iterator[dict[str, Any]]:
    for values in zip(*map(plain, layer.columns.values()), strict=True):
        yield dict(zip(layer.columns, values, strict=True))


def one_line(text: str) -> str:
    """Without control characters, which XML forbids and which end a row of SNAP's tables."""
    return _NOT_TEXT.sub(" ", text)


def no_formula(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def record(delineation: Delineation) -> dict[str, Any]:
    """How the result was made. Every output carries it, under the name "raystrip"."""
    georeference = delineation.georeference
    in_pixels = georeference.transform is None and georeference.controls is None
    return _finite(
        {
            "format_version": FORMAT_VERSION,
            **delineation.provenance,
            "coordinates": "pixels" if in_pixels else "map",
            "message": delineation.message,
        }
    )


def for_file(record: dict[str, Any]) -> dict[str, Any]:
    """With room for the file's checksum, near the start, as a JPEG holds only so much."""
    return dict.fromkeys(["format_version", "version"]) | {"checksum": BLANK} | record


def record_text(delineation: Delineation) -> str:
    """A file's record as one line of ASCII."""
    return json.dumps(for_file(record(delineation)))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
