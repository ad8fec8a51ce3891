"""The region that holds the most evidence for the least outline.

Maximises the evidence inside minus the length of the outline, measured over eight neighbours. The
problem is convex in a membership between 0 and 1 (Chan, Esedoglu and Nikolova 2006), and is solved
by the primal-dual steps of Chambolle and Pock (2011), from coarse to fine.
"""

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel
from raystrip.grid.cells import halve, runs

_STRAIGHT, _DIAGONAL = np.float32(0.41), np.float32(0.29)  # so that any direction costs about 1
_PRIMAL_STEP, _DUAL_STEP = np.float32(0.4), np.float32(0.2)  # stable to a product of 1/12
_INERTIA = np.float32(0.01)  # settles ground with no evidence as the coarser grid did
_AHEAD, _EAST, _SOUTH, _SOUTH_EAST, _SOUTH_WEST = range(5)
_ZERO, _ONE = np.float32(0), np.float32(1)


def regularise(
    evidence: NDArray[np.float32],
    member: NDArray[np.float32],
    active: NDArray[np.bool_],
    steps: int,
    levels: int = 2,
) -> None:
    """Update `member` in the active cells, starting from `levels` halvings of the grid.

    Evidence is in units of what a pixel of outline costs, and is slightly altered.
    """
    cell = evidence.shape[0] // active.shape[0]
    spans = runs(active)
    if levels:
        coarse = halve(member, 0.25)
        regularise(halve(evidence, 0.5), coarse, active, steps * 3 // 2, levels - 1)
        _enlarge(coarse, member, evidence, spans, cell)
    # Only the rows that the steps are passing through are held, so the work stays in the cache.
    held = np.zeros((steps + 3, 5, evidence.shape[1] + 2), np.float32)
    first_span = np.searchsorted(spans[:, 0], np.arange(len(active) + 1))
    _iterate(evidence, member, held, spans * cell, first_span, cell, steps)


@fast_kernel
def _enlarge(
    coarse: NDArray[np.float32],
    fine: NDArray[np.float32],
    evidence: NDArray[np.float32],
    spans: NDArray[np.int64],
    cell: int,
) -> None:
    for span in range(len(spans)):
        for row in range(spans[span, 0] * cell, (spans[span, 0] + 1) * cell):
            left, right = spans[span, 1] * cell // 2, spans[span, 2] * cell // 2
            for i in range(np.uint64(left), np.uint64(right)):
                inside = _ONE if coarse[row >> 1, i] > 0.5 else _ZERO
                fine[row, i + i] = fine[row, i + i + np.uint64(1)] = inside
            for i in range(np.uint64(2 * left), np.uint64(2 * right)):
                evidence[row, i] += (fine[row, i] + fine[row, i] - _ONE) * _INERTIA


@fast_kernel
def _iterate(
    evidence: NDArray[np.float32],
    member: NDArray[np.float32],
    held: NDArray[np.float32],
    spans: NDArray[np.int64],
    first_span: NDArray[np.intp],
    cell: int,
    steps: int,
) -> None:
    """All steps in one sweep down the rows, each step a row behind the one before.

    For each row, `held` has the extrapolated membership and the flows to four neighbours, with a
    spare column at each end. No flow crosses the frame, so that an outline along it is free.
    Unsigned indices let the loops be vectorised.
    """
    height, width = member.shape
    one, two = np.uint64(1), np.uint64(2)
    for front in range(-1, height + steps - 1):
        entering = (front + 1) % len(held)
        if front + 1 < height:
            for i in range(np.uint64(width)):
                held[entering, _AHEAD, i + one] = member[front + 1, i]
            for way in range(_EAST, _SOUTH_WEST + 1):
                for i in range(np.uint64(width + 2)):
                    held[entering, way, i] = _ZERO
        for row in range(min(front, height - 1), max(front - steps, -1), -1):
            here = np.uint64(row % len(held))
            above = np.uint64((row + len(held) - 1) % len(held))
            below = np.uint64((row + 1) % len(held))
            down = _ONE if row < height - 1 else _ZERO
            up = _ONE if row > 0 else _ZERO
            straight, diagonal = down * _STRAIGHT, down * _DIAGONAL
            for span in range(first_span[row // cell], first_span[row // cell + 1]):
                left, right = np.uint64(spans[span, 1]), np.uint64(spans[span, 2])
                for i in range(left, right):
                    flow = held[here, _AHEAD, i + two] - held[here, _AHEAD, i + one]
                    flow = held[here, _EAST, i + one] + _DUAL_STEP * flow
                    held[here, _EAST, i + one] = min(max(flow, -_STRAIGHT), _STRAIGHT)
                for i in range(left, right):
                    flow = held[below, _AHEAD, i + one] - held[here, _AHEAD, i + one]
                    flow = held[here, _SOUTH, i + one] + _DUAL_STEP * flow
                    held[here, _SOUTH, i + one] = min(max(flow, -straight), straight)
                for i in range(left, right):
                    flow = held[below, _AHEAD, i + two] - held[here, _AHEAD, i + one]
                    flow = held[here, _SOUTH_EAST, i + one] + _DUAL_STEP * flow
                    held[here, _SOUTH_EAST, i + one] = min(max(flow, -diagonal), diagonal)
                for i in range(left, right):
                    flow = held[below, _AHEAD, i] - held[here, _AHEAD, i + one]
                    flow = held[here, _SOUTH_WEST, i + one] + _DUAL_STEP * flow
                    held[here, _SOUTH_WEST, i + one] = min(max(flow, -diagonal), diagonal)
                held[here, _EAST, width] = held[here, _SOUTH_EAST, width] = _ZERO
                held[here, _SOUTH_WEST, 1] = _ZERO
                for i in range(left, right):
                    j = i + one
                    gain = evidence[row, i] - held[here, _EAST, i] + held[here, _EAST, j]
                    gain += (
                        held[here, _SOUTH, j]
                        + held[here, _SOUTH_EAST, j]
                        + held[here, _SOUTH_WEST, j]
                    )
                    gain -= up * (
                        held[above, _SOUTH, j]
                        + held[above, _SOUTH_EAST, i]
                        + held[above, _SOUTH_WEST, i + two]
                    )
                    updated = min(max(member[row, i] + _PRIMAL_STEP * gain, _ZERO), _ONE)
                    held[here, _AHEAD, j] = updated + updated - member[row, i]
                    member[row, i] = updated
