"""Joining the pieces that tiles cut a body into."""

import numpy as np
import shapely

from raystrip.scene.pieces import Pieces
from raystrip.scene.source import Window


def stitch(pieces: Pieces, tiles: list[Window]) -> Pieces:
    """Whole bodies, ordered from the top. Each piece must be one polygon within one tile."""
    bounds = shapely.bounds(pieces.geometry)
    seams_x = np.intersect1d([t.left for t in tiles], [t.right for t in tiles])
    seams_y = np.intersect1d([t.top for t in tiles], [t.bottom for t in tiles])
    on_seam = np.isin(bounds[:, ::2], seams_x).any(1) | np.isin(bounds[:, 1::2], seams_y).any(1)
    cut, whole = np.flatnonzero(on_seam), np.flatnonzero(~on_seam)

    # A piece's holes never reach a seam. Uniting only the shells spares the overlay their vertices.
    rings, piece_of_ring = shapely.get_rings(pieces.geometry[cut], return_index=True)
    is_shell = np.diff(piece_of_ring, prepend=-1) != 0
    shells = shapely.polygons(rings[is_shell]) if len(cut) else np.empty(0, object)
    joined = shapely.get_parts(shapely.disjoint_subset_union_all(shells))
    joined = joined[~shapely.is_empty(joined)]
    body, piece = shapely.STRtree(shapely.point_on_surface(shells)).query(joined, "intersects")
    body_of_cut = np.full(len(cut), -1)
    body_of_cut[piece] = body
    if len(joined):
        outer, body_of_outer = shapely.get_rings(joined, return_index=True)
        body_of_ring = np.r_[body_of_outer, body_of_cut[piece_of_ring[~is_shell]]]
        order = np.argsort(body_of_ring, kind="stable")
        joined = shapely.polygons(
            np.r_[outer, rings[~is_shell]][order], indices=body_of_ring[order]
        )

    geometry = np.r_[pieces.geometry[whole], joined]
    group = np.empty(len(pieces), np.intp)
    group[whole], group[cut] = np.arange(len(whole)), len(whole) + body_of_cut
    order = np.lexsort(shapely.bounds(geometry)[:, :2].T)
    return pieces.regrouped(geometry[order], np.argsort(order)[group])
