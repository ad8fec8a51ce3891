"""A sample's patch: the ground that can be reached from it without crossing an edge.

It is a geodesic distance on small blocks, which ends at 1. A step in level costs much, uneven
ground something, and even ground next to nothing. Where no edge encloses it, a patch reaches only
as far as other samples of its kind bear it out.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import kernel
from raystrip.grid.cells import local_mean
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window

Grid = NDArray[np.float32]
# The blocks that it covers, and for the target and the background their distance from the nearest
# sample, in 255ths, and the most log-odds by which that may move them.
Part = tuple[Window, NDArray[np.uint8]]

CLEAR = 4.0  # the log-odds that a patch is brought to
REACH, _UNEVEN_REACH, _LONE_REACH, _LIKE_REACH = 170, 8, 6, 10  # blocks
# The share of the rim of what is in sight that an enclosed patch may reach, by its side. More is
# the ground itself or, for a background's, water that goes on beyond a spot that is as dark.
_MOST_RIM = {1: 0.6, -1: 0.12}
SMOOTHING = 1.1  # blocks
_EVEN, _UNEVEN = 1.0, 1.3  # the scatter of levels, over that of speckle alone
_KEPT = 1 / 3  # the speckle that smoothing leaves, for each part that it takes away
_TOLERANCES = 1.0, 2.0, 3.0  # of level, in what a log-odds stands for: a dB, for water
_ENCLOSED = 0.75  # of a patch, the share that lies within half of the distance
_STEP_COST = 0.15  # of a block, for the square of its level's difference beyond that
_LEAST_SCATTER = 0.3  # likewise; no real surface is more even


@dataclass(frozen=True)
class Patches:
    side: int  # pixels along a block; the blocks are fixed to the scene
    parts: list[Part]

    def pull(self, window: Window) -> Grid:
        """The most log-odds that patches may add to each pixel, or take from it."""
        left, top, right, bottom = (edge // self.side for edge in window)
        blocks = Window(left - 1, top - 1, right + 2, bottom + 2)
        near = [part for part in self.parts if min(part[0].grown(0, blocks).shape) > 0]
        if not near:
            return np.zeros(window.shape, np.float32)
        distance, most = np.full((2, 2, *blocks.shape), 255, np.float32)
        for own, packed in near:
            both = own.grown(0, blocks)
            new, here = packed[(..., *both.slices_in(own))], (..., *both.slices_in(blocks))
            np.copyto(most[here], new[1], where=new[0] < distance[here])
            np.minimum(new[0], distance[here], out=distance[here])
        lead = np.clip((distance[::-1] - distance) / (255 * 0.1), 0, 1)
        pull = np.subtract(*(lead * most))
        origin = blocks.left * self.side, blocks.top * self.side
        return Surface(pull, self.side, origin).resampled(window[:2], window.shape)


def part(
    levels: Surface,
    speckle: float,
    xy: NDArray[np.float64],
    sides: NDArray[np.intp],
    strengths: NDArray[np.float64],
    own: NDArray[np.bool_],
) -> Part:
    """Of the samples that are its `own`; all may bear those out.

    `levels` is (band, row, column), low on the target. A side is 1 for it, or else -1.
    """
    blocks, spacing, origin = levels
    calm = np.array([local_mean(band, SMOOTHING) for band in blocks])
    usual = max(speckle / (2 * math.sqrt(math.pi) * SMOOTHING * spacing), _LEAST_SCATTER)
    scatter = np.max([_scatter(*own, usual) for own in zip(blocks, calm, strict=True)], 0)
    unevenness = np.clip((scatter - _EVEN) / (_UNEVEN - _EVEN), 0, 1)
    costs = (1 / REACH + unevenness / _UNEVEN_REACH + 0 * blocks[0]).astype(np.float32)
    distance, most = np.ones((2, 2, *costs.shape), np.float32)
    cells, whole = ((xy - origin) // spacing).astype(int), Window.whole(costs.shape)
    for (column, row), side, strength in zip(cells[own], sides[own], strengths[own], strict=True):
        kind = int(side < 0)
        if distance[kind, row, column] < 0.1:  # its patch is there already
            continue
        near = Window(column, row, column + 1, row + 1).grown(REACH, whole)
        at, kin = (row - near.top, column - near.left), cells[sides == side] - near[:2]
        steps = calm[(..., *near.slices)] - _level_at(calm, costs, side, row, column)
        own_costs = costs[near.slices].copy()
        found = _enclosed(steps, own_costs, at, side) if strength else None
        if found is None:
            found, box = _open_ended(steps, own_costs, at, side, kin)
            near = box.counted_from(Window(-near.left, -near.top, 0, 0))
        is_nearest = found < distance[kind][near.slices]
        np.copyto(distance[kind][near.slices], found, where=is_nearest)
        most[kind][near.slices][is_nearest] = strength
    rows, columns = (np.flatnonzero((distance < 1).any((0, axis))) for axis in (2, 1))
    box = Window(columns[0], rows[0], columns[-1] + 1, rows[-1] + 1)
    packed = np.stack([255 * distance, np.minimum(most, 255)])[(..., *box.slices)]
    scene = Window(-origin[0] // spacing, -origin[1] // spacing, 0, 0)
    return box.counted_from(scene), np.rint(packed).astype(np.uint8)


def _scatter(blocks: Grid, calm: Grid, usual: float) -> Grid:
    """Of the smoothed levels, over that of speckle. Noise removal adds to that on dark ground."""
    broad, fine = (
        local_mean(np.square(own) + 0 * blocks, 3 * SMOOTHING)
        for own in (calm - local_mean(blocks, 4 * SMOOTHING), _KEPT * (blocks - calm))
    )
    return np.sqrt(broad / np.maximum(fine, usual**2))


def _level_at(levels: Grid, costs: Grid, side: int, row: int, column: int) -> Grid:
    """A few blocks are noisy, so it is that of the like ground near them."""
    block, whole = Window(column, row, column + 1, row + 1), Window.whole(costs.shape)
    first = levels[(..., *block.grown(1, whole).slices)].mean((1, 2), keepdims=True)
    near = block.grown(_LIKE_REACH, whole)
    steps, costs = levels[(..., *near.slices)] - first, costs[near.slices] + 1 / _LIKE_REACH
    is_like = _spread(steps, side, _TOLERANCES[0], costs, row - near.top, column - near.left) < 1
    return first + np.median(steps[:, is_like], axis=1)[:, None, None]


def _enclosed(steps: Grid, costs: Grid, at: tuple[int, int], side: int) -> Grid | None:
    """What an edge encloses is one patch, though its level drifts. Only the target must be even."""
    free, blocks, best, found = np.minimum(costs, np.float32(1 / REACH)), 0, _ENCLOSED, None
    is_rim = np.pad(costs > 0, 1)
    is_rim = ~(is_rim[:-2, 1:-1] & is_rim[2:, 1:-1] & is_rim[1:-1, :-2] & is_rim[1:-1, 2:])
    for tolerance in _TOLERANCES:
        distance = _spread(steps, side, tolerance, free, *at)
        inside = distance < 1
        if np.mean(inside[is_rim & (costs > 0)]) > _MOST_RIM[side]:
            break
        is_even = tolerance == _TOLERANCES[0] or np.quantile(costs[inside], 0.15) < 2 / REACH
        # The brighter rim that a background laps over would be much of a small patch.
        is_own = inside & ((steps.min(0) <= tolerance) | (distance < 0.5) | (side > 0))
        share = float(np.mean(distance[is_own] < 0.5))
        # A wider tolerance that only blurs the same edge is no gain.
        if (is_even or side < 0) and share > best and inside.sum() > 1.5 * blocks:
            # Past a faint edge the distance rises slowly, so the target's ends early in that rise.
            end = min(float(np.quantile(distance[inside], 0.7)) + 0.25, 1) if side > 0 else 1
            found = np.minimum(distance / np.float32(end), 1)
            blocks, best = int(inside.sum()), max(share - 0.05, _ENCLOSED)
    return found


def _open_ended(
    steps: Grid, costs: Grid, at: tuple[int, int], side: int, kin: NDArray[np.intp]
) -> tuple[Grid, Window]:
    """Out to twice the farthest of the samples `kin` that lie on the same ground; and its box."""
    distance = _spread(steps, side, _TOLERANCES[0], costs, *at)
    columns, rows = kin[((kin >= 0) & (kin < costs.shape[::-1])).all(1)].T
    farthest = np.hypot(rows - at[0], columns - at[1])[distance[rows, columns] < 1].max()
    reach = float(np.clip(2 * farthest, _LONE_REACH, REACH))
    box = Window(at[1], at[0], at[1] + 1, at[0] + 1).grown(int(reach), Window.whole(costs.shape))
    y, x = (np.float32(own - middle) for own, middle in zip(np.ogrid[box.slices], at, strict=True))
    return np.clip(np.sqrt(x * x + y * y) / reach, distance[box.slices], 1), box


@kernel
def _spread(steps: Grid, side: int, tolerance: float, costs: Grid, row: int, column: int) -> Grid:
    """Dijkstra's algorithm."""
    reached = np.ones(costs.shape, np.float32)
    reached[row, column], front = 0, [(np.float32(0), row, column)]
    while front:
        gone, row, column = heapq.heappop(front)
        if gone > reached[row, column]:
            continue
        for y in range(max(row - 1, 0), min(row + 2, len(costs))):
            for x in range(max(column - 1, 0), min(column + 2, costs.shape[1])):
                if reached[y, x] <= gone:
                    continue
                cost = costs[y, x]
                for band in range(len(steps)):
                    more = _STEP_COST * max(abs(steps[band, y, x]) - tolerance, 0.0) ** 2
                    # A background laps over brighter ground, or a rim of the target would be left.
                    cost += min(
                        more, 2 * _STEP_COST if side < 0 < steps[band, y, x] else more
                    ) / len(steps)
                further = np.float32(gone + cost * (1.414 if y != row and x != column else 1.0))
                if further < reached[y, x]:
                    reached[y, x] = further
                    heapq.heappush(front, (further, y, x))
    return reached
