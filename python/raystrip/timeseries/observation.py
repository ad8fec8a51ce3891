"""What one scene showed, in its own pixels. It waits on disk, and is read part by part."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from raystrip.errors import InputError
from raystrip.grid.rasterize import polygons_of
from raystrip.grid.window import Window
from raystrip.results.attributes import DATE_SHIFT
from raystrip.results.delineation import Delineation, Layer
from raystrip.timeseries.cells import Measurement
from raystrip.timeseries.frames import Frame
from raystrip.writing.features import Shapes, chunks
from raystrip.writing.staging import staging

# Areas are in square metres, or in pixels where there is no georeference.
BODY = np.dtype(
    [
        ("area", float),
        ("low", float),
        ("high", float),
        ("confidence", float),
        ("cut", bool),  # by the frame or by no-data
        ("helped", float),  # the share of it that is water by the other dates alone
        ("frost", float),  # and that is new, on ground that has darkened as a whole
    ]
)
EDGE = np.dtype([(name, np.float32) for name in ("x", "y", "normal_x", "normal_y", "low", "high")])

_SHIFT = 1.96 * DATE_SHIFT
_SEAM = 1.5  # pixels
_DAMAGE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Bodies:
    geometry: Shapes
    facts: NDArray[np.void]  # BODY rows

    def __len__(self) -> int:
        return len(self.facts)

    def __getitem__(self, which: Any) -> "Bodies":
        return Bodies(self.geometry[which], self.facts[which])

    def simplified(self, pixels: float) -> "Bodies":
        return Bodies(shapely.simplify(self.geometry, pixels), self.facts)

    def cut_to(self, shapes: Shapes) -> "Bodies":
        """A part of each body, with its share of the area and of the interval's width."""
        shapes = np.array([polygonal(shape) for shape in shapes], object)
        facts = self.facts.copy()
        facts["area"] *= shapely.area(shapes) / shapely.area(self.geometry)
        shore = np.minimum(shapely.length(shapes) / shapely.length(self.geometry), 1)
        for end in ("low", "high"):
            margin = shore * (self.facts[end] - self.facts["area"])
            facts[end] = np.maximum(facts["area"] + margin, 0)
        return Bodies(shapes, facts)


def joined(parts: Sequence[Bodies]) -> Bodies:
    return Bodies(
        np.concatenate([np.empty(0, object), *(part.geometry for part in parts)]),
        np.concatenate([np.empty(0, BODY), *(part.facts for part in parts)]),
    )


def polygonal(shape: shapely.Geometry) -> shapely.Geometry:
    return shape if shape.geom_type.endswith("Polygon") else polygons_of(shape)


def bodies_of(delineation: Delineation) -> Bodies:
    columns = delineation.contours.columns
    unit = "m2" if delineation.georeference.located else "px"
    facts = np.zeros(len(delineation.contours), BODY)
    area, shores = columns[f"area_{unit}"], delineation.shorelines.columns
    shore = np.bincount(shores["body"] - 1, shores["length_px"], len(facts))
    shift = _SHIFT * shore * area / columns["area_px"]
    margin = np.hypot(columns[f"area_high_{unit}"] - area, shift)
    facts["area"], facts["low"], facts["high"] = area, np.maximum(area - margin, 0), area + margin
    facts["confidence"] = columns["confidence"]
    facts["cut"] = columns["cut_by_frame"] | columns["cut_by_nodata"]
    return Bodies(delineation.contours.geometry, facts)


def edges_of(delineation: Delineation) -> NDArray[np.void]:
    edges = np.array(delineation.strips[list(EDGE.names or ())], EDGE)
    edges["low"], edges["high"] = -np.hypot(edges["low"], _SHIFT), np.hypot(edges["high"], _SHIFT)
    return edges


