"""Strips for lines: rivers, dykes and trails so narrow that the length penalty removes them.

A strip is four rows long, at one of eleven slopes, and compares a centre line with both flanks.
Strips are chained end to end through bends by dynamic programming, once down the rows and once
along the columns. A chain is a line if its summed evidence is more than clutter would give.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel, kernel
from raystrip.segment.seams import erase_seam

ROWS = 4
SEARCHES = 9.0  # log of the independent places in 512 x 512 pixels; measured with _SCALE
_SCALE = 1.6  # evidence for each unit of -log p, measured on simulated speckle
_CONTRAST = 2.0  # standard deviations of clutter that a line's strip is expected to show
_TURN = 0.5  # log-likelihood that going straight on costs; a bend costs 2 or 4 times that
_JOIN = 12  # pixels that a line's end runs on to meet a body, where it has no flanks
_TRIM = 0.5  # of a line's mean evidence, which its ends must show; tuned
_STEEPEST = 5  # columns that a strip crosses; over ROWS, so that the two directions overlap
_SLOPES = 2 * _STEEPEST + 1
_FLANK = 4  # pixels from the centre line to the nearer edge of each flank
_PAD = 16
_CLUTTER_PIXELS = 256**2  # from more than these, only some strips are taken
_MEMORY = np.float32(0.9)  # of a chain's score from strip to strip, which keeps the search local
_ZERO = np.float32(0)


Chain = tuple[NDArray[np.float64], float]  # its vertices from the top down, and its evidence


class Lines(NamedTuple):
    sides: NDArray[np.int8]  # 1 on a line of the target, under 0 on any other line, else 0
    evidence: NDArray[np.uint8]  # -log p of the line that a pixel lies on or beside


def line_clutter(fields: list[NDArray[np.float32]]) -> NDArray[np.float32]:
    """The median and the scatter of a strip's contrast, as (direction, slope, 2).

    Lines are mostly sought outside the target, so that is where clutter is measured, if it can be.
    """
    clutter = np.empty((2, _SLOPES, 2), np.float32)
    every = math.ceil(math.sqrt(sum(field.size for field in fields) / _CLUTTER_PIXELS))
    for direction in range(2):
        found = []
        for field in fields:
            rows = _padded(field.T if direction else field)
            contrasts = np.empty(
                (_SLOPES, 2, len(rows) // (every * ROWS), rows.shape[1]), np.float32
            )
            _sample_contrasts(rows, every * ROWS, contrasts)
            found.append(contrasts[..., _PAD:-_PAD:every].reshape(_SLOPES, 2, -1))
        for slope, (contrast, flank) in enumerate(np.concatenate(found, 2)):
            outside = contrast[flank < 0]
            values = outside if len(outside) > len(flank) // 10 else contrast
            values = values[~np.isnan(values)]
            low, median, high = (
                np.quantile(values, [0.16, 0.5, 0.84]) if len(values) else (0, 0, 99)
            )
            clutter[direction, slope] = median, (high - low) / 2 + 1e-3
    return clutter


def find_lines(
    field: NDArray[np.float32],
    inside: NDArray[np.bool_],
    clutter: NDArray[np.float32],
    allowance: float,
    significance: float,
    inflation: float,
    blur: float,
    both_ways: bool = False,
) -> Lines:
    """`field` is each pixel's evidence: how far it lies on the target's side of the threshold.

    Blur keeps a narrow line from reaching that level, so it may fall short by `allowance`.
    Seams are erased from the field. A faint line's chain runs on in the direction of the search,
    unless that is made `both_ways`.
    """
    lines = Lines(np.zeros(field.shape, np.int8), np.zeros(field.shape, np.uint8))
    scale = _SCALE * inflation
    bar = scale * (SEARCHES - math.log(significance))
    for direction, turned in enumerate((field, field.T)):
        rows = _padded(turned[: len(turned) // ROWS * ROWS])
        chains = _chains(rows, clutter[direction], allowance, bar)
        if both_ways and chains:
            back = _chains(rows[::-1].copy(), clutter[direction, ::-1].copy(), allowance, bar)
            chains = _agreed(
                chains, [((0, len(rows)) + path[::-1] * (1, -1), own) for path, own in back]
            )
        for path, evidence in chains:
            path[:, 0] -= _PAD
            path = np.ascontiguousarray(path[:, ::-1]) if direction else path
            if erase_seam(path, field, lines.sides, blur):
                continue
            strength = min(evidence / scale - SEARCHES + 1, 255)
            _paint(path, field, inside, strength, _JOIN, *lines)
    return lines


def _chains(
    rows: NDArray[np.float32], clutter: NDArray[np.float32], allowance: float, bar: float
) -> list[Chain]:
    turns = np.float32(_TURN) * np.array([1, 2, 4], np.float32)
    scores = np.empty((len(rows) // ROWS, _SLOPES, rows.shape[1]), np.float32)
    peaks = np.zeros((len(scores), rows.shape[1]), np.float32)
    _chain(rows, clutter, np.float32(allowance), np.float32(_CONTRAST), turns, scores, peaks)
    lines = _trace_back(scores, peaks, turns, bar, _TRIM)
    return [(np.array(path, float), own) for path, own in lines]


def _agreed(down: list[Chain], up: list[Chain]) -> list[Chain]:
    """Where a chain of each search runs along the same course, the middle of the two."""
    agreed = []
    for (one, evidence), (other, more) in product(down, up):
        first, last = max(one[0, 1], other[0, 1]), min(one[-1, 1], other[-1, 1])
        if last - first < 2 * ROWS:
            continue
        one, other = (own[(own[:, 1] >= first) & (own[:, 1] <= last)] for own in (one, other))
        near = np.flatnonzero(np.abs(one[:, 0] - other[:, 0]) <= _FLANK)
        for run in np.split(near, np.flatnonzero(np.diff(near) > 3) + 1):
            if len(run) > 2:
                agreed.append(((one + other)[run[0] : run[-1] + 1] / 2, (evidence + more) / 2))
    return sorted(agreed, key=lambda chain: -chain[1])


def _padded(field: NDArray[np.float32]) -> NDArray[np.float32]:
    rows = np.empty((field.shape[0], field.shape[1] + 2 * _PAD), np.float32)
    rows[:, :_PAD] = rows[:, -_PAD:] = np.nan
    for left in range(0, field.shape[1], 64):  # a transposed image is copied faster in bands
        band = field[:, left : left + 64]
        rows[:, _PAD + left : _PAD + left + band.shape[1]] = band
    return rows


@fast_kernel
def _strip_means(
    rows: NDArray[np.float32], top: int, shift: int, means: NDArray[np.float32]
) -> int:
    """Along the strips that start at each column of row `top`. Gives the flank's offset."""
    first = np.uint64(_STEEPEST)
    a, b = np.uint64(_STEEPEST + round(shift / 8)), np.uint64(_STEEPEST + round(3 * shift / 8))
    c, d = np.uint64(_STEEPEST + round(5 * shift / 8)), np.uint64(_STEEPEST + round(7 * shift / 8))
    for i in range(np.uint64(rows.shape[1] - 2 * _STEEPEST)):
        total = (
            rows[top, i + a] + rows[top + 1, i + b] + rows[top + 2, i + c] + rows[top + 3, i + d]
        )
        means[i + first] = total * np.float32(1 / ROWS)
    return round(_FLANK * math.hypot(1, shift / ROWS))


