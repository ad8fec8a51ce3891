"""Placing the outline by its strips, neighbours sharing their evidence.

From strip to strip the edge's offset from a smooth curve takes a random walk, which makes a hidden
Markov chain. The forward-backward algorithm gives each offset's posterior mean and variance.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel
from raystrip.evidence.blend import Blend
from raystrip.grid.cells import quick_exp
from raystrip.grid.contouring import trace
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface
from raystrip.shore import profiles, rings
from raystrip.shore.profiles import LEVEL, MIDDLE, POSITIONS, Profiles
from raystrip.speckle.cumulants import speckle_cumulants

_LEAST_BLUR = 0.3  # pixels; a square pixel's own standard deviation
_SMOOTHING = 10.0  # pixels of shore over which the curve that strips stand on is smoothed
_FIRST_REACH = 1.5  # pixels that it may leave the whole-pixel outline
_DEPARTURE = 8.0  # and, the second time, pixels for each of variance; tuned on simulated ponds
_SHORE_WALK = 0.02  # square pixels of the edge's random walk for each pixel of shore; likewise
_RAGGED_LENGTH = 2.5  # pixels in which the walk can put back what was smoothed away; likewise
_ERROR_LENGTH = 7.0  # and in which the second pass can undo the error of the first; likewise
_POSITION_STEPS = (0.5, 0.4)  # pixels between tried positions, in each pass
_NARROWEST = 0.5  # pixels that stay between two shores
_RUN_IN = 24  # strips passed twice on a closed ring, so that its start does not matter


class Shore(NamedTuple):
    """A placed outline. All but the first two have a row for each vertex, and so for each strip."""

    distance: NDArray[np.float32]  # from the outline, positive inside
    nearest: NDArray[np.int32]  # each pixel's vertex, near the outline
    strips: Profiles
    levels: NDArray[np.float32]  # (vertex, band, side)
    blur: NDArray[np.float32]  # standard deviation of the response along the strip, in pixels
    offset: NDArray[np.float64]  # of the edge, outward from the strip's middle
    variance: NDArray[np.float64]  # of that offset
    area_variance: NDArray[np.float64]  # that a pixel of this shore adds to the area
    sensitivity: NDArray[np.float64]  # pixels that the edge moves outward for a pixel more of blur

    def vertex_at(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.int32]:
        height, width = self.nearest.shape
        return self.nearest[
            np.minimum(y, height - 1).astype(int), np.minimum(x, width - 1).astype(int)
        ]


def place(
    image: Image,
    logs: NDArray[np.float32],
    inside: NDArray[np.bool_],
    blend: Blend,
    expected: Surface | None,
    blur: tuple[float, float],
) -> Shore:
    """From whole pixels: once to reach the shore, then again with the levels and normals there."""
    shore = _move(image, logs, inside - np.float32(0.5), blend, expected, blur, None)
    shore = shore._replace(strips=Profiles(*(own[:0].copy() for own in shore.strips)))  # large
    return _move(image, logs, shore.distance, blend, expected, blur, shore)


def _move(
    image: Image,
    logs: NDArray[np.float32],
    field: NDArray[np.float32],
    blend: Blend,
    expected: Surface | None,
    blur: tuple[float, float],
    before: Shore | None,
) -> Shore:
    xy, starts, _ = trace(field)
    fixed = ((xy == 0) | (xy == field.shape[::-1])).any(1)
    stride = stride_for(blur)
    reach = np.full(len(xy), _FIRST_REACH * stride)
    walk = np.full(len(xy), _SHORE_WALK * stride)
    if before is not None:
        # The curve now carries the first pass's error, which the walk must be free to undo.
        error = before.variance[before.vertex_at(*xy.T)] / stride
        error = rings.mean_along(error, starts, stride * 4).astype(float)
        reach, walk = _DEPARTURE * error, error / _ERROR_LENGTH
    xy, raggedness = _smooth_curve(xy, starts, fixed, reach, stride)
    normals, lengths = rings.normals_of(xy, starts)

    speckle = np.array([(looks, *speckle_cumulants(looks)) for looks in image.looks])
    strips = profiles.lay(logs, speckle[:, 1].copy(), field, xy, normals, fixed, stride)
    true_blur = np.sqrt(normals**2 @ np.square(blur))
    blurs = np.maximum(true_blur, _LEAST_BLUR).astype(np.float32)
    usual = None if expected is None else np.ascontiguousarray(expected.at(xy + image.origin).T)
    sides = profiles.fit_sides(strips, starts, blurs, blend.weights, usual, stride)
    step = stride * _POSITION_STEPS[before is not None]
    likelihoods = profiles.log_likelihoods(strips, sides, blurs, speckle, step)
    pixels = lengths * stride / blend.area  # independent ones, in each sample
    _normalise(likelihoods, pixels, strips.rooms, step, _NARROWEST)

    walk = walk + raggedness / (_RAGGED_LENGTH * stride)
    offset, variance = np.zeros((2, len(xy)))
    forward = np.empty((np.diff(starts).max(initial=0), POSITIONS), np.float32)
    _share(likelihoods, starts, walk * lengths / step**2, forward, offset, variance)
    # The likelihood finds the point half way in dB, and the model adds the way from there to half
    # power: logit(share) = rise / 2, where a logistic of slope 1.7 stands for the Gaussian.
    rises = sides[:, :, 1, LEVEL] - sides[:, :, 0, LEVEL]
    sensitivity = (rises**3).sum(1) / ((rises**2).sum(1) + 1e-9) / 3.4
    offset = np.where(fixed, 0, offset * step - (blurs - true_blur) * sensitivity)
    variance *= step**2
    xy = rings.smoothed(xy + offset[:, None] * normals, starts, fixed, 1.5)
    return Shore(
        *rings.signed_distance(xy, starts, fixed, field.shape),
        strips,
        sides[..., LEVEL],
        blurs,
        offset,
        variance,
        4 * variance**2 / walk,  # the walk's errors stay alike over 4 * variance / walk pixels
        sensitivity,
    )


def stride_for(blur: tuple[float, float]) -> float:
    """Pixels between a strip's samples: more than one where the image is oversampled."""
    return max(1.0, max(blur) / 1.2)


