"""Another date as a term of water's field.

All rests on the drop in backscatter from that date to this one, beyond the drop of the land around.
With no drop the place is in one state, and both dates' evidence is pooled. A drop is evidence of
water.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip.evidence.blend import DECIBEL
from raystrip.evidence.field import Field
from raystrip.evidence.neighbourhood import Grid
from raystrip.evidence.water import Water
from raystrip.grid.cells import block_sums, cell_means, local_mean, smooth
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window

CELL = 2  # pixels along the side of the cells in which dates are compared

_USUAL_CHANGE = 2.5  # dB by which dry ground differs from its neighbours between two dates
# Log-odds, for a change that is well beyond that. benchmarks/pairs.py tries them.
_DROP = 2.0
_RISE = -1.5  # with no calibration, a place is known to be dark only by its other dates
_WIND = 1.5  # for a rise from calm water, if no cross-polarised band tells wind from land
_CALM = 4.0  # the log-odds of such water
_ROUGH = 2.5  # dB over the usual threshold, which a lake in a fresh wind reaches
_SPECKLE = 0.8  # dB that smoothing leaves in the drop
_BAND_WEIGHTS = np.array([1, 2], np.float32)  # wind moves the cross-polarised band less
_LAND = 3.0  # dB over the usual threshold, from which ground is taken for land
_AROUND = 640.0  # metres; twice three of these lie within the field's radius
_LEAST_LAND = 0.002  # share of the ground around, under which its drop is taken to be 0


class Seen(NamedTuple):
    """One date on one window, by itself."""

    water: Water
    image: Image
    logs: Grid
    surroundings: Surface
    field: Field
    levels: Grid  # of its cells, in dB over the usual threshold; NaN on no-data

    @classmethod
    def of(cls, water: Water, image: Image, logs: Grid, surroundings: Surface) -> "Seen":
        field = Water.field(water, image, logs, surroundings)
        levels = water.sensor.over_threshold(block_sums(image.intensity, CELL))
        return cls(water, image, logs, surroundings, field, levels)


@dataclass(frozen=True)
class Step:
    """From another date to this one, on the cells of one window."""

    drops: Grid  # dB beyond the land's, in each level that both have
    drop: Grid  # of those together
    alike: Grid  # the chance that the place is in one state on both; 0 where one did not see it
    darker: Grid  # the chance that it is darker now; negative where brighter

    @classmethod
    def between(cls, other: Seen, own: Seen) -> "Step":
        ours, theirs = own.water.sensor.crossed, other.water.sensor.crossed
        shared, here, there = np.intersect1d(ours, theirs, return_indices=True)
        if not len(shared):
            shared = here = there = np.zeros(1, int)
        land = _drop_of_land(other, own, there, here)
        drops = other.levels[there] - own.levels[here]
        drops -= land.resampled(own.image.origin, drops.shape[1:], CELL)
        drop = np.tensordot(_BAND_WEIGHTS[shared] / _BAND_WEIGHTS[shared].sum(), drops, 1)
        for date in (own, other):
            if (shadow := date.image.ground.shadow) is not None:
                drop[cell_means(shadow.astype(np.float32), CELL) > 0] = np.nan
        speckle = np.hypot(own.water.blend.speckle, other.water.blend.speckle) / DECIBEL
        width = np.clip(speckle / (2 * np.sqrt(np.pi) * _SPECKLE * CELL), 0.7, 3)
        calm, usual = local_mean(drop, width), np.full_like(drop, _USUAL_CHANGE)
        if (spread := other.image.ground.spread) is not None:
            usual = np.hypot(usual, 2 * np.nan_to_num(cell_means(spread, CELL)))
        alike = 1 / (1 + np.square(np.square(calm / usual)))
        is_seen = ~np.isnan(drop)
        return cls(drops, drop, alike * is_seen, np.sign(calm) * (1 - alike) * is_seen)

    def reversed(self) -> "Step":
        return Step(-self.drops, -self.drop, self.alike, -self.darker)

    def may_be_wind(self, other: Seen, own: Seen) -> NDArray[np.bool_]:
        """The cells that, on the brighter date, are no brighter than rough water."""
        rough = [
            local_mean(date.levels[0], 2) < _ROUGH if _is_blind_to_wind(date) else False
            for date in (other, own)
        ]
        return np.where(self.darker > 0, *rough)

    def term(self, other: Seen, own: Seen) -> Grid:
        """Each pixel's log-odds."""
        rise = np.float32(0 if own.water.sensor.calibrated else _RISE)
        if _is_blind_to_wind(own):
            calm = local_mean(cell_means(other.field.log_odds, CELL), 1) - np.float32(_CALM)
            rise = np.float32(_WIND) * special.expit(calm)
        drop = np.full_like(self.darker, _DROP)
        if own.water.sensor.calibrated and not _is_blind_to_wind(own):
            # A harvest darkens a field too, but leaves more in VH than even rough water has.
            drop *= special.expit(-2 * local_mean(own.levels[-1], 3))
        shift = np.abs(self.darker) * np.where(self.darker > 0, drop, rise)
        cells = Surface(np.stack([self.alike / 2, shift]), CELL)
        pooled, term = cells.resampled((0, 0), own.field.log_odds.shape)
        pooled *= other.field.log_odds - own.field.log_odds
        return np.add(term, pooled, out=term, where=~np.isnan(pooled))


