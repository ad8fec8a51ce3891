import itertools

import numpy as np
import pytest
from scipy import stats

from raystrip.options import DISTANCES
from raystrip.speckle.distances import distance, statistic
from reference import paper_scipy


def every_distance(first, second, looks, order=0.8):
    return [distance(kind, *first, *second, looks, order) for kind in range(len(DISTANCES))]


def cases(count):
    yield from itertools.product([-1.1, -100.0], [-1.1, -100.0], [1.0, 50.0], [1.1, 300.0], [0.8])
    rng = np.random.default_rng(0)
    for _ in range(count):
        alphas = -np.exp(rng.uniform(np.log(1.1), np.log(100), 2))
        ratio = np.exp(rng.normal() * rng.choice([0.1, 1, 4]))
        yield *alphas, np.exp(rng.uniform(0, np.log(50))), ratio, rng.uniform(0.01, 0.99)


def test_agrees_with_adaptive_quadrature():
    for alpha1, alpha2, looks, ratio, order in cases(24):
        laws = (alpha1, -alpha1), (alpha2, -alpha2 * ratio)
        expected = [paper_scipy.distance(name, *laws, looks, order) for name in DISTANCES]
        assert every_distance(*laws, looks, order) == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_smooth_laws_reach_the_gamma_limit():
    found = every_distance((-1e9, 1e9), (-1e9, 3e9), 4.0)
    assert found[DISTANCES.index("kullback-leibler")] == pytest.approx(2 * (3 + 1 / 3 - 2))
    assert found[DISTANCES.index("bhattacharyya")] == pytest.approx(4 * np.log(2 / np.sqrt(3)))


def test_extreme_laws_give_finite_symmetric_distances_at_any_scale():
    alphas = [-1e-3, -0.3, -5.0, -1e9]
    for a, b, looks, ratio in itertools.product(alphas, alphas, [0.5, 4.0, 1000.0], [2.0, 1e12]):
        found = every_distance((a, -a), (b, -b * ratio), looks)
        assert np.isfinite(found).all() and min(found) > 0
        mirrored = every_distance((b, -b * ratio * 1e-20), (a, -a * 1e-20), looks)
        assert mirrored == pytest.approx(found, rel=1e-4)


def test_all_statistics_meet_the_fisher_information_for_close_laws():
    """That common limit is what makes each of them chi-square."""
    shape, looks, change = 6.0, 3.0, 0.01
    information = stats.beta(looks, shape).var() * (looks + shape) ** 2  # about log gamma
    gaps = every_distance((-shape, 1.0), (-shape, np.exp(change)), looks)
    for kind, gap in enumerate(gaps):
        expected = 300 * 600 / 900 * information * change**2
        assert statistic(kind, gap, 300.0, 600.0, 0.8) == pytest.approx(expected, rel=1e-3)