def _smooth_curve(
    xy: NDArray[np.float64],
    starts: NDArray[np.int64],
    fixed: NDArray[np.bool_],
    reach: NDArray[np.float64],
    stride: float,
) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    """A smooth curve within `reach` of each vertex, and the mean square of what was smoothed away.

    That is noise, or a ragged shore. Either way the walk must be free to put it back.
    """
    smooth = rings.smoothed(xy, starts, fixed, _SMOOTHING * stride)
    move_x, move_y = (smooth - xy).T
    normal_x, normal_y = rings.normals_of(smooth, starts)[0].T
    raggedness = rings.mean_along(
        (move_x * normal_x + move_y * normal_y) ** 2, starts, profiles.LEVEL_LENGTH * stride
    )
    share = 1 / np.sqrt(1 + (move_x**2 + move_y**2) / (reach**2 + 1e-6))
    return rings.smoothed(xy + (smooth - xy) * share[:, None], starts, fixed, 2.0), raggedness


@fast_kernel
def _normalise(
    likelihoods: NDArray[np.float32],
    weights: NDArray[np.float64],
    rooms: NDArray[np.float32],
    step: float,
    narrowest: float,
) -> None:
    """From logarithms to likelihoods whose peak is 1."""
    for vertex in range(len(likelihoods)):
        # An edge goes less than half way to the next shore, whose strips own the rest.
        first = math.ceil(
            MIDDLE - min(max((rooms[vertex, 0] - narrowest) / (2 * step), 0.5), MIDDLE)
        )
        last = math.floor(
            MIDDLE + min(max((rooms[vertex, 1] - narrowest) / (2 * step), 0.5), MIDDLE)
        )
        best, weight = np.float32(-np.inf), np.float32(weights[vertex])
        for position in range(first, last + 1):
            best = max(best, likelihoods[vertex, position])
        for position in range(likelihoods.shape[1]):
            exponent = max((likelihoods[vertex, position] - best) * weight, np.float32(-12))
            allowed = (first <= position) & (position <= last)
            likelihoods[vertex, position] = quick_exp(exponent if allowed else np.float32(-24))


@fast_kernel
def _advance(
    belief: NDArray[np.float32],
    spare: NDArray[np.float32],
    likelihoods: NDArray[np.float32],
    vertex: int,
    variance: float,
) -> None:
    """Take in one strip's likelihood, then a step of the walk of that variance, in positions."""
    total, one = np.float32(0), np.uint64(1)
    for state in range(np.uint64(len(belief))):
        belief[state] = belief[state] * likelihoods[vertex, state] + np.float32(1e-30)
        total += belief[state]
    steps = min(int(1.5 * variance) + 1, 6)
    sideways, scale = np.float32(min(variance / (2 * steps), 1 / 3)), np.float32(1) / total
    for _ in range(steps):
        for state in range(np.uint64(len(belief))):
            spare[state + one] = belief[state] * scale
        spare[0], spare[-1], scale = spare[1], spare[-2], np.float32(1)
        for state in range(np.uint64(len(belief))):
            here = spare[state + one]
            belief[state] = here + sideways * (
                spare[state] + spare[state + one + one] - here - here
            )


@fast_kernel
def _share(
    likelihoods: NDArray[np.float32],
    starts: NDArray[np.int64],
    walks: NDArray[np.float64],
    forward: NDArray[np.float32],
    offset: NDArray[np.float64],
    variance: NDArray[np.float64],
) -> None:
    """Each position's posterior mean and variance, given all strips of its ring."""
    belief, spare = np.empty(forward.shape[1], np.float32), np.empty(POSITIONS + 2, np.float32)
    for ring in range(len(starts) - 1):
        first, size = starts[ring], starts[ring + 1] - starts[ring] - 1
        run_in = min(_RUN_IN, size // 2)
        belief.fill(1)
        for turn in range(-run_in, size):
            index = turn + size * (turn < 0)
            for state in range(np.uint64(len(belief))):
                forward[index, state] = belief[state] * likelihoods[first + index, state]
            _advance(belief, spare, likelihoods, first + index, walks[first + index])
        belief.fill(1)
        for turn in range(size + run_in - 1, -1, -1):
            index = turn - size * (turn >= size)
            total, mean, square = 1e-300, 0.0, 0.0
            for state in range(POSITIONS):
                chance = np.float64(forward[index, state]) * belief[state]
                total += chance
                mean += chance * (state - MIDDLE)
                square += chance * (state - MIDDLE) ** 2
            offset[first + index] = mean / total
            variance[first + index] = max(square / total - (mean / total) ** 2, 1 / 12)
            _advance(belief, spare, likelihoods, first + index, walks[first + index])
        offset[first + size], variance[first + size] = offset[first], variance[first]
