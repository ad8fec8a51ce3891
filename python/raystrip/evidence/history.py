"""The other dates of a series as a term of water's field: a place's state persists.

Each is held against this date as in dates.py. What several of them add is that they tell a date on
which the whole ground changed, by frost, wet snow or a gale. Such a date counts for less.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip.evidence.dates import CELL, Cells, Step
from raystrip.evidence.neighbourhood import Grid
from raystrip.grid.cells import block_sums, dilate, local_mean, smooth
from raystrip.grid.overview import Surface

RADIUS = 2000.0  # metres of ground around a cell that have a say

_ODD_LAND = 1.0  # dB by which darker land halves what a date counts
_FROZEN = 3.0  # the log-odds that frozen or snowy fields reach
_SURE = 1.5  # the log-odds of water that wind may hide on another date
_KEPT = 2.5  # the most of those that it then keeps
# dB over the usual threshold, up to which windy water is taken for water.
_WINDY_ALONE, _WINDY = np.float32(4.5), np.array([10, 0.5], np.float32)
_LAKE = 300.0  # metres over which one wind blows
_BARE = 0.15  # the share of a lake that must be too bright for wind, to show that it has fallen


class Term(NamedTuple):
    log_odds: Grid
    in_wind: NDArray[np.bool_]  # water here is water by the other dates alone
    in_frost: NDArray[np.bool_]  # it is new and faint, on ground that has darkened as a whole


def term(own: Cells, others: Sequence[tuple[int, Cells]]) -> Term:
    """Each other date comes with its lag: -1 is the date before."""
    seen, pooled, changed, usual, most, darkened = np.zeros((6, *own.log_odds.shape), np.float32)
    for _, other in others:
        step = Step.between(other, own, own.calibrated)
        weight = ~np.isnan(step.drop) / (1 + np.square(np.minimum(step.land, 0) / _ODD_LAND))
        seen += weight
        pooled += weight * step.alike * np.nan_to_num(other.log_odds - own.log_odds)
        changed += weight * step.of_change(other, own)
        usual += weight * local_mean(other.log_odds, 1)
        # The second largest drop of the land, as one rainy date makes all the others look dark.
        darkened, most = np.clip(step.land, darkened, most), np.maximum(most, step.land)
    log_odds = pooled / (1 + seen) + changed / np.maximum(seen, 1)

    alone, expected = local_mean(own.log_odds, 1.5), _water_on_both_sides(own, others)
    windy = special.expit(3 * (expected - np.float32(_SURE))) * _may_be_windy(own, expected)
    lacking = np.minimum(expected, _KEPT) - alone - local_mean(log_odds, 1.5)
    is_new = (usual < -_SURE * seen) & (log_odds + alone > 0) & (alone < _FROZEN)
    return Term(
        log_odds + windy * np.maximum(lacking, 0),
        (windy > 0.5) & (alone < 0) & ~dilate(alone > 1, 2),  # a shore's mixed cells look windy too
        is_new & (darkened > _ODD_LAND) & own.calibrated,
    )


def _water_on_both_sides(own: Cells, others: Sequence[tuple[int, Cells]]) -> Grid:
    """The lesser log-odds of just before and just after; at an end, of the two nearest dates."""

    def on(*lags: int) -> Grid:
        near = [other.log_odds for lag, other in others if lag in lags]
        if not near:
            return np.full_like(own.log_odds, np.nan)
        return np.asarray(np.fmax.reduce([local_mean(each, 1) + 0 * each for each in near]))

    before, after = on(-1, -2), on(1)
    both = np.where(np.isnan(after), np.minimum(on(-1), on(-2)), np.minimum(before, after))
    return np.nan_to_num(np.where(np.isnan(before), np.minimum(after, on(2)), both))


def _may_be_windy(own: Cells, expected: Grid) -> Grid:
    """Wind roughens all of a lake. Dark fields on a dry bed lie among brighter ones."""
    limits = _WINDY[own.crossed] if own.crossed.any() else [_WINDY_ALONE]
    over = np.max(
        [local_mean(band, 1.5) - most for band, most in zip(own.levels, limits, strict=True)], 0
    )
    is_dark, side = special.expit(-2 * over), 8
    wet = np.float32(expected > _SURE) + 0 * own.log_odds
    sums = block_sums(np.stack([wet, wet * (over > 0)]), side)[:-1]
    total, bright = smooth(sums, _LAKE / (side * CELL * own.metres))
    is_whole = 1 / (1 + np.square(np.square(bright / (total + 1) / _BARE)))
    return np.asarray(is_dark * Surface(is_whole, side).resampled((0, 0), over.shape))
