"""Which dates are of one orbit, which of them a scene is held against, and how it lies to them."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, time

import numpy as np

from raystrip.backscatter.bands import words
from raystrip.change.alignment import align
from raystrip.evidence.dates import CELL
from raystrip.evidence.neighbourhood import Grid
from raystrip.pipeline.tiling import tiles
from raystrip.reading.dates import is_one_track
from raystrip.timeseries.cells import Layers, Measurement
from raystrip.timeseries.scenes import Scene

FEWEST_OF_ORBIT = 3  # dates; an orbit with fewer goes with the commonest

# Far ones reach past a winter. As all but one lie in the past, a new date changes few others.
_LAGS = (1, 2, 3, 5, 8, 13, 21, 34)
_CLEAR = 2.5  # standard deviations of a shift, half of which is taken out
_PATCH, _PATCHES = 256, 40  # cells along a side, and the most that are matched


def orbits(dates: Sequence[Scene]) -> list[str]:
    """A name for the orbit of each: the time of day at which it is flown, or else its direction."""
    names: list[str] = []
    firsts: list[datetime] = []
    for scene in dates:
        if scene.date.time() == time.min:
            said = re.findall(r"\b(asc|desc)(?:ending)?\b", words(scene.given))
            names.append(f"{said[-1]}ending" if said else "")
            continue
        firsts.append(next((own for own in firsts if is_one_track(own, scene.date)), scene.date))
        names.append(f"{firsts[-1]:%H:%M}")
    usual = max(names, key=names.count)
    return [name if names.count(name) >= FEWEST_OF_ORBIT else usual for name in names]


def lags(index: int, count: int) -> list[int]:
    """From one of so many dates to its others. Where the past is too short, the future serves."""
    past = (-min(lag, index) for lag in _LAGS)
    wanted = dict.fromkeys([1, *past, *(lag for lag in _LAGS if lag > index)])
    return [lag for lag in wanted if lag and index + lag < count]


def shift_between(own: Measurement, other: Measurement) -> tuple[float, float] | None:
    """From a place in one to it in the other, in the first's pixels; None if nothing tells."""
    with own.opened() as first, other.opened() as second:
        found = align(_patches(first, second))
    if found.shift is None:
        return None
    # Most products lie better than plain fields can show, so a shift within its error is none.
    sigmas = np.hypot(*np.divide(found.shift, found.error))
    x, y = CELL * np.multiply(found.shift, 1 - 1 / (1 + (sigmas / _CLEAR) ** 6))
    return float(x), float(y)


def _patches(first: Layers, second: Layers) -> Iterator[tuple[Grid, Grid]]:
    windows = tiles(first.searched, _PATCH)
    for index in np.random.default_rng(0).permutation(len(windows))[:_PATCHES]:
        levels = first.read(windows[index])[1:], second.under(first.frame, windows[index])[1:]
        yield levels[0].mean(0), levels[1].mean(0)
