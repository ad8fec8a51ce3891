"""The movement of the shore on each transect, in the statistics of the USGS's DSAS."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip.timeseries.jumps import Figures, jumps, runs

_YEAR = np.timedelta64(31_557_600, "s")
_FEWEST_OF_ORBIT = 3  # positions, from which an orbit has an offset of its own


@dataclass(frozen=True)
class Rates:
    """Seaward is positive. Lengths are in metres, and rates in metres a year."""

    positions: Figures  # (date, transect; the position, low or high), without the offsets
    offsets: Figures  # of each date's orbit from the mean of the orbits
    notes: NDArray[np.object_]
    used: NDArray[np.bool_]
    # For each transect: net movement, envelope, end-point rate, weighted rate, its low and high.
    figures: NDArray[np.float64]
    trends: NDArray[np.float64]  # the fitted positions on the series' first and last dates

    @property
    def differs_from_zero(self) -> NDArray[np.object_]:
        low, high = self.figures[:, -2:].T
        return np.where(np.isnan(low), "", np.where(low * high > 0, "yes", "no")).astype(object)


def rates(
    positions: Figures, is_hidden: NDArray[np.bool_], dates: Sequence[str], orbits: Sequence[str]
) -> Rates:
    """`is_hidden` marks the dates on which ice or wind may hide a transect's water."""
    times = np.array(dates, "datetime64[s]")
    years, orbit = (times - times[0]) / _YEAR, np.unique(orbits, return_inverse=True)[1]
    value, low, high = np.moveaxis(positions, -1, 0)
    is_jump, used = jumps(value, low, high), ~np.isnan(value + low) & ~is_hidden
    offsets, fits = np.zeros_like(value), np.full((value.shape[1], 8), np.nan)
    for index, fit in enumerate(fits):
        known = np.flatnonzero(used[:, index])
        for run in runs(is_jump[known, index]):
            # A shore that comes back was a boat, ice or a surge. One that stays may be a storm's.
            used[known[run], index] = run.start == 0 or run.stop == len(known)
        if len(own := np.flatnonzero(used[:, index])) < 2:
            continue
        errors = (high - low)[own, index]
        by_orbit, start, rate, margin = _regression(
            years[own], value[own, index], errors, orbit[own]
        )
        offsets[:, index] = np.pad(by_orbit, (0, orbit.max()))[orbit]
        course = (value - offsets)[own, index]
        net = course[-1] - course[0]
        fit[:3] = net, np.ptp(course), net / np.ptp(years[own])
        fit[3:] = rate, rate - margin, rate + margin, start, start + rate * years[-1]
    notes = np.where(is_hidden, "missing", np.where(is_jump, "jump", "")).astype(object)
    offsets[np.isnan(value)] = np.nan
    return Rates(positions - offsets[..., None], offsets, notes, used, fits[:, :6], fits[:, 6:])


def _regression(
    years: NDArray[np.float64],
    values: NDArray[np.float64],
    errors: NDArray[np.float64],
    orbit: NDArray[np.intp],
) -> tuple[NDArray[np.float64], float, float, float]:
    """One slope, and a level for each orbit. The scatter gives the slope's 95 % margin.

    Gives each orbit's offset, their mean level, the slope and that margin.
    """
    counts = np.bincount(orbit)
    if len(years) < 3:
        return np.zeros(len(counts)), np.nan, np.nan, np.nan
    group = np.where(counts >= _FEWEST_OF_ORBIT, np.arange(len(counts)), counts.argmax())
    groups, group = np.unique(group, return_inverse=True)
    design = np.c_[years, np.eye(len(groups))[group[orbit]]] / errors[:, None]
    inverse = np.linalg.pinv(design)
    slope, *levels = fitted = inverse @ (values / errors)
    freedom = len(years) - len(fitted)
    variance = np.sum((values / errors - design @ fitted) ** 2) / freedom * inverse[0] @ inverse[0]
    margin = special.stdtrit(freedom, 0.975) * np.sqrt(variance)
    return (levels - np.mean(levels))[group], float(np.mean(levels)), slope, margin
