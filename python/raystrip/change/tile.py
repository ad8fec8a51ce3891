"""The change within one tile: water on one date, and on the other neither water nor as dark."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from raystrip.change.dates import AREA_VARIANCE, COMMON_ERROR, DECIBEL, HALF_WIDTH, Date, View
from raystrip.grid.contouring import assemble, trace
from raystrip.grid.outline import EDGE_POINT
from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window
from raystrip.pipeline.pieces import Pieces

HALO = 32
# A piece's totals. The depths under the land follow: each band's on the wet date, then on the dry.
PIXELS, CONFIDENCE, DRY_SHORE, VARIANCE, WET_COMMON, DRY_COMMON, DEPTHS = range(7)
STILL_DARK = 0.62  # of the wet date's depth: VH keeps more in a gale, and a bare field has less

_VOUCHED = 0.9  # the same, for a body that holds a sample
_MISREGISTRATION = 1.0  # pixels by which two dates' grids may be off
_WIDEST_SLIVER = 8  # pixels
_LAND_PRIOR = 500  # pixels that the usual level of land counts for
_LEAST_DEPTH = 4 * DECIBEL  # of a band that shows the water at all
_SHORE_PER_PIXEL = 1.11  # length of a line at any heading, for each pixel along it


class Seen(NamedTuple):
    date: Date
    view: View
    depths: NDArray[np.float32]  # under that date's land, in each band


def compare(
    dates: Sequence[Date], views: Sequence[View], around: Window, tile: Window
) -> tuple[Pieces, Pieces, Pieces]:
    """What was gained, lost, and not seen on both dates. The earlier date comes first."""
    unseen = np.isnan(views[0].logs[0] + views[1].logs[0])
    land = ~(unseen | ndimage.maximum_filter((views[0].bodies + views[1].bodies) > 0, 5))
    earlier, later = (
        Seen(date, view, _depths(view.logs, land, date.usual_land))
        for date, view in zip(dates, views, strict=True)
    )
    # Where the user vouches for the water, only ground that was nearly as dark was water before.
    later.depths[:, later.date.is_marked[later.view.bodies]] *= _VOUCHED / STILL_DARK
    unknown = _outlines(unseen - np.float32(0.5), around, tile)
    return (
        _new_water(later, earlier, unseen, around, tile),
        _new_water(earlier, later, unseen, around, tile),
        _pieces(unknown, np.empty((len(unknown), 0))),
    )


def dark_share(wet: NDArray[np.float64], dry: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of the (band, body) depths on the wet date, the most that the dry date has too."""
    return np.where(wet > _LEAST_DEPTH, dry / np.maximum(wet, _LEAST_DEPTH), 0).max(0)


def _depths(
    logs: NDArray[np.float32], land: NDArray[np.bool_], usual: NDArray[np.float64]
) -> NDArray[np.float32]:
    if np.isnan(usual).any() and not np.isnan(logs[0]).all():
        usual = np.nanquantile(logs[:, ::4], 0.75, axis=(1, 2))
    total = np.sum(logs, (1, 2), float, where=land)
    level = (total + _LAND_PRIOR * usual) / (land.sum() + _LAND_PRIOR)
    return np.asarray(level.astype(np.float32)[:, None, None] - logs)


def _new_water(
    wet: Seen, dry: Seen, unseen: NDArray[np.bool_], around: Window, tile: Window
) -> Pieces:
    is_wet = (wet.view.cover > 0.5) & ~unseen
    dark = np.maximum(dry.view.cover, _still_dark(wet, dry, is_wet)[dry.view.bodies])
    field = np.minimum(wet.view.cover, 1 - dark) - np.float32(0.5)
    is_new = (field > 0) & ~unseen
    if is_new.any() and (dark > 0.5).any():
        field[is_new & ~_beyond_error(is_new, dark > 0.5, wet.date, dry.date, around)] = -0.5
    field[unseen] = np.nan
    shapes = _outlines(field, around, tile)
    labels = rasterize(shapes, around) * ~unseen

    def sums(where: NDArray[np.bool_], *values: NDArray[np.floating]) -> list[NDArray[np.float64]]:
        owners = labels[where]
        return [np.bincount(owners, own, len(shapes) + 1)[1:].astype(float) for own in values]

    def along(beyond: NDArray[np.bool_], date: Date) -> list[NDArray[np.float64]]:
        shore = inside & ndimage.binary_dilation(beyond & ~unseen)
        errors = _SHORE_PER_PIXEL * date.errors(_centres(shore, around))
        return sums(shore, np.ones(len(errors)), *errors.T[[AREA_VARIANCE, COMMON_ERROR]])

    inside = labels > 0
    chance = wet.date.confidence[wet.view.bodies[inside]]
    chance *= 1 - dry.date.confidence[dry.view.bodies[inside]] * (dry.view.cover[inside] == 0)
    pixels, chance, *depths = sums(
        inside, np.ones(len(chance)), chance, *wet.depths[:, inside], *dry.depths[:, inside]
    )
    _, wet_variance, wet_common = along(~is_wet, wet.date)
    shore, dry_variance, dry_common = along(dark > 0.5, dry.date)
    totals = [pixels, chance, shore, wet_variance + dry_variance, wet_common, dry_common, *depths]
    return _pieces(shapes, np.transpose(totals))


def _still_dark(wet: Seen, dry: Seen, is_wet: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which of the dry date's doubtful bodies were about as dark: a runway, shadow, rough water."""
    overlap = is_wet & dry.date.is_doubtful[dry.view.bodies]
    owners, count = dry.view.bodies[overlap], len(dry.date.confidence)
    pixels = np.maximum(np.bincount(owners, minlength=count), 1)
    means = [
        np.array([np.bincount(owners, band[overlap], count) / pixels for band in own.depths])
        for own in (wet, dry)
    ]
    return dark_share(*means) > STILL_DARK


def _beyond_error(
    is_new: NDArray[np.bool_], dark: NDArray[np.bool_], wet: Date, dry: Date, around: Window
) -> NDArray[np.bool_]:
    """Where a shore moved by more than both intervals allow, from there back to the old shore."""
    moved = ndimage.distance_transform_edt(~dark) - 0.5
    scale = max(wet.spacing, dry.spacing)
    near = is_new & (moved < _WIDEST_SLIVER * scale)
    widths = [date.errors(_centres(near, around))[:, HALF_WIDTH] for date in (wet, dry)]
    tolerance = np.zeros(dark.shape)
    tolerance[near] = np.sqrt(np.square(widths).sum(0) + (_MISREGISTRATION * scale) ** 2)
    sure = is_new & (moved > tolerance)
    return sure.any() & (ndimage.distance_transform_edt(~sure) <= tolerance + 1.5)


def _centres(where: NDArray[np.bool_], around: Window) -> NDArray[np.float64]:
    return np.add(np.argwhere(where)[:, ::-1] + 0.5, around[:2], dtype=float)


def _outlines(field: NDArray[np.float32], around: Window, tile: Window) -> NDArray[np.object_]:
    if not (field > 0).any():
        return np.empty(0, object)
    rings = trace(field, tile.counted_from(around))
    return np.asarray(shapely.transform(assemble(rings), lambda xy: np.add(xy, around[:2])))


def _pieces(shapes: NDArray[np.object_], totals: NDArray[np.float64]) -> Pieces:
    return Pieces(
        shapes,
        np.empty((len(shapes), 0, 0)),
        np.empty(0, EDGE_POINT),
        np.empty(0, np.float32),
        np.empty(0, np.int64),
        totals,
        np.full(len(shapes), np.nan),
    )
