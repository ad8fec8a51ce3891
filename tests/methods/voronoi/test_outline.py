import numpy as np
import pytest
import shapely

from raystrip.assess import simulate
from raystrip.grid.image import Image
from raystrip.grid.rasterize import rasterize
from raystrip.methods import voronoi
from raystrip.options import Options

SCENE = simulate.slick(np.random.default_rng(0), 128, 4)


def segment(intensity, correlation=0.0, **options):
    image = Image(intensity[None].astype("float32"), (4.0,), (correlation,) * 2, ("",), False)
    found = voronoi.outline(image, Options(**{"iterations": 400, **options}))
    return found, rasterize(found.bodies, (0, 0, *intensity.shape[::-1])) > 0


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_finds_the_slick_and_both_laws_at_any_scale(scale):
    found, mask = segment(SCENE.intensity * scale)
    assert (mask == SCENE.truth).mean() > 0.95
    assert shapely.is_valid(found.bodies).all()
    for side, truth in (("inside", 18), ("outside", 28)):
        assert found.facts[f"gamma_shape_{side}"] == pytest.approx(4, rel=0.08)
        assert found.facts[f"gamma_scale_{side}"] / scale == pytest.approx(truth, rel=0.08)


def test_bright_is_the_other_region():
    assert (segment(SCENE.intensity, target="bright")[1] != SCENE.truth).mean() > 0.95


def test_ships_do_not_make_the_dark_region_the_bright_one():
    intensity = np.where(SCENE.truth, SCENE.intensity / 10, SCENE.intensity)
    intensity[::8, ::8][SCENE.truth[::8, ::8]] = 10_000
    assert intensity[SCENE.truth].mean() > intensity[~SCENE.truth].mean()
    assert (segment(intensity)[1] == SCENE.truth).mean() > 0.9


def test_no_data_is_in_no_body():
    intensity = SCENE.intensity.copy()
    intensity[:, 50:70] = intensity[:20] = np.nan
    mask, valid = segment(intensity)[1], ~np.isnan(intensity)
    assert not mask[~valid].any()
    assert (mask == SCENE.truth)[valid].mean() > 0.94


def test_the_random_state_decides_the_result():
    first, again, other = (
        segment(SCENE.intensity, iterations=50, random_state=state)[0] for state in (1, 1, 2)
    )
    assert first.bodies == again.bodies != other.bodies


@pytest.mark.parametrize("correlation", [0.0, 0.65])
def test_pure_speckle_has_no_body(correlation):
    noise = simulate.speckle(np.random.default_rng(1), (128, 128), 4, correlation)
    found = segment(noise, correlation)[0]
    assert not found.bodies and "one Gamma distribution" in found.reason


@pytest.mark.parametrize("intensity", [np.ones((9, 9)), np.ones((1, 1)), np.array([[1, 2, 1.5]])])
def test_constant_and_tiny_images_have_no_body(intensity):
    found = segment(intensity, iterations=20)[0]
    assert not found.bodies and found.reason
