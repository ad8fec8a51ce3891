"""Algorithm 1 of Rey et al. (2022) in plain SciPy: an optimiser and quadrature at every split.

It imports nothing from raystrip. One ray is `edge(strip(image, centre, angle), looks)`.
"""

from typing import NamedTuple

import numpy as np
from scipy import integrate, optimize, special, stats

MARGIN = 10
SMOOTHEST = 20  # the bound on -alpha, in looks
TAU = {
    "arithmetic-geometric": 4,
    "bhattacharyya": 4,
    "hellinger": 4,
    "harmonic-mean": 2,
    "jensen-shannon": 4,
    "kullback-leibler": 1,
    "triangular": 1,
}


class Edge(NamedTuple):
    split: int  # rows before the edge
    distance: float
    statistic: float
    p_value: float


def strip(image, centre, angle):
    """(row, 3) intensities from the pixel `centre` (column, row) to the frame: lines 8 to 15."""
    (x, y), dx, dy = centre, np.cos(angle), np.sin(angle)
    if abs(dy) > abs(dx) + 1e-9:
        image, x, y, dx, dy = image.T, y, x, dy, dx
    rows, decision = [], 2 * abs(dy) - abs(dx)
    while 0 <= x < image.shape[1] and 1 <= y < image.shape[0] - 1:
        rows.append(image[y - 1 : y + 2, x])
        x += int(np.sign(dx))
        if decision > 0:  # equations 15 and 16
            y += int(np.sign(dy))
            decision -= 2 * abs(dx)
        decision += 2 * abs(dy)
    return np.array(rows, float)


def log_density(z, alpha, gamma, looks):
    """Equation 1."""
    constant = looks * np.log(looks) - alpha * np.log(gamma) - special.betaln(looks, -alpha)
    return constant + (looks - 1) * np.log(z) + (alpha - looks) * np.log(gamma + looks * z)


def fit(sample, looks, smoothest=SMOOTHEST):
    """The maximum of equation 2, sought over log(-alpha) and log(gamma / -alpha)."""

    def law(logs):
        return -np.exp(logs[0]), np.exp(logs[0] + logs[1])

    found = optimize.minimize(
        lambda logs: -log_density(sample, *law(logs), looks).mean(),
        [1.0, np.log(np.median(sample))],
        method="L-BFGS-B",
        jac="3-point",
        bounds=[(-6, np.log(smoothest * looks)), (np.log(sample.min()), np.log(sample.max()))],
        options={"ftol": 1e-14, "gtol": 1e-8},
    )
    return law(found.x)


def distance(name, first, second, looks, order=0.8):
    """Equations 6 to 13, integrated over log z."""
    low, high = sorted(np.log(gamma / -alpha) for alpha, gamma in (first, second))

    def integral(function):
        def integrand(t):
            f, g = (log_density(np.exp(t), *law, looks) + t for law in (first, second))
            return function(f, g, np.logaddexp(f, g) - np.log(2))

        cuts = [low - 5, low, high, high + 5]
        return integrate.quad(integrand, low - 40, high + 100, points=cuts, epsabs=0, limit=200)[0]

    exp = np.exp  # below, f, g and their mean m are logarithms
    if name == "arithmetic-geometric":
        return integral(lambda f, g, m: exp(m) * (m - (f + g) / 2))
    if name == "bhattacharyya":
        return -np.log(integral(lambda f, g, m: exp((f + g) / 2)))
    if name == "hellinger":
        return 1 - integral(lambda f, g, m: exp((f + g) / 2))
    if name == "harmonic-mean":
        return -np.log(integral(lambda f, g, m: exp(f + g - m)))
    if name == "jensen-shannon":
        return integral(lambda f, g, m: exp(f) * (f - m) + exp(g) * (g - m)) / 2
    if name == "kullback-leibler":
        return integral(lambda f, g, m: (exp(f) - exp(g)) * (f - g)) / 2
    if name == "renyi":
        both = integral(lambda f, g, m: exp(g + order * (f - g)) + exp(f + order * (g - f)))
        return np.log(both / 2) / (order - 1)
    return integral(lambda f, g, m: 2 * exp(m) * np.tanh((f - g) / 2) ** 2)


def edge(rows, looks, name="triangular", order=0.8):
    """Lines 16 to 28."""
    splits = range(MARGIN, len(rows) - MARGIN + 1)
    distances = [
        distance(name, fit(rows[:p], looks), fit(rows[p:], looks), looks, order) for p in splits
    ]
    split, largest = splits[np.argmax(distances)], max(distances)
    m, n = rows[:split].size, rows[split:].size
    statistic = 2 * m * n * (1 / order if name == "renyi" else TAU[name]) / (m + n) * largest
    return Edge(split, largest, statistic, stats.chi2.sf(statistic, 2))
