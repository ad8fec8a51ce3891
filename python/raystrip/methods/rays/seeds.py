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
from raystrip.methods.rays.sweep import Sweep
from raystrip.pipeline import tiling
from raystrip.pipeline.method import Found, Progress
from raystrip.pipeline.pieces import Pieces, concatenate
from raystrip.pipeline.placement import Seed
from raystrip.pipeline.seeding import holder, seed_by_seed
from raystrip.pipeline.stitching import stitch
from raystrip.shore.confidence import confidence

_GRAZING = 0.2  # share of a body, or of the polygon if that is smaller
_SURE = 0.75  # a confidence, or a share of strips
_REACH = 1024  # pixels from its seed, within which a patch must end or prove its shore


def at_seeds(sweep: Sweep, seeds: tuple[Seed, ...], progress: Progress) -> Found:
    reader, least = sweep.reader, sweep.options.min_confidence
    bodies = _followed(sweep, seeds, reader.window, lambda: progress(0, len(seeds)))

    def at_seed(seed: Seed, tick: Callable[[], None]) -> Found:
        meant = np.arange(len(bodies)) == holder(bodies, seed)
        if seed.area is not None:  # what remains within it, as its middle may have fallen dry
            shares = shapely.area(shapely.intersection(bodies.geometry, seed.area))
            shares /= np.minimum(shapely.area(bodies.geometry), seed.area.area)
            if (within := (shares > _GRAZING) & ~(bodies.confidence < least)).any():
                meant = within | (meant & ~(bodies.confidence < least))
        own = bodies.where(meant)
        # With no shore in sight, the seed may mean a patch within that water.
        is_sure = (own.confidence >= _SURE) & (own.unseen_share(reader.window) < 1)
        if not is_sure.any() and (len(own) < 2 or seed.area is None):
            own = own.where(~(own.confidence < 0.5) | _is_enclosed(own, reader.window))
            options = own, _patch(sweep, seed, tick)
            own = max(options, key=lambda one: (one.points["accepted"].sum(), len(one)))
        reason = "" if len(own) else "no edge around the seed passes the test"
        return Found(replace(own, geometry=own.geometry.copy()), reader.window, reason)

    return seed_by_seed(seeds, at_seed, reader, progress)


def _patch(sweep: Sweep, seed: Seed, tick: Callable[[], None]) -> Pieces:
    """The ground that is like the seed's, with the confidence that the target's field gives it."""
    reader, target = sweep.reader, sweep.target
    likeness = Likeness.at(seed, reader.image(reader.around(seed, 64)))
    likeness = replace(likeness, samples=target.samples and target.samples.marks_alone())
    alike = replace(sweep, target=likeness, scene=replace(sweep.scene, line_clutter={}))
    for window in dict.fromkeys([reader.around(seed, _REACH), reader.window]):
        found = _followed(alike, (replace(seed, area=None),), window, tick)
        found = found.where(
            (np.arange(len(found)) == holder(found, seed)) & (found.mean_log_odds > -0.3)
        )
        if _is_enclosed(found, window).any():
            break
        # A rough sea runs out of sight too, but has a clear shore with brighter ground beyond it.
        is_shore = found.points["accepted"] & (found.points["step"] * target.sign > 0)
        if not len(found := found.where(found.mean_over_points(is_shore) > _SURE)):
            break
    if len(found):
        window = reader.around(seed, _REACH // 2)
        field = Segmented.of(reader.image(window), target, target.surroundings(window)).field
        inside = np.nonzero(rasterize(found.geometry, window))
        found.totals[0, :2] = max(len(inside[0]), 1), np.nansum(field.log_odds[inside])
        found.confidence = confidence(found, reader.window, target)
    return found


def _is_enclosed(bodies: Pieces, frame: Window) -> NDArray[np.bool_]:
    """Other ground than the target ends only at its edge, and without one would flood the scene.

    So it may run out of sight only as far as more than half of its strips have passed.
    """
    passed = np.nan_to_num(bodies.mean_over_points(bodies.points["accepted"]))
    return (passed > 0) & (bodies.unseen_share(frame) <= np.maximum(passed - 0.5, 0))


def _followed(
    sweep: Sweep, seeds: tuple[Seed, ...], window: Window, tick: Callable[[], None]
) -> Pieces:
    """From the tiles of the seeds, on through every tile of the window that their bodies reach."""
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
    return sweep.judged(stitch(pieces, tiles))[0]


def _spread(pieces: NDArray[np.object_], reached: NDArray[np.bool_]) -> None:
    """Mark the pieces that those already reached go on into."""
    others = np.flatnonzero(~reached)
    tree, front = shapely.STRtree(pieces[others]), np.flatnonzero(reached)
    while len(front):
        touched = np.unique(others[tree.query(pieces[front], "intersects")[1]])
        front = touched[~reached[touched]]
        reached[front] = True
