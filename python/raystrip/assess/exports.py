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
from raystrip.writing import outputs
from raystrip.writing.checksum import BLANK
from raystrip.writing.features import no_formula


def check(paths: Sequence[Path], inputs: Sequence[Path], overwrite: bool) -> None:
    for path in paths:
        if path.suffix.lower() not in _WRITERS:
            raise InputError(f"the name {path} tells no format; end it in .html, .json or .csv")
    outputs.check(paths, inputs, overwrite)


def write(comparison: Comparison, paths: Sequence[Path], overwrite: bool) -> None:
    with outputs.together(list(comparison.files), overwrite) as stage:
        for path in paths:
            text = _WRITERS[path.suffix.lower()](comparison)
            stage(path).write_bytes(text.encode(errors="replace"))


def _json(comparison: Comparison) -> str:
    height, width = comparison.grid.shape
    record = {
        "version": __version__,
        "checksum": BLANK,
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
