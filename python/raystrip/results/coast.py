"""How far each slick lies from the nearest land in the scene."""

from collections.abc import Callable
from functools import cache

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.geo.georeference import Georeference
from raystrip.grid.cells import dilate
from raystrip.grid.window import Window
from raystrip.pipeline.tiling import TILE_SIDE, tiles


def to_coast(
    slicks: NDArray[np.object_],
    land: Callable[[Window], NDArray[np.bool_]],
    frame: Window,
    georeference: Georeference,
) -> NDArray[np.float64]:
    """In metres; NaN where the scene has no land. Tiles are read from the nearest on."""
    from scipy import spatial  # slow to load

    middle = np.divide(frame[2:], 2)
    # A pixel of a grid in degrees is narrower than it is high.
    sides = shapely.linestrings([[middle, middle + own] for own in np.eye(2)])
    scale = georeference.measure(sides)[1]
    windows = tiles(frame, TILE_SIDE)
    boxes = shapely.box(*(np.array(windows) * np.tile(scale, 2)).T)

    @cache
    def shore(index: int) -> spatial.KDTree:
        is_land = land(windows[index])
        rim = is_land & dilate(np.pad(~is_land, 1, constant_values=True), 1)[1:-1, 1:-1]
        return spatial.KDTree((np.argwhere(rim)[:, ::-1] + 0.5 + windows[index][:2]) * scale)

    distances = np.full(len(slicks), np.nan)
    for number, slick in enumerate(slicks):
        xy, least, ends = shapely.get_coordinates(slick.segmentize(8)) * scale, np.inf, None
        gaps = shapely.distance(boxes, shapely.box(*xy.min(0), *xy.max(0)))
        for index in np.argsort(gaps):
            if gaps[index] >= least:
                break
            if shore(index).n:
                apart, nearest = shore(index).query(xy)
                if apart[best := apart.argmin()] < least:
                    least = apart[best]
                    ends = np.array([xy[best], shore(index).data[nearest[best]]])
        if ends is not None:
            distances[number] = georeference.measure([shapely.LineString(ends / scale)])[1][0]
    return distances