def with_dates(own: Seen, steps: list[tuple[Step, Seen]]) -> Field:
    """Other dates tell of the same ground, so their terms are averaged, and not added up."""
    field = own.field
    if not steps or own.water.given is not None:  # the user's level stays
        return field
    term = np.mean([step.term(other, own) for step, other in steps], 0)
    terms = {**field.terms, "other dates": Surface(term, 1, own.image.origin)}
    return field._replace(log_odds=field.log_odds + term, terms=terms)


@dataclass(frozen=True, kw_only=True)
class WaterInTime(Water):
    """Water on one date, whose images bring other dates."""

    others: tuple[Water, ...]

    def surroundings(self, window: Window) -> list[Surface]:  # type: ignore[override]
        return [Water.surroundings(own, window) for own in (self, *self.others)]

    def field(self, image: Image, logs: Grid, surroundings: list[Surface] | None = None) -> Field:  # type: ignore[override]
        if surroundings is None:
            return super().field(image, logs)
        own, *others = self.each_alone(image, logs, surroundings)
        return with_dates(own, [(Step.between(other, own), other) for other in others])

    def each_alone(self, image: Image, logs: Grid, surroundings: list[Surface]) -> list[Seen]:
        """This date, then the others."""
        waters, images = (self, *self.others), (image, *image.others)
        every = logs, *(np.log(other.intensity) for other in image.others)
        return list(map(Seen.of, waters, images, every, surroundings))


def _is_blind_to_wind(date: Seen) -> bool:
    return date.water.sensor.calibrated and not date.water.sensor.crossed.any()


def _drop_of_land(other: Seen, own: Seen, there: np.ndarray, here: np.ndarray) -> Surface:
    """The usual drop of the ground around that is land on both dates: rain, frost, calibration."""
    grid, theirs = own.surroundings, other.surroundings
    if theirs.spacing != grid.spacing:
        values = theirs.resampled(grid.origin, grid.values.shape[1:], grid.spacing)
        theirs = grid._replace(values=values)
    now = own.water.sensor.over_threshold(grid.values)[here]
    then = other.water.sensor.over_threshold(theirs.values)[there]
    is_land = np.nan_to_num(special.expit(np.minimum(now, then).min(0) - np.float32(_LAND)))
    drops, side = np.nan_to_num(then - now), 8
    width = _AROUND / (side * grid.spacing * own.water.sensor.metres)

    def mean(weights: Grid) -> Surface:
        sums = smooth(block_sums(np.stack([weights, *(weights * drops)]), side)[:-1], width)
        least = np.float32(_LEAST_LAND * 2 * np.pi * (side * width) ** 2)
        return Surface(sums[1:] / (sums[0] + least), side * grid.spacing, grid.origin)

    # Once more, without the fields and towns that changed on their own.
    first = mean(is_land).resampled(grid.origin, is_land.shape, grid.spacing)
    return mean(is_land / (1 + np.square(np.square((drops - first).mean(0) / _USUAL_CHANGE))))