@dataclass(frozen=True)
class Observation:
    path: Path
    frame: Frame

    def save(self, record: dict[str, Any], **parts: Any) -> None:
        """The parts are arrays, or `Bodies`, or one geometry."""
        arrays = {"record": np.frombuffer(json.dumps(record).encode(), np.uint8)}
        for name, part in parts.items():
            if isinstance(part, Bodies):
                arrays |= {name: part.facts, **packed(name, part.geometry)}
            elif isinstance(part, shapely.Geometry):
                arrays |= packed(name, np.array([part]))
            else:
                arrays[name] = part
        with staging() as stage, stage([self.path]).open("wb") as stream:
            np.savez(stream, **arrays)  # type: ignore[arg-type]

    def exists(self) -> bool:
        try:
            return bool(self.record())
        except InputError:
            return False

    def record(self) -> dict[str, Any]:
        return dict(json.loads(self.array("record").tobytes()))

    def array(self, name: str) -> NDArray[Any]:
        return self._arrays(name)[0]

    def bodies(self, on: Frame, name: str = "bodies") -> Bodies:
        facts, *shapes = self._arrays(name, f"{name}_wkb", f"{name}_ends")
        return Bodies(on.shapes_from(self.frame, unpacked(*shapes)), facts)

    def seen(self, on: Frame) -> shapely.Geometry:
        """The ground for which the scene has data."""
        return on.shapes_from(self.frame, unpacked(*self._arrays("seen_wkb", "seen_ends")))[0]

    def searched(self) -> Window:
        """The scene's frame, or the box of the region of interest."""
        return Window(*self.array("window").tolist())

    def _arrays(self, *names: str) -> list[NDArray[Any]]:
        try:
            with self.path.open("rb") as stream, np.load(stream) as stored:
                return [stored[name] for name in names]
        except _DAMAGE:
            raise InputError(f"{self.path} is damaged; delete it, and run again") from None


def packed(name: str, shapes: Shapes) -> dict[str, NDArray[Any]]:
    """As plain arrays, which load without pickle."""
    data, ends = bytearray(), []
    for chunk in chunks(Layer(shapes, {})):
        for blob in shapely.to_wkb(chunk.geometry):
            data += blob
            ends.append(len(data))
    return {f"{name}_wkb": np.frombuffer(data, np.uint8), f"{name}_ends": np.array(ends, np.int64)}


def unpacked(data: NDArray[np.uint8], ends: NDArray[np.int64]) -> Shapes:
    blobs = [blob.tobytes() for blob in np.split(data, ends)[:-1]]
    return np.asarray(shapely.from_wkb(np.array(blobs, object)), object)


@dataclass(frozen=True)
class Date:
    """The scenes of one overpass, on the series' frame. Where they overlap, the first counts."""

    name: str  # ISO
    orbit: str
    observations: Sequence[Observation]
    measurements: Sequence[Measurement]
    frame: Frame

    def seen(self) -> shapely.Geometry:
        return shapely.union_all([own.seen(self.frame) for own in self.observations])

    def levels_at(self, xy: NDArray[np.float64]) -> NDArray[np.float32]:
        levels = np.full((2, len(xy)), np.nan, np.float32)
        for own in self.measurements:
            with own.opened() as layers:
                absent = np.isnan(levels).all(0)
                levels[:, absent] = layers.levels_at(own.frame.points_from(self.frame, xy[absent]))
        return levels

    def bodies(self, name: str = "bodies") -> Bodies:
        first, *others = self.observations
        if not others:
            return first.bodies(self.frame, name)
        parts, taken = [first.bodies(self.frame, name)], first.seen(self.frame)
        for observation in others:
            bodies = observation.bodies(self.frame, name)
            shared = shapely.intersects(taken, bodies.geometry)
            rest = bodies[shared].cut_to(shapely.difference(bodies.geometry[shared], taken))
            rest.facts["cut"] = True
            parts.append(joined([bodies[~shared], rest[shapely.area(rest.geometry) > 1]]))
            taken = taken.union(observation.seen(self.frame))
        return _across_seams(parts)


def _across_seams(parts: Sequence[Bodies]) -> Bodies:
    """Bodies that meet where one scene's data ends are one."""
    bodies = joined(parts)
    cut = np.flatnonzero(bodies.facts["cut"])
    pairs = cut[shapely.STRtree(bodies.geometry[cut]).query(bodies.geometry[cut], "dwithin", _SEAM)]
    part = np.repeat(np.arange(len(parts)), [len(own) for own in parts])
    pairs = pairs[:, part[pairs[0]] != part[pairs[1]]]
    links = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(bodies),) * 2)
    _, group = csgraph.connected_components(links, directed=False)
    whole = bodies[np.unique(group, return_index=True)[1]]
    for index in np.flatnonzero(np.bincount(group) > 1):
        own = bodies[group == index]
        whole.geometry[index] = shapely.union_all(own.geometry)
        for name in ("area", "low", "high"):
            whole.facts[name][index] = own.facts[name].sum()
        for name in ("helped", "frost"):
            whole.facts[name][index] = np.average(own.facts[name], weights=own.facts["area"])
    return whole
