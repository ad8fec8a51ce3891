"""The second look at a scene, with the dates before and after it as evidence.

Water is expected where it lay shortly before and after, with at most two dates between; at an end
of the series, where the two next dates have it. So a lake that stays dry is not talked into water.
A scene with only one other date has that as a term of its field instead, as in a change.
Water that rests on other dates is left out of the low end of the area's interval.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import special

from raystrip.backscatter.bands import CROSS_POLARISED
from raystrip.backscatter.intensity import Backscatter
from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline.method import Progress
from raystrip.pipeline.placement import Seed
from raystrip.pipeline.tiling import tiles
from raystrip.reading.places.from_options import place
from raystrip.results.delineation import Delineation
from raystrip.run import run
from raystrip.timeseries.frames import Frame
from raystrip.timeseries.observation import (
    Bodies,
    Observation,
    bodies_of,
    edges_of,
    joined,
    polygonal,
)
from raystrip.timeseries.outlining import beside
from raystrip.timeseries.scenes import Scene

NEIGHBOURS = 2  # on each side

_LOG_ODDS = 3.5  # for a body on expected water, as the method gives one on known water
_FOUND_SHARE = 0.25  # of its expected water, under which a lake is sought again
_SMALLEST_SOUGHT = 100  # pixels
_SMALLEST_UNLIKE = 1000  # pixels; a smaller lake that is no longer dark could be any field
_LEAST_FILLED = 0.8  # of the expected water; less may be a dark field on a dry bed
_RIM = 3.0  # pixels from its old shore, within which such a lake must end
_OWN_SHORE = 1 / 3  # of the outline; the rest may be borrowed from the neighbours
_MOST_SOUGHT = 16
_MARGIN = 48  # pixels around a sought lake, besides half its size
_BLOCK = 4096
_ROUGHNESS = 0.4  # pixels; of the outlines by which lakes are told apart
_ROUGHEST_WATER = 10**-0.5, 10**-1.95  # in a gale; co-polarised, cross-polarised

Sides = tuple[Sequence[Observation], Sequence[Observation]]  # earlier and later


def review(
    scene: Scene,
    first: Observation,
    sides: Sides,
    only_other: Scene | None,
    final: Observation,
    options: Options,
    progress: Progress | None = None,
) -> None:
    frame = scene.frame
    expected = _Expected(sides, first, options.min_confidence)
    bodies, edges = first.bodies(frame), [first.array("edges")]
    if only_other is not None:
        alone = bodies.geometry[bodies.facts["confidence"] >= options.min_confidence]
        together = beside(scene, only_other, options, progress)
        bodies, edges = bodies_of(together), [edges_of(together)]
        body, own = shapely.STRtree(alone).query(np.asarray(bodies.geometry), "intersects")
        shown = np.bincount(body, shapely.area(alone)[own], len(bodies))
        shown = shown / shapely.area(bodies.geometry)
        bodies.facts["helped"] = shown < 0.5
        bodies.facts["low"] *= np.where(shown < 0.5, shown, 1)
    doubtful = np.flatnonzero(bodies.facts["confidence"] < options.min_confidence)
    backed = doubtful[expected.share(bodies.geometry[doubtful]) > 0.5]
    odds = special.logit(bodies.facts["confidence"][backed]) + _LOG_ODDS
    for name, value in (("confidence", special.expit(odds)), ("helped", True), ("low", 0)):
        bodies.facts[name][backed] = value
    bodies = bodies[bodies.facts["confidence"] >= options.min_confidence]

    missing: list[Bodies] = []
    for lake, found, points in _searches(scene, expected.missing_from(bodies), expected, options):
        if progress is not None:
            progress(0, 1)
        replaced = shapely.intersects(shapely.union_all(found.geometry), bodies.geometry)
        if found.facts["area"].sum() > 2 * bodies.facts["area"][replaced].sum():
            found.facts["low"][:] = bodies.facts["low"][replaced].sum() / len(found)
            bodies = joined([bodies[~replaced], found])
            edges.append(points)
        else:
            missing.append(lake)
    final.save(
        first.record() | {"message": _message(bodies, frame)},
        bodies=bodies,
        rough=Bodies(shapely.simplify(bodies.geometry, _ROUGHNESS), bodies.facts),
        missing=joined(missing),
        edges=np.concatenate(edges),
        seen=first.seen(frame),
        **{name: first.array(name) for name in ("greys", "cell", "window")},
    )


class _Expected:
    """Where the neighbouring dates have water, on the ground that this scene has seen."""

    def __init__(self, sides: Sides, own: Observation, least_confidence: float) -> None:
        def sure(other: Observation) -> Bodies:
            bodies = other.bodies(own.frame)
            return bodies[bodies.facts["confidence"] >= max(least_confidence, 0.5)]

        self._sides = [[(sure(other), other.seen(own.frame)) for other in side] for side in sides]
        self.seen, self._blocks = own.seen(own.frame), tiles(own.searched(), _BLOCK)

    def __call__(self, window: Window) -> NDArray[np.bool_]:
        wet, seen = np.zeros((2, *window.shape), np.uint8), np.zeros((2, *window.shape), bool)
        is_near = np.zeros(window.shape, bool)  # wet on the nearest date, of a side, that saw it
        for index, side in enumerate(self._sides):
            for bodies, footprint in side:
                water = rasterize(bodies.geometry, window) > 0
                is_near |= water & ~seen[index]
                wet[index] += water
                seen[index] |= rasterize([footprint], window) > 0
        expected = (wet.all(axis=0) & is_near) | ((wet > 1) & ~seen[::-1]).any(axis=0)
        return np.asarray(expected & (rasterize([self.seen], window) > 0))

    def reach(self, lake: shapely.Geometry) -> shapely.Geometry:
        """All that a lake covers on any of the neighbouring dates."""
        shapes = joined([bodies for side in self._sides for bodies, _ in side]).geometry
        return shapely.union_all(shapes[shapely.intersects(lake, shapes)])

    def share(
        self, shapes: NDArray[np.object_], windows: Sequence[Window] = ()
    ) -> NDArray[np.float64]:
        """How much of each shape lies on expected water."""
        pixels = np.zeros(len(shapes) + 1)
        for window in windows or self._blocks:
            if (labels := rasterize(shapes, window)).any():
                pixels += np.bincount(labels[self(window)], minlength=len(pixels))
        return np.asarray(pixels[1:] / shapely.area(shapes))

    def missing_from(self, own: Bodies) -> list[Bodies]:
        """The neighbours' bodies that this date lacks, largest first, cut to what is expected."""
        others = [bodies for side in self._sides for bodies, _ in side]
        counts = [np.zeros((2, len(bodies) + 1)) for bodies in others]
        for window in self._blocks:
            expected = self(window)
            found = rasterize(own.geometry, window)[expected] > 0
            for bodies, count in zip(others, counts, strict=True):
                labels = rasterize(bodies.geometry, window)[expected]
                count += [
                    np.bincount(part, minlength=count.shape[1]) for part in (labels, labels[found])
                ]
        due, held = np.hstack([np.empty((2, 0)), *(count[:, 1:] for count in counts)])
        candidates = joined(others)
        lacking = np.flatnonzero((due >= _SMALLEST_SOUGHT) & (held < _FOUND_SHARE * due))
        lakes: list[Bodies] = []
        for index in lacking[np.argsort(-due[lacking], kind="stable")]:
            lake = candidates[[index]]
            if not any(lake.geometry[0].intersects(other.geometry[0]) for other in lakes):
                for name in ("area", "high"):
                    lake.facts[name] *= min(due[index] / lake.geometry[0].area, 1)
                lakes.append(lake)
            if len(lakes) == _MOST_SOUGHT:
                break
        return lakes


