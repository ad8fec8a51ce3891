"""A look at the ground around the user's samples, before any tile is outlined."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import spatial

from raystrip.evidence.field import Target
from raystrip.evidence.samples import SampleTerm, marks, offset, patches
from raystrip.grid.cells import cell_means, local_mean
from raystrip.grid.window import Window
from raystrip.pipeline.placement import Samples
from raystrip.pipeline.reader import Reader

_GROUP = 1024  # pixels; the samples in such a square are looked at together
_AROUND = 384  # pixels, within which a sample is held against the ground
_TOGETHER = 75  # pixels, within which samples of one kind teach as one
_BLOCK_NOISE = 2.2  # log-odds


def learn(
    samples: Samples, target: Target, reader: Reader, tick: Callable[[], None]
) -> tuple[SampleTerm | None, list[str]]:
    """The term, and what the user should know of the samples."""
    notes, given = list(samples.notes), (samples.target, samples.background)
    if len(clashes := marks.contradictions(*given)):
        column, row = clashes[0].astype(int)
        more = f" and {len(clashes) - 1:,} more" * (len(clashes) > 1)
        notes.append(
            f"target and background contradict each other at column {column}, row {row}{more}: "
            "the smaller holds, and of two alike neither"
        )
    marked = marks.Marks.around(*given)
    xy, owner = marks.places(np.concatenate(given))
    xy = np.minimum(xy, np.subtract(reader.frame[2:], 0.5))
    sides = np.where(owner < len(samples.target), 1, -1)
    per_unit = target.slope / target.unit
    side = int(np.clip(round(target.blend.speckle * per_unit / _BLOCK_NOISE), 2, 16))
    found = patches.Patches(side)
    evidence, is_used = np.full(len(xy), np.nan), np.zeros(len(xy), bool)
    lessons = np.zeros((len(xy), len(offset.OFFSETS)))
    groups = np.unique(xy[:, ::-1] // _GROUP, axis=0, return_inverse=True)[1].ravel()
    for own in (np.flatnonzero(groups == group) for group in range(groups.max(initial=-1) + 1)):
        tick()
        window = _around(xy[own], max(patches.REACH * side, _AROUND), side, reader.frame)
        image = reader.image(window)
        logs, (columns, rows) = np.log(image.intensity), (xy[own] - window[:2]).astype(int).T
        field = target.field(image, logs, target.surroundings(window))
        total, plain = (
            local_mean(blocks := cell_means(grid / target.unit, side), patches.SMOOTHING)
            + 0 * blocks
            for grid in (field.log_odds, field.log_odds / field.trust)
        )
        cells = rows // side, columns // side
        evidence[own] = plain[cells] + 0 * logs[0, rows, columns]
        counts = (marked.of(window)[rows, columns] == sides[own]) & ~np.isnan(evidence[own])
        is_used[own] = counts
        reach = _AROUND // side
        for place, row, column in np.column_stack([own, *cells])[counts]:
            near = plain[
                max(row - reach, 0) : row + reach : 4, max(column - reach, 0) : column + reach : 4
            ]
            lessons[place] = offset.log_likelihoods(evidence[place], sides[place], near)
        if counts.any():
            levels = logs[target.blend.weights > 0] * np.float32(target.sign * per_unit)
            used = own[counts]
            speckle = target.blend.speckle * per_unit * np.sqrt(len(levels))
            found.add(levels, window[:2], speckle, xy[used], sides[used], total[cells][counts])
    if blind := len(set(owner) - set(owner[~np.isnan(evidence)])):
        notes.append(f"{blind:,} on no-data")
    if not len(xy):
        return None, notes
    for kind in (is_used & (sides > 0), is_used & (sides < 0)):
        tree = spatial.KDTree(xy[kind])
        lessons[kind] /= tree.query_ball_point(xy[kind], _TOGETHER, return_length=True)[:, None]
    taught = offset.Lessons(xy, lessons, target.leeway) if target.leeway else None
    return SampleTerm(marked, found, taught), notes


def _around(xy: NDArray[np.float64], reach: int, side: int, frame: Window) -> Window:
    """Starting on a whole block."""
    box = Window(*xy.min(0).astype(int).tolist(), *(xy.max(0) + 1).astype(int).tolist())
    window = box.grown(reach, frame)
    return window._replace(left=window.left // side * side, top=window.top // side * side)
