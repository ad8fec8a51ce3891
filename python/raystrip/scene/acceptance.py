"""Which whole bodies and islands the default method keeps, on the word of their strips."""

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.methods.rays.rules import Rule
from raystrip.scene.pieces import COUNT, INSIDE, LOG_TOTAL, Pieces

_LARGEST_SHIP = 400.0  # pixels
_LUCKIEST = 5.0  # standard deviations
_STRIPS_FOR_TEXTURE = 12  # an outline with so many may differ in texture alone
_OPEN_WATER = 2500.0  # pixels; a body this large and surely dark needs no shore


def accept(bodies: Pieces, rule: Rule) -> Pieces:
    if not len(bodies):
        return bodies
    bodies, demands = _fill_false_islands(bodies, rule), rule.demands
    areas, owner = shapely.area(bodies.geometry), bodies.points["body"]
    logs = bodies.sums[:, INSIDE, LOG_TOTAL:] / np.maximum(bodies.sums[:, INSIDE, COUNT, None], 1)
    levels = rule.blend.level(logs.T)
    surely_water = levels < demands.sure_level
    luck = demands.luck / np.sqrt(np.maximum(np.bincount(owner, minlength=len(bodies)), 1))
    centres = shapely.bounds(bodies.geometry).reshape(-1, 2, 2).mean(1)
    deep = rule.sign * (rule.threshold.at(centres) - levels) >= demands.depth + luck
    least_step = np.where(surely_water, demands.step / 2, demands.step) + luck
    passed = _passes(bodies.points, owner, areas, least_step, rule)
    return bodies.where((passed & deep) | (surely_water & (areas >= _OPEN_WATER)))


def _passes(
    points: NDArray[np.void],
    owner: NDArray[np.integer],
    areas: NDArray[np.float64],
    least_step: NDArray[np.float64] | float,
    rule: Rule,
) -> NDArray[np.bool_]:
    """An outline was drawn where its own pixels differ, so its strips pass more often than chance.

    It therefore needs more than the test's level of them, the more so the fewer it has, and a
    larger step than speckle makes, somewhere in a scene, around a patch of its size.
    """
    strips = np.maximum(np.bincount(owner, minlength=len(areas)), 1)
    share = np.bincount(owner, points["accepted"], len(areas)) / strips
    step = np.bincount(owner, points["step"], len(areas)) / strips
    chance = _LUCKIEST * rule.blend.noise * np.sqrt(rule.blend.area / (areas + rule.blend.area))
    chance += chance**2 / 6  # the logarithm of speckle has a long lower tail
    if rule.sign:
        steps_up = rule.sign * step >= np.maximum(least_step, chance)
    else:
        steps_up = (np.abs(step) >= chance) | (strips >= _STRIPS_FOR_TEXTURE)
    floor, surplus = rule.demands.share
    return steps_up & (share >= floor + surplus / np.sqrt(strips))


def _fill_false_islands(bodies: Pieces, rule: Rule) -> Pieces:
    """Holes that fail the test are noise or wind; small and very bright ones are ships."""
    rings, body_of_ring = shapely.get_rings(bodies.geometry, return_index=True)
    holes = np.flatnonzero(np.diff(body_of_ring, prepend=-1) == 0)
    if not len(holes):
        return bodies
    hole_of_point = _ring_of_points(rings[holes], bodies.points)
    on_hole = np.flatnonzero(hole_of_point >= 0)
    points, hole = bodies.points[on_hole], hole_of_point[on_hole]
    strips = np.bincount(hole, minlength=len(holes))
    peak = np.exp(np.bincount(hole, np.log(points["peak"]), len(holes)) / np.maximum(strips, 1))
    islands = shapely.polygons(rings[holes])
    areas = shapely.area(islands)
    # A small boat is blurred, so it needs less of a peak.
    is_ship = (peak > rule.demands.ship_peak * np.clip(areas / 100, 0.25, 1)) & (
        areas < _LARGEST_SHIP
    )
    false = is_ship | ~_passes(points, hole, areas, 0.6 * rule.demands.step, rule)
    if not false.any():
        return bodies

    kept = np.ones(len(rings), bool)
    kept[holes[false]] = False
    geometry = shapely.polygons(rings[kept], indices=body_of_ring[kept])
    remaining = np.ones(len(bodies.points), bool)
    remaining[on_hole[false[hole]]] = False
    filled = Pieces(
        geometry, bodies.sums, bodies.points[remaining], bodies.gradients[remaining], bodies.blind
    )
    # A body inside a filled hole is now a part of the one around it.
    shells = np.setdiff1d(np.arange(len(rings)), holes)
    corners = shapely.get_point(rings[shells], 0)
    nested = shapely.STRtree(corners).query(islands[false], "contains")[1]
    return filled.where(~np.isin(np.arange(len(filled)), nested))


def _ring_of_points(rings: NDArray[np.object_], points: NDArray[np.void]) -> NDArray[np.intp]:
    """Each strip stands on a vertex, which names its ring; -1 if that is none of these."""

    def keys(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.int64]:
        return (np.rint(y * 1024).astype(np.int64) << 32) + np.rint(x * 1024).astype(np.int64)

    xy, ring_of_vertex = shapely.get_coordinates(rings, return_index=True)
    vertices, wanted = keys(*xy.T), keys(points["x"], points["y"])
    order = np.argsort(vertices)
    nearest = order[np.minimum(np.searchsorted(vertices, wanted, sorter=order), len(order) - 1)]
    return np.where(vertices[nearest] == wanted, ring_of_vertex[nearest], -1)
