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
_OPEN_GROUND = 4.0  # times the drop of all the land, by which frost and wet snow darken a field
_FROST = 6.0  # dB, at most
_SPECKLE = 0.8  # dB that smoothing leaves in the drop
_BAND_WEIGHTS = np.array([1, 2], np.float32)  # wind moves the cross-polarised band less
_LAND = 3.0  # dB over the usual threshold, from which ground is taken for land
_AROUND = 640.0  # metres; twice three of these lie within the field's radius
_LEAST_LAND = 0.002  # share of the ground around, under which its drop is taken to be 0


class Cells(NamedTuple):
    """One date by itself, on the cells of one window."""

    log_odds: Grid
    levels: Grid  # dB over the usual threshold; NaN on no-data
    origin: tuple[int, int]
    around: Surface  # the same levels in larger blocks, also beyond the window
    crossed: NDArray[np.intp]  # 1 for a cross-polarised level, else 0
    calibrated: bool
    metres: float  # of a pixel
    speckle: float  # dB
    unlit: NDArray[np.bool_] | None = None  # in radar shadow
    spread: Grid | None = None  # dB, where it stands for several dates

    @property
    def is_blind_to_wind(self) -> bool:
        return self.calibrated and not self.crossed.any()


class Seen(NamedTuple):
    """One date on one window, by itself."""

    water: Water
    image: Image
    logs: Grid
    field: Field
    cells: Cells

    @classmethod
    def of(cls, water: Water, image: Image, logs: Grid, surroundings: Surface) -> "Seen":
        field, sensor, ground = (
            Water.field(water, image, logs, surroundings),
            water.sensor,
            image.ground,
        )
        cells = Cells(
            cell_means(field.log_odds, CELL),
            sensor.over_threshold(block_sums(image.intensity, CELL)),
            image.origin,
            surroundings._replace(values=sensor.over_threshold(surroundings.values)),
            sensor.crossed,
            sensor.calibrated,
            sensor.metres,
            water.blend.speckle / DECIBEL,
            None
            if ground.shadow is None
            else cell_means(ground.shadow.astype(np.float32), CELL) > 0,
            None if ground.spread is None else np.nan_to_num(cell_means(ground.spread, CELL)),
        )
        return cls(water, image, logs, field, cells)


@dataclass(frozen=True)
class Step:
    """From another date to this one, on the cells of one window."""

    drops: Grid  # dB beyond the land's, in each level that both have
    drop: Grid  # of those together
    land: Grid  # and the land's own
    alike: Grid  # the chance that the place is in one state on both; 0 where one did not see it
    darker: Grid  # the chance that it is darker now; negative where brighter

    @classmethod
    def between(cls, other: Cells, own: Cells, may_freeze: bool = False) -> "Step":
        """With `may_freeze`, land that has darkened as a whole may hold far darker fields."""
        shared, here, there = np.intersect1d(own.crossed, other.crossed, return_indices=True)
        if not len(shared):
            shared = here = there = np.zeros(1, int)
        lands = _drop_of_land(other, own, there, here).resampled(
            own.origin, own.log_odds.shape, CELL
        )
        drops = other.levels[there] - own.levels[here] - lands
        weights = _BAND_WEIGHTS[shared] / _BAND_WEIGHTS[shared].sum()
        drop, land = (np.tensordot(weights, each, 1) for each in (drops, lands))
        for date in (own, other):
            if date.unlit is not None:
                drop[date.unlit] = np.nan
        speckle = np.hypot(own.speckle, other.speckle)
        width = np.clip(speckle / (2 * np.sqrt(np.pi) * _SPECKLE * CELL), 0.7, 3)
        calm, usual = local_mean(drop, width), np.full_like(drop, _USUAL_CHANGE)
        if other.spread is not None:
            usual = np.hypot(usual, 2 * other.spread)
        if may_freeze:
            usual = np.hypot(usual, np.clip(_OPEN_GROUND * land, 0, _FROST) * (calm > 0))
        alike = 1 / (1 + np.square(np.square(calm / usual)))
        is_seen = ~np.isnan(drop)
        return cls(drops, drop, land, alike * is_seen, np.sign(calm) * (1 - alike) * is_seen)

    def reversed(self) -> "Step":
        return Step(-self.drops, -self.drop, -self.land, self.alike, -self.darker)

    def may_be_wind(self, other: Cells, own: Cells) -> NDArray[np.bool_]:
        """The cells that, on the brighter date, are no brighter than rough water."""
        rough = [
            local_mean(date.levels[0], 2) < _ROUGH if date.is_blind_to_wind else False
            for date in (other, own)
        ]
        return np.where(self.darker > 0, *rough)

    def of_change(self, other: Cells, own: Cells) -> Grid:
        """The log-odds that each cell has for being darker, or brighter."""
        rise = np.float32(0 if own.calibrated else _RISE)
        if own.is_blind_to_wind:
            calm = local_mean(other.log_odds, 1) - np.float32(_CALM)
            rise = np.float32(_WIND) * special.expit(calm)
        drop = np.full_like(self.darker, _DROP)
        if own.calibrated and not own.is_blind_to_wind:
            # A harvest darkens a field too, but leaves more in VH than even rough water has.
            drop *= special.expit(-2 * local_mean(own.levels[-1], 3))
        return np.asarray(np.abs(self.darker) * np.where(self.darker > 0, drop, rise))


