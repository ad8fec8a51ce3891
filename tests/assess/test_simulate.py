import numpy as np
import pytest
from scipy import ndimage, stats

from raystrip.assess import simulate


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def follows_g0(values, alpha, gamma, looks):
    law = stats.f(2 * looks, -2 * alpha, scale=gamma / -alpha)
    return stats.kstest(values.ravel(), law.cdf).pvalue > 0.001


@pytest.mark.parametrize("looks, correlation", [(1, 0), (1, 0.65), (4.4, 0.65), (50, 0.3)])
def test_speckle_has_its_law_and_its_correlation(rng, looks, correlation):
    noise = simulate.speckle(rng, (240, 260), looks, correlation)
    law = stats.gamma(looks, scale=1 / looks)
    assert stats.kstest(noise[::4, ::4].ravel(), law.cdf).pvalue > 0.001
    for side in (noise, noise.T):
        seen = np.corrcoef(side[1:].ravel(), side[:-1].ravel())[0, 1]
        assert seen == pytest.approx(correlation, abs=0.02)


def test_the_lagoon_has_the_published_laws(rng):
    scene = simulate.lagoon(rng, 200, 2)
    assert scene.truth[100, 100] and ndimage.label(scene.truth)[1] == 1
    assert follows_g0(scene.intensity[scene.truth], -20, 0.5, 2)
    for row, column, alpha in ((0, 100, -3), (0, 0, -1.5), (100, 0, -5), (100, 100, -8)):
        quadrant = np.s_[row : row + 100, column : column + 100]
        assert follows_g0(scene.intensity[quadrant][~scene.truth[quadrant]], alpha, 0.5, 2)


def test_the_spots_have_the_published_laws(rng):
    scene = simulate.spots(rng, 256, 8)
    labels, count = ndimage.label(scene.truth)
    assert count == 3 and follows_g0(scene.intensity[labels == 0], -10, 1, 8)
    for x, y, alpha in simulate.SPOTS:
        spot = labels == labels[int(256 * y), int(256 * x)]
        assert follows_g0(scene.intensity[spot], alpha, 1, 8)


def test_the_slick_has_the_published_laws(rng):
    scene = simulate.slick(rng, 128, 4)
    for part, scale in ((scene.truth, 18), (~scene.truth, 28)):
        assert stats.kstest(scene.intensity[part], stats.gamma(4, scale=scale).cdf).pvalue > 0.001


def test_a_mask_gets_the_stated_brightness(rng):
    truth = np.tri(200, dtype=bool)
    scene = simulate.on_mask(rng, truth, 3, 0, (-20, -10), (-30, -4))
    assert scene.intensity[truth].mean() == pytest.approx(0.01, rel=0.02)
    assert follows_g0(scene.intensity[~truth], -4, 0.3, 3)
