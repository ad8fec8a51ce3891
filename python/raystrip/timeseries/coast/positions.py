"""Where the shore crosses each transect on one date, and that date's shorelines."""

from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from raystrip.timeseries.coast.transects import Transects, edges_along
from raystrip.timeseries.observation import Bodies, Date
from raystrip.writing.features import Shapes

Spans = list[list[float]]

_BLIND = 1.0  # pixels from unseen ground, within which an outline is no shore
_TOUCHING = 1e-3  # pixels
_LEAST_COSINE = 0.1  # of a line with the shore's normal


class Shore:
    """That of one date, on the series' frame, with its tested strips."""

    def __init__(self, date: Date, bodies: Bodies) -> None:
        self._bodies, self._seen = bodies, date.seen()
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
        # The tree gives one past the last strip where it has none.
        self._slopes, self._intervals = (
            np.vstack([*own, [np.nan] * 2]) for own in (slopes, intervals)
        )
        self._strips = KDTree(np.vstack(places), balanced_tree=False)

    def lines(self) -> tuple[Shapes, NDArray[np.float64]]:
        """Without the edges of the data; and half the width of each one's interval, in pixels."""
        rings, body = shapely.get_parts(shapely.boundary(self._bodies.geometry), return_index=True)
        shapely.prepare(within := self._seen.buffer(-_BLIND, join_style="mitre"))
        is_cut = self._bodies.facts["cut"][body]
        is_cut[is_cut] = ~shapely.covers(within, rings[is_cut])
        rings[is_cut] = shapely.line_merge(shapely.intersection(rings[is_cut], within))
        lines = shapely.get_parts(rings)
        lines = lines[shapely.length(lines) > _BLIND]
        xy, line = shapely.get_coordinates(lines, return_index=True)
        nearest = self._strips.query(xy)[1]
        half = np.diff(self._intervals[nearest])[:, 0] / 2 / np.hypot(*self._slopes[nearest].T)
        return lines, np.sqrt(np.bincount(line, half**2) / np.bincount(line))

    def positions(self, transects: Transects) -> NDArray[np.float64]:
        """For each line the position, low and high, in metres; NaN where no shore was seen."""
        lines, found = transects.lines, np.full((len(transects.lines), 3), np.nan)
        wet, seen = _spans(lines, self._bodies.geometry), _spans(lines, np.array([self._seen]))
        for index, line in enumerate(lines):
            if (along := _shore(line.length, wet[index], seen[index])) is None:
                continue
            steps = np.clip([along - 0.5, along, along + 0.5], 0, line.length)
            start, place, end = shapely.get_coordinates(shapely.line_interpolate_point(line, steps))
            before, position, after = transects.metres(index, steps)
            offsets = self._interval(place, (end - start) / (steps[2] - steps[0]))
            found[index] = position + np.r_[0, offsets] * (after - before) / (steps[2] - steps[0])
        return found

    def _interval(
        self, place: NDArray[np.float64], heading: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """That of the nearest strip, along a line; an oblique line stretches it."""
        nearest = self._strips.query(place)[1]
        slope, least = self._slopes[nearest] @ heading, np.hypot(*self._slopes[nearest])
        slope = np.copysign(np.maximum(abs(slope), _LEAST_COSINE * least), slope)
        return np.sort(self._intervals[nearest] / slope)


def _spans(lines: Shapes, areas: Shapes) -> list[Spans]:
    """From where to where along each line it lies in the areas.

    By the few edges that it crosses, as an overlay would go over all of a sea for each line.
    """
    if not len(lines):
        return []
    areas = areas[np.unique(shapely.STRtree(areas).query(lines)[1])]
    edges = edges_along(shapely.get_parts(shapely.boundary(areas)))
    line, edge = shapely.STRtree(edges).query(lines, "intersects")
    crossings = shapely.intersection(lines[line], edges[edge])
    xy, pair = shapely.get_coordinates(crossings, return_index=True)
    line, cuts = line[pair], [{0.0, own.length} for own in lines]
    alongs = shapely.line_locate_point(lines[line], shapely.points(xy))
    for own, along in zip(line, alongs, strict=True):
        cuts[own].add(along)
    parts = np.array([(n, *span) for n, own in enumerate(cuts) for span in pairwise(sorted(own))])
    line, parts = parts.reshape(-1, 3)[:, 0].astype(int), parts.reshape(-1, 3)[:, 1:]
    middles = shapely.line_interpolate_point(lines[line], parts.mean(1))
    within = np.unique(shapely.STRtree(middles).query(areas, "intersects")[1])
    spans: list[Spans] = [[] for _ in lines]
    for own, (start, stop) in zip(line[within], parts[within].tolist(), strict=True):
        if spans[own] and start - spans[own][-1][1] < _TOUCHING:
            spans[own][-1][1] = stop
        else:
            spans[own].append([start, stop])
    return spans


def _shore(length: float, wet: Spans, seen: Spans) -> float | None:
    """Of the water in which the line ends, so past any lagoon; or else the first on the line."""
    if not wet:
        return None
    unseen = np.reshape([0, *np.ravel(seen), length], (-1, 2))
    unseen = unseen[np.diff(unseen)[:, 0] > _TOUCHING].tolist()

    def is_blind(along: float) -> bool:
        return any(start - _BLIND <= along <= stop + _BLIND for start, stop in unseen)

    if wet[-1][1] > length - _TOUCHING or is_blind(wet[-1][1]):
        along = wet[-1][0]
    else:
        along = wet[0][0]
        if unseen:  # it may hide the shore
            return None
    return None if along < _TOUCHING or is_blind(along) else along