def _searches(
    scene: Scene, lakes: list[Bodies], expected: _Expected, options: Options
) -> Iterator[tuple[Bodies, Bodies, NDArray[np.void]]]:
    """Each lake that may still be there, with the bodies and strips found in its place."""
    if not lakes:
        return
    with scene.opened() as source:
        backscatter = Backscatter(source, options)
        for lake in lakes:
            if not _is_bright(backscatter, lake.geometry[0], expected):
                yield lake, *_sought(source, lake, expected, options)


def _is_bright(backscatter: Backscatter, lake: shapely.Geometry, expected: _Expected) -> bool:
    """Whether most of a lake's middle is brighter than wind makes water, so that it is dry."""
    x, y = map(int, lake.point_on_surface().coords[0])
    whole = Window.whole(backscatter.source.shape)
    window = Window(x, y, x + 1, y + 1).grown(_MARGIN, whole)
    if not backscatter.calibrated or min(window.shape) < 1:
        return False
    values = backscatter.read(window)[:, expected(window) & (rasterize([lake], window) > 0)]
    limits = [_ROUGHEST_WATER[name in CROSS_POLARISED] for name in backscatter.polarisations]
    return bool((2 * np.sum(limits < values.T, axis=0) > values.shape[1]).any())


def _sought(
    source: Source, lake: Bodies, expected: _Expected, options: Options
) -> tuple[Bodies, NDArray[np.void]]:
    """Around one lake alone, since wind may roughen it and leave the next one calm."""
    shape = lake.geometry[0]
    left, top, right, bottom = np.round(shape.bounds).astype(int).tolist()
    margin = _MARGIN + max(right - left, bottom - top) // 2
    window = Window(left, top, right, bottom).grown(margin, Window.whole(source.shape))
    # Rough water is as bright as some fields, into which its outline would run.
    limit = expected.reach(shape).buffer(1)

    def within(found: Delineation, rim: shapely.Geometry) -> Bodies:
        """What lies within the limit, if that fills the lake and has enough shore on the rim."""
        bodies = bodies_of(found)
        near = np.flatnonzero(shapely.intersects(bodies.geometry, shape))
        bodies = Bodies(np.asarray(bodies.geometry[near], object), bodies.facts[near])
        parts = bodies.cut_to(shapely.intersection(bodies.geometry, limit))
        parts = parts[shapely.area(parts.geometry) > 0]
        parts = parts[expected.share(parts.geometry, [window]) > 0.5]
        shore = shapely.length(shapely.intersection(found.shorelines.geometry[:], rim)).sum()
        is_filled = parts.facts["area"].sum() > _LEAST_FILLED * lake.facts["area"][0]
        if not is_filled or shore < _OWN_SHORE * shapely.length(parts.geometry).sum():
            return joined([])
        widest = limit.area / shapely.area(parts.geometry).sum() * parts.facts["area"]
        parts.facts["high"], parts.facts["helped"] = np.maximum(parts.facts["high"], widest), True
        parts.facts["cut"] = lake.facts["cut"][0] or not expected.seen.covers(shape)
        return parts

    def known(part: Window) -> NDArray[np.float32]:
        water = expected(part).astype(np.float32)
        water[(water > 0) & (rasterize([shape], part) == 0)] = np.nan
        return water

    placement, box = place(source, options), shapely.box(*window)
    region = box if placement.region is None else box.intersection(placement.region)
    placement = replace(placement, region=region)
    found = run(source, options, replace(placement, known_water=known))
    bodies = within(found, limit)
    is_crossed = set(found.backscatter.polarisations) & set(CROSS_POLARISED)
    if not len(bodies) and not is_crossed and shape.area >= _SMALLEST_UNLIKE:
        # With no darkness left to go by, the lake may still be one region with its old shore.
        middle = shapely.maximum_inscribed_circle(polygonal(shape & expected.seen), 1).coords[0]
        with suppress(InputError):  # the seed may lie on a speck of no-data
            found = run(source, options, replace(placement, seeds=(Seed(*middle),)))
            bodies = within(found, limit - shape.buffer(-_RIM))
    return bodies, edges_of(found)


def _message(bodies: Bodies, frame: Frame) -> str:
    if not len(bodies):
        return "No water found"
    area, helped = bodies.facts["area"].sum(), bodies.facts["helped"].sum()
    size = f"{area / 1e6:,.4f} km2" if frame.georeference.located else f"{area:,.0f} pixels"
    found = f"Found {len(bodies):,} {'body' if len(bodies) == 1 else 'bodies'}, {size}"
    return f"{found}; {helped:,} with the help of other dates" if helped else found
