"""Two dates in one sweep: each is a term of the other's field, and both are outlined."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.evidence.dates import CELL, Seen, Step, WaterInTime, with_date
from raystrip.evidence.water import Water
from raystrip.grid.cells import block_sums, cell_means, local_mean
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface
from raystrip.grid.shelf import Spool
from raystrip.grid.window import Window
from raystrip.methods.rays.scene_statistics import Segmented, in_whole_cells
from raystrip.methods.rays.sweep import HALO, Sweep
from raystrip.pipeline.method import Progress, TileView
from raystrip.pipeline.pieces import Pieces, concatenate
from raystrip.pipeline.placement import Seed
from raystrip.pipeline.seeding import held_by
from raystrip.pipeline.stitching import stitch_as_they_come

_BRIGHTER = 2.0  # dB beyond the land around
_BRIGHT = 7.0  # dB over the usual threshold; walls and trunks in water are bright, wet soil less so
_TOWN = 50.0  # metres over which the rise is taken, as single houses come and go


def both_dates(
    later: Sweep, earlier: Sweep, progress: Progress
) -> tuple[tuple[Pieces, Pieces], Pieces, Spool[TileView]]:
    """The later date's bodies and those that failed; the earlier one's; each tile's view."""
    water, dry = later.target, earlier.target
    assert isinstance(water, WaterInTime) and isinstance(dry, Water)

    def work(core: Window, image: Image, around: list[Surface]) -> tuple[Pieces, Pieces, TileView]:
        padded = in_whole_cells(image)
        now, then = water.each_alone(padded, np.log(padded.intensity), around)
        step = Step.between(then.cells, now.cells)
        field, former = with_date(now, step, then), with_date(then, step.reversed(), now)
        if water.samples is not None:  # they show the later date
            field = water.samples.added_to(field, now.image, water)
        return (
            later.pieces(Segmented.by(image, now.image, now.logs, field, water), core),
            earlier.pieces(Segmented.by(image.others[0], then.image, then.logs, former, dry), core),
            _view(image, core, now, then, step),
        )

    tiles = later.reader.tiles()
    waiting, views = Spool[Pieces](), Spool[TileView]()

    def parts() -> Iterator[Pieces]:
        for done, (own, former, view) in enumerate(later.each(work, tiles), 1):
            waiting.append(former)
            views.append(view)
            progress(done, len(tiles))
            yield own

    found = later.judged(stitch_as_they_come(parts(), tiles))
    return found, earlier.judged(stitch_as_they_come(waiting, tiles))[0], views


def still_wet(seeds: tuple[Seed, ...], later: Pieces, earlier: Pieces) -> tuple[Seed, ...]:
    """Without the seeds that mean water which has gone."""
    is_wet, was_wet = (
        np.array([(bodies.confidence[own] >= 0.5).any() for own in held_by(bodies, seeds)])
        for bodies in (later, earlier)
    )
    return tuple(compress(seeds, is_wet | ~was_wet))


def with_unseeded(seeded: Pieces, every: Pieces) -> Pieces:
    """All the water of a date: first the seeds' own bodies, in the place of those they meet."""
    met = shapely.STRtree(seeded.geometry).query(np.asarray(every.geometry), "intersects")[0]
    return concatenate([seeded, every.where(~np.isin(np.arange(len(every)), met))])


def views_alone(sweep: Sweep) -> Iterator[TileView]:
    """Of one date that is held against a map."""
    water, reader = sweep.target, sweep.reader
    assert isinstance(water, Water)
    for tile in reader.tiles():
        image = reader.image(tile.grown(HALO, reader.window))
        is_dark = _is_dark(water.sensor.over_threshold(block_sums(image.intensity, CELL)))
        shadow, layover = _masks([image], is_dark.shape)
        unseen = np.isnan(image.intensity[0])
        blank = int(unseen[tile.slices_in(image.window)].sum())
        yield TileView(image.window, unseen, blank, CELL, shadow, is_dark | layover)


def _view(image: Image, core: Window, now: Seen, then: Seen, step: Step) -> TileView:
    shadow, layover = _masks([now.image, then.image], step.drop.shape)
    is_dark = _is_dark(then.cells.levels)
    if (terrain := now.field.terms.get("terrain")) is not None:
        is_dark |= cell_means(terrain.values, CELL) < -now.water.doubt
    width = _TOWN / now.water.sensor.metres / CELL
    rise, level = (local_mean(own, width) for own in (-step.drops[0], now.cells.levels[0]))
    gaps = [np.isnan(own.intensity[0]) for own in (image, *image.others)]
    return TileView(
        image.window,
        np.logical_or(*gaps),
        int(np.logical_and(*gaps)[core.slices].sum()),
        CELL,
        shadow,
        (is_dark & _is_dark(now.cells.levels)) | layover,
        (rise > _BRIGHTER) & (level > _BRIGHT),
        step.may_be_wind(then.cells, now.cells),
        step.drop.astype(np.float16),
        then.cells.levels[0].astype(np.float16),
    )


def _is_dark(levels: NDArray[np.float32]) -> NDArray[np.bool_]:
    """As water usually is, in every band."""
    return np.asarray(np.max([local_mean(own, 1.5) for own in levels], 0) < 0)


def _masks(images: list[Image], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """The cells in shadow on any date, and those in layover."""
    masks = np.zeros((2, *shape), bool)
    for image in images:
        for cells, own in zip(masks, (image.ground.shadow, image.ground.layover), strict=True):
            if own is not None:
                cells |= own[::CELL, ::CELL]
    return masks
