import numpy as np
import pytest

from inputs import LAKE, SHAPE, VV, lake, load, write

CONTRAST = 10 * np.log10(0.12 / 0.008)
ROWS, COLUMNS = np.indices(SHAPE)
WHITES = {"float32": 1, "uint8": 255, "uint16": 65_535}


def stretched(intensity, black, white, dtype="float32"):
    grey = np.clip((10 * np.log10(intensity) - black) / (white - black), 0, 1) * WHITES[dtype]
    return (grey if dtype == "float32" else grey.round()).astype(dtype)


def contrast(loaded):
    decibels = 10 * np.log10(loaded.intensity[0])
    return decibels[~LAKE].mean() - decibels[LAKE].mean()


@pytest.mark.parametrize("units", ["auto", "db"])
@pytest.mark.parametrize("dtype", WHITES)
@pytest.mark.parametrize("limits", [(-25, 0), (-50, 1), (-35, 10)])
def test_stretched_decibels_get_their_contrast_back(limits, dtype, units):
    loaded = load(stretched(VV, *limits, dtype), units=units)
    assert "stretched" in loaded.guesses["units"] and not loaded.backscatter.calibrated
    assert contrast(loaded) == pytest.approx(CONTRAST, abs=1.5)


def test_the_units_of_a_picture_do_not_depend_on_the_target():
    picture = stretched(VV, -25, 0, "uint8")
    assert load(picture, target="oil").guesses["units"] == load(picture).guesses["units"]


def test_standardised_decibels_get_their_contrast_back():
    decibels = 10 * np.log10(VV)
    loaded = load((decibels - decibels.mean()) / decibels.std())
    assert contrast(loaded) == pytest.approx(CONTRAST, abs=1.5)


def test_filtered_ones_are_known_by_speckle_that_does_not_grow():
    assert CONTRAST <= contrast(load(stretched(lake(looks=80), -30, 0))) < 2 * CONTRAST


def test_the_stretch_of_copernicus_browser_is_known(tmp_path):
    intensity = lake(looks=30, water=0.02)
    path = tmp_path / "Sentinel-1_IW_VV+VH_VV_-_decibel_gamma0.tiff"
    loaded = load(write(path, np.stack([stretched(intensity, -20, 0)] * 3)))
    shown = intensity > 0.01
    np.testing.assert_allclose(loaded.intensity[0][shown], 100 * intensity[shown], rtol=1e-4)


@pytest.mark.parametrize("looks", [1, 4, 30])
def test_amplitude_in_eight_bits_is_no_stretch_even_if_it_saturates(looks):
    for gain in (400, 700):
        stored = np.clip(np.sqrt(lake(looks)) * gain, 1, 255).astype(np.uint8)
        assert load(stored).guesses["units"].startswith("amplitude")


def test_a_sea_clipped_to_black_is_valid_and_the_edge_of_the_swath_is_not():
    sea, border = 60 + 20 * np.sin(ROWS / 12) > COLUMNS, ROWS + 2 * COLUMNS > 370
    stored = np.where(sea | border, np.uint8(0), stretched(lake(water=0.12), -20, 0, "uint8"))
    loaded = load(stored)
    assert (loaded.nodata == border).all()
    assert loaded.intensity[0][sea].max() < loaded.intensity[0][stored > 0].min()
