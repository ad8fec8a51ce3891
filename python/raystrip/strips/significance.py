"""P-values of cross strips, from simulated strips of one law that are scanned in the same way.

The chi-square law of the statistic holds for large independent samples and a split fixed beforehand.
Simulation allows for what strips have instead: few pixels, correlated speckle and a chosen split.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip.options import DISTANCES, Options
from raystrip.strips.cross import DISTANCE, HIGH, LOW, REACH, STATISTIC, WIDTH, scan

ROW_COUNTS = (3, 6, REACH)  # a side has one of these lengths, so that few simulations are needed

_SIMULATED_STRIPS = 3000
_TAIL = 60  # beyond the largest so many, the tail is extended exponentially
_TEXTURE = 0.02  # variance of the simulated log texture


class Verdicts(NamedTuple):
    distance: NDArray[np.float64]
    statistic: NDArray[np.float64]
    p_value: NDArray[np.float64]
    low: NDArray[np.float64]  # the split's 95 % interval, in rows from the middle
    high: NDArray[np.float64]


def correlation_area(correlation: tuple[float, float]) -> float:
    """How many pixels are worth one independent pixel, in a large sample."""
    return float(np.prod([_covariance(rho, 41)[20].sum() for rho in correlation]))


def judge(
    strips: NDArray[np.float32],
    rows: NDArray[np.int64],
    looks: float,
    correlation: tuple[float, float],
    options: Options,
) -> Verdicts:
    """Test strips as `scan` takes them. Each side's number of rows must be one of ROW_COUNTS."""
    # Rounded, so that similar scenes and bands share their simulations.
    looks = float(np.exp(np.round(np.log(looks) * 20) / 20))
    rho = round(float(np.mean(correlation)), 2)
    kind, order = DISTANCES.index(options.distance), options.renyi_order
    independence = 1 / _covariance(rho, WIDTH).sum(0).mean() ** 2
    found = scan(strips, rows, looks, kind, order, independence)
    p_values = np.empty(len(strips))
    shorter, longer = rows.min(1), rows.max(1)
    for sides in set(zip(shorter.tolist(), longer.tolist(), strict=True)):
        alike = (shorter == sides[0]) & (longer == sides[1])
        null = _null_statistics(looks, rho, kind, order, sides)
        p_values[alike] = _tail_share(null, found[alike, STATISTIC])
    return Verdicts(
        found[:, DISTANCE], found[:, STATISTIC], p_values, found[:, LOW], found[:, HIGH]
    )


def combine(p_values: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    """Fisher's method, for the same strips in bands whose speckle is independent."""
    return special.gammaincc(len(p_values), -np.log(p_values).sum(0))


def _covariance(rho: float, size: int) -> NDArray[np.float64]:
    lags = np.subtract.outer(np.arange(size), np.arange(size))
    return min(max(rho, 0.0), 0.98) ** (lags**2.0)


@lru_cache(maxsize=8)
def _null_strips(looks: float, rho: float) -> NDArray[np.float32]:
    """Gamma speckle with a little texture, correlated through a Gaussian copula."""
    normals = np.linspace(-6, 6, 241)
    speckle = special.gammaincinv(looks, special.ndtr(normals))

    def root(size: int) -> NDArray[np.float64]:
        values, vectors = np.linalg.eigh(_covariance(rho, size))
        return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T

    rng = np.random.default_rng(0)
    noise = rng.standard_normal((2, _SIMULATED_STRIPS, 2 * REACH, WIDTH))
    fields = root(2 * REACH) @ noise @ root(WIDTH)
    logs = np.interp(fields[0], normals, np.log(speckle)) + np.sqrt(_TEXTURE / looks) * fields[1]
    return np.exp(logs).astype(np.float32)


@lru_cache(maxsize=64)
def _null_statistics(
    looks: float, rho: float, kind: int, order: float, sides: tuple[int, int]
) -> NDArray[np.float64]:
    rows = np.tile(np.array(sides, np.int64), (_SIMULATED_STRIPS, 1))
    return np.sort(scan(_null_strips(looks, rho), rows, looks, kind, order, 1.0)[:, STATISTIC])


def _tail_share(null: NDArray[np.float64], statistics: NDArray[np.float64]) -> NDArray[np.float64]:
    counted = (len(null) + 1 - np.searchsorted(null, statistics)) / (len(null) + 1)
    start = null[-_TAIL]
    excess = np.maximum(statistics - start, 0) / (null[-_TAIL:] - start).mean()
    extended = (_TAIL + 1) / (len(null) + 1) * np.exp(-np.minimum(excess, 300))
    return np.where(statistics > start, extended, counted)
