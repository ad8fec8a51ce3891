"""One strip along the normal at every vertex, and the likelihood of each position of its edge.

The radar blurs intensity. A pixel of which the inside covers a share c therefore has the level
c * inner + (1 - c) * outer, where c follows the impulse response across this shore and across the
next one on either side. Each band adds its own G0 likelihood, so it counts by the contrast that it
shows at that place.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel
from raystrip.grid.cells import quick_exp, quick_log
from raystrip.shore.rings import sum_along

SAMPLES = POSITIONS = 16  # so that each fills whole vector registers
MIDDLE = (POSITIONS - 1) / 2
LEVEL, VARIANCE = range(2)
LEVEL_LENGTH = 12.0  # pixels of shore from which a strip's two distributions are fitted
_LEVEL_PRIOR = 6.0  # pixels that the usual level counts for, where a side has no unmixed one

_WEIGHT, _SLOPE, _RESIDUAL, _SQUARES = range(4)
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)
_FAR = np.inf  # pixels to a shore that the strip does not meet


class Profiles(NamedTuple):
    logs: NDArray[np.float32]  # (band, vertex, sample): log intensity less the speckle's bias
    counts: NDArray[np.float32]  # (vertex, sample): 1, or 0 for a sample that is left out
    offsets: NDArray[np.float32]  # of each sample's pixel centre, outward from the vertex
    rooms: NDArray[np.float32]  # (vertex, side): pixels to the next shore, inward and outward


def lay(
    logs: NDArray[np.float32],
    biases: NDArray[np.float64],
    field: NDArray[np.float32],
    xy: NDArray[np.float64],
    normals: NDArray[np.float64],
    fixed: NDArray[np.bool_],
    stride: float,
) -> Profiles:
    """`field` is positive inside. Samples are whole pixels, about `stride` apart."""
    shape = len(xy), SAMPLES
    profiles = Profiles(
        np.zeros((len(logs), *shape), np.float32),
        np.zeros(shape, np.float32),
        np.zeros(shape, np.float32),
        np.full((len(xy), 2), _FAR, np.float32),
    )
    _lay(logs, biases, field, xy, normals, fixed, stride, *profiles)
    return profiles


def fit_sides(
    profiles: Profiles,
    starts: NDArray[np.int64],
    blurs: NDArray[np.float32],
    weights: NDArray[np.float64],
    expected: NDArray[np.float32] | None,
    stride: float,
) -> NDArray[np.float32]:
    """LEVEL and VARIANCE of log intensity, as (vertex, band, side, 2), from the strips nearby.

    A river or a dyke has no unmixed pixel, so there the blend of the bands' levels, by `weights`,
    leans on the (vertex, side) levels that are `expected`.
    """
    bands, count = profiles.logs.shape[:2]
    covers = np.empty_like(profiles.offsets)
    _cover_now(profiles.offsets, profiles.rooms, blurs, covers)
    sides = np.zeros((count, bands, 2, 2), np.float32)
    sums = np.empty((count, bands, 2, 4), np.float32)
    prior = 0.0 if expected is None else _LEVEL_PRIOR
    expected = np.zeros((count, 2), np.float32) if expected is None else expected
    for turn in range(3):  # from plain means, by Fisher's scoring
        _sum_residuals(profiles.logs, profiles.counts, covers, sides, turn == 0, sums)
        sum_along(sums.reshape(count, 8 * bands), starts, LEVEL_LENGTH * stride)
        _update(sums, weights, expected, prior * (turn > 0), sides)
    return sides


def log_likelihoods(
    profiles: Profiles,
    sides: NDArray[np.float32],
    blurs: NDArray[np.float32],
    speckle: NDArray[np.float64],
    step: float,
) -> NDArray[np.float32]:
    """(vertex, position), for positions `step` apart. `speckle` has looks, bias and variance."""
    found = np.zeros((len(blurs), POSITIONS), np.float32)
    _scan(*profiles, sides, blurs, speckle, np.float32(step), found)
    return found


@fast_kernel
def _edge_response(distance: np.float32) -> np.float32:
    """The share of the response that lies within `distance` standard deviations ahead.

    The triweight kernel stands in for a Gaussian, since it needs no exponential.
    """
    x = min(max(distance * np.float32(1 / 3), -_ONE), _ONE)
    square = x * x
    series = np.float32(21 / 32) - np.float32(5 / 32) * square
    return _HALF + x * (np.float32(35 / 32) + square * (square * series - np.float32(35 / 32)))


@fast_kernel
def _other_shores(offset: np.float32, inward: float, outward: float, scale: float) -> np.float32:
    """What the next shore on each side adds to the cover of a pixel."""
    beyond = _edge_response(np.float32((offset - outward) * scale))
    return beyond - _edge_response(np.float32((-inward - offset) * scale))


@fast_kernel
def _interpolate(grid: NDArray[np.float32], x: float, y: float) -> float:
    x = min(max(x - 0.5, 0.0), grid.shape[1] - 1.001)
    y = min(max(y - 0.5, 0.0), grid.shape[0] - 1.001)
    column, row, one = np.uint64(x), np.uint64(y), np.uint64(1)
    across, down = x - column, y - row
    upper = grid[row, column] + across * (grid[row, column + one] - grid[row, column])
    lower = grid[row + one, column] + across * (
        grid[row + one, column + one] - grid[row + one, column]
    )
    return upper + down * (lower - upper)


@fast_kernel
def _lay(
    image: NDArray[np.float32],
    biases: NDArray[np.float64],
    field: NDArray[np.float32],
    xy: NDArray[np.float64],
    normals: NDArray[np.float64],
    fixed: NDArray[np.bool_],
    stride: float,
    logs: NDArray[np.float32],
    counts: NDArray[np.float32],
    offsets: NDArray[np.float32],
    rooms: NDArray[np.float32],
) -> None:
    bands, height, width = image.shape
    for vertex in range(len(xy)):
        if fixed[vertex]:
            continue
        x, y, nx, ny = xy[vertex, 0], xy[vertex, 1], normals[vertex, 0], normals[vertex, 1]
        for side in range(2):
            sign = 2 * side - 1
            entered = False
            for step in range(SAMPLES // 2):
                along = sign * (step + 0.5) * stride
                px, py = x + along * nx, y + along * ny
                if not (0 <= px < width and 0 <= py < height):
                    break
                column, row = np.uint64(px), np.uint64(py)
                sample = SAMPLES // 2 + (step if side else -1 - step)
                offsets[vertex, sample] = (column + 0.5 - x) * nx + (row + 0.5 - y) * ny
                if image[0, row, column] == image[0, row, column]:
                    counts[vertex, sample] = 1
                    for band in range(bands):
                        logs[band, vertex, sample] = image[band, row, column] - biases[band]
                is_own_side = (field[row, column] > 0) != side
                if not is_own_side and (entered or step > 1):
                    room = abs(along) - sign * _interpolate(field, px, py)
                    rooms[vertex, side] = max(room, 0.5)
                    break
                entered |= is_own_side


@fast_kernel
def _cover_now(
    offsets: NDArray[np.float32],
    rooms: NDArray[np.float32],
    blurs: NDArray[np.float32],
    covers: NDArray[np.float32],
) -> None:
    for vertex in range(len(blurs)):
        scale, inward, outward = _ONE / blurs[vertex], rooms[vertex, 0], rooms[vertex, 1]
        for sample in range(np.uint64(offsets.shape[1])):
            offset = offsets[vertex, sample]
            others = _other_shores(offset, inward, outward, scale)
            covers[vertex, sample] = _edge_response(-offset * scale) + others


@fast_kernel
def _sum_residuals(
    logs: NDArray[np.float32],
    counts: NDArray[np.float32],
    covers: NDArray[np.float32],
    sides: NDArray[np.float32],
    is_first: bool,
    sums: NDArray[np.float32],
) -> None:
    """A sample counts for a side by the cube of that side's share in its intensity."""
    for band in range(len(logs)):
        for vertex in range(len(counts)):
            outer = sides[vertex, band, 1, LEVEL]
            ratio = quick_exp(sides[vertex, band, 0, LEVEL] - outer)
            weight0 = slope0 = residual0 = squares0 = _ZERO
            weight1 = slope1 = residual1 = squares1 = _ZERO
            for sample in range(np.uint64(counts.shape[1])):
                cover = covers[vertex, sample]
                mixed = cover * ratio + _ONE - cover
                residual = logs[band, vertex, sample] - outer - quick_log(mixed)
                share0 = cover * ratio / mixed
                share1 = _ONE - share0
                own0 = counts[vertex, sample] * share0 * share0 * share0
                own1 = counts[vertex, sample] * share1 * share1 * share1
                weight0, weight1 = weight0 + own0, weight1 + own1
                slope0, slope1 = slope0 + own0 * share0, slope1 + own1 * share1
                residual0, residual1 = residual0 + own0 * residual, residual1 + own1 * residual
                squares0 += own0 * residual * residual
                squares1 += own1 * residual * residual
            if is_first:
                slope0, slope1 = weight0, weight1
            for side, weight, slope, residual, squares in (
                (0, weight0, slope0, residual0, squares0),
                (1, weight1, slope1, residual1, squares1),
            ):
                sums[vertex, band, side, _WEIGHT] = weight
                sums[vertex, band, side, _SLOPE] = slope
                # The level that this strip asks for, since its neighbours start from others.
                sums[vertex, band, side, _RESIDUAL] = (
                    residual + slope * sides[vertex, band, side, 0]
                )
                sums[vertex, band, side, _SQUARES] = squares


