import numpy as np
import pytest
from scipy import stats

from raystrip.options import DISTANCES, Options
from raystrip.speckle.looks import estimate_speckle
from raystrip.strips.cross import REACH, WIDTH
from raystrip.strips.significance import combine, correlation_area, judge
from speckled import speckle, texture

# looks, correlated, alpha, rows on the two sides
LAWS = {
    "one look": (1, False, None, (12, 12)),
    "one look, rough": (1, False, -3, (12, 12)),
    "four looks, textured": (4, False, -8, (12, 12)),
    "four looks, very rough": (4, False, -1.5, (12, 12)),
    "narrow channel": (4, False, -20, (3, 12)),
    "Sentinel-1": (4, True, None, (12, 12)),
    "Sentinel-1, narrow": (4, True, None, (6, 3)),
    "one look, correlated": (1, True, None, (12, 6)),
}


def cut_strips(image):
    rows, columns = image.shape[0] // (2 * REACH), image.shape[1] // (2 * WIDTH)
    blocks = image[: rows * 2 * REACH, : columns * 2 * WIDTH].reshape(rows, 2 * REACH, columns, -1)
    return (
        blocks[..., :WIDTH].transpose(0, 2, 1, 3).reshape(-1, 2 * REACH, WIDTH).astype(np.float32)
    )


@pytest.fixture(scope="module", params=LAWS)
def strips_of_one_law(request):
    looks, correlated, alpha, rows = LAWS[request.param]
    rng = np.random.default_rng(11)
    image = speckle(rng, (720, 600), looks, correlated)
    correlation = estimate_speckle([image.astype(np.float32)])[1:]
    strips = cut_strips(image * (texture(rng, image.shape, alpha) if alpha else 1))
    return strips, np.tile(rows, (len(strips), 1)), looks, correlation


@pytest.mark.parametrize("distance", DISTANCES)
def test_a_stated_five_percent_rejects_three_to_seven(strips_of_one_law, distance):
    p_values = judge(*strips_of_one_law, Options(distance=distance)).p_value
    assert 0.03 <= np.mean(p_values <= 0.05) <= 0.07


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