@fast_kernel
def _centre_and_flanks(
    means: NDArray[np.float32], at: np.uint64, flank: np.uint64
) -> tuple[np.float32, np.float32, np.float32]:
    one, two = np.uint64(1), np.uint64(2)
    centre = np.float32(0.4) * means[at] + np.float32(0.3) * (means[at - one] + means[at + one])
    left = means[at - flank] + means[at - flank - one] + means[at - flank - two]
    right = means[at + flank] + means[at + flank + one] + means[at + flank + two]
    return centre, left * np.float32(1 / 3), right * np.float32(1 / 3)


@fast_kernel
def _sample_contrasts(rows: NDArray[np.float32], step: int, found: NDArray[np.float32]) -> None:
    means = np.full(rows.shape[1], np.nan, np.float32)
    for band in range(found.shape[2]):
        for slope in range(_SLOPES):
            flank = np.uint64(_strip_means(rows, step * band, slope - _STEEPEST, means))
            for i in range(_PAD, rows.shape[1] - _PAD):
                centre, left, right = _centre_and_flanks(means, np.uint64(i), flank)
                found[slope, 0, band, i] = centre - (left + right + abs(left - right)) / 2
                found[slope, 1, band, i] = left + right


@fast_kernel
def _chain(
    rows: NDArray[np.float32],
    clutter: NDArray[np.float32],
    allowance: np.float32,
    expected: np.float32,
    turns: NDArray[np.float32],
    scores: NDArray[np.float32],
    peaks: NDArray[np.float32],
) -> None:
    """The score of the best chain that ends at each (band of rows, slope, column); and its peak.

    A strip's evidence is the log-likelihood ratio of a contrast of `expected` standard deviations
    to none. A line must lie on one side of the threshold and both of its flanks on the other.
    """
    width = rows.shape[1]
    means, half = np.full(width, np.nan, np.float32), np.float32(0.5)
    before = np.zeros((_SLOPES + 4, width), np.float32)
    none, slight, sharp = turns[0], turns[1], turns[2]
    for band in range(len(scores)):
        for slope in range(_SLOPES):
            flank = np.uint64(_strip_means(rows, ROWS * band, slope - _STEEPEST, means))
            median, scale = clutter[slope, 0], np.float32(1) / clutter[slope, 1]
            scores[band, slope, : _PAD + _STEEPEST] = scores[band, slope, -_PAD - _STEEPEST :] = 0
            for step in range(np.uint64(width - 2 * _PAD)):
                i = step + np.uint64(_PAD)
                centre, left, right = _centre_and_flanks(means, i, flank)
                mean, gap = (left + right) * half, abs(left - right) * half
                high, low = mean + gap, mean - gap
                of_target = centre - high + min(centre + allowance, _ZERO) - max(high, _ZERO)
                of_ground = low - centre - max(centre, _ZERO) + min(low, _ZERO)
                z = (max(of_target, of_ground) - median) * scale
                least = -half * expected
                z = min(z, expected + expected) if (z > least) & (mean == mean) else least
                best = max(before[slope + 1, i], before[slope + 3, i]) - slight
                best = max(best, max(before[slope, i], before[slope + 4, i]) - sharp)
                best = max(max(best, before[slope + 2, i] - none), _ZERO)
                end = step + np.uint64(_PAD - _STEEPEST + slope)
                scores[band, slope, end] = expected * (z + least) + best
        for slope in range(_SLOPES):
            for column in range(np.uint64(width)):
                before[slope + 2, column] = _MEMORY * scores[band, slope, column]
                peaks[band, column] = max(peaks[band, column], scores[band, slope, column])


