"""The pixels that the samples themselves decide, and the places at which they are looked at."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window

_OWN_PIXEL = 0.45  # pixels around the centre of the one that a point lies in
_CLICK = 2.4  # pixels; enough for a body of the least default area
_SPACING, _MOST_PLACES = 32, 25  # pixels between the places on a line or polygon, and their number

Shapes = NDArray[np.object_]


@dataclass(frozen=True)
class Marks:
    target: Shapes  # polygons, none of which overlap
    background: Shapes

    @classmethod
    def around(cls, target: Shapes, background: Shapes) -> "Marks":
        """Where samples of the two kinds overlap, the smaller holds; of two alike, neither."""
        given = target, background
        own, wide = ([_widened(shapes, by) for shapes in given] for by in (_OWN_PIXEL, _CLICK))
        marked = []
        for side, other in ((0, 1), (1, 0)):
            parts = np.r_[own[side], wide[side]]
            rivals = np.r_[own[other], wide[other]]
            part, rival = shapely.STRtree(rivals).query(parts, "intersects")
            yields = shapely.area(rivals[rival]) < 1.1 * shapely.area(parts[part])
            for index, stronger in zip(part[yields], rivals[rival[yields]], strict=True):
                parts[index] = parts[index].difference(stronger)
            pieces = shapely.get_parts(shapely.union_all(parts))
            marked.append(pieces[shapely.area(pieces) > 0])
        return cls(*marked)

    def of(self, window: Window) -> NDArray[np.int8]:
        """1 on the target, -1 on the background, else 0."""
        target, background = (rasterize(own, window) > 0 for own in (self.target, self.background))
        return target.astype(np.int8) - background

    def at(self, xy: NDArray[np.float64]) -> NDArray[np.int8]:
        """The same for the pixels of these places."""
        found, centres = np.zeros(len(xy), np.int8), shapely.STRtree(shapely.points(xy // 1 + 0.5))
        found[centres.query(self.target, "intersects")[1]] += 1
        found[centres.query(self.background, "intersects")[1]] -= 1
        return found


def _widened(shapes: Shapes, radius: float) -> Shapes:
    """A polygon stays as it was drawn, unless it is smaller than a click."""
    is_point = shapely.get_dimensions(shapes) == 0
    centred = np.where(is_point, shapely.transform(shapes, lambda xy: np.floor(xy) + 0.5), shapes)
    is_long = shapely.length(shapes) > 4 * radius
    widened = shapely.buffer(centred, np.where(is_long, max(radius / 2, 0.75), radius), quad_segs=3)
    return np.where(shapely.area(shapes) > np.pi * _CLICK**2, shapes, widened)


def contradictions(target: Shapes, background: Shapes) -> NDArray[np.float64]:
    """A place in each overlap of a target's sample with a background's."""
    first, second = (_widened(own, _OWN_PIXEL) for own in (target, background))
    one, other = shapely.STRtree(second).query(first, "intersects")
    overlaps = shapely.intersection(first[one], second[other])
    return shapely.get_coordinates(
        shapely.point_on_surface(overlaps[shapely.area(overlaps) > 0.25])
    )


def places(shapes: Shapes) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Points that stand for the shapes, and the shape of each."""
    found = list(shapely.point_on_surface(shapes))
    for index in np.flatnonzero(shapely.length(shapes) > 2 * _SPACING):
        shape = shapes[index]
        if shape.area:
            step = max(_SPACING, np.sqrt(shape.area / _MOST_PLACES))
            left, top, right, bottom = shape.bounds
            x, y = np.mgrid[left + step / 2 : right : step, top + step / 2 : bottom : step]
            points = shapely.points(x, y)[shapely.contains_xy(shape, x, y)]
        else:
            count = min(int(shape.length // _SPACING), _MOST_PLACES)
            line = max(shapely.get_parts(shape), key=shapely.length)
            points = line.interpolate((np.arange(count) + 0.5) / count, normalized=True)
        found[index] = shapely.multipoints([found[index], *points])
    xy, owner = shapely.get_coordinates(np.array(found, object), return_index=True)
    return xy, owner
