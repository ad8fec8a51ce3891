"""A series as one HTML page that needs nothing beside it. It is written a date at a time."""

import json
from collections.abc import Sequence
from importlib.resources import files
from itertools import pairwise
from typing import Any, TextIO

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.batch.runner import Row
from raystrip.timeseries.findings import Findings
from raystrip.timeseries.folder import SeriesFolder
from raystrip.timeseries.frames import Frame
from raystrip.timeseries.page import images
from raystrip.writing.features import Shapes, one_line

_MOST_CHARTS = 200  # of lakes
_SCRIPTS = "figures.js", "chart.js", "map.js", "page.js"


def write(
    stream: TextIO,
    found: Findings,
    rows: Sequence[Row],
    folder: SeriesFolder,
    record: dict[str, Any],
) -> None:
    template, style, *code = (
        files(__package__).joinpath(name).read_text("utf-8")
        for name in ("page.html", "page.css", *_SCRIPTS)
    )
    template = template.replace("/*style*/", style).replace("/*code*/", "\n".join(code))
    head, tail = template.split("<!--data-->")
    stream.write(head.replace("<!--record-->", _script("record", record)))

    step, sizes = images.cell_side(found.dates), np.sqrt(shapely.area(found.reaches))
    is_charted = np.arange(len(sizes)) < _MOST_CHARTS
    tolerances = np.where(is_charted, np.clip(sizes / 1000, 0.25, step), step)
    is_drawn, rates = is_charted | (sizes > 2 * step), found.rates
    for n, outlines in enumerate(found.outlines):
        date, areas = found.dates[n], found.areas[n]
        paths = _paths(np.where(is_drawn, outlines, np.array(None)), tolerances)
        facts = {
            "date": date.name,
            "image": images.radar(date, step, folder),
            "seen": _paths(np.array([date.seen()]), np.array([step / 2]))[0],
            "outlines": paths[:_MOST_CHARTS],
            "others": "".join(paths[_MOST_CHARTS:]),
            "areas": _numbers(np.c_[areas.area, areas.low, areas.high, areas.seen][:_MOST_CHARTS]),
            "notes": areas.notes[:_MOST_CHARTS].tolist(),
            "total": [*_numbers(areas.total), areas.notes_of_total],
            "positions": _numbers(rates.positions[n].round(2)),
            "remarks": {
                index: note if rates.used[n, index] else f"{note} unused"
                for index, note in enumerate(rates.notes[n])
                if note
            },
        }
        stream.write(_script("date", facts))

    facts = {
        **_place(found.frame),
        "count": len(found.names),
        "lakes": _listed(found.names, found.reaches[:_MOST_CHARTS], "Lake"),
        "transects": _transects(found),
        "occurrence": images.how_often(found.occurrence, found.frame.shape),
        "scenes": [
            [one_line(cell) for cell in (row.date, row.input, row.status, row.message)]
            for row in rows
        ],
    }
    stream.write(_script("series", facts) + tail)


def _transects(found: Findings) -> list[dict[str, Any]]:
    transects, rates = found.transects, found.rates
    last = len(rates.used) - 1 - rates.used[::-1].argmax(0)
    more = {
        "path": _paths(transects.lines, np.zeros(len(transects.lines))),
        "shore": _numbers(transects.points(rates.positions[last, np.arange(len(last)), 0])),
        "rates": _numbers(rates.figures),
        "trend": _numbers(rates.trends),
        "differs": (rates.differs_from_zero == "yes").tolist(),
    }
    listed = _listed(transects.names, transects.lines, "Transect")
    return [own | {name: more[name][n] for name in more} for n, own in enumerate(listed)]


def _listed(names: Any, shapes: Shapes, noun: str) -> list[dict[str, Any]]:
    return [
        {"name": f"{noun} {name}" if name.isdecimal() else one_line(name), "box": box}
        for name, box in zip(names, _numbers(shapely.bounds(shapes)), strict=False)
    ]


def _script(kind: str, facts: dict[str, Any]) -> str:
    """No text of the user's can end the element, and the page shows all of it as text."""
    text = json.dumps(facts).replace("<", "\\u003c")
    return f'<script type="application/json" class="{kind}">{text}</script>\n'


def _numbers(values: NDArray[np.float64]) -> Any:
    return np.where(np.isfinite(values), values.round(3).astype(object), np.array(None)).tolist()


def _place(frame: Frame) -> dict[str, Any]:
    """Where the middle is, and a pixel's width and height there."""
    if not frame.georeference.located:
        return {"shape": frame.shape, "centre": None, "pixel": (1, 1)}
    return {
        "shape": frame.shape,
        "centre": frame.georeference.to_lonlat(frame.centre)[0].tolist(),
        "pixel": frame.pixel_sides(frame.centre)[0].tolist(),
    }


def _paths(shapes: Shapes, tolerances: NDArray[np.float64]) -> list[str]:
    """SVG for each shape, in tenths of a pixel, each vertex from the one before."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    if (shapely.get_dimensions(parts) == 2).any():
        parts, of = shapely.get_rings(parts, return_index=True)
        owners = owners[of]
    lines = shapely.simplify(parts, tolerances[owners], preserve_topology=False)
    xy = np.rint(10 * shapely.get_coordinates(lines)).astype(int)
    steps = list(map(str, np.diff(xy, axis=0).ravel().tolist()))
    paths: list[list[str]] = [[] for _ in shapes]
    spans = pairwise([0, *np.cumsum(shapely.get_num_coordinates(lines)).tolist()])
    for owner, (start, stop) in zip(owners, spans, strict=True):
        if stop - start > 1:
            x, y = xy[start]
            paths[owner].append(f"M{x} {y}l{' '.join(steps[2 * start : 2 * stop - 2])}")
    return ["".join(own) for own in paths]