@fast_kernel
def _update(
    sums: NDArray[np.float32],
    weights: NDArray[np.float64],
    expected: NDArray[np.float32],
    prior: float,
    sides: NDArray[np.float32],
) -> None:
    for vertex in range(len(sides)):
        for side in range(2):
            departure = -expected[vertex, side]
            for band in range(len(weights)):
                departure += weights[band] * sides[vertex, band, side, LEVEL]
            for band in range(len(weights)):
                own = sums[vertex, band, side]
                leaning = (prior + 1e-3) * sides[vertex, band, side, LEVEL] - prior * departure
                level = (own[_RESIDUAL] + leaning) / (own[_SLOPE] + prior + 1e-3)
                sides[vertex, band, side, LEVEL] = level
                sides[vertex, band, side, VARIANCE] = own[_SQUARES] / (own[_WEIGHT] + 1e-3)


@fast_kernel
def _g0_terms(
    variance: float, looks: float, bias: float, speckle_variance: float
) -> tuple[np.float32, np.float32, np.float32]:
    """Constant, power and rate of the log density at a level of 1, by log-cumulants."""
    scale = 1 / min(max(variance - speckle_variance, speckle_variance / 8), 1.6)  # gamma
    shape = scale + 0.5  # -alpha
    # Stirling's series for the ratio of two gamma functions, good to 0.002 here.
    constant = (shape - 0.5) * quick_log(np.float32(1 + looks / shape))
    constant += looks * (quick_log(np.float32((looks + shape) / scale)) - 1)
    constant -= looks / (12 * shape * (looks + shape))
    return (
        np.float32(constant),
        np.float32(looks + shape),
        np.float32(looks * quick_exp(np.float32(bias)) / scale),
    )


