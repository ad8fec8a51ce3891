"""Which whole bodies and islands have an edge, by the test of their strips."""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import special

from raystrip.evidence.blend import DECIBEL
from raystrip.evidence.field import OVERRULING, Target
from raystrip.grid.contouring import GRID
from raystrip.grid.shelf import batches
from raystrip.grid.window import Window
from raystrip.pipeline.pieces import Pieces
from raystrip.segment.lines import SEARCHES
from raystrip.shore.confidence import is_marked, term_means

_SELECTION = 0.75  # a strip on a false outline passes at the level to this power: 0.4 to 1 seen
_SHIP = 11 * DECIBEL  # over the usual level outside the bodies; few islands are as bright
_LARGEST_SHIP = 400.0  # pixels: a tanker and its glare at 10 m


def accept(
    bodies: Pieces, frame: Window, target: Target, significance: float
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which bodies are kept, and which failed; the rest lay in holes, which are filled in place."""
    if not len(bodies):
        return np.zeros(0, bool), np.zeros(0, bool)
    is_nested = _fill_false_islands(bodies, frame, target, significance)
    areas = shapely.area(bodies.geometry)
    kept = _passes(bodies.points, bodies.points["body"], areas, target, significance)
    # Open water has no edge to test, and a speckle filter leaves a small body's strips no room.
    if not target.needs_edge:
        kept |= bodies.mean_log_odds > target.slope * _by_chance(areas, target, significance)
    kept = (kept & ~is_overruled(bodies, target)) | is_marked(bodies)
    return kept & ~is_nested, ~kept & ~is_nested


def is_overruled(bodies: Pieces, target: Target) -> NDArray[np.bool_]:
    """Those that only their backscatter proposed. They are outlined to tell the user why."""
    means = term_means(bodies)
    return (bodies.mean_log_odds < 0) & (sum(means[name] for name in OVERRULING) < -target.unit)


def _by_chance(
    areas: NDArray[np.float64], target: Target, significance: float
) -> NDArray[np.float64]:
    """The contrast that speckle gives, somewhere in a scene, to a patch of each size."""
    sigmas = -special.ndtri(significance * np.exp(-SEARCHES))
    chance = sigmas * target.blend.speckle / np.sqrt(areas + target.blend.area)
    return chance + chance**2 / 6  # the logarithm of speckle has a long lower tail


def _passes(
    points: NDArray[np.void],
    owner: NDArray[np.integer],
    areas: NDArray[np.float64],
    target: Target,
    significance: float,
) -> NDArray[np.bool_]:
    """An outline was drawn where its own pixels differ, so its strips pass more often than chance.

    Each is taken to pass with a power of the test's level, and the number that did must be
    significant even so. The strips of a small body all share its pixels, so its step must also be
    more than chance gives.
    """
    strips = np.bincount(owner, minlength=len(areas))
    passed = np.bincount(owner, points["accepted"], len(areas)).astype(int)
    has_edge = special.bdtrc(passed - 1, strips, significance**_SELECTION) <= significance
    step = np.bincount(owner, points["step"], len(areas)) / np.maximum(strips, 1)
    chance = _by_chance(areas, target, significance)
    if target.sign:
        return has_edge & (target.sign * step >= chance)
    return has_edge & ((np.abs(step) >= chance) | (passed >= SEARCHES))


def _fill_false_islands(
    bodies: Pieces, frame: Window, target: Target, significance: float
) -> NDArray[np.bool_]:
    """In place, as a whole scene's copy could be large. Gives the bodies that were swallowed."""
    owner = bodies.points["body"]
    by_owner = np.argsort(owner, kind="stable")
    firsts = np.searchsorted(owner, np.arange(len(bodies) + 1), sorter=by_owner)
    remaining, filled = np.ones(len(owner), bool), []
    for batch in batches(bodies.geometry):
        own = by_owner[firsts[batch.start] : firsts[batch.stop]]
        rings, body_of_ring = shapely.get_rings(bodies.geometry[batch], return_index=True)
        holes = np.flatnonzero(np.diff(body_of_ring, prepend=-1) == 0)
        if not len(holes):
            continue
        hole = _ring_of_points(rings[holes], bodies.points[own])
        own, hole = own[hole >= 0], hole[hole >= 0]
        islands = shapely.polygons(rings[holes])
        areas, points = shapely.area(islands), bodies.points[own]
        # A hole that fails the test is noise, and one that hardly steps up is a gust of wind.
        false = ~_passes(points, hole, areas, target, significance)
        steps = target.sign * points["step"] - target.least_island_step
        false = (false | (np.bincount(hole, steps, len(areas)) < 0)) & (areas < target.largest_hole)
        glare = np.bincount(hole, np.log(points["peak"]) - _SHIP, len(areas))
        false |= (glare > 0) & (areas < _LARGEST_SHIP) & (target.sign > 0)
        xy, ring = shapely.get_coordinates(rings[holes], return_index=True)
        false[ring[bodies.cut_at(xy, frame)[1]]] = False  # what was not seen is no water
        if target.samples is not None:
            marked = shapely.STRtree(target.samples.marks.background)
            false[marked.query(shapely.buffer(islands, -0.4), "intersects")[0]] = False
        if not false.any():
            continue
        remaining[own[false[hole]]] = False
        filled += list(islands[false])
        rings, body_of_ring = np.delete(rings, holes[false]), np.delete(body_of_ring, holes[false])
        bodies.geometry[batch] = shapely.polygons(rings, indices=body_of_ring)

    # A body inside a filled hole is now a part of the one around it.
    islands = np.array(filled, object)
    island, inner = shapely.STRtree(shapely.envelope(bodies.geometry)).query(islands, "intersects")
    fits = shapely.area(bodies.geometry)[inner] < shapely.area(islands)[island]
    nested = inner[fits][shapely.contains(islands[island[fits]], bodies.geometry[inner[fits]])]
    bodies.points, bodies.gradients = bodies.points[remaining], bodies.gradients[remaining]
    return np.isin(np.arange(len(bodies)), nested)


def _ring_of_points(rings: NDArray[np.object_], points: NDArray[np.void]) -> NDArray[np.intp]:
    """Each strip stands on a vertex, which names its ring; -1 if that is none of these."""

    def keys(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.int64]:
        return (np.rint(y * GRID).astype(np.int64) << 32) + np.rint(x * GRID).astype(np.int64)

    xy, ring_of_vertex = shapely.get_coordinates(rings, return_index=True)
    vertices, wanted = keys(*xy.T), keys(points["x"], points["y"])
    order = np.argsort(vertices)
    nearest = order[np.minimum(np.searchsorted(vertices, wanted, sorter=order), len(order) - 1)]
    return np.where(vertices[nearest] == wanted, ring_of_vertex[nearest], -1)
