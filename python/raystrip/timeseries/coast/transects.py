"""Lines from the land into the water: the user's own, or cast from a baseline."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.errors import InputError
from raystrip.geo.georeference import Points
from raystrip.options import Given
from raystrip.reading.places.shapes import locate
from raystrip.reading.places.vectors import read_shapes
from raystrip.timeseries.frames import Frame
from raystrip.writing.features import LONGEST_EDGE, Shapes

HowOften = Callable[[Points], NDArray[np.float32]]  # percent of water; NaN where no date saw it

_OFTEN = 25  # percent; an end that is water less often was only flooded
_LARGER = 3.0  # times; the water at one end is then the sea, and that at the other a lagoon
_SAMPLES = 50  # along a line


@dataclass(frozen=True)
class Transects:
    names: list[str]
    lines: Shapes  # on the frame
    frame: Frame
    origins: NDArray[np.float64]  # metres along each, at which the position is 0
    turned: NDArray[np.bool_]

    @classmethod
    def of(cls, names: list[str], lines: Shapes, frame: Frame) -> "Transects":
        return cls(names, lines, frame, np.zeros(len(names)), np.zeros(len(names), bool))

    def on(self, frame: Frame) -> "Transects":
        return replace(self, lines=frame.shapes_from(self.frame, self.lines), frame=frame)

    def metres(self, index: int, pixels: NDArray[np.float64]) -> NDArray[np.float64]:
        """The positions that lie so many pixels along a line; pixels again with no georeference."""
        return np.asarray(np.interp(pixels, *self._scales[index]) - self.origins[index])

    def points(self, positions: NDArray[np.float64]) -> Points:
        """The place of one position on each line; NaN where it has none."""
        xy = np.full((len(positions), 2), np.nan)
        for index in np.flatnonzero(np.isfinite(positions)).tolist():
            xy[index] = self.along(index, positions[[index]])[0]
        return xy

    def along(self, index: int, positions: NDArray[np.float64]) -> Points:
        xy, metres = shapely.get_coordinates(self.lines[index]), self._scales[index][1]
        return np.transpose(
            [np.interp(positions + self.origins[index], metres, own) for own in xy.T]
        )

    @cached_property
    def _scales(self) -> list[NDArray[np.float64]]:
        """The way to each vertex, in pixels and in metres."""
        edges, place = edges_along(self.lines), self.frame.georeference
        pixels = shapely.length(edges)
        lengths = np.c_[pixels, place.measure(edges)[1] if place.located else pixels]
        counts = np.maximum(shapely.get_num_coordinates(self.lines) - 1, 0)
        return [np.cumsum([(0, 0), *own], 0).T for own in np.split(lengths, np.cumsum(counts)[:-1])]

    def from_the_land(self, how_often: HowOften, waters: Shapes) -> "Transects":
        """With those turned that begin in the water; or in the larger, if they end in one too."""
        turned, tree = np.zeros(len(self.lines), bool), shapely.STRtree(waters)
        real = np.flatnonzero(~shapely.is_empty(self.lines))
        shares = np.linspace(0, 1, _SAMPLES)
        points = shapely.line_interpolate_point(self.lines[real, None], shares, normalized=True)
        percents = how_often(shapely.get_coordinates(points)).reshape(points.shape)
        for index, places, percent in zip(real, points, percents, strict=True):
            if len(seen := np.flatnonzero(~np.isnan(percent))):
                start, end = percent[seen[[0, -1]]]
                sizes = [
                    shapely.area(waters[tree.query(places[n], "intersects")]).sum()
                    for n in seen[[0, -1]]
                ]
                if min(start, end) < _OFTEN or sizes[0] == sizes[1]:
                    turned[index] = start >= end + _OFTEN
                else:
                    turned[index] = sizes[0] > _LARGER * sizes[1]
        lines = np.where(turned, shapely.reverse(self.lines), self.lines)
        return replace(self, lines=lines, turned=turned)


def edges_along(lines: Shapes) -> Shapes:
    xy, line = shapely.get_coordinates(lines, return_index=True)
    return np.asarray(shapely.linestrings(np.stack([xy[:-1], xy[1:]], 1)[line[:-1] == line[1:]]))


def read_transects(path: Given, frame: Frame) -> Transects:
    name, labels, lines = read_lines(path, "--transects", frame)
    names = [label or str(number) for number, label in enumerate(labels, 1)]
    if (twice := Counter(names).most_common(1)[0])[1] > 1:
        raise InputError(f"{name} has {twice[1]} lines named {twice[0]!r}; name each apart")
    return Transects.of(names, lines, frame)


def read_lines(path: Given, flag: str, frame: Frame) -> tuple[str, list[str], Shapes]:
    """The file's name, and its lines with their labels. Those beyond the frame are empty."""
    shapes = read_shapes(path, flag).parts(1)
    if not len(shapes):
        raise InputError(
            f"{shapes.name} holds no lines; draw some, or give a table with a column wkt"
        )

    def on_frame(lines: Shapes) -> Shapes:
        return np.asarray(shapely.transform(lines, lambda xy: locate(xy, shapes, frame)))

    def reaching(lines: Shapes) -> NDArray[np.bool_]:
        is_placed = np.array([np.isfinite(shapely.get_coordinates(one)).all() for one in lines])
        box = shapely.box(*frame.window)
        return np.asarray(shapely.intersects(np.where(is_placed, lines, np.array(None)), box))

    lines = on_frame(shapes.geometry)
    if (points := shapely.length(shapes.geometry) == 0).any():
        name = shapes.labels[points.argmax()] or str(points.argmax() + 1)
        raise InputError(f"the line {name!r} of {shapes.name} has no length; fix or remove it")
    if not (inside := reaching(lines)).any():
        fix = "check their coordinate system"
        if reaching(on_frame(shapes.swapped().geometry)).any():
            fix = "latitude and longitude are swapped; give longitude (or easting) first"
        raise InputError(f"all lines of {shapes.name} lie outside the scenes; {fix}")
    lines[~inside] = shapely.LineString()
    return shapes.name, shapes.labels, shapely.segmentize(lines, LONGEST_EDGE)
