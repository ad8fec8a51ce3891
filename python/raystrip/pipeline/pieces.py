"""The parts of bodies that one tile holds, with sums that add up when the parts are joined."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip._jit import kernel
from raystrip.grid.image import Image
from raystrip.grid.outline import EDGE_POINT, Outline
from raystrip.grid.rasterize import parts_of, rasterize
from raystrip.grid.shelf import batches
from raystrip.grid.window import Window

INSIDE, AROUND = 0, 1
COUNT, TOTAL, LOG_SQUARES, LOG_TOTAL = range(4)
_AROUND_FROM, _AROUND_TO = 2, 10  # pixels from the outline; the nearest ones are mixed


@dataclass
class Pieces:
    """In the source's pixel coordinates. The sums are of the first band."""

    geometry: NDArray[np.object_]
    sums: NDArray[np.float64]  # (piece, INSIDE or AROUND, COUNT to LOG_TOTAL)
    points: NDArray[np.void]
    gradients: NDArray[np.float32]  # at each point, in dB per pixel along its normal
    blind: NDArray[np.int64]  # sorted keys of the vertices that lie against no-data
    totals: NDArray[np.float64]  # (piece, any): further sums, which only the method knows
    confidence: NDArray[np.float64]  # NaN until the whole body is judged
    features: dict[str, NDArray[np.float64]] = field(default_factory=dict)  # that gave it

    def __len__(self) -> int:
        return len(self.geometry)

    def __getstate__(self) -> dict[str, Any]:
        """One call for all the shapes is several times as fast as one for each."""
        return {**vars(self), "geometry": shapely.to_wkb(self.geometry)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, geometry=shapely.from_wkb(state["geometry"]))

    @property
    def mean_log_odds(self) -> NDArray[np.float64]:
        """Of the default method's field, whose `totals` start with a weight and its sum."""
        weights, sums = self.totals.T[:2] if len(self) else np.empty((2, 0))
        return sums / np.maximum(weights, 1e-12)

    def unseen_share(self, frame: Window) -> NDArray[np.float64]:
        """How much of each body's outer ring lies on the frame or against no-data."""
        lengths, unseen = np.zeros((2, len(self)))
        is_near = (shapely.bounds(self.geometry) == frame).any(1) | (len(self.blind) > 0)
        near = np.flatnonzero(is_near)
        for batch in batches(self.geometry[near]):
            parts, body = parts_of(np.asarray(self.geometry[near[batch]]))
            xy, part = shapely.get_coordinates(shapely.get_exterior_ring(parts), return_index=True)
            is_blind = np.logical_or(*self.cut_at(xy, frame))
            steps = np.hypot(*np.diff(xy, axis=0).T) * (np.diff(part) == 0)
            owner = near[batch][body[part[1:]]]
            lengths += np.bincount(owner, steps, len(self))
            unseen += np.bincount(owner, steps * is_blind[1:] * is_blind[:-1], len(self))
        return unseen / np.maximum(lengths, 1e-9)

    def regrouped(self, geometry: NDArray[np.object_], group: NDArray[np.intp]) -> "Pieces":
        """Piece i becomes a part of geometry[group[i]], or is dropped where that index is -1."""
        sums, totals = (
            np.zeros((len(geometry), *own.shape[1:])) for own in (self.sums, self.totals)
        )
        np.add.at(sums, group[group >= 0], self.sums[group >= 0])
        np.add.at(totals, group[group >= 0], self.totals[group >= 0])
        body = np.r_[group, -1][self.points["body"]]
        kept = (body >= 0) | (self.points["body"] < 0)
        points = self.points[kept]
        points["body"] = body[kept]
        unjudged = np.full(len(geometry), np.nan)
        return Pieces(geometry, sums, points, self.gradients[kept], self.blind, totals, unjudged)

    def mean_over_points(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """For each piece, the mean of its points' finite values; NaN where there is none."""
        known = (self.points["body"] >= 0) & np.isfinite(values)
        owner = self.points["body"][known]
        count = np.bincount(owner, minlength=len(self))
        return np.bincount(owner, values[known], len(self)) / np.where(count > 0, count, np.nan)

    def cut_at(
        self, xy: NDArray[np.float64], frame: Window
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which of these vertices lie on the frame, and which against no-data."""
        on_frame = np.isin(xy[:, 0], frame[::2]) | np.isin(xy[:, 1], frame[1::2])
        if not len(self.blind):
            return on_frame, np.zeros(len(xy), bool)
        keys = _pixel_keys(xy)
        return on_frame, self.blind.take(np.searchsorted(self.blind, keys), mode="clip") == keys

    def where(self, kept: NDArray[np.bool_]) -> "Pieces":
        if kept.all():
            return self
        group = np.where(kept, np.cumsum(kept) - 1, -1)
        return replace(self.regrouped(self.geometry[kept], group), confidence=self.confidence[kept])

    def picker(self) -> Callable[[NDArray[np.intp]], "Pieces"]:
        """As `where`, by rising indices, at a cost that does not grow with the other pieces."""
        order = np.argsort(self.points["body"], kind="stable")
        firsts = np.searchsorted(self.points["body"][order], np.arange(len(self) + 1))

        def picked(pieces: NDArray[np.intp]) -> Pieces:
            own = np.concatenate([order[:0], *(order[firsts[i] : firsts[i + 1]] for i in pieces)])
            points = self.points[own]
            points["body"] = np.searchsorted(pieces, points["body"])
            return Pieces(
                self.geometry[pieces],
                self.sums[pieces],
                points,
                self.gradients[own],
                self.blind,
                self.totals[pieces],
                self.confidence[pieces],
            )

        return picked


def concatenate(parts: list[Pieces]) -> Pieces:
    points = np.concatenate([np.empty(0, EDGE_POINT), *(part.points for part in parts)])
    firsts = np.cumsum([0, *map(len, parts)])[:-1]
    shift = np.repeat(firsts, [len(part.points) for part in parts])
    points["body"] = np.where(points["body"] < 0, -1, points["body"] + shift)
    blind = {id(part.blind): part.blind for part in parts}  # the parts of one whole share theirs
    return Pieces(
        np.concatenate([np.empty(0, object), *(part.geometry for part in parts)]),
        np.concatenate(
            [part.sums for part in parts if len(part)] or [np.empty((0, 2, LOG_TOTAL + 1))]
        ),
        points,
        np.concatenate([np.empty(0, np.float32), *(part.gradients for part in parts)]),
        np.unique(np.concatenate([np.empty(0, np.int64), *blind.values()])),
        np.concatenate([part.totals for part in parts if len(part)] or [np.empty((0, 0))]),
        np.concatenate([np.empty(0), *(part.confidence for part in parts)]),
    )


def _pixel_keys(xy: NDArray[np.float64]) -> NDArray[np.int64]:
    return (xy[:, 1].astype(np.int64) << 32) + xy[:, 0].astype(np.int64)


def measure(image: Image, outline: Outline) -> Pieces:
    """Sum up what a method found in `image`, and move it to where that lies in the source."""
    assert outline.points is not None
    intensity, points = image.intensity[0], outline.points.copy()
    geometry = np.array(outline.bodies, object)
    sums = np.zeros((len(geometry), 2, LOG_TOTAL + 1))
    gradients = np.full(len(points), np.nan, np.float32)
    xy = shapely.get_coordinates(geometry)
    if len(geometry):
        labels = outline.labels
        if labels is None:
            labels = rasterize(geometry, (0, 0, intensity.shape[1], intensity.shape[0]))
        _sum_inside(intensity, labels, sums)
        _sum_around(intensity, labels, points, sums, gradients)
    blind = np.unique(_pixel_keys(xy[_against_nodata(intensity, xy)] + image.origin))
    points["x"] += image.origin[0]
    points["y"] += image.origin[1]
    geometry = shapely.set_coordinates(geometry, xy + image.origin)
    totals = np.empty((len(geometry), 0)) if outline.totals is None else outline.totals
    return Pieces(geometry, sums, points, gradients, blind, totals, np.full(len(geometry), np.nan))


@kernel
def _against_nodata(intensity: NDArray[np.float32], xy: NDArray[np.float64]) -> NDArray[np.bool_]:
    height, width = intensity.shape
    against = np.zeros(len(xy), np.bool_)
    for vertex in range(len(xy)):
        for dx, dy in ((-0.3, 0.0), (0.3, 0.0), (0.0, -0.3), (0.0, 0.3)):
            column = np.uint64(min(max(xy[vertex, 0] + dx, 0), width - 1))
            row = np.uint64(min(max(xy[vertex, 1] + dy, 0), height - 1))
            against[vertex] |= np.isnan(intensity[row, column])
    return against


@kernel
def _add(sums: NDArray[np.float64], body: int, side: int, value: float) -> None:
    logarithm = np.log(value)
    sums[body, side, COUNT] += 1
    sums[body, side, TOTAL] += value
    sums[body, side, LOG_TOTAL] += logarithm
    sums[body, side, LOG_SQUARES] += logarithm * logarithm


@kernel
def _sum_inside(
    intensity: NDArray[np.float32], labels: NDArray[np.int32], sums: NDArray[np.float64]
) -> None:
    for row in range(labels.shape[0]):
        for column in range(np.uint64(labels.shape[1])):
            body = labels[row, column] - 1
            if body >= 0 and intensity[row, column] > 0:
                _add(sums, body, INSIDE, intensity[row, column])


@kernel
def _sum_around(
    intensity: NDArray[np.float32],
    labels: NDArray[np.int32],
    points: NDArray[np.void],
    sums: NDArray[np.float64],
    gradients: NDArray[np.float32],
) -> None:
    """Sample each strip's outer half, and its slope between 1.5 pixels in and 1.5 pixels out."""
    height, width = labels.shape
    for index in range(len(points)):
        point = points[index]
        if point["body"] < 0:
            continue
        inner = outer = 0.0
        for step in range(-2, _AROUND_TO):
            for across in range(-1, 2):
                x = point["x"] + (step + 0.5) * point["normal_x"] - across * point["normal_y"]
                y = point["y"] + (step + 0.5) * point["normal_y"] + across * point["normal_x"]
                within = 0 <= x < width and 0 <= y < height
                value = float(intensity[int(y), int(x)]) if within else np.nan
                inner += value if step == -2 else 0.0
                outer += value if step == 1 else 0.0
                if step >= _AROUND_FROM and value > 0 and labels[int(y), int(x)] == 0:
                    _add(sums, point["body"], AROUND, value)
        gradients[index] = 10 * np.log10(outer / inner) / 3
