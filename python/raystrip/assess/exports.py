"""A comparison as JSON, CSV or HTML."""

import csv
import io
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from raystrip._version import __version__
from raystrip.assess.comparison import Comparison
from raystrip.errors import InputError
from raystrip.writing.features import no_formula
from raystrip.writing.ownership import is_marked
from raystrip.writing.staging import staging

# How each format begins, by which an earlier comparison is told from other files.
_MARKS = {
    **dict.fromkeys((".html", ".htm"), rb"<title>raystrip compare: "),
    ".json": rb'^\{\s*"version": "[^"]*",\s*"grid": \{',
    ".csv": rb"^result,against,(iou|points),",
}


def check_names(paths: Sequence[Path]) -> None:
    for path in paths:
        if path.suffix.lower() not in _WRITERS:
            raise InputError(f"the name {path} tells no format; end it in .html, .json or .csv")
        if not path.parent.is_dir():
            raise InputError(f"the folder {path.parent} does not exist; create it first")


def write(comparison: Comparison, paths: Sequence[Path]) -> None:
    inputs = [file for file in comparison.files if file.exists()]
    for path in filter(Path.exists, paths):
        if not path.is_file() or any(map(path.samefile, inputs)):
            raise InputError(f"{path} is an input, or no file; choose another name")
        if not is_marked(path, _MARKS[path.suffix.lower()]):
            raise InputError(f"{path} is no earlier comparison; choose another name, or delete it")
    with staging() as stage:
        for path in paths:
            text = _WRITERS[path.suffix.lower()](comparison)
            stage([path]).write_bytes(text.encode(errors="replace"))


def _json(comparison: Comparison) -> str:
    height, width = comparison.grid.shape
    record = {
        "version": __version__,
        "grid": {
            "source": comparison.grid.base.name,
            "width": width,
            "height": height,
            "step": comparison.grid.step,
            "pixel_m": _finite(comparison.pixel_metres),
        },
        "guesses": comparison.guesses,
        "pairs": [{key: _finite(value) for key, value in row.items()} for row in comparison.rows],
    }
    return json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _csv(comparison: Comparison) -> str:
    writer = csv.writer(text := io.StringIO())
    writer.writerow(comparison.rows[0])
    writer.writerows([_cell(value) for value in row.values()] for row in comparison.rows)
    return text.getvalue()


def _html(comparison: Comparison) -> str:
    from raystrip.assess.report import page

    return page(comparison)


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any) -> Any:
    return no_formula(value) if isinstance(value, str) else _finite(value)


_WRITERS = {".html": _html, ".htm": _html, ".json": _json, ".csv": _csv}
