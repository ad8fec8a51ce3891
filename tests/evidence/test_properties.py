"""Water's field is local, continuous and additive."""

import numpy as np
import pytest
import rasterio
from scipy import ndimage

from raystrip.evidence import neighbourhood
from raystrip.pipeline import tiling
from speckled import delineate, field_of, iou, mask_of, scene


def landscape(draw, shape, darkest=-15):
    """VV and VH of floods among fields, some of them nearly as dark."""
    rng = np.random.default_rng(draw)
    relief = ndimage.gaussian_filter(rng.normal(size=shape), 12)
    is_water = relief > 0.7 * relief.std()
    fields = np.kron(rng.uniform(darkest, -6, np.floor_divide(shape, 32)), np.ones((32, 32)))
    wind = np.linspace(-22, -15, shape[1])
    levels = (wind, fields), (wind / 3 - 19, fields - 6)
    return np.stack([scene(rng, is_water, *own, correlated=True) for own in levels])


def chip(path):
    with rasterio.open(path.with_name(path.name.replace(".label", ""))) as source:
        bands = source.read(masked=True).astype("float32").filled(np.nan)
    return 10 ** (bands / 10) if np.nanmedian(bands) < 0 else bands


@pytest.mark.parametrize("bands", [1, 2])
def test_ground_beyond_the_radius_has_no_say_and_ground_within_it_has(bands):
    own, reach = landscape(0, (256, 1024))[:bands], int(neighbourhood.RADIUS / 10)
    other = own.copy()
    other[..., 768:] = landscape(1, (256, 256))[:bands] * 4
    change = np.abs(field_of(own).log_odds - field_of(other).log_odds)
    assert change[:, : 768 - reach].max() < 1e-3
    assert change[:, 700:740].max() > 0.3


@pytest.mark.parametrize("left", [0, 3, 101])
def test_a_crop_agrees_beyond_the_radius(left):
    bands, reach = landscape(2, (384, 1280)), int(neighbourhood.RADIUS / 10)
    whole, crop = mask_of(delineate(bands)), mask_of(delineate(bands[..., left:1100]))
    far = slice(left + reach, 1100 - reach)
    assert iou(whole[:, far], crop[:, reach:-reach]) > 0.975


def test_a_region_of_interest_sees_the_ground_around_it(shared_data):
    """The chip's dark corner is shadow, which only the ground beside it shows."""
    bands = chip(shared_data / "labelled/sentinel1/dfc_05.tif")
    whole = mask_of(delineate(bands))[:256, :256]
    part = mask_of(delineate(bands, region=(0, 0, 256, 256)))
    assert np.mean(whole != part) < 0.005


@pytest.mark.parametrize("draw", range(3))
def test_the_field_moves_little_with_a_little_gain(draw):
    bands = landscape(draw, (256, 256))[: 1 + draw % 2]
    fields = [field_of(bands * 10 ** (gain / 10)).log_odds for gain in np.arange(-1, 1, 0.1)]
    steps = np.abs(np.diff(fields, axis=0))
    assert 0.02 < steps.mean() < 0.15
    assert steps.max() < 1


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_tenth_of_a_decibel_hardly_moves_the_area_of_a_real_chip(shared_data):
    for path in sorted(shared_data.glob("labelled/sentinel1/*.label.tif")):
        bands = chip(path)
        first, second = (mask_of(delineate(bands * gain)).mean() for gain in (1, 10**0.01))
        assert abs(second - first) < max(0.02 * first, 0.001), path.name


@pytest.mark.parametrize("move", [np.flipud, np.fliplr, np.transpose])
def test_flips_change_little(move):
    bands = landscape(3, (352, 416))[:, :-3, :-5]
    moved = mask_of(delineate([move(band) for band in bands]))
    assert iou(move(mask_of(delineate(bands))), moved) > 0.96


def test_tiles_change_nothing_though_the_threshold_varies(monkeypatch):
    bands = landscape(4, (512, 768))
    whole = mask_of(delineate(bands))
    monkeypatch.setattr(tiling, "TILE_SIDE", 192)
    assert iou(mask_of(delineate(bands)), whole) > 0.995


def test_ancillary_terms_add_up():
    bands, (rows, columns) = landscape(5, (192, 192)), np.indices((192, 192))
    given = {"heights": 0.05 * rows**2, "known": columns > 90, "shadow": rows < 50}
    plain = field_of(bands).log_odds
    terms = [field_of(bands, **{name: grid}).log_odds - plain for name, grid in given.items()]
    assert min(np.abs(term).max() for term in terms) > 1
    np.testing.assert_allclose(field_of(bands, **given).log_odds, plain + sum(terms), atol=1e-3)


TREATMENTS = {
    "mean of 50 m": lambda bands: ndimage.uniform_filter(bands, (1, 5, 5)),
    "median": lambda bands: ndimage.median_filter(bands, (1, 5, 5)),
    "repeated": lambda bands: (
        ndimage.uniform_filter(bands, (1, 3, 3))[:, 1::3, 1::3].repeat(3, 1).repeat(3, 2)
    ),
}


@pytest.mark.parametrize("treatment", TREATMENTS)
def test_a_treated_image_gives_nearly_the_same_water(treatment):
    bands = landscape(6, (384, 384), -12)
    treated = TREATMENTS[treatment](bands)
    assert iou(mask_of(delineate(treated)), mask_of(delineate(bands))) > 0.85
