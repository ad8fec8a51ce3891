"""The land in a search for oil, by a map of known water or by a DEM."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from raystrip.grid.window import Window
from raystrip.pipeline.placement import Placement

_HIGH = 20.0  # metres over the sea; the geoid does not rise so far within one scene
_LEVEL_RANGE = 1.0  # metres, within which a DEM's water is flat, even if stored in whole ones
_LOWEST_GEOID = -110.0  # metres over the ellipsoid; lower ground is a sea floor
_SAMPLES, _PATCH = 10, 12  # places along each side of the scene, and their side in the DEM's pixels

Heights = Callable[[Window], NDArray[np.float32]]


def without_land(placement: Placement, shape: tuple[int, int]) -> Placement:
    """With the land excluded, and none of the layers that only water's field reads."""
    known, heights, excluded = placement.known_water, placement.heights, placement.excluded
    placement = replace(
        placement, heights=None, shadow=None, layover=None, known_water=None, incidence=None
    )
    if known is None and heights is None:
        return placement
    frame, reach = Window.whole(shape), max(round(placement.dem_spacing), 2)
    sea, high = _sea_level(heights, frame, reach) if known is None and heights else (0, 0)

    def land(window: Window) -> NDArray[np.bool_]:
        if known is not None:
            return known(window) < 0.5
        assert heights is not None
        wider = window.grown(reach, frame)
        own = heights(wider)
        is_land = (_is_uneven(own, reach) & (own > sea + _LEVEL_RANGE)) | (own > high)
        return is_land[window.slices_in(wider)]

    either = land if excluded is None else lambda window: land(window) | excluded(window)
    return replace(placement, excluded=either)


def _sea_level(heights: Heights, frame: Window, reach: int) -> tuple[float, float]:
    """The sea's height, and that over which even flat ground is land.

    The sea is the lowest flat ground, which lies at the geoid's height if heights are over the
    ellipsoid. A DEM may also have it as a void, or show its floor.
    """
    columns, rows = ((np.arange(_SAMPLES) + 0.5) * side // _SAMPLES for side in frame[2:])
    places = [Window(x, y, x + 1, y + 1) for y in map(int, rows) for x in map(int, columns)]
    patches = [heights(place.grown(_PATCH * reach // 2, frame)) for place in places]
    ranges = np.array([(own.min(), own.max()) for own in patches])
    lows, highs = ranges[~np.isnan(ranges[:, 0])].T
    flat = lows[(highs - lows <= _LEVEL_RANGE) & (lows > _LOWEST_GEOID)]
    lowest = lows.min(initial=np.inf)
    if len(flat) and flat.min() < lowest + _HIGH:
        return float(flat.min()), float(flat.min()) + _HIGH
    if _LOWEST_GEOID < lowest < 0 and any(np.isnan(own).all() for own in patches):
        return _LOWEST_GEOID, _HIGH
    return 0.0, _HIGH if len(lows) < len(patches) or lowest < _LEVEL_RANGE else np.inf


def _is_uneven(heights: NDArray[np.float32], reach: int) -> NDArray[np.bool_]:
    """The rim of a void is not."""
    from scipy import ndimage  # slow to load

    highest, deepest = (
        ndimage.maximum_filter(np.nan_to_num(own, nan=-1e9), 2 * reach + 1)
        for own in (heights, -heights)
    )
    return np.asarray(highest + deepest > _LEVEL_RANGE)
