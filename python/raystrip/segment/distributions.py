"""Local G0 distributions on both sides of the outline, as the terms of their likelihood ratio."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip.evidence.blend import DECIBEL
from raystrip.evidence.field import Target
from raystrip.segment.likelihood import (
    CONSTANT,
    INNER_POWER,
    INNER_RATE,
    OUTER_POWER,
    OUTER_RATE,
)
from raystrip.segment.tally import INSIDE, OUTSIDE
from raystrip.speckle.cumulants import g0_from_cumulants, speckle_cumulants

_TOLERANCE = 0.15  # of the margin; how far they may take the outline from the threshold
_ROUGHEST = 0.15  # most variance of log intensity that a dark target has beyond speckle's


def likelihood_terms(
    mean: NDArray[np.float64],
    variance: NDArray[np.float64],
    expected: NDArray[np.float32] | None,
    looks: tuple[float, ...],
    target: Target,
) -> NDArray[np.float64]:
    """(term, band, cell) for likelihood.py, from (side, band, cell) cumulants of log intensity."""
    bias, speckle = np.array([speckle_cumulants(number) for number in looks]).T[..., None]
    levels = mean - bias
    if expected is None:
        return _terms(levels, bias, variance, looks, 40 * DECIBEL)
    # Left to themselves they would follow a slope of brightness ever further. The outline stays
    # within a tolerance of the threshold, with the two levels on either side of that.
    inner, outer = target.sign * (target.blend.weights @ levels - expected.mean(0))
    room = _TOLERANCE * np.abs(expected[OUTSIDE] - expected[INSIDE]) / 2
    limit = np.clip(outer - 2 * room, -2 * room, room)
    confined = np.stack([np.minimum(inner, limit - room), np.maximum(outer, limit + room)])
    levels += target.sign * (confined - [inner, outer])[:, None]
    if target.sign > 0:  # or the gaps within a body would make it rough enough for them
        variance[INSIDE] = np.minimum(variance[INSIDE], speckle + _ROUGHEST)
    terms = _terms(levels, bias, variance, looks, 6 * DECIBEL)
    terms[[CONSTANT, INNER_POWER, OUTER_POWER]] *= target.blend.weights[:, None] > 0
    furthest = (limit - confined[INSIDE]) / (confined[OUTSIDE] - confined[INSIDE])
    terms[CONSTANT, 0] -= np.maximum(_evidence(terms, levels, furthest), 0)
    return terms


def _terms(
    levels: NDArray[np.float64],
    bias: NDArray[np.float64],
    variance: NDArray[np.float64],
    looks: tuple[float, ...],
    span: float,
) -> NDArray[np.float64]:
    """Intensities more than `span` beyond both levels say no more than those at that distance."""
    terms = []
    for band, number in enumerate(looks):
        level = levels[:, band]
        alpha, gamma = g0_from_cumulants(level + bias[band], variance[:, band], number)
        power, rate = number - alpha, number / gamma
        constant = special.gammaln(power) - special.gammaln(-alpha) + number * np.log(rate)
        limits = np.exp(level.min(0) - span), np.exp(level.max(0) + span)
        terms.append([constant[INSIDE] - constant[OUTSIDE], *power, *rate, *limits])
    return np.array(terms).swapaxes(0, 1)


def _evidence(
    terms: NDArray[np.float64], levels: NDArray[np.float64], share: NDArray[np.float64] | float
) -> NDArray[np.float64]:
    """Of a pixel that lies `share` of the way, in dB, from the inner level to the outer one."""
    intensity = np.exp(levels[INSIDE] + share * (levels[OUTSIDE] - levels[INSIDE]))
    inner = terms[INNER_POWER] * np.log(1 + terms[INNER_RATE] * intensity)
    outer = terms[OUTER_POWER] * np.log(1 + terms[OUTER_RATE] * intensity)
    return (terms[CONSTANT] - inner + outer).sum(0)
