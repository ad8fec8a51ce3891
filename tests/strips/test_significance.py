import numpy as np
import pytest
from scipy import stats

from raystrip.options import DISTANCES, Options
from raystrip.strips.cross import REACH, WIDTH
from raystrip.strips.significance import combine, correlation_area, judge
from reference.calibration import DISTRIBUTIONS, cut_strips, rejected, strips_of_one_distribution
from speckled import speckle


@pytest.fixture(scope="module", params=DISTRIBUTIONS)
def strips(request):
    return strips_of_one_distribution(DISTRIBUTIONS[request.param], draw=11, shape=(960, 900))


@pytest.mark.parametrize("distance", DISTANCES)
def test_a_stated_five_percent_rejects_three_to_seven(strips, distance):
    assert 0.03 <= rejected(strips, distance) <= 0.07


def test_two_bands_together_keep_the_level():
    rng = np.random.default_rng(5)
    bands = [cut_strips(speckle(rng, (720, 600), correlated=True)) for _ in range(2)]
    rows = np.full((len(bands[0]), 2), REACH)
    p_values = [judge(band, rows, 4, (0.64, 0.64), Options()).p_value for band in bands]
    assert 0.03 <= np.mean(combine(p_values) <= 0.05) <= 0.07
    expected = stats.combine_pvalues([p[0] for p in p_values]).pvalue
    assert combine(p_values)[0] == pytest.approx(expected)


@pytest.mark.parametrize("distance", DISTANCES)
def test_an_edge_is_found_where_it_is(distance):
    strips = cut_strips(speckle(np.random.default_rng(2), (240, 240)))
    strips[:, REACH + 2 :] *= 3
    verdicts = judge(
        strips, np.full((len(strips), 2), REACH), 4, (0, 0), Options(distance=distance)
    )
    assert np.mean(verdicts.p_value < 0.001) > 0.95
    assert np.mean((verdicts.low < 2) & (verdicts.high > 2)) > 0.93
    assert np.median(verdicts.high - verdicts.low) <= 2


def test_a_constant_strip_has_no_edge():
    strips = np.full((1, 2 * REACH, WIDTH), 7, np.float32)
    assert judge(strips, np.full((1, 2), REACH), 4, (0, 0), Options()).p_value[0] > 0.9


def test_the_correlation_area_predicts_the_variance_of_a_mean():
    image = speckle(np.random.default_rng(3), (1000, 1000), correlated=True)
    means = image.reshape(20, 50, 20, 50).mean((1, 3))
    assert correlation_area((0.64, 0.64)) == pytest.approx(
        2500 * means.var() / image.var(), rel=0.2
    )