@fast_kernel
def _best_run(gains: NDArray[np.float64], first: int, last: int, cost: float) -> tuple[int, int]:
    """Without its ends that gain less than `cost` a strip: a chain can wander on through noise."""
    for _ in range(2):
        step = 1 if first <= last else -1
        total = least = 0.0
        for index in range(first, last - 2 * step, step):
            total += gains[index] - cost
            if total < least:
                least, first = total, index + step
        first, last = last, first
    return first, last


@fast_kernel
def _trace_back(
    scores: NDArray[np.float32],
    all_peaks: NDArray[np.float32],
    turns: NDArray[np.float32],
    bar: float,
    trim: float,
) -> list[tuple[list[tuple[float, float]], float]]:
    """Each line's (x, y) vertices and its evidence, from the best runs of the best chains."""
    bands, _, width = scores.shape
    taken = np.zeros((bands, width), np.bool_)
    columns, gains = np.empty(bands, np.int64), np.empty(bands)
    lines = []
    for last in range(bands - 1, -1, -1):
        peaks = all_peaks[last]
        ends = [
            (-peaks[end], end)
            for end in range(_PAD, width - _PAD)
            if peaks[end] >= max(bar / 2, peaks[end - 1], peaks[end + 1])
        ]
        for _, end in sorted(ends):  # the best first, whichever side it lies on
            band, column, slope = last, end, int(np.argmax(scores[last, :, end]))
            while band >= 0 and not taken[band, column]:
                columns[band], score = column, scores[band, slope, column]
                column -= slope - _STEEPEST
                best, earlier, carried = _ZERO, -1, _ZERO
                for other in range(max(slope - 2, 0), min(slope + 3, _SLOPES) if band else 0):
                    held = _MEMORY * scores[band - 1, other, column]
                    if held - turns[abs(other - slope)] > best:
                        best, earlier, carried = held - turns[abs(other - slope)], other, held
                gains[band], slope = score - carried, earlier
                band -= 1
                if earlier < 0:
                    break
            total = peak = 0.0
            first = final = band + 1
            for step in range(band + 1, last + 2):
                total += gains[step] if step <= last else -np.inf
                if total > peak:
                    peak, final = total, step
                if total > max(peak - bar, 0.0):
                    continue
                if peak > bar:
                    first, final = _best_run(gains, first, final, trim * peak / (final - first + 1))
                    start = columns[first - 1] if first > band + 1 else column
                    path = [(start + 0.5, float(ROWS * first))]
                    for kept in range(first, final + 1):
                        path.append((columns[kept] + 0.5, ROWS * (kept + 1.0)))
                        taken[kept, columns[kept] - 2 : columns[kept] + 3] = True
                    lines.append((path, peak))
                total, peak, first = 0.0, 0.0, step + 1
    return lines


