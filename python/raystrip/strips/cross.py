"""Short strips across an outline: the likeliest split of each, and the distance at that split."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip._jit import fast_kernel
from raystrip.speckle.distances import distance_within, statistic

REACH = 12  # most rows on each side of the outline
WIDTH = 3
DISTANCE, STATISTIC, LOW, HIGH, ROUGHNESS = range(5)

_SEARCH = 3  # splits this many rows either way are tried
_FEWEST_ROWS = 2
_LOG_SCALES = np.log(0.03) + np.log(3.0) * np.arange(11)  # gamma over the strip's geometric mean
_TOLERANCE = 0.01  # on the distance
# The profile has 64 entries an octave, so that a number's leading bits are its index.
_PROFILE_FROM, _PROFILE_TO, _DROPPED_BITS = 2.0**-24, 2.0**8, 17
_ENTRY = 2**_DROPPED_BITS
_FIRST_BITS = int(np.float32(_PROFILE_FROM).view(np.int32))


def scan(
    strips: NDArray[np.float32],
    rows: NDArray[np.int64],
    looks: float,
    kind: int,
    order: float,
    independence: float,
) -> NDArray[np.float64]:
    """For each strip: DISTANCE, STATISTIC, the split's 95 % interval (LOW, HIGH) and ROUGHNESS.

    Roughness is minus the log gamma of one law fitted to the whole strip.

    `strips` is (strip, 2 * REACH, WIDTH), with the outline in the middle; `rows` says how many rows
    count before it and after it. `independence` is the share of an independent pixel in each.
    """
    found = np.empty((len(strips), 5))
    _scan(strips, rows, looks, kind, order, independence, _profile(looks), found)
    return found


@lru_cache(maxsize=16)
def _profile(looks: float) -> NDArray[np.float64]:
    """Given gamma, the best -alpha depends only on t, the mean of log(1 + looks z / gamma).

    Tabulated over t: that -alpha, and the part of the mean log-likelihood that involves it.
    """
    bits = _FIRST_BITS + _ENTRY * np.arange(32 * 64 + 2)
    means = bits.astype(np.int32).view(np.float32).astype(float)
    grid = np.geomspace(1e9, 1e-3, 6000)
    gaps = special.digamma(looks + grid) - special.digamma(grid)
    shapes = np.exp(np.interp(np.log(means), np.log(gaps), np.log(grid)))
    return np.stack([np.log(shapes), -special.betaln(shapes, looks) - (shapes + looks) * means])


@fast_kernel
def _look_up(profile: NDArray[np.float64], which: int, mean: float) -> float:
    held = min(mean, _PROFILE_TO) if mean > _PROFILE_FROM else _PROFILE_FROM
    bits = np.int64(np.float32(held).view(np.int32)) - _FIRST_BITS
    index = np.uint64(bits >> _DROPPED_BITS)
    below, above = profile[which, index], profile[which, index + np.uint64(1)]
    return below + (bits & (_ENTRY - 1)) / _ENTRY * (above - below)


@fast_kernel
def _row_term(values: NDArray[np.float64], row: int, factor: float) -> float:
    product = 1.0
    for across in range(WIDTH):
        product *= 1 + factor * values[row, across]
    return product


@fast_kernel
def _mean_term(values: NDArray[np.float64], first: int, last: int, factor: float) -> float:
    product = 1.0
    for row in range(first, last):
        product *= _row_term(values, row, factor)
    return math.log(min(product, 1e300)) / (WIDTH * (last - first))


@fast_kernel
def _refined_fit(
    values: NDArray[np.float64],
    first: int,
    last: int,
    likelihoods: NDArray[np.float64],
    looks: float,
    profile: NDArray[np.float64],
) -> tuple[float, float]:
    """Alpha and gamma at the top of the parabola through the best three scales."""
    best = np.argmax(likelihoods)
    log_scale = _LOG_SCALES[best]
    if 0 < best < len(likelihoods) - 1:
        below, above = likelihoods[best - 1], likelihoods[best + 1]
        bend = min(below + above - 2 * likelihoods[best], -1e-12)
        log_scale += (_LOG_SCALES[1] - _LOG_SCALES[0]) * (below - above) / (2 * bend)
    scale = math.exp(log_scale) * looks
    return -math.exp(_look_up(profile, 0, _mean_term(values, first, last, looks / scale))), scale


@fast_kernel
def _scan(
    strips: NDArray[np.float32],
    rows: NDArray[np.int64],
    looks: float,
    kind: int,
    order: float,
    independence: float,
    profile: NDArray[np.float64],
    found: NDArray[np.float64],
) -> None:
    values = np.empty((2 * REACH, WIDTH))
    sums = np.empty(2 * REACH + 1)
    fits = np.empty((2 * REACH, 2, len(_LOG_SCALES)))  # split, side, scale
    totals = np.empty(2 * REACH)
    pooled = np.empty(len(_LOG_SCALES))
    factors = np.exp(-_LOG_SCALES)
    for strip in range(len(strips)):
        first, last = REACH - rows[strip, 0], REACH + rows[strip, 1]
        lowest = max(REACH - _SEARCH, first + _FEWEST_ROWS)
        highest = min(REACH + _SEARCH, last - _FEWEST_ROWS)
        level = 0.0
        for row in range(first, last):
            product = 1.0
            for across in range(WIDTH):
                product *= strips[strip, row, across]
            level += math.log(product)
        level = math.exp(-level / (WIDTH * (last - first)))
        for row in range(first, last):
            for across in range(WIDTH):
                values[row, across] = strips[strip, row, across] * level

        for scale in range(len(factors)):
            factor = factors[scale]
            sums[lowest] = _mean_term(values, first, lowest, factor) * (lowest - first)
            for row in range(lowest, highest):
                sums[row + 1] = sums[row] + math.log(_row_term(values, row, factor)) / WIDTH
            total = sums[highest] + _mean_term(values, highest, last, factor) * (last - highest)
            pooled[scale] = (
                _look_up(profile, 1, total / (last - first)) - looks * _LOG_SCALES[scale]
            )
            for split in range(lowest, highest + 1):
                before, after = (
                    sums[split] / (split - first),
                    (total - sums[split]) / (last - split),
                )
                fits[split, 0, scale] = _look_up(profile, 1, before) - looks * _LOG_SCALES[scale]
                fits[split, 1, scale] = _look_up(profile, 1, after) - looks * _LOG_SCALES[scale]
        top, weights, moment = pooled.max(), 0.0, 0.0
        for scale in range(len(factors)):
            weight = math.exp((pooled[scale] - top) * WIDTH * (last - first))
            weights, moment = weights + weight, moment + weight * _LOG_SCALES[scale]
        found[strip, ROUGHNESS] = -moment / weights
        best = lowest
        for split in range(lowest, highest + 1):
            before, after = fits[split, 0, 0], fits[split, 1, 0]
            for scale in range(len(factors)):
                before, after = (
                    max(before, fits[split, 0, scale]),
                    max(after, fits[split, 1, scale]),
                )
            totals[split] = WIDTH * ((split - first) * before + (last - split) * after)
            if totals[split] > totals[best]:
                best = split

        alpha1, gamma1 = _refined_fit(values, first, best, fits[best, 0], looks, profile)
        alpha2, gamma2 = _refined_fit(values, best, last, fits[best, 1], looks, profile)
        gap = distance_within(_TOLERANCE, kind, alpha1, gamma1, alpha2, gamma2, looks, order)
        m, n = float(WIDTH * (best - first)), float(WIDTH * (last - best))
        found[strip, DISTANCE], found[strip, STATISTIC] = gap, statistic(kind, gap, m, n, order)
        low = high = best
        for split in range(lowest, highest + 1):
            if (totals[best] - totals[split]) * independence < 3.0:
                low, high = min(low, split), max(high, split)
        found[strip, LOW], found[strip, HIGH] = low - REACH - 0.5, high - REACH + 0.5
