"""Outlining a scene, with the other dates as a term of its field."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip.change.reference import reference_for
from raystrip.errors import InputError
from raystrip.evidence import history
from raystrip.evidence.dates import CELL
from raystrip.evidence.neighbourhood import Grid
from raystrip.grid.overview import Surface
from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline import tiling
from raystrip.pipeline.method import Progress
from raystrip.reading.places.from_options import place
from raystrip.reading.rasters import gdal
from raystrip.results.masking import seen_ground
from raystrip.run import finished, reader_of, search
from raystrip.timeseries.cells import Layers, Measurement, in_cells, stored
from raystrip.timeseries.observation import Bodies, Observation, bodies_of, edges_of
from raystrip.timeseries.scenes import Scene
from raystrip.writing.features import record
from raystrip.writing.picture import backdrop

Others = Sequence[tuple[int, Measurement]]  # each with its lag, in dates

_GREYS_DB = 27.0  # from black to white, the same on every date
_SIDE = 1024  # cells of the squares in which the term is worked out
_ROUGHNESS = 0.4  # pixels; of the outlines by which lakes are told apart


def outline(
    scene: Scene,
    own: Measurement,
    others: Others,
    only_other: Scene | None,
    result: Observation,
    options: Options,
    progress: Progress | None,
) -> None:
    """Of two dates nothing tells which is the odd one, so each is outlined as --before does."""
    if only_other is not None or options.threshold is not None:  # the user's level stays
        others = ()
    with ExitStack() as opened:
        term = opened.enter_context(_term(own, others, options, progress))
        placement = place(source := opened.enter_context(scene.opened()), options)
        if others:
            placement = replace(placement, other_dates=partial(_in_pixels, term))
        reader = reader_of(source, options, placement)
        if only_other is not None:
            with suppress(InputError):  # it may have no data on this ground
                date = opened.enter_context(only_other.opened())
                referred, *_ = reference_for(reader, [date], options, placement)
                referred.sample()
                reader.others = (referred,)
        found = finished(search(reader, options, placement, progress), reader, options, placement)
        bodies = _with_doubts(bodies_of(found), term)
        result.save(
            record(found) | {"cautions": found.cautions},
            bodies=bodies,
            rough=bodies.simplified(_ROUGHNESS),
            edges=edges_of(found),
            seen=seen_ground(found),
            greys=_greys(backdrop.decibels(found, found.window), found.backscatter.calibrated),
            cell=np.array(backdrop.cell_side(found.window)),
            window=np.array(found.window),
        )


@contextmanager
def _term(
    own: Measurement, others: Others, options: Options, progress: Progress | None
) -> Iterator[Layers]:
    """The grids of a `history.Term`."""
    with ExitStack() as opened:
        date = opened.enter_context(own.opened())
        dates = [(lag, opened.enter_context(other.opened())) for lag, other in others]
        tiles = tiling.tiles(date.searched, _SIDE) if others else []
        margin = round(history.RADIUS / date.facts["metres"] / CELL)

        def read(tile: Window) -> tuple[Window, Window, Grid, list[Grid]]:
            if progress is not None:
                progress(0, 1)
            around = tile.grown(margin, date.searched)
            return tile, around, date.read(around), [o.under(own.frame, around) for _, o in dates]

        def work(job: tuple[Window, Window, Grid, list[Grid]]) -> tuple[Window, Grid]:
            tile, around, grids, theirs = job
            cells, taken = [], dict[int, Any]()
            for (lag, other), layers in zip(dates, theirs, strict=True):
                layers[:, taken.get(lag, False)] = np.nan  # of one date's frames, the first counts
                if not (is_absent := np.isnan(layers[0])).all():
                    taken[lag] = taken.get(lag, False) | ~is_absent
                    cells.append((lag, other.cells(layers, around)))
            return tile, tile.take(np.stack(history.term(date.cells(grids, around), cells)), around)

        threads = tiling.thread_count(options.threads, len(tiles) or 1)
        parts = tiling.in_threads(work, map(read, tiles), threads)
        count = len(history.Term._fields)
        memory = opened.enter_context(stored(parts, own.frame, count, date.facts))
        yield Layers(opened.enter_context(gdal.open_dataset(memory.name)), own.frame, date.facts)


def _in_pixels(term: Layers, window: Window) -> Grid:
    cells = in_cells(window).grown(1, term.searched)
    origin = CELL * cells.left, CELL * cells.top
    log_odds = Surface(np.nan_to_num(term.read(cells)[0]), CELL, origin)
    return log_odds.resampled(window[:2], window.shape)


def _with_doubts(bodies: Bodies, term: Layers) -> Bodies:
    """The interval's low end falls to 0 as half of a body comes to rest on wind or frost."""
    sums = np.zeros((3, len(bodies) + 1))
    for tile in tiling.tiles(term.searched, _SIDE):
        labels = rasterize(bodies.geometry, Window(*(CELL * edge for edge in tile)))[::CELL, ::CELL]
        weights = None, *(own[labels > 0] > 0.5 for own in term.read(tile)[1:])
        sums += [np.bincount(labels[labels > 0], own, len(bodies) + 1) for own in weights]
    facts = bodies.facts
    facts["helped"], facts["frost"] = sums[1:, 1:] / np.maximum(sums[0, 1:], 1)
    facts["low"] *= np.maximum(1 - 2 * (facts["helped"] + facts["frost"]), 0)
    return bodies


def _greys(decibels: NDArray[np.float32], calibrated: bool) -> NDArray[np.uint8]:
    """From 1 to 255, and 0 for no-data."""
    white = 0.0 if calibrated else np.nanpercentile(decibels, 99)
    shades = np.clip(1 + (decibels - white) / _GREYS_DB, 0, 1)
    return np.nan_to_num(1 + 254 * shades).astype(np.uint8)
