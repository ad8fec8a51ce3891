"""Whether a lake that has vanished is dry, or may be hidden by ice or wind.

    log-odds of hidden = how usual the lake is + what the ground shows

Ice is as bright as land, but leaves the old shore to be seen. Wind need not, but it is brief, and
cannot make water as bright as it likes.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.timeseries.jumps import Figures, quantile, runs
from raystrip.timeseries.observation import Date
from raystrip.writing.features import Shapes

_USUAL = 0.8  # the quantile of a lake's areas that is its usual one
# Lakes fall slowly, but may fill at once; so less must be left of one that is yet to come.
_LOST, _YET_TO_COME = 0.5, 0.1
_WINTER = np.timedelta64(270, "D")
_ICE_STEP = 0.7  # dB across the old shore, beyond the land's own unevenness
_LEAST, _MOST = -4.0, 1.2  # log-odds; so water of a fifth of the dates is never taken for hidden
_WIND_BY_DATE = 0.5  # log-odds against wind, for each date beyond two that it must have lasted
_GALE = np.array([10.0, 2.5])  # dB over the usual threshold; co-polarised, cross-polarised
_OFFSET, _SPACING, _MOST_PROBES = 6.0, 8.0, 64  # pixels from the shore and along it; for a lake


def hidden(areas: Figures, outlines: Iterable[Shapes], dates: Sequence[Date]) -> Figures:
    """The area that each lake may have where a date cannot tell, and else 0."""
    usual = np.nan_to_num(quantile(areas, _USUAL, "higher"))
    expected = _lost(areas, usual)
    lakes = np.flatnonzero(expected.any(0))
    shores = np.full(len(lakes), None, object)
    for own, shapes in zip(areas, outlines, strict=True):
        is_usual = own[lakes] == usual[lakes]
        shores[is_usual] = shapes[lakes[is_usual]]
    probes = [_probes(shore) for shore in shores]

    shown, windy = np.zeros((2, *expected.shape))
    for n, (date, shapes) in enumerate(zip(dates, outlines, strict=True)):
        if len(asked := np.flatnonzero(expected[n, lakes])):
            places = [probes[index][0] for index in asked]
            levels = date.levels_at(np.concatenate(places).reshape(-1, 2)).reshape(2, -1, 3)
            parts = np.split(levels, np.cumsum([len(own) for own in places])[:-1], 1)
            for lake, index, part in zip(lakes[asked], asked, parts, strict=True):
                # Where today's shore is at hand, the lake has only drawn back: that is plain land.
                within = shapely.points(probes[index][0][:, 0])
                shapely.prepare(shapes[lake])
                part[:, shapely.dwithin(shapes[lake], within, _OFFSET)] = 2 * _GALE.max()
                shown[n, lake], windy[n, lake] = _ground(part, probes[index][1])

    times = np.array([date.name for date in dates], "datetime64[s]")
    for lake in lakes:
        seen = np.flatnonzero(~np.isnan(areas[:, lake]))
        is_lost = expected[seen, lake] > 0
        for gap in (seen[run] for run in runs(is_lost)):
            wind = np.where(windy[gap, lake], _WIND_BY_DATE * (2 - len(gap)), _LEAST)
            ground = np.quantile(np.maximum(shown[gap, lake], wind), 0.75)
            wet = np.sum(areas[seen, lake] >= _LOST * expected[gap[0], lake])
            is_long = times[gap[-1]] - times[gap[0]] > _WINTER
            if is_long or np.log(wet / (len(seen) - wet)) + ground <= 0:
                expected[gap, lake] = 0
    return expected


def _lost(areas: Figures, usual: NDArray[np.float64]) -> Figures:
    """The area that a lake had, on each date since it lost most of that at once; else 0."""
    expected, last, share = np.zeros_like(areas), usual.copy(), np.full_like(usual, _YET_TO_COME)
    for area, own in zip(areas, expected, strict=True):
        is_lost, is_told = area < share * last, area >= share * last
        own[is_lost] = last[is_lost]
        last[is_told], share[is_told] = np.minimum(area, usual)[is_told], _LOST
    return expected


def _probes(lake: shapely.Geometry | None) -> tuple[NDArray[np.float64], float]:
    """Along its shore: a place within, one outside, and one as far again; and the step of ice."""
    if lake is None or not lake.area:
        return np.empty((0, 3, 2)), 0.0
    shore = shapely.boundary(shapely.orient_polygons(lake))
    count = int(np.clip(shore.length / _SPACING, 4, _MOST_PROBES))
    along = (np.arange(count) + 0.5) * shore.length / count
    start, end = (
        shapely.get_coordinates(shapely.line_interpolate_point(shore, along + step))
        for step in (-1, 1)
    )
    outward = (end - start)[:, ::-1] * (1, -1)
    outward /= np.maximum(np.hypot(*outward.T), 1e-9)[:, None]
    depth = min(lake.area / shore.length, _OFFSET)
    offsets = np.array([-depth, _OFFSET, 2 * _OFFSET + depth])
    places = ((start + end) / 2)[:, None] + offsets[:, None] * outward[:, None]
    return places, _ICE_STEP * depth / _OFFSET  # a narrow lake is blurred away


def _ground(levels: NDArray[np.float32], step: float) -> tuple[float, bool]:
    """The log-odds that the old shore shows, and whether the bed is dark enough for wind."""
    levels = levels[:, np.isfinite(np.fmax(*levels)).all(1)]
    if levels.shape[1] < 2:
        return 0.0, True
    across, beyond = np.sqrt(np.nansum(np.diff(levels) ** 2, 0)).T
    excess = np.median(across - beyond)
    variance = (1.85 * np.median(abs(across - beyond - excess))) ** 2 / len(across) + 1e-3
    log_odds = np.clip(step * (excess - step / 2) / variance, _LEAST, _MOST)
    return float(log_odds), bool(np.mean((levels[..., 0].T > _GALE).any(1)) < 0.5)