@fast_kernel
def _scan(
    logs: NDArray[np.float32],
    counts: NDArray[np.float32],
    offsets: NDArray[np.float32],
    rooms: NDArray[np.float32],
    sides: NDArray[np.float32],
    blurs: NDArray[np.float32],
    speckle: NDArray[np.float64],
    step: np.float32,
    found: NDArray[np.float32],
) -> None:
    """A mixed pixel takes each side's roughness by that side's share in its intensity.

    A strip's samples and positions are laid out as one row, which vectorises best.
    """
    positions = (np.arange(POSITIONS) - MIDDLE).astype(np.float32) * step
    size, used = np.uint64(found.shape[1]), np.empty(SAMPLES, np.uint64)
    covers, values = np.empty(size * size, np.float32), np.empty(size * size, np.float32)
    terms, each = np.empty(size * size, np.float32), np.empty(size, np.float32)
    for vertex in range(len(blurs)):
        scale, inward, outward = _ONE / blurs[vertex], rooms[vertex, 0], rooms[vertex, 1]
        reach = positions[-1] + 3 * blurs[vertex]  # a pixel beyond it speaks alike of all positions
        for sample in range(size):
            each[sample] = _other_shores(offsets[vertex, sample], inward, outward, scale)
        count = np.uint64(0)
        for sample in range(size):
            offset, others = offsets[vertex, sample], each[sample]
            if counts[vertex, sample] and abs(offset) < reach:
                for k in range(size):
                    cover = _edge_response((positions[k] - offset) * scale) + others
                    covers[count * size + k] = min(max(cover, _ZERO), _ONE)
                used[count] = sample
                count += np.uint64(1)
        for i in range(count * size):
            terms[i] = 0
        for band in range(len(logs)):
            looks, bias, variance = speckle[band, 0], speckle[band, 1], speckle[band, 2]
            own = sides[vertex, band]
            constant0, power0, rate0 = _g0_terms(own[0, VARIANCE], looks, bias, variance)
            constant1, power1, rate1 = _g0_terms(own[1, VARIANCE], looks, bias, variance)
            ratio, level = quick_exp(own[0, LEVEL] - own[1, LEVEL]), own[1, LEVEL]
            for sample in range(size):
                each[sample] = quick_exp(logs[band, vertex, sample] - level)
            for row in range(count):
                value = each[used[row]]
                for k in range(np.uint64(POSITIONS)):
                    values[row * size + k] = value
            for i in range(count * size):
                inverse = _ONE / (covers[i] * ratio + _ONE - covers[i])
                inner = constant0 - power0 * quick_log(_ONE + rate0 * values[i] * inverse)
                outer = constant1 - power1 * quick_log(_ONE + rate1 * values[i] * inverse)
                mixed = outer + covers[i] * ratio * inverse * (inner - outer)
                terms[i] += mixed + np.float32(looks) * quick_log(inverse)
        for row in range(count):
            for k in range(size):
                found[vertex, k] += terms[row * size + k]
