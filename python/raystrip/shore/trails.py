"""Joining the pieces of one trail across its gaps."""

import numpy as np
import shapely

from raystrip.grid.centreline import along, centreline, length_of
from raystrip.pipeline.pieces import Pieces

_ELONGATION = 4  # widths in the length of a slick that has a heading
_BEND = np.radians(30)  # most that a trail turns at a gap
_LONGEST_GAP = 100  # pixels: a kilometre in Sentinel-1 GRD


def join_trails(bodies: Pieces) -> Pieces:
    """Two ends are joined if they face each other over a gap that is short for their length."""
    from scipy import sparse, spatial  # slow to load
    from scipy.sparse import csgraph

    if len(bodies) < 2:
        return bodies
    lines = [centreline(body) for body in bodies.geometry]
    lengths = np.repeat([length_of(line) for line in lines], 2)
    widths = np.repeat(shapely.area(bodies.geometry), 2) / lengths
    reaches = np.minimum(lengths, 8 * widths)  # over which an end's heading is taken
    ends, behind = np.transpose(
        [
            along(lines[end // 2][:: -1 if end % 2 else 1], np.array([0, reach]))
            for end, reach in enumerate(reaches)
        ],
        (1, 0, 2),
    )
    headings = (ends - behind) / (np.linalg.norm(ends - behind, axis=1, keepdims=True) + 1e-9)
    is_long = lengths > _ELONGATION * widths

    pairs = spatial.KDTree(ends).query_pairs(_LONGEST_GAP, output_type="ndarray")
    steps = ends[pairs[:, 1]] - ends[pairs[:, 0]]
    gaps = np.linalg.norm(steps, axis=1)
    ahead = (headings[pairs] * steps[:, None]).sum(2) * [1, -1]
    # An end may lie up to its own width off the line, and a round patch has no heading.
    faces = ahead + widths[pairs] / 2 >= np.cos(_BEND) * gaps[:, None]
    fits = (faces | ~is_long[pairs]).all(1) & is_long[pairs].any(1)
    fits &= (gaps < lengths[pairs].sum(1) / 3) & (gaps < 3 * lengths[pairs].min(1))
    is_free, links = np.ones(len(ends), bool), np.empty((0, 2), np.intp)
    for pair in pairs[fits][np.argsort(gaps[fits])]:
        if is_free[pair].all() and pair[0] // 2 != pair[1] // 2:
            is_free[pair], links = False, np.r_[links, [pair // 2]]

    graph = sparse.coo_array((np.ones(len(links)), tuple(links.T)), (len(bodies),) * 2)
    group = csgraph.connected_components(graph, directed=False)[1]
    order = np.argsort(group, kind="stable")
    trails = shapely.multipolygons(bodies.geometry[order], indices=group[order])
    is_single = shapely.get_num_geometries(trails) == 1
    return bodies.regrouped(np.where(is_single, shapely.get_geometry(trails, 0), trails), group)
