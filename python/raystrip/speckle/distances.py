"""The eight stochastic distances between two G0 distributions (Rey et al. 2022, eq. 6 to 14).

Each is an integral over t = log z, where both densities are smooth and log-concave. The trapezoid
rule converges geometrically there, so the step is halved until the sum stands still.
"""

import math

from raystrip._jit import kernel
from raystrip.speckle.g0 import log_beta, softplus

(
    ARITHMETIC_GEOMETRIC,
    BHATTACHARYYA,
    HELLINGER,
    HARMONIC_MEAN,
    JENSEN_SHANNON,
    KULLBACK_LEIBLER,
    RENYI,
    TRIANGULAR,
) = range(8)

# The integrands, for densities f and g.
_POWER = 0  # f^p g^(1 - p)
_HARMONIC = 1  # 2 f g / (f + g)
_MIXING = 2  # (f log(1 + g / f) + g log(1 + f / g)) / log(4)
_LOG_RATIO = 3  # f log(f / g)

_NEGLIGIBLE = 1e-4  # a term this small, next to the tolerance, ends a tail
_TOLERANCE = 1e-6  # on the last change; the error left is far smaller
_STRETCH = 3.0  # nodes are even within so many widths of the peak, and spread out beyond

G0 = tuple[float, float, float]  # -alpha, log(gamma / looks), log B(looks, -alpha)


@kernel
def distance(
    kind: int,
    alpha1: float,
    gamma1: float,
    alpha2: float,
    gamma2: float,
    looks: float,
    order: float,
) -> float:
    """`kind` indexes options.DISTANCES; `order` is that of the Renyi distance."""
    return distance_within(_TOLERANCE, kind, alpha1, gamma1, alpha2, gamma2, looks, order)


@kernel
def distance_within(
    tolerance: float,
    kind: int,
    alpha1: float,
    gamma1: float,
    alpha2: float,
    gamma2: float,
    looks: float,
    order: float,
) -> float:
    """The same, sooner and only to about this relative error."""
    if alpha1 == alpha2 and gamma1 == gamma2:
        return 0.0
    looks = float(looks)
    f = (-float(alpha1), 0.0, log_beta(looks, -float(alpha1)))
    g = (-float(alpha2), math.log(gamma2 / gamma1), log_beta(looks, -float(alpha2)))
    form, power = _POWER, order if kind == RENYI else 0.5
    if kind in (HARMONIC_MEAN, TRIANGULAR):
        form = _HARMONIC
    elif kind in (JENSEN_SHANNON, ARITHMETIC_GEOMETRIC):
        form = _MIXING
    elif kind == KULLBACK_LEIBLER:
        form = _LOG_RATIO
    found = _integral(form, f, g, looks, power, tolerance)
    if kind == HELLINGER:
        found = -math.expm1(found)
    elif kind == TRIANGULAR:
        found = -2 * math.expm1(found)
    elif kind == RENYI:
        found += softplus(_integral(form, g, f, looks, power, tolerance) - found) - math.log(2)
        found /= order - 1
    elif kind == KULLBACK_LEIBLER:
        found = (found + _integral(form, g, f, looks, power, tolerance)) / 2
    elif form == _MIXING:
        found = -math.log(2) * math.expm1(found)
        if kind == ARITHMETIC_GEOMETRIC:  # AG + JS = KL / 2
            form = _LOG_RATIO
            both = _integral(form, f, g, looks, power, tolerance)
            both += _integral(form, g, f, looks, power, tolerance)
            found = both / 4 - found
    else:
        found = -found
    return max(found, 0.0)


@kernel
def statistic(kind: int, distance: float, m: float, n: float, order: float) -> float:
    """Equation 14, for samples of m and n pixels: in the limit, chi-square with two degrees."""
    tau = 4.0
    if kind == HARMONIC_MEAN:
        tau = 2.0
    elif kind == RENYI:
        tau = 1 / order
    elif kind in (KULLBACK_LEIBLER, TRIANGULAR):
        tau = 1.0
    return 2 * m * n * tau / (m + n) * distance


