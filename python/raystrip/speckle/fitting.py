"""Maximum-likelihood fits of the G0 distribution, for one sample or for both sides of every split.

With x = looks z / gamma, a sample enters only through s, the mean of x / (1 + x), and t, the mean
of log(1 + x). The score in gamma vanishes at -alpha = looks (1 - s) / s, which leaves one equation
in gamma: digamma(looks - alpha) - digamma(-alpha) = t. Both means are sums over pixels, so they
are taken once on a lattice of log gamma, and the root is interpolated there.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raystrip._jit import fast_kernel, kernel
from raystrip.errors import InputError
from raystrip.speckle.g0 import log_beta

ALPHA, GAMMA, LIKELIHOOD = range(3)  # the last is the log-likelihood less (looks - 1) sum log z

_STEP = 0.5  # of the lattice
_GAMMA_LIMIT = 1e4  # -alpha over looks at which no sample tells G0 from a Gamma distribution
_STENCIL = 6


def fit(sample: ArrayLike, looks: float) -> tuple[float, float]:
    """Alpha and gamma. NaN, and other values that are no intensity, are left out.

    On a smooth sample the likelihood rises for ever as alpha falls, to the Gamma limit.
    """
    values = np.asarray(sample, np.float64).ravel()
    values = values[(values > 0) & (values < np.inf)]
    if not len(values):
        raise InputError("there is no positive value to fit G0 to; give linear intensity")
    alpha, gamma, _ = fit_splits(values[np.newaxis], looks, _GAMMA_LIMIT * looks)[0][1]
    return float(alpha), float(gamma)


def fit_splits(
    rows: NDArray[np.float64], looks: float, smoothest: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """ALPHA, GAMMA and LIKELIHOOD of rows[:p], then of rows[p:], for p from 0 to len(rows).

    `smoothest` is the largest -alpha allowed.
    """
    lowest = math.log(rows.min() / looks) - 8
    highest = math.log(rows.max() * smoothest / looks) + _STENCIL * _STEP
    factors = np.exp(-np.arange(lowest, highest, _STEP))
    terms = np.empty((len(rows), 2, len(factors)))
    _row_terms(rows, factors, terms)
    before, after = np.zeros((2, len(rows) + 1, 3))
    for ordered, fits in ((terms, before), (terms[::-1].copy(), after)):
        _fit_prefixes(ordered, rows.shape[1], lowest, float(looks), float(smoothest), fits)
    return before, after[::-1]


@fast_kernel
def _row_terms(
    rows: NDArray[np.float64], factors: NDArray[np.float64], terms: NDArray[np.float64]
) -> None:
    """Each row's sums of x / (1 + x) and log(1 + x). Three pixels share one logarithm."""
    products = np.empty(len(factors))
    for row in range(len(rows)):
        shares, logs = terms[row, 0], terms[row, 1]
        for node in range(len(factors)):
            shares[node], logs[node], products[node] = 0.0, 0.0, 1.0
        for column in range(rows.shape[1]):
            value = rows[row, column]
            for node in range(len(factors)):
                x = value * factors[node]
                shares[node] += x / (1 + x)
                products[node] *= 1 + x
            if column % 3 == 2 or column == rows.shape[1] - 1:
                for node in range(len(factors)):
                    logs[node] += math.log(products[node])
                    products[node] = 1.0


@kernel
def _score(share: float, mean_log: float, looks: float) -> float:
    """Positive where a smoother distribution is likelier. Scaled to level off at the smooth end."""
    shape = looks * (1 - share) / share
    low, gap = shape, 0.0
    while low < 6:
        gap += looks / (low * (low + looks))
        low += 1
    p, q = 1 / low, 1 / (low + looks)
    gap += math.log1p(looks * p) + (p - q) / 2
    p, q = p * p, q * q
    gap += p * (1 / 12 - p * (1 / 120 - p / 252)) - q * (1 / 12 - q * (1 / 120 - q / 252))
    return (gap - mean_log) * shape / share


@kernel
def _interpolate(differences: NDArray[np.float64], line: int, place: float) -> float:
    value = 0.0
    for order in range(_STENCIL - 1, -1, -1):
        value = value * (place - order) + differences[line, order]
    return value


@kernel
def _root(table: NDArray[np.float64]) -> tuple[float, float, float]:
    """Where line 0 falls through zero between its middle nodes: that place, and the other lines."""
    low, high = _STENCIL / 2 - 1, _STENCIL / 2
    above, below = table[0, int(low)], table[0, int(high)]
    for order in range(1, _STENCIL):  # Newton's divided differences
        inverse = 1 / order
        for k in range(_STENCIL - 1, order - 1, -1):
            for line in range(3):
                table[line, k] = (table[line, k] - table[line, k - 1]) * inverse
    place = low
    for _ in range(6):  # false position
        place = low + (high - low) * above / (above - below)
        value = _interpolate(table, 0, place)
        if value > 0:
            low, above = place, value
        else:
            high, below = place, value
    return place, _interpolate(table, 1, place), _interpolate(table, 2, place)


@kernel
def _fit_prefixes(
    terms: NDArray[np.float64],
    width: int,
    lowest: float,
    looks: float,
    smoothest: float,
    fits: NDArray[np.float64],
) -> None:
    """The likelihood may have several peaks, one of them at the bound; the highest is kept."""
    nodes = terms.shape[2]
    sums, table = np.zeros((2, nodes)), np.empty((3, _STENCIL))
    shares, logs = np.empty(nodes), np.empty(nodes)
    least_share = looks / (looks + smoothest)
    for row in range(len(terms)):
        count = width * (row + 1)
        inverse = 1 / count
        for node in range(nodes):
            sums[0, node] += terms[row, 0, node]
            sums[1, node] += terms[row, 1, node]
            shares[node], logs[node] = sums[0, node] * inverse, sums[1, node] * inverse
        best, rising = -np.inf, True
        for node in range(_STENCIL // 2, nodes - _STENCIL // 2):
            share = shares[node]
            # From one look up, the digamma difference exceeds -1 / alpha.
            plainly = looks >= 1 and looks * (1 - share) * logs[node] < share
            was_rising, rising = rising, plainly or _score(share, logs[node], looks) > 0
            first = node - _STENCIL // 2
            bounded = share <= least_share and (was_rising or rising)
            for at_bound in (False, True):
                if not (bounded if at_bound else was_rising and not rising):
                    continue
                for k in range(_STENCIL):
                    s, t = shares[first + k], logs[first + k]
                    table[1, k] = math.log(looks * (1 - s) / s / smoothest)
                    table[2, k] = math.log(t)
                    table[0, k] = -table[1, k] if at_bound else _score(s, t, looks)
                place, log_shape, log_mean = _root(table)
                if log_shape > 0 and not at_bound:
                    continue
                shape = smoothest if at_bound else smoothest * math.exp(log_shape)
                log_scale = lowest + _STEP * (first + place)
                likelihood = -looks * log_scale - (looks + shape) * math.exp(log_mean)
                likelihood -= log_beta(looks, shape)
                if likelihood > best:
                    best = likelihood
                    fits[row + 1, ALPHA], fits[row + 1, GAMMA] = -shape, looks * math.exp(log_scale)
            if share <= least_share:
                break
        fits[row + 1, LIKELIHOOD] = count * best