def with_date(own: Seen, step: Step, other: Seen) -> Field:
    field = own.field
    if own.water.given is not None:  # the user's level stays
        return field
    cells = Surface(np.stack([step.alike / 2, step.of_change(other.cells, own.cells)]), CELL)
    pooled, term = cells.resampled((0, 0), field.log_odds.shape)
    pooled *= other.field.log_odds - field.log_odds
    np.add(term, pooled, out=term, where=~np.isnan(pooled))
    terms = {**field.terms, "other dates": Surface(term, 1, own.image.origin)}
    return field._replace(log_odds=field.log_odds + term, terms=terms)


@dataclass(frozen=True, kw_only=True)
class WaterInTime(Water):
    """Water on one date, whose images bring another."""

    others: tuple[Water, ...]

    def surroundings(self, window: Window) -> list[Surface]:  # type: ignore[override]
        return [Water.surroundings(own, window) for own in (self, *self.others)]

    def field(self, image: Image, logs: Grid, surroundings: list[Surface] | None = None) -> Field:  # type: ignore[override]
        if surroundings is None:
            return super().field(image, logs)
        own, other = self.each_alone(image, logs, surroundings)
        return with_date(own, Step.between(other.cells, own.cells), other)

    def each_alone(self, image: Image, logs: Grid, surroundings: list[Surface]) -> list[Seen]:
        """This date, then the others."""
        waters, images = (self, *self.others), (image, *image.others)
        every = logs, *(np.log(other.intensity) for other in image.others)
        return list(map(Seen.of, waters, images, every, surroundings))


def _drop_of_land(other: Cells, own: Cells, there: np.ndarray, here: np.ndarray) -> Surface:
    """The usual drop of the ground around that is land on both dates: rain, frost, calibration."""
    grid, theirs = own.around, other.around
    now, then = grid.values[here], theirs.values[there]
    if theirs.spacing != grid.spacing:
        then = theirs.resampled(grid.origin, now.shape[1:], grid.spacing)[there]
    is_land = np.nan_to_num(special.expit(np.minimum(now, then).min(0) - np.float32(_LAND)))
    drops, side = np.nan_to_num(then - now), 8
    width = _AROUND / (side * grid.spacing * own.metres)

    def mean(weights: Grid) -> Surface:
        sums = smooth(block_sums(np.stack([weights, *(weights * drops)]), side)[:-1], width)
        least = np.float32(_LEAST_LAND * 2 * np.pi * (side * width) ** 2)
        return Surface(sums[1:] / (sums[0] + least), side * grid.spacing, grid.origin)

    # Once more, without the fields and towns that changed on their own.
    first = mean(is_land).resampled(grid.origin, is_land.shape, grid.spacing)
    return mean(is_land / (1 + np.square(np.square((drops - first).mean(0) / _USUAL_CHANGE))))