@kernel
def _crosses(inside: NDArray[np.bool_], side: bool, path: NDArray[np.float64], vertex: int) -> bool:
    """Whether that side lies on or just beside the path, all along one of its segments."""
    dx, dy = path[vertex + 1, 0] - path[vertex, 0], path[vertex + 1, 1] - path[vertex, 1]
    length = math.hypot(dx, dy)
    for step in range(int(length) + 2):
        along, is_met = step / (int(length) + 1), False
        for across in (-1.5, -0.75, 0.0, 0.75, 1.5):
            column = int(path[vertex, 0] + along * dx - across * dy / length)
            row = int(path[vertex, 1] + along * dy + across * dx / length)
            if 0 <= row < inside.shape[0] and 0 <= column < inside.shape[1]:
                is_met |= inside[row, column] == side
        if not is_met:
            return False
    return True


@kernel
def _paint(
    path: NDArray[np.float64],
    field: NDArray[np.float32],
    inside: NDArray[np.bool_],
    strength: float,
    reach: int,
    sides: NDArray[np.int8],
    evidence: NDArray[np.uint8],
) -> None:
    """Draw a line about two pixels wide. Each end runs on to the body that it points at.

    A river's flanks are lost a little before its mouth, so its chain stops short of the lake.
    """
    height, width = field.shape
    relief = 0.0
    for vertex in range(len(path) - 1):
        dx, dy = path[vertex + 1] - path[vertex]
        scale = (_FLANK + 1) / math.hypot(dx, dy)
        x, y = path[vertex, 0] + dx / 2, path[vertex, 1] + dy / 2
        for side, weight in ((-scale, -1), (0.0, 2), (scale, -1)):
            row = min(max(int(y + side * dx), 0), height - 1)
            value = field[row, min(max(int(x - side * dy), 0), width - 1)]
            relief += weight * value if value == value else 0.0
    is_target = relief > 0
    for end, inner in ((0, 2), (len(path) - 1, len(path) - 3)):
        dx, dy = path[end] - path[inner]
        for step in range(reach + 1):
            x, y = (
                path[end, 0] + step * dx / math.hypot(dx, dy),
                path[end, 1] + step * dy / math.hypot(dx, dy),
            )
            if not (0 <= x < width and 0 <= y < height):
                path[end, 0], path[end, 1] = x, y
                break
            if inside[int(y), int(x)] == is_target or sides[int(y), int(x)] == 2 * is_target - 1:
                path[end, 0], path[end, 1] = x, y
                break
    for vertex in range(len(path) - 1):
        x, y = path[vertex]
        dx, dy = path[vertex + 1] - path[vertex]
        is_drawn = _crosses(inside, is_target, path, vertex)  # a second stroke would only widen it
        for row in range(max(int(y + min(dy, 0)) - 4, 0), min(int(y + max(dy, 0)) + 5, height)):
            for column in range(
                max(int(x + min(dx, 0)) - 4, 0), min(int(x + max(dx, 0)) + 5, width)
            ):
                px, py = column + 0.5 - x, row + 0.5 - y
                along = min(max((px * dx + py * dy) / (dx * dx + dy * dy), 0.0), 1.0)
                gap = math.sqrt((px - along * dx) ** 2 + (py - along * dy) ** 2)
                if gap < 1.15 and not is_drawn:
                    sides[row, column] = 2 * is_target - 1
                if gap < _FLANK:
                    evidence[row, column] = max(evidence[row, column], int(strength))
