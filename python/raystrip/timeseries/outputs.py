"""From what a series found to the folder's files."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import shapely

from raystrip.batch.folder import write_table
from raystrip.batch.runner import Row
from raystrip.results.delineation import Layer
from raystrip.timeseries import folder as names
from raystrip.timeseries import occurrence, page
from raystrip.timeseries.findings import Findings
from raystrip.timeseries.folder import SeriesFolder, columns
from raystrip.writing import geopackage, geotiff
from raystrip.writing.features import for_file
from raystrip.writing.outputs import Stage


def write(
    folder: SeriesFolder, found: Findings, rows: Sequence[Row], record: dict[str, Any], stage: Stage
) -> None:
    frame, has_transects = found.frame, bool(found.transects.names)
    text = json.dumps(record := for_file(record))
    profile = {"dtype": "uint8", "nodata": occurrence.NEVER_SEEN}
    band = "occurrence", frame.georeference, frame.window, found.occurrence.rows()
    geotiff.write_band(stage(folder.path / names.OCCURRENCE), *band, text, profile)

    scenes = [[getattr(row, title) for row in rows] for title in columns(names.SCENES, frame)]
    tables = {names.AREAS: _areas(found), names.SCENES: [scenes]}
    layers: dict[str, dict[str, Any]] = {
        names.OUTLINES: {"contours": _contours(found)},
        names.SHORELINES: {"shorelines": _shorelines(found)},
    }
    if has_transects:
        tables |= {names.TRANSECTS: _positions(found), names.RATES: [_rates(found)]}
        transects, real = found.transects, ~shapely.is_empty(found.transects.lines)
        rates = dict(zip(columns(names.RATES, frame), _rates(found), strict=True))
        told = {"transect": rates["transect"], "turned": transects.turned}
        for name, values in (("transects", told), ("rates", rates)):
            layers[names.SHORELINES][name] = [Layer(transects.lines, values).where(real)]
    for name, parts in tables.items():
        stale = folder.stale()[0] if name == names.AREAS and not has_transects else []
        cells = (row for part in parts for row in zip(*part, strict=True))
        write_table(stage(folder.path / name, *stale), columns(name, frame), cells, _rounded)
    for name, own in layers.items():
        geopackage.write_layers(own, frame.georeference, text, stage(folder.path / name))
    with stage(folder.path / names.PAGE).open("w", encoding="utf-8") as stream:
        page.write(stream, found, rows, folder, record)


def _rounded(value: Any) -> Any:
    if isinstance(value, np.integer):
        return value
    return "" if np.isnan(value) else round(float(value), 4 if abs(value) < 1 else 2)


def _areas(found: Findings) -> Iterator[list[Any]]:
    for date, areas in zip(found.dates, found.areas, strict=True):
        dates = np.full(len(found.names), date.name, object)
        yield [dates, found.names, *areas.where_seen, areas.seen, areas.confidence, areas.notes]


def _contours(found: Findings) -> Iterator[Layer]:
    for table, outlines in zip(_areas(found), found.outlines, strict=True):
        values = dict(zip(columns(names.AREAS, found.frame), table, strict=True))
        yield Layer(outlines, values).where(shapely.area(outlines) > 0)


def _shorelines(found: Findings) -> Iterator[Layer]:
    unit = "m" if found.frame.georeference.located else "px"
    dates = zip(found.dates, found.areas, found.shorelines, strict=True)
    for date, areas, (lines, lakes, errors) in dates:
        for_dsas = f"{datetime.fromisoformat(date.name):%m/%d/%Y}"
        errors = (errors * np.sqrt(found.frame.pixel_area)).round(2)
        values = {
            "date": np.full(len(lines), date.name, object),
            "lake": found.names[lakes],
            f"uncertainty_{unit}": errors,
            "orbit": np.full(len(lines), date.orbit, object),
            "notes": areas.notes[lakes],
            "DSAS_date": np.full(len(lines), for_dsas, object),
            "DSAS_uncy": errors,
        }
        yield Layer(lines, values)


def _positions(found: Findings) -> Iterator[list[Any]]:
    rates, lines = found.rates, found.transects.names
    for n, date in enumerate(found.dates):
        dates = [date.name] * len(lines)
        yield [dates, lines, *rates.positions[n].T, rates.offsets[n], rates.notes[n]]


def _rates(found: Findings) -> list[Any]:
    used, dates = found.rates.used, np.array([date.name for date in found.dates], object)
    ends = (np.where(used.any(0), dates[::way][used[::way].argmax(0)], "") for way in (1, -1))
    lines, counts = np.array(found.transects.names, object), used.sum(0, np.int32)
    return [lines, counts, *ends, *found.rates.figures.T, found.rates.differs_from_zero]
