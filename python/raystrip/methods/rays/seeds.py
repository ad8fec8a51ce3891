"""A seed selects the body at its place. Where the field has none, it adds the patch that it is on.

Only the tiles that those bodies reach are worked on.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.evidence.likeness import Likeness
from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window
from raystrip.methods.rays.scene_statistics import Segmented
from raystrip.methods.rays.sweep import HALO, Sweep
from raystrip.pipeline import tiling
from raystrip.pipeline.method import Found, Progress
from raystrip.pipeline.pieces import Pieces, concatenate
from raystrip.pipeline.placement import Seed
from raystrip.pipeline.seeding import holders, seed_by_seed
from raystrip.pipeline.stitching import stitch
from raystrip.shore.confidence import with_confidence

_GRAZING = 0.2  # share of a body, or of the polygon if that is smaller
_SURE = 0.75  # a confidence, or a share of strips
_NEAR = 96  # pixels from its seed, within which most patches end
_REACH = 1024  # and within which a patch must end or prove its shore


def at_seeds(sweep: Sweep, seeds: tuple[Seed, ...], progress: Progress) -> Found:
    reader, least = sweep.reader, sweep.options.min_confidence
    bodies, _ = _followed(sweep, seeds, reader.window, lambda: progress(0, len(seeds)))
    pick, tree = bodies.picker(), shapely.STRtree(bodies.geometry)
    at_place = dict(zip(seeds, holders(bodies, seeds), strict=True))
    is_likely = ~(bodies.confidence < least)
    endless: list[shapely.Geometry] = []

    def at_seed(seed: Seed, tick: Callable[[], None]) -> Found:
        meant = np.array([at_place[seed]] * int(at_place[seed] >= 0), np.intp)
        if seed.area is not None:  # what remains within it, as its middle may have fallen dry
            near = bodies.geometry[within := tree.query(seed.area, "intersects")]
            shares = shapely.area(shapely.intersection(near, seed.area))
            shares /= np.minimum(shapely.area(near), seed.area.area)
            if len(within := within[(shares > _GRAZING) & is_likely[within]]):
                meant = np.union1d(within, meant[is_likely[meant]])
        own = pick(meant)
        # With no shore in sight, the seed may mean a patch within that water.
        is_sure = (own.confidence >= _SURE) & (own.unseen_share(reader.window) < 1)
        if not is_sure.any() and (len(own) < 2 or seed.area is None):
            own = own.where(~(own.confidence < 0.5) | _is_enclosed(own, reader.window))
            options = own, _patch(sweep, seed, endless, tick)
            own = max(options, key=lambda one: (one.points["accepted"].sum(), len(one)))
        reason = "" if len(own) else "no edge around the seed passes the test"
        return Found(own, reader.window, reason)

    return seed_by_seed(seeds, at_seed, reader, progress)


def _patch(
    sweep: Sweep, seed: Seed, endless: list[shapely.Geometry], tick: Callable[[], None]
) -> Pieces:
    """The ground that is like the seed's, with the confidence that the target's field gives it.

    `endless` gathers the ground that has proved to be no patch, and need not be tried again.
    """
    reader, target = sweep.reader, sweep.target
    if shapely.contains_xy(np.array(endless, object), seed.x, seed.y).any():
        return concatenate([])
    likeness = Likeness.at(seed, reader.image(reader.around(seed, 64)))
    likeness = replace(likeness, samples=target.samples and target.samples.marks_alone())
    alike = replace(sweep, target=likeness, scene=replace(sweep.scene, line_clutter={}))
    near, far = reader.around(seed, _NEAR), reader.around(seed, _REACH)
    for window in dict.fromkeys([near, far, reader.window]):
        found, reached = _followed(alike, (replace(seed, area=None),), window, tick)
        bounds = shapely.bounds(reached)
        if ((bounds == window) & (bounds != far)).any() and window == near:
            continue
        is_own = np.arange(len(found)) == holders(found, [seed])
        found = found.where(is_own & (found.mean_log_odds > -0.3))
        if _is_enclosed(found, window).any():
            break
        # A rough sea runs out of sight too, but has a clear shore with brighter ground beyond it.
        is_shore = found.points["accepted"] & (found.points["step"] * target.sign > 0)
        if not len(found := found.where(found.mean_over_points(is_shore) > _SURE)):
            if window != near:
                shapely.prepare(reached)
                endless.extend(reached)
            break
    if not len(found):
        return found
    box = Window(*shapely.total_bounds(found.geometry).astype(int).tolist())
    window = box.grown(HALO, reader.around(seed, _REACH // 2))
    field = Segmented.of(reader.image(window), target, target.surroundings(window)).field
    inside = np.nonzero(rasterize(found.geometry, window))
    found.totals[0, :2] = max(len(inside[0]), 1), np.nansum(field.log_odds[inside])
    return with_confidence(found, reader.window, target)


def _is_enclosed(bodies: Pieces, frame: Window) -> NDArray[np.bool_]:
    """Other ground than the target ends only at its edge, and without one would flood the scene.

    So it may run out of sight only as far as more than half of its strips have passed.
    """
    passed = np.nan_to_num(bodies.mean_over_points(bodies.points["accepted"]))
    return (passed > 0) & (bodies.unseen_share(frame) <= np.maximum(passed - 0.5, 0))


def _followed(
    sweep: Sweep, seeds: tuple[Seed, ...], window: Window, tick: Callable[[], None]
) -> tuple[Pieces, NDArray[np.object_]]:
    """From the tiles of the seeds, on through every tile of the window that their bodies reach.

    Also gives the pieces that were reached, whether or not they make a body.
    """
    tiles = tiling.tiles(window, tiling.TILE_SIDE // 2)
    boxes, waiting = shapely.box(*np.array(tiles).T), np.ones(len(tiles), bool)
    pieces, reached = concatenate([]), np.empty(0, bool)
    places = np.array([seed.area or shapely.Point(seed.x, seed.y).buffer(2, 2) for seed in seeds])
    front = places
    while len(front):
        wave = np.unique(shapely.STRtree(front).query(boxes, "intersects")[0])
        wave = wave[waiting[wave]]
        waiting[wave] = False
        parts = [pieces]
        for part in sweep.outline([tiles[index] for index in wave]):
            parts.append(part)
            tick()
        pieces = concatenate(parts)
        before = np.r_[reached, np.zeros(len(pieces) - len(reached), bool)]
        # By their shells, as a seed may lie in a hole that will be filled, such as a ship.
        shells = shapely.polygons(shapely.get_exterior_ring(pieces.geometry))
        reached = before.copy()
        reached[shapely.STRtree(shells).query(places, "intersects")[1]] = True
        _spread(pieces.geometry, reached)
        front = shapely.get_exterior_ring(pieces.geometry[reached & ~before])
    return sweep.judged(stitch(pieces, tiles))[0], pieces.geometry[reached]


def _spread(pieces: NDArray[np.object_], reached: NDArray[np.bool_]) -> None:
    """Mark the pieces that those already reached go on into."""
    others = np.flatnonzero(~reached)
    tree, front = shapely.STRtree(pieces[others]), np.flatnonzero(reached)
    while len(front):
        touched = np.unique(others[tree.query(pieces[front], "intersects")[1]])
        front = touched[~reached[touched]]
        reached[front] = True
