"""Which lake a body belongs to, on every date.

A lake is the ground that its water has covered. The pools that it leaves there are still that
lake. Two lakes that run together become one only if they often do, so a flood merges none.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.pipeline.placement import Seed
from raystrip.timeseries.observation import Bodies, joined, polygonal
from raystrip.writing.features import Shapes

_OVERLAP = 0.2  # of the smaller of a body and a lake; less is a shore's jitter
_OFTEN = 0.25  # of the dates, and at least two
_SEED_RADIUS = 2.0  # pixels; a seed on the very shore still means that lake
_JITTER = 0.5  # pixels by which water may pass a lake's ground without adding to it


@dataclass(eq=False)
class Lake:
    ground: shapely.Geometry  # where it has been by itself
    name: str = ""
    rank: float = math.inf  # of its seed
    is_cut: bool = False  # when first seen, so it may have been one arm of a larger one
    is_point: bool = False  # a seed that has had no water to itself yet
    is_drawn: bool = False  # by the user, as a polygon
    shared: shapely.Geometry = field(default_factory=shapely.Polygon)  # under water with others
    meetings: Counter["Lake"] = field(default_factory=Counter)

    @property
    def reach(self) -> shapely.Geometry:
        """All the ground that it may cover."""
        return self.ground if self.shared.is_empty else self.ground.union(self.shared)


def trace(dates: Iterable[Bodies], count: int, seeds: Sequence[Seed]) -> list[Lake]:
    """The lakes of `count` dates: those of the seeds in their order, then the rest by size."""
    lakes = _seeded(seeds)
    for bodies in dates:
        shapes = bodies.geometry
        grown: dict[Lake, list[shapely.Geometry]] = defaultdict(list)
        merged: dict[Lake, Lake] = {}
        holders = _holders(shapes, lakes)
        for shape, is_cut, held in zip(shapes, bodies.facts["cut"], holders, strict=True):
            if not held:
                lakes.append(Lake(shape, is_cut=is_cut))
                continue
            first, *others = dict.fromkeys(_current(lake, merged) for lake in held)
            for other in others[:]:
                first.meetings[other] += 1
                if _are_one(first, other, count):
                    _absorb(first, other, merged)
                    others.remove(other)
            if not others:
                grown[first].append(shape)
            elif not _is_within(shape, first.shared):
                first.shared = first.shared.union(shape)
        for lake, parts in grown.items():
            lake = _current(lake, merged)
            if new := [part for part in parts if not _is_within(part, lake.ground)]:
                lake.ground = shapely.union_all([lake.ground, *new])
            lake.is_point = False
        lakes = [lake for lake in lakes if lake not in merged]
    merged = {}
    for lake in lakes:
        for other in lake.meetings:  # two seeds in what was always one body
            one, other = _current(lake, merged), _current(other, merged)
            if one is not other and other.is_point and other in lakes:
                _absorb(one, other, merged)
    lakes = [lake for lake in lakes if lake not in merged]
    return sorted(lakes, key=lambda lake: (lake.rank, -lake.ground.area))


def divide(
    bodies: Bodies, lakes: Sequence[Lake]
) -> tuple[Bodies, NDArray[np.intp], NDArray[np.bool_]]:
    """The bodies or their parts, the lake of each, and whether that has run into another.

    Of a body that covers several lakes, each keeps its own ground and the largest has the rest.
    """
    number = {lake: index for index, lake in enumerate(lakes)}
    holders = _holders(bodies.geometry, lakes)
    whole = [index for index, held in enumerate(holders) if len(held) == 1]
    parts, owners = [bodies[whole]], [number[holders[index][0]] for index in whole]
    for index, held in enumerate(holders):
        if len(held) > 1:
            body = bodies[[index] * len(held)]
            pieces = _common(body.geometry[1:], np.array([lake.ground for lake in held[1:]]))
            # Neighbours' grounds overlap where a shore has wavered.
            for one, other in shapely.STRtree(pieces).query(pieces, "intersects").T:
                if one > other:
                    pieces[one] = polygonal(pieces[one]).difference(polygonal(pieces[other]))
            rest = body.geometry[0].difference(polygonal(shapely.union_all(pieces)))
            parts.append(body.cut_to(np.array([rest, *pieces])))
            owners += [number[lake] for lake in held]
    return joined(parts), np.array(owners, np.intp), np.arange(len(owners)) >= len(whole)


def number(lakes: Sequence[Lake], earlier: Shapes, numbers: Sequence[int]) -> None:
    """Name each lake by the number that its ground had in an earlier run, or by a new one."""
    grounds = np.array([lake.ground for lake in lakes], object)
    own, old = shapely.STRtree(earlier).query(grounds, "intersects")
    overlaps = np.zeros(len(own))
    contested = (np.bincount(own)[own] > 1) | (np.bincount(old)[old] > 1)
    overlaps[contested] = _overlaps(grounds[own[contested]], earlier[old[contested]])
    free = set(numbers)
    for pair in np.argsort(-overlaps, kind="stable"):
        if not lakes[own[pair]].name and numbers[old[pair]] in free:
            lakes[own[pair]].name = str(numbers[old[pair]])
            free.remove(numbers[old[pair]])
    unnamed = (lake for lake in lakes if not lake.name)
    for new, lake in enumerate(unnamed, max(numbers, default=0) + 1):
        lake.name = str(new)


def _seeded(seeds: Sequence[Seed]) -> list[Lake]:
    """Seeds of one name are one lake."""
    by_name: dict[str, list[Seed]] = defaultdict(list)
    for count, seed in enumerate(seeds, 1):
        by_name[seed.label or str(count)].append(seed)
    lakes: list[Lake] = []
    for name, own in by_name.items():
        is_point = all(seed.area is None for seed in own)
        shapes = [s.area or shapely.Point(s.x, s.y).buffer(_SEED_RADIUS, 2) for s in own]
        ground = shapely.union_all(shapes)
        lakes.append(Lake(ground, name, len(lakes), is_point=is_point, is_drawn=not is_point))
    return lakes


def _holders(shapes: Shapes, lakes: Sequence[Lake]) -> list[list[Lake]]:
    """For each shape the lakes that it lies on, the one with most of it first."""
    holders: list[list[Lake]] = [[] for _ in shapes]
    for part in ("ground", "shared"):
        open_ = np.flatnonzero([not held for held in holders])
        grounds = np.array([getattr(lake, part) for lake in lakes], object)
        shapely.prepare(grounds)
        lake, body = shapely.STRtree(shapes[open_]).query(grounds, "intersects")
        body = open_[body]
        is_drawn = np.array([lakes[index].is_drawn for index in lake], bool)
        measured = is_drawn | (np.bincount(body)[body] > 1)
        overlaps = np.zeros(len(body))
        overlaps[measured] = _overlaps(shapes[body[measured]], grounds[lake[measured]])
        smaller = np.minimum(shapely.area(shapes[body]), shapely.area(grounds[lake]))
        is_firm = ~measured | (overlaps >= _OVERLAP * smaller)
        for pair in np.lexsort((-overlaps, ~is_firm)):
            held = holders[body[pair]]
            is_first = not held and (is_firm[pair] or not is_drawn[pair])
            if is_first or (is_firm[pair] and part == "ground"):
                held.append(lakes[lake[pair]])
    return holders


def _is_within(shape: shapely.Geometry, ground: shapely.Geometry) -> bool:
    """Far quicker than a union, which most dates of a long series can do without."""
    shapely.prepare(ground)
    xy = shapely.get_coordinates(shape)
    beyond = shapely.points(xy[~shapely.intersects_xy(ground, xy)])
    return bool(len(beyond) < len(xy) / 2 and shapely.dwithin(ground, beyond, _JITTER).all())


def _overlaps(first: Shapes, second: Shapes) -> NDArray[np.float64]:
    return np.asarray(shapely.area(_common(first, second)))


def _common(first: Shapes, second: Shapes) -> Shapes:
    """Intersections, without going over a whole flood for each pond that lies within it."""
    is_larger = shapely.area(first) > shapely.area(second)
    large, small = np.where(is_larger, first, second), np.where(is_larger, second, first)
    shapely.prepare(large)
    crossing = ~shapely.contains_properly(large, small)
    small[crossing] = shapely.intersection(large[crossing], small[crossing])
    return small


def _are_one(one: Lake, other: Lake, dates: int) -> bool:
    if one.name and other.name:
        return False
    is_often = one.meetings[other] + other.meetings[one] >= max(_OFTEN * dates, 2)
    return is_often or one.is_point or other.is_point or (one.is_cut and other.is_cut)


def _absorb(lake: Lake, other: Lake, merged: dict[Lake, Lake]) -> None:
    lake.ground, lake.shared = lake.ground.union(other.ground), lake.shared.union(other.shared)
    ranked = sorted((lake, other), key=lambda own: own.rank)
    lake.name = "; ".join(own.name for own in ranked if own.name)
    lake.rank, lake.is_drawn = min(lake.rank, other.rank), lake.is_drawn or other.is_drawn
    lake.is_point &= other.is_point
    merged[other] = lake


def _current(lake: Lake, merged: dict[Lake, Lake]) -> Lake:
    while lake in merged:
        lake = merged[lake]
    return lake
