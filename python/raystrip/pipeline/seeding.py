"""Outlining one seed after another."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.pipeline.method import Found, Progress
from raystrip.pipeline.pieces import Pieces, concatenate
from raystrip.pipeline.placement import Seed
from raystrip.pipeline.reader import Reader

_SEED_SLACK = 2.0  # pixels; a seed on the very shore still means that body


def holders(bodies: Pieces, seeds: Sequence[Seed]) -> NDArray[np.intp]:
    """The body at each seed's place, or -1."""
    xy = np.array([(seed.x, seed.y) for seed in seeds]).reshape(-1, 2)
    points, found, least = shapely.points(xy), np.full(len(xy), -1), np.full(len(xy), np.inf)
    boxes = shapely.box(*shapely.bounds(bodies.geometry).T)
    near, at = shapely.STRtree(points).query(boxes, "dwithin", _SEED_SLACK)
    for index, first, count in zip(*np.unique(near, True, return_counts=True), strict=True):
        body, own = bodies.geometry[index], at[first : first + count]
        shapely.prepare(body)
        gaps = np.where(shapely.dwithin(body, points[own], _SEED_SLACK), 0, np.inf)
        beside = (gaps == 0) & ~shapely.intersects(body, points[own])
        gaps[beside] = shapely.distance(body, points[own[beside]])
        shapely.destroy_prepared(body)
        found[own[gaps < least[own]]] = index
        least[own] = np.minimum(least[own], gaps)
    return found


def held_by(bodies: Pieces, seeds: Sequence[Seed]) -> list[list[int]]:
    """The bodies that each seed stands for: that at its place, and any within its polygon."""
    held = [{int(body)} - {-1} for body in holders(bodies, seeds)]
    if any(areas := [seed.area for seed in seeds]):
        tree = shapely.STRtree(np.asarray(bodies.geometry))
        for seed, body in tree.query(areas, "intersects").T.tolist():
            held[seed].add(body)
    return list(map(sorted, held))


def seed_by_seed(
    seeds: tuple[Seed, ...],
    outline: Callable[[Seed, Callable[[], None]], Found],
    reader: Reader,
    progress: Progress,
) -> Found:
    """A seed that lies in an earlier one's body adds nothing."""
    found, parts, reasons = Found(concatenate([]), reader.window), [], []
    earlier, bounds = found.bodies.geometry, np.empty((0, 4))
    points = shapely.STRtree([shapely.Point(seed.x, seed.y) for seed in seeds])
    is_held = np.zeros(len(seeds), bool)
    for done, seed in enumerate(seeds):
        progress(done, len(seeds))
        if seed.area is None and is_held[done]:
            continue
        new = outline(seed, partial(progress, done, len(seeds)))
        found.facts = found.facts or new.facts
        if not len(new.bodies):
            reasons.append(new.reason)
            parts.append(new.bodies)
            continue
        left, top, right, bottom = shapely.total_bounds(new.bodies.geometry)
        near = ((bounds[:, :2] <= (right, bottom)) & (bounds[:, 2:] >= (left, top))).all(1)
        parts.append(own := _apart(new.bodies, earlier[near], seed))
        earlier, bounds = np.r_[earlier, own.geometry], np.r_[bounds, shapely.bounds(own.geometry)]
        is_held[points.query(own.geometry, "intersects")[1]] = True
    progress(len(seeds), len(seeds))
    shapely.destroy_prepared(earlier)
    found.bodies = concatenate(parts)
    if reasons:
        some = f"nothing at {len(reasons)} of {len(seeds)} seeds: " if len(seeds) > 1 else ""
        found.reason = some + reasons[0]
    return found


def _apart(new: Pieces, earlier: NDArray[np.object_], seed: Seed) -> Pieces:
    """Where two seeds' bodies overlap, the earlier seed keeps the overlap."""
    areas = shapely.area(new.geometry)
    shapely.prepare(earlier)  # as a flood's one great body is asked again and again
    for index, body in enumerate(new.geometry):
        for other in earlier[shapely.intersects(earlier, body)]:
            new.geometry[index] = new.geometry[index].difference(other)
    # A polygon may find an earlier body again, and the slivers that are left of it are no body.
    return new.where(shapely.area(new.geometry) > areas * (0 if seed.area is None else 0.5))
