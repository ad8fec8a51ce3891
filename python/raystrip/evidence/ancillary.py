"""Water's terms from what is known beside the backscatter: terrain, shadow, a map, the angle.

Their sizes are set, not fitted: the labelled chips have few mountains, and no maps or angles.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip.evidence.neighbourhood import Grid
from raystrip.grid.cells import CELL, cell_means, local_mean
from raystrip.grid.image import Ground, Image
from raystrip.grid.overview import Surface

# Log-odds.
_NO_WATER, _SLOPING, _LEVEL = -20.0, -3.0, 3.0
_ON_MAP, _OFF_MAP, _PLAIN_OFF_MAP = 3.5, -2.0, -5.0

_STEEPEST = math.tan(math.radians(10))  # a fall that no water has, even in a noisy 30 m DEM
_DEM_ERROR = 0.1  # the fall that a true contour may show among steep slopes
_WINDOW = 18  # pixels over which the shore nearby, and the relief, are taken
_USUAL_INCIDENCE = 38.0  # degrees; the middle of Sentinel-1's swath, as in the fitted chips
# dB for a degree, half way between land and water; co-polarised, cross-polarised.
_FALL_WITH_INCIDENCE = np.array([0.25, 0.12], np.float32)


def terms(image: Image, log_odds: Grid, worth_of_map: Surface | None) -> dict[str, Grid]:
    """Each pixel's, for what the image has. `log_odds` is what its backscatter alone says."""
    ground, found = image.ground, {}
    if ground.heights is not None:
        found["terrain"] = _terrain(ground, log_odds)
    if ground.shadow is not None:
        found["shadow"] = ground.shadow * np.float32(_NO_WATER)
    if worth_of_map is not None:
        off, on = worth_of_map.resampled(image.origin, log_odds.shape)
        found["known water"] = np.nan_to_num(off + (on - off) * ground.known_water)
    if ground.other_dates is not None:
        found["other dates"] = np.nan_to_num(ground.other_dates)
    return found


def worth_of_map(over_threshold: Grid, to_bright: Grid, to_dark: Grid) -> Grid:
    """The log-odds of lying off the map's water, and on it; from a place's dB to those levels.

    A flood lies off the map too, so that counts little, except on ground that is only half dark and
    has no land in sight: sand, or a rough sea. A lake may have shrunk within its mapped outline,
    so lying on it counts only where nothing far darker is in sight.
    """
    is_plain = np.prod(np.clip([2 - to_bright / 2, (over_threshold + 5) / 3], 0, 1), axis=0)
    return np.stack([_OFF_MAP + _PLAIN_OFF_MAP * is_plain, _ON_MAP / (1 + (to_dark / 3) ** 4)])


def to_usual_incidence(image: Image, grid: Surface, crossed: NDArray[np.intp]) -> Grid:
    """The dB that bring each level to the usual angle, on that grid."""
    if image.ground.incidence is None:
        return np.zeros((len(crossed), 1, 1), np.float32)
    offsets = cell_means(np.clip(image.ground.incidence, 15, 60) - np.float32(_USUAL_INCIDENCE))
    smooth = Surface(local_mean(offsets, 1), CELL, image.origin)
    degrees = smooth.resampled(grid.origin, grid.values.shape[1:], grid.spacing)
    return _FALL_WITH_INCIDENCE[crossed, None, None] * degrees


def _terrain(ground: Ground, log_odds: Grid) -> Grid:
    """A slope counts against water, unless the shore nearby is a contour with the water below it.

    So it is with a reservoir that is newer than the DEM, and a sea over its floor. The edge of a
    shadow runs up and down the slope. Level ground among slopes is unlikely to be their shadow.
    """
    from scipy import ndimage  # slow to load

    assert ground.heights is not None
    steep = np.minimum(np.nan_to_num(_descent(ground)) / np.float32(_STEEPEST), 1)
    heights, coarse = cell_means(ground.heights, 2), cell_means(log_odds, 2)
    if min(heights.shape) < 2:
        return _NO_WATER * steep
    wet = special.expit(local_mean(coarse, 1.5)) + 0 * coarse
    sides = 2 / ground.aspect**0.5, 2 * ground.aspect**0.5
    uphill, inward = (np.array(np.gradient(own, *sides)) for own in (local_mean(heights, 1.5), wet))
    uphill += 0 * heights
    slope, shore = np.hypot(*uphill), np.hypot(*inward)
    # The fall along the shore, and all of the slope where the water would lie above the land.
    along = np.abs(uphill[0] * inward[1] - uphill[1] * inward[0])
    fall = np.where((uphill * inward).sum(0) > 0, 2 * slope * shore - along, along)
    falls, weights = shore * fall, shore**2
    fall = local_mean(falls, _WINDOW / 2) / (local_mean(weights, _WINDOW / 2) + 1e-5)
    # Ground that is too steep beyond doubt needs all of its body's shore to be a contour.
    bodies = ndimage.label(wet > 0.2)[0]
    whole, weight = (
        np.bincount(bodies.ravel(), np.nan_to_num(o).ravel()) for o in (falls, weights)
    )
    whole = np.r_[0, whole[1:] / (weight[1:] + 0.1)].astype(np.float32)[bodies]
    fall = np.maximum(fall, whole * np.clip(10 * np.nan_to_num(cell_means(steep, 2)) - 9, 0, 1))
    relief = local_mean(np.minimum(slope / (2 * _STEEPEST), 1), _WINDOW / 2)
    astray = np.clip(fall / (_DEM_ERROR * (0.1 + relief)) - 1, 0, 1)
    level = relief * np.maximum(1 - 6 * local_mean(cell_means(steep, 2), 1.5), 0)
    astray, level = Surface(np.stack([astray, level]), 2).resampled((0, 0), steep.shape)
    # A coarse DEM tilts a lake by a few degrees, so a gentle slope only casts doubt.
    against = _SLOPING * np.tanh(8 * steep) + (_NO_WATER - _SLOPING) * steep**8
    return against * astray + _LEVEL * level


def _descent(ground: Ground) -> Grid:
    """The tangent of the steepest way down from each pixel; NaN in voids.

    Water has no lower ground beside it, so this is 0 in a gorge and at the foot of a cliff, where
    a slope would not be. The least value within one pixel of the DEM is taken, since a shore or a
    river may lie that far from where the DEM has it.
    """
    from scipy import ndimage  # slow to load

    assert ground.heights is not None
    radius = max(round(ground.dem_spacing), 3)
    void = np.isnan(ground.heights)
    heights = np.where(void, np.float32(np.inf), ground.heights)
    # As far on the ground each way, also on a grid of degrees.
    sides = ground.aspect ** np.array([-0.5, 0.5])
    run = max(round(radius / sides.max()), 1) * sides.max()
    reach = np.round(run / sides).astype(int)
    lowest = ndimage.minimum_filter(heights, 2 * reach + 1)
    drop = np.subtract(heights, lowest, out=np.full_like(heights, np.inf), where=~void)
    least = ndimage.minimum_filter(drop, 2 * reach + 1) / np.float32(run)
    least[void] = np.nan
    return least
