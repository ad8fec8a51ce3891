"""Two dates' outlines laid over each other, tile by tile. No backscatter is read here."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.change.extents import LIKELY, Extent, Grid, Water
from raystrip.grid.cells import cell_means, dilate, distance_to, local_mean, smooth
from raystrip.grid.contouring import assemble, trace
from raystrip.grid.outline import EDGE_POINT
from raystrip.grid.overview import Surface
from raystrip.grid.rasterize import rasterize
from raystrip.grid.shelf import Spool
from raystrip.grid.window import Window
from raystrip.pipeline import tiling
from raystrip.pipeline.method import Progress, TileView
from raystrip.pipeline.pieces import Pieces
from raystrip.pipeline.reader import Reader

Mask = NDArray[np.bool_]

KINDS = "gained", "lost", "unsure", "unclear", "brighter", "unseen"
PIXELS, CONFIDENCE, WINDY, VARIANCE, WET_COMMON, DRY_COMMON = TOTALS = range(6)  # of a change

_LEAST_DROP = 1.5  # dB; with less, outlines that differ are two readings of the same ground
_DROP_WIDTH = 2.0  # cells over which that is taken
# A dyke is too thin for the outline. It has dropped by under the first, and by less than the flood
# around it by the second, which is three times the speckle.
_DYKE_DROP, _DYKE_LAG = 4.0, 5.0  # dB
_SPECK = 1.7  # the smoothed count at the middle of three pixels in a row is over this
_MARGIN = 24  # pixels around a tile
_STRIP_CELL = 16  # pixels that share the error of the nearest strip
_SHORE_PER_PIXEL = 1.11  # length of a line at any heading, for each pixel along it
_FINE_MAP = 3.0  # pixels; a map of coarser cells also lacks the water that is narrower


def compare(
    before: Extent,
    now: Extent,
    views: Iterable[TileView],
    reader: Reader,
    threads: int | None,
    progress: Progress,
) -> tuple[dict[str, Spool[Pieces]], int]:
    """Each tile's pieces of each of the KINDS, and the number of pixels that no date saw."""
    tiles, blanks = reader.tiles(), []
    margin = min(_MARGIN + 4 * int(before.spacing), tiling.TILE_SIDE // 2)

    def jobs() -> Iterator[_Tile]:
        for tile, view in zip(tiles, views, strict=True):
            around = tile.grown(margin, reader.window)
            blanks.append(view.blank)
            yield _Tile(tile, around, view, before.on(around), now.on(around), before.spacing)

    spools = [Spool[Pieces]() for _ in KINDS]
    count = tiling.thread_count(threads, len(tiles))
    for done, parts in enumerate(tiling.in_threads(_Tile.pieces, jobs(), count), 1):
        for spool, part in zip(spools, parts, strict=True):
            spool.append(part)
        progress(done, len(tiles))
    return dict(zip(KINDS, spools, strict=True)), sum(blanks)


@dataclass
class _Tile:
    core: Window
    window: Window
    view: TileView
    before: Callable[[], Water]
    now: Callable[[], Water]
    spacing: float

    def pieces(self) -> list[Pieces]:
        view, before, now = self.view, self.before(), self.now()
        unseen = self.window.take(view.unseen, view.window) | np.isnan(before.kept)
        blind = unseen | self._in_pixels(view.shadow)
        gained, unsure = self._new_water(now, before, blind, 1)
        lost, unsure_loss = self._new_water(before, now, blind, -1)
        unsure = unsure | unsure_loss
        is_water = np.fmax(now.kept, before.likely) > 0.5
        near_water = dilate(is_water, 2 * view.cell)  # a shore is dark too
        unclear = (self._in_pixels(view.unclear) & ~near_water) | (blind & (now.kept <= 0.5))
        brighter = self._in_pixels(view.brighter)
        hints = [self._rounded(own & ~unseen) for own in (unclear, brighter & ~near_water)]
        unsure_pieces, unseen_pieces = (
            _pieces(self._outlines(own - np.float32(0.5))) for own in (unsure, unseen)
        )
        return [gained, lost, unsure_pieces, *hints, unseen_pieces]

    def _new_water(self, wet: Water, dry: Water, blind: Mask, sign: int) -> tuple[Pieces, Mask]:
        """Also the water that may or may not be new."""
        field = np.minimum(wet.kept, 1 - dry.likely) - np.float32(0.5)
        field[blind] = np.nan
        if not (is_new := field > 0).any():
            return _pieces(np.empty(0, object)), is_new
        is_old, is_wet = dry.likely > 0.5, wet.kept > 0.5
        tolerance = self._tolerance(is_new, wet, dry)
        is_sure = is_beyond = is_new & (distance_to(is_old) - 0.5 > tolerance)
        if self.spacing > _FINE_MAP:
            is_sure = is_sure & (distance_to(~is_wet) > (self.spacing - _FINE_MAP) / 2)
            tolerance += self.spacing / 2
        if not is_sure.any():
            return _pieces(np.empty(0, object)), is_beyond
        # From where the shore has surely moved, back to the old shore.
        field[is_new & (distance_to(is_sure) > tolerance + 1.5)] = -0.5
        if self.view.drop is not None:
            is_kept = field > 0
            np.minimum(
                field, self._beyond_least_drop(is_kept, sign).clip(-0.5), out=field, where=is_kept
            )
        return self._measured(field, wet, dry, is_old), is_beyond & ~(field > 0)

    def _tolerance(self, is_new: Mask, wet: Water, dry: Water) -> Grid:
        """Pixels by which the two shores may differ, though nothing has changed."""
        is_asked = cell_means(is_new.astype(np.float32), _STRIP_CELL) > 0
        xy = (np.argwhere(is_asked)[:, ::-1] + 0.5) * _STRIP_CELL + self.window[:2]
        cells = np.full(is_asked.shape, np.nan, np.float32)
        cells[is_asked] = np.hypot(wet.errors(xy)[:, 0], dry.errors(xy)[:, 0])
        cells = np.minimum(local_mean(cells, 0.7), max(_MARGIN / 3, 2 * self.spacing))
        return Surface(cells, _STRIP_CELL).resampled((0, 0), is_new.shape)

    def _beyond_least_drop(self, where: Mask, sign: int) -> Grid:
        """In dB. The mean is of these pixels alone, so that a thin strip's is not watered down."""
        view = self.view
        assert view.drop is not None
        cells = view.covered_by(view.drop)
        weights = cell_means(cells.take(where, self.window).astype(np.float32), view.cell) ** 2
        weights *= ~np.isnan(view.drop)
        total, count = smooth(np.stack([weights * np.nan_to_num(view.drop), weights]), _DROP_WIDTH)
        means = np.where(count > 0, sign * total / (count + np.float32(1e-9)), 2 * _LEAST_DROP)
        own = np.nan_to_num(sign * view.drop.astype(np.float32), nan=_DYKE_DROP)
        grids = Surface(np.stack([means, own]), view.cell, cells[:2])
        mean, own = grids.resampled(self.window[:2], where.shape)
        beyond = np.minimum(mean - _LEAST_DROP, own - np.minimum(mean - _DYKE_LAG, _DYKE_DROP))
        is_short = where & (beyond <= 0)
        is_speck = is_short & ~_beside(is_short & (smooth(is_short, 0.7) > _SPECK))
        return np.where(is_speck, np.float32(1), beyond)

    def _measured(self, field: Grid, wet: Water, dry: Water, is_old: Mask) -> Pieces:
        shapes = self._outlines(field)
        if not len(shapes):
            return _pieces(shapes)
        labels = rasterize(shapes, self.window)
        inside = labels > 0

        def sums(where: Mask, *values: np.ndarray) -> list[np.ndarray]:
            return [np.bincount(labels[where], own, len(shapes) + 1)[1:] for own in values]

        def along(beyond: Mask, water: Water) -> list[NDArray[np.floating]]:
            shore = inside & _beside(beyond & ~np.isnan(field))
            errors = water.errors(np.argwhere(shore)[:, ::-1] + 0.5 + self.window[:2])
            return sums(shore, *_SHORE_PER_PIXEL * errors.T[1:])

        doubts = dry.confidence()[inside]
        chances = wet.confidence()[inside] * (1 - doubts * (doubts < LIKELY))
        wet_variance, wet_common = along(wet.kept <= 0.5, wet)
        dry_variance, dry_common = along(is_old, dry)
        windy = self._in_pixels(self.view.may_be_wind)[inside]
        totals = sums(inside, np.ones(len(chances)), chances, windy)
        return _pieces(
            shapes, np.c_[(*totals, wet_variance + dry_variance, wet_common, dry_common)]
        )

    def _rounded(self, where: Mask) -> Pieces:
        if not where.any():
            return _pieces(np.empty(0, object))
        return _pieces(self._outlines(local_mean(where.astype(np.float32), 1) - np.float32(0.5)))

    def _outlines(self, field: Grid) -> NDArray[np.object_]:
        if not (field > 0).any():
            return np.empty(0, object)
        rings = trace(field, self.core.counted_from(self.window))
        return np.asarray(shapely.transform(assemble(rings), lambda xy: xy + self.window[:2]))

    def _in_pixels(self, cells: Mask | None) -> Mask:
        if cells is None:
            return np.zeros(self.window.shape, bool)
        return self.view.in_pixels(cells, self.window)


def _beside(where: Mask) -> Mask:
    near = np.zeros_like(where)
    for side, own in ((near, where), (near.T, where.T)):
        side[1:] |= own[:-1]
        side[:-1] |= own[1:]
    return near


def _pieces(shapes: NDArray[np.object_], totals: NDArray[np.float64] | None = None) -> Pieces:
    return Pieces(
        shapes,
        np.empty((len(shapes), 0, 0)),
        np.empty(0, EDGE_POINT),
        np.empty(0, np.float32),
        np.empty(0, np.int64),
        np.empty((len(shapes), 0)) if totals is None else totals,
        np.full(len(shapes), np.nan),
    )