@kernel
def _log_density(g0: G0, looks: float, t: float) -> float:
    return looks * (t - g0[1]) - (looks + g0[0]) * softplus(t - g0[1]) - g0[2]


@kernel
def _slope_and_bend(g0: G0, looks: float, t: float) -> tuple[float, float]:
    share = 1 / (1 + math.exp(g0[1] - t))
    return looks - (looks + g0[0]) * share, (looks + g0[0]) * share * (1 - share)


@kernel
def _peak(form: int, f: G0, g: G0, looks: float, power: float) -> tuple[float, float]:
    """Roughly where the integrand is highest, and its width there."""
    near, far = f[1] + math.log(looks / f[0]), g[1] + math.log(looks / g[0])  # the two modes
    if form == _LOG_RATIO:
        return near, min(math.sqrt(1 / looks + 1 / f[0]), 1.0)
    t, width = near, 1.0
    for _ in range(60):
        t = (near + far) / 2
        slope_f, bend_f = _slope_and_bend(f, looks, t)
        slope_g, bend_g = _slope_and_bend(g, looks, t)
        bend = power * bend_f + (1 - power) * bend_g + 0.5
        if form == _POWER:
            beyond = (power * slope_f + (1 - power) * slope_g) * (far - near) > 0
        else:
            beyond = _log_density(f, looks, t) > _log_density(g, looks, t)
            bend += (slope_f - slope_g) ** 2 / 8
        width = 1 / math.sqrt(bend)
        if abs(far - near) < 2 * width:
            break
        near, far = (t, far) if beyond else (near, t)
    return t, width


@kernel
def _integral(form: int, f: G0, g: G0, looks: float, power: float, tolerance: float) -> float:
    """The logarithm of the integral, which may be tiny; for _LOG_RATIO, the integral itself."""
    centre, width = _peak(form, f, g, looks, power)
    log_f, log_g = _log_density(f, looks, centre), _log_density(g, looks, centre)
    level = power * log_f + (1 - power) * log_g if form == _POWER else min(log_f, log_g)
    if form == _LOG_RATIO:
        level = 0.0
    reach = _STRETCH * width
    step = 1.3 / _STRETCH
    total = size = result = 0.0
    for halving in range(14):
        # Nodes are centre + reach sinh(u). After the first round, only the midpoints are new.
        for side in (1.0, -1.0):
            growth = math.exp(side * step)
            node = math.sqrt(growth) if halving else (1.0 if side > 0 else growth)
            for _ in range(int(25 / step)):
                t = centre + reach * (node - 1 / node) / 2
                log_f, log_g = _log_density(f, looks, t), _log_density(g, looks, t)
                gap = abs(log_f - log_g)
                if form == _POWER:
                    term = bound = math.exp(power * log_f + (1 - power) * log_g - level)
                elif form == _LOG_RATIO:
                    density = math.exp(log_f)
                    term, bound = density * (log_f - log_g), density * (1 + gap)
                else:
                    ratio = math.exp(-min(gap, 40.0))
                    if form == _HARMONIC:
                        factor = 2 / (1 + ratio)
                    else:
                        factor = (gap + math.log1p(ratio) * (1 + 1 / ratio)) / math.log(4)
                    term = bound = factor * math.exp(min(log_f, log_g) - level)
                weight = node + 1 / node
                total += term * weight
                size += bound * weight
                if not bound * weight > _NEGLIGIBLE * tolerance * size:
                    break
                node *= growth
        if halving:
            step /= 2
        previous, result = result, total * step * reach / 2
        # Between similar distributions the distance is a small difference, and needs more digits.
        needed = min(abs(result), abs(math.exp(-level) - result)) + 1e-3 * size * step * reach
        if not abs(result - previous) > tolerance * needed:
            break
    return result if form == _LOG_RATIO else math.log(result) + level
