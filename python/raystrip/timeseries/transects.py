"""Where the shore crosses each of the user's lines, measured from the line's first point."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.ops import substring

from raystrip.errors import InputError
from raystrip.reading.places.shapes import locate
from raystrip.reading.places.vectors import read_shapes
from raystrip.timeseries.frames import Frame
from raystrip.timeseries.observation import Date
from raystrip.writing.features import LONGEST_EDGE, Shapes

_FLAG = "--transects"
_BLIND = 1.0  # pixels from unseen ground, within which an outline is no shore
_TOUCHING = 1e-3  # pixels
_LEAST_COSINE = 0.1  # of a line with the shore's normal


@dataclass(frozen=True)
class Transects:
    names: list[str]
    lines: Shapes  # on the series' frame

    def positions(self, date: Date) -> NDArray[np.float64]:
        """For each line the position, low and high, in metres; NaN where no shore was seen."""
        if not self.names:
            return np.empty((0, 3))
        bodies, seen = date.bodies().geometry, date.seen()
        tree, edges = shapely.STRtree(bodies), _Edges(date)
        found = np.full((len(self.lines), 3), np.nan)
        for row, line in zip(found, self.lines, strict=True):
            wet = shapely.intersection(line, bodies[tree.query(line, "intersects")])
            if (along := _shore(line, _spans(line, wet), seen)) is None:
                continue
            step = substring(line, max(along - 0.5, 0), along + 0.5)
            lengths = np.array([substring(line, 0, along).length, step.length])
            if date.frame.georeference.located:
                lengths = date.frame.georeference.measure([substring(line, 0, along), step])[1]
            start, end = shapely.get_coordinates(step)[[0, -1]]
            offsets = edges.interval((start + end) / 2, (end - start) / step.length)
            row[:] = lengths[0] + np.r_[0, offsets] * lengths[1] / step.length
        return found


def read_transects(path: Path | None, frame: Frame) -> Transects:
    if path is None:
        return Transects([], np.empty(0, object))
    shapes = read_shapes(path, _FLAG).parts(1)
    if not len(shapes):
        raise InputError(
            f"{shapes.name} holds no lines; draw each from the land into the water, "
            "or give a table with a column wkt"
        )

    def on_frame(lines: Shapes) -> Shapes:
        return np.asarray(shapely.transform(lines, lambda xy: locate(xy, shapes, frame)))

    def reaching(lines: Shapes) -> NDArray[np.bool_]:
        is_placed = np.array([np.isfinite(shapely.get_coordinates(one)).all() for one in lines])
        box = shapely.box(*frame.window)
        return np.asarray(shapely.intersects(np.where(is_placed, lines, np.array(None)), box))

    names = [label or str(number) for number, label in enumerate(shapes.labels, 1)]
    if (twice := Counter(names).most_common(1)[0])[1] > 1:
        raise InputError(f"{shapes.name} has {twice[1]} lines named {twice[0]!r}; name each apart")
    lines = on_frame(shapes.geometry)
    if (points := shapely.length(shapes.geometry) == 0).any():
        name = names[points.argmax()]
        raise InputError(f"the line {name!r} of {shapes.name} has no length; fix or remove it")
    if not (inside := reaching(lines)).any():
        fix = "check their coordinate system"
        if reaching(on_frame(shapes.swapped().geometry)).any():
            fix = "latitude and longitude are swapped; give longitude (or easting) first"
        raise InputError(f"all lines of {shapes.name} lie outside the scenes; {fix}")
    lines[~inside] = shapely.LineString()
    return Transects(names, shapely.segmentize(lines, LONGEST_EDGE))


def _spans(line: shapely.Geometry, pieces: Shapes) -> list[list[float]]:
    """From where to where along the line the pieces run, in order, joined where they meet."""
    parts = shapely.get_parts(pieces)
    parts = parts[shapely.length(parts) > 0]
    ends = [shapely.line_locate_point(line, shapely.get_point(parts, end)) for end in (0, -1)]
    spans: list[list[float]] = []
    for start, stop in sorted(np.sort(np.transpose(ends)).tolist()):
        if spans and start - spans[-1][1] < _TOUCHING:
            spans[-1][1] = stop
        else:
            spans.append([start, stop])
    return spans


def _shore(line: shapely.Geometry, wet: list[list[float]], seen: shapely.Geometry) -> float | None:
    """Of the water in which the line ends, so past any lagoon; or else the first on the line."""
    if not wet:
        return None
    unseen = _spans(line, np.array([line.difference(seen)]))

    def is_blind(along: float) -> bool:
        return any(start - _BLIND <= along <= stop + _BLIND for start, stop in unseen)

    if wet[-1][1] > line.length - _TOUCHING or is_blind(wet[-1][1]):
        along = wet[-1][0]
    else:
        along = wet[0][0] if wet[0][0] > _TOUCHING else wet[0][1]
        if unseen and (wet[0][0] > _TOUCHING or unseen[0][0] < along):  # it may hide the shore
            return None
    return None if along < _TOUCHING or is_blind(along) else along


class _Edges:
    """The tested strips of a date, on the series' frame."""

    def __init__(self, date: Date) -> None:
        places, slopes, intervals = [], [], []
        for observation in date.observations:
            own, edges = observation.frame, observation.array("edges")
            edges = edges[np.isfinite(edges["low"] + edges["high"])]
            places.append(date.frame.points_from(own, np.c_[edges["x"], edges["y"]].astype(float)))
            steps = date.frame.points_from(own, own.centre + np.array([(0, 0), (1, 0), (0, 1)]))
            # How far along its strip a point moves for a step on the series' frame.
            normals = np.c_[edges["normal_x"], edges["normal_y"]]
            slopes.append(normals @ np.linalg.inv(steps[1:] - steps[0]).T)
            intervals.append(np.c_[edges["low"], edges["high"]])
        self._places, self._slopes, self._intervals = map(np.vstack, (places, slopes, intervals))

    def interval(
        self, place: NDArray[np.float64], heading: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """That of the nearest strip, along a line; an oblique line stretches it."""
        if not len(self._places):
            return np.full(2, np.nan)
        nearest = np.square(self._places - place).sum(axis=1).argmin()
        slope = self._slopes[nearest] @ heading
        slope = np.copysign(
            max(abs(slope), _LEAST_COSINE * np.hypot(*self._slopes[nearest])), slope
        )
        return np.sort(self._intervals[nearest] / slope)
