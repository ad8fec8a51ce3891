"""The default method on one tile: from the field to regions and lines, then to a tested shore."""

import numpy as np

from raystrip.evidence.field import Target
from raystrip.grid.cells import block_means, enlarge
from raystrip.grid.contouring import Box, assemble, trace
from raystrip.grid.outline import EDGE_POINT, Outline
from raystrip.grid.rasterize import rasterize
from raystrip.methods.rays.scene_statistics import SceneStatistics, Segmented
from raystrip.options import Options
from raystrip.segment.lines import find_lines
from raystrip.segment.regions import doubtful_regions
from raystrip.shore.confidence import field_totals
from raystrip.shore.positioning import place
from raystrip.strips.crossing import cross_rings


def outline_tile(
    tile: Segmented, core: Box, target: Target, scene: SceneStatistics, options: Options
) -> Outline:
    """The bodies within `core`, a box of the tile's image."""
    image, field, inside, lines = tile.image, tile.field, tile.inside, {}
    evidence = field.log_odds / field.trust  # a line is told by its own pixels
    for side, clutter in scene.line_clutter.items():
        lines[side] = find_lines(
            block_means(evidence, side),
            inside if side == 1 else block_means(inside.astype(np.float32), side) > 0.4,
            clutter,
            target.doubt,
            options.significance,
            scene.clutter,
            max(scene.blur.widths) / side,
            target.has_gaps,
        )
        sides = lines[side].sides if side == 1 else enlarge(lines[side].sides, side)
        inside = (inside | (sides > 0)) & (sides >= 0)
    if target.doubt:
        if (overruling := field.overruling) is not None:
            evidence -= np.minimum(overruling, 0) / field.trust
        inside |= doubtful_regions(evidence, field.trust, inside, target)
    if field.marks is not None:
        inside = np.where(field.marks != 0, field.marks > 0, inside)
    if not inside.any():
        return Outline([], np.empty(0, EDGE_POINT))

    _, height, width = image.intensity.shape
    shore = place(image, tile.logs, inside, target.blend, field.expected, scene.blur.widths)
    distance = shore.distance[:height, :width]
    if field.marks is not None:  # the strips may not move the outline across a sample
        marks = field.marks[:height, :width]
        np.copyto(distance, marks / 2, where=(marks != 0) & (marks * distance < 0.5))
    inside = distance > 0
    distance[np.isnan(image.intensity[0])] = np.nan
    rings = trace(distance, core)
    body_of_ring = np.unique(rings.shells, return_inverse=True)[1]
    points = cross_rings(image, rings, body_of_ring, inside, core, options, scene.clutter)
    rows, columns = points["y"].astype(int), points["x"].astype(int)
    for side, line in lines.items():  # few pixels of a strip lie on a line, which has its own test
        along_line = np.exp(-line.evidence[rows // side, columns // side].astype(float))
        points["p_value"] = np.minimum(points["p_value"], along_line)
    points["accepted"] = points["p_value"] <= options.significance
    if field.expected is not None:
        points["peak"] /= np.exp(field.expected.at(np.c_[columns, rows] + image.origin)[1])

    vertex = shore.vertex_at(points["x"], points["y"])
    points["common_error"] = np.abs(shore.sensitivity[vertex]) * scene.blur.error
    points["area_variance"] = shore.area_variance[vertex]
    points["high"] = 1.96 * np.sqrt(shore.variance[vertex] + points["common_error"] ** 2)
    points["low"] = -points["high"]
    bodies = assemble(rings)
    labels = rasterize(bodies, (0, 0, width, height))
    totals = field_totals(field, distance, labels, len(bodies), image.origin)
    return Outline(list(bodies), points, labels=labels, totals=totals)
