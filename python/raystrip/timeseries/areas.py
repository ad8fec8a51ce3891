"""Each lake's outline and area on one date, with what the date did not see allowed for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.timeseries.frames import Frame
from raystrip.timeseries.lakes import Lake, divide
from raystrip.timeseries.observation import Bodies, Date, polygonal
from raystrip.timeseries.occurrence import Occurrence
from raystrip.writing.features import Shapes

NOTES = ("cut", "joined", "helped", "missing", "frost", "jump")

_DOUBTED_SHARE = 0.05  # of an area, from which a doubt is noted
_FINEST = 2.0**-10  # pixels
_SLACK = 1.0  # pixels by which a lake may pass the edge of the data and count as seen


@dataclass(frozen=True)
class Areas:
    """One row for each lake. Of a lake that was not seen at all, the area is its usual one."""

    area: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    seen: NDArray[np.float64]
    confidence: NDArray[np.float64]
    flags: NDArray[np.bool_]  # (lake, note)

    @property
    def notes(self) -> NDArray[np.object_]:
        return np.array([" ".join(compress(NOTES, row)) for row in self.flags], object)

    @property
    def where_seen(self) -> NDArray[np.float64]:
        """The area, low and high; NaN for a lake that was not seen at all."""
        return np.where(self.seen > 0, [self.area, self.low, self.high], np.nan)

    @property
    def total(self) -> NDArray[np.float64]:
        """Of all lakes: the area, low and high, and the share that was seen."""
        area = self.area.sum()
        seen = self.area @ self.seen / area if area else self.seen.min(initial=1)
        return np.array([area, self.low.sum(), self.high.sum(), seen])

    @property
    def notes_of_total(self) -> str:
        is_much = (self.high - self.low) @ self.flags > _DOUBTED_SHARE * self.high.sum()
        return " ".join(compress(NOTES[2:], is_much[2:]))

    def with_doubts(self, hidden: NDArray[np.float64], is_jump: NDArray[np.bool_]) -> "Areas":
        """`hidden` is the upper end of each lake that the date may have missed, or else 0."""
        flags = self.flags.copy()
        flags[:, NOTES.index("missing")], flags[:, NOTES.index("jump")] = hidden > 0, is_jump
        return replace(self, high=np.maximum(self.high, hidden), flags=flags)


class Gauge:
    """Measures the first `count` lakes."""

    def __init__(self, lakes: Sequence[Lake], count: int, occurrence: Occurrence) -> None:
        self._lakes, self._count, self.occurrence = lakes, count, occurrence
        self.names = np.array([lake.name for lake in lakes[:count]], object)
        self.reaches = np.array([lake.reach for lake in lakes[:count]], object)

    def __call__(self, date: Date, bodies: Bodies) -> tuple[Areas, Shapes]:
        """With the outlines of the water that was seen; None where there is none."""
        bodies, owners, is_joined = divide(bodies, self._lakes)

        def total(values: NDArray[Any]) -> NDArray[np.float64]:
            return np.bincount(owners, values, len(self._lakes))[: self._count].astype(float)

        facts = bodies.facts
        area, low, high = (total(facts[name]) for name in ("area", "low", "high"))
        confidence = total(facts["confidence"] * facts["area"]) / np.where(area > 0, area, np.nan)
        told = {"cut": total(facts["cut"]) > 0, "joined": total(is_joined) > 0}
        for name in ("helped", "frost"):
            told[name] = total(facts[name] * facts["area"]) > _DOUBTED_SHARE * area
        flags = np.transpose([told.get(name, np.zeros(self._count, bool)) for name in NOTES])

        outlines = _gathered(bodies.geometry, owners, len(self._lakes), date.frame)[: self._count]
        seen, footprint = np.ones(self._count), date.seen()
        pixels = total(shapely.area(bodies.geometry))
        around = footprint.buffer(_SLACK, join_style="mitre")
        shapely.prepare(around)
        for index in np.flatnonzero(~shapely.covers(around, self.reaches)):
            reach = self.reaches[index]
            shown, hidden, likely = self.occurrence.hidden_water(reach, footprint, outlines[index])
            if pixels[index]:
                seen[index] = pixels[index] / (pixels[index] + likely)
            elif shown + hidden:
                seen[index] = shown / (shown + hidden)
            else:  # a seed or a polygon that never had water
                seen[index] = footprint.intersection(reach).area / reach.area
            scale = area[index] / pixels[index] if pixels[index] else date.frame.pixel_area
            area[index] += likely * scale
            high[index] += hidden * scale
        return Areas(area, low, high, seen, confidence, flags), outlines


def _gathered(shapes: Shapes, owners: NDArray[np.intp], count: int, frame: Frame) -> Shapes:
    """One multipolygon for each owner."""
    order = np.argsort(owners, kind="stable")
    parts, of = shapely.get_parts(shapes[order], return_index=True)
    real = ~shapely.is_empty(parts)
    gathered = np.full(count, None, object)
    if real.any():
        shapely.multipolygons(parts[real], indices=owners[order][of][real], out=gathered)
    # A cut leaves spikes and slivers, which the rounding of map coordinates would tangle.
    tangled = ~shapely.is_valid(shapely.transform(gathered, frame.georeference.to_map))
    for index in np.flatnonzero(tangled & (shapely.area(gathered) > 0)):
        whole = shapely.union_all(shapely.get_parts(gathered[index]))
        gathered[index] = polygonal(shapely.set_precision(whole, _FINEST))
    return gathered
