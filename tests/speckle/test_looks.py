import numpy as np
import pytest
from scipy import ndimage

from raystrip.speckle.looks import estimate_speckle, repeats
from speckled import speckle, texture


def estimate(*patches):
    return estimate_speckle([np.asarray(patch, np.float32) for patch in patches])


@pytest.mark.parametrize("looks", [1, 4, 12])
@pytest.mark.parametrize("correlated", [False, True])
def test_is_unbiased_on_pure_speckle(looks, correlated):
    rng = np.random.default_rng(looks)
    found = estimate(*speckle(rng, (4, 320, 320), looks, correlated))
    assert found[0] == pytest.approx(looks, rel=0.06)
    assert found[1:] == pytest.approx([0.635 * correlated] * 2, abs=0.03)


@pytest.mark.parametrize("times", [1, 2, 3])
def test_repeated_pixels_keep_their_looks(times):
    image = np.float32(speckle(np.random.default_rng(times), (300, 300), 4))
    image = image.repeat(times, 0).repeat(times, 1)[1:, 2:]
    assert repeats([image]) == times
    looks, *correlation = estimate(image)
    assert looks == pytest.approx(4, rel=0.08)
    assert (min(correlation) > 0.4) == (times > 1)


def test_tells_the_two_directions_apart():
    echoes = np.random.default_rng(0).normal(size=(8, 400, 400))
    _, along_x, along_y = estimate((ndimage.gaussian_filter1d(echoes, 1.05, axis=2) ** 2).sum(0))
    assert (along_x, along_y) == pytest.approx((0.635, 0), abs=0.04)


@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_passes_over_texture_edges_ships_fill_and_no_data(scale):
    rng = np.random.default_rng(1)
    image = speckle(rng, (500, 500), 4)
    image[:, 200:] *= 10 * texture(rng, (500, 300), -3)
    image[rng.random(image.shape) < 2e-4] *= 300
    image[rng.random(image.shape) < 0.02] = np.nan
    image[:70], image[-70:] = np.nan, 1
    assert estimate(image * scale)[0] == pytest.approx(4, rel=0.06)


def test_stays_in_range_on_degenerate_data():
    rng = np.random.default_rng(2)
    patches = [np.ones((64, 64)), np.full((64, 64), np.nan), np.ones((0, 0))]
    patches += [speckle(rng, shape) for shape in [(1, 1), (1, 500), (4, 4), (9, 40)]]
    patches.append(ndimage.uniform_filter(speckle(rng, (200, 200)), 15))
    for looks, *correlation in [estimate(), *map(estimate, patches)]:
        assert 0.5 <= looks <= 1000 and all(0 <= rho < 1 for rho in correlation)


def test_a_town_with_no_wide_even_ground_is_not_taken_for_speckle():
    rng = np.random.default_rng(0)
    blocks = np.kron(10 ** rng.uniform(-0.8, 0.8, (16, 16)), np.ones((20, 20)))
    town = np.float32(blocks * rng.gamma(4, 1 / 4, blocks.shape))
    assert 2.4 < estimate_speckle([town])[0] < 4.4
