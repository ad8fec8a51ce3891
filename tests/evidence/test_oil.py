"""The default method with --target oil."""

import numpy as np
import pytest
import shapely
from scipy import ndimage

from raystrip.assess import simulate
from raystrip.evidence import spots
from speckled import (
    blob,
    delineate,
    imaged,
    iou,
    mask_of,
    meander,
    overlap,
    pixels_of,
    scene,
    speckle,
)

SHAPE = (256, 256)
WIDE = (320, 400)
COLUMN = np.indices(WIDE)[1]


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def slicks(intensity, **options):
    return delineate(intensity, target="oil", **options)


def with_land(rng, sea, coast):
    fields = np.kron(rng.uniform(-12, -5, (8, 10)), np.ones((40, 40)))
    land = coast + 15 * np.sin(np.indices(WIDE)[0] / 40) < COLUMN
    return land, np.where(land, fields, sea)


@pytest.mark.parametrize("radius", [12, 150])
def test_a_slick_on_a_sea_with_a_trend(rng, radius):
    slick = pixels_of(blob(rng, (256, 256), radius), (512, 512))
    sea = np.linspace(-8, -16, 512)
    found = delineate(scene(rng, slick, water=sea - 5, land=sea, correlated=True), target="oil")
    assert len(found.contours) == 1
    assert iou(mask_of(found), slick) > (0.85 if radius < 50 else 0.98)


def ragged_side(rng, column):
    waves = ndimage.gaussian_filter1d(rng.normal(0, 120, WIDE[0]), 14)
    return column + waves[:, None] > COLUMN


@pytest.mark.parametrize("column", [110, 290])
@pytest.mark.parametrize("in_bytes", [False, True])
def test_a_wide_slick_that_the_frame_cuts_is_not_the_seas_level(rng, column, in_bytes):
    slick = ragged_side(rng, column)
    image = scene(rng, slick, -23, -15, correlated=True)
    found = slicks(np.uint8(np.clip(500 * image**0.5, 1, 255)) if in_bytes else image)
    assert iou(mask_of(found), slick) > 0.97


def test_it_is_found_in_the_wider_blocks_of_a_whole_scene(rng, monkeypatch):
    monkeypatch.setattr(spots, "_MOST_BLOCKS", 32**2)
    slick = np.kron(ragged_side(rng, 200)[:256, :256], np.ones((4, 4))) > 0
    assert iou(mask_of(slicks(scene(rng, slick, -23, -15, correlated=True))), slick) > 0.97


def test_a_calm_that_fades_in_is_no_wide_slick(rng):
    calm = ndimage.gaussian_filter(ragged_side(rng, 200) * -7.0, 50)
    assert len(slicks(imaged(rng, shapely.Polygon(), WIDE, land=calm - 15)).contours) == 0


def test_a_faint_slick_that_covers_much_of_the_scene(rng):
    slick = pixels_of(blob(rng, (120, 135), 90), SHAPE)
    found = delineate(scene(rng, slick, water=18, land=20), target="oil")
    assert iou(mask_of(found), slick) > 0.975


@pytest.mark.parametrize("draw", [0, 7, 8])
def test_the_seas_level_does_not_sink_into_a_faint_lobed_slick(draw):
    drawn = simulate.slick(np.random.default_rng(draw), 256, 4, 0)
    assert iou(mask_of(slicks(drawn.intensity)), drawn.truth) > 0.97


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("looks", [1, 4])
def test_a_clean_sea_has_no_slick(rng, looks, correlated):
    sea = 0.05 * speckle(rng, (512, 512), looks, correlated)
    assert len(delineate(sea, target="oil").contours) == 0


def test_a_slick_of_1_db_is_found_where_the_sea_is_smooth(rng):
    slick = pixels_of(meander(128, 18, 30, 220), SHAPE)
    assert iou(mask_of(slicks(scene(rng, slick, -17, -16, looks=150))), slick) > 0.9
    assert len(slicks(scene(rng, slick, -17, -16, looks=1, correlated=True)).contours) == 0


def test_the_stretch_of_a_picture_does_not_matter(rng):
    slick = meander(128, 18, 30, 220)
    smooth = ndimage.gaussian_filter(imaged(rng, slick, SHAPE, -20, -15), 1.5)
    plain, faint = (slicks(smooth**power) for power in (1, 0.15))
    assert overlap(faint, slick) > 0.85
    stated = (found.contours.columns["confidence"] for found in (plain, faint))
    assert next(stated) == pytest.approx(next(stated), abs=0.1)


def test_a_band_on_the_noise_floor_does_not_hide_a_slick(rng):
    slick = meander(128, 18, 30, 220)
    bands = [imaged(rng, slick, SHAPE, *levels) for levels in ((-20, -15), (-25.5, -25))]
    assert overlap(slicks(bands), slick) > 0.88


@pytest.mark.parametrize("beyond", [-4, 4])
def test_a_front_is_no_slick_and_hides_none(rng, beyond):
    sea = -16 + beyond * (COLUMN > 250)
    assert len(slicks(imaged(rng, shapely.Polygon(), WIDE, land=sea)).contours) == 0
    slick = meander(150, 16, 30, 200)
    assert overlap(slicks(imaged(rng, slick, WIDE, sea - 6, sea)), slick) > 0.85


def test_a_lull_is_less_likely_oil_than_a_slick_as_dark(rng):
    lull = -6 * np.exp(-(np.hypot(*(np.indices(SHAPE) - 128)) ** 2) / (2 * 25**2))
    scenes = shapely.Polygon(), blob(rng, (128, 128), 40)
    faded, sharp = (
        slicks(imaged(rng, body, SHAPE, -21, sea), min_confidence=0).contours.columns["confidence"]
        for body, sea in zip(scenes, (lull - 15, -15), strict=True)
    )
    assert faded.max(initial=0) + 0.3 < sharp.max()


@pytest.mark.parametrize("coast", [200, 300])
def test_land_neither_hides_a_slick_nor_makes_one(rng, coast):
    slick, ground = meander(150, 16, 25, coast - 45), with_land(rng, -16, coast)[1]
    assert overlap(slicks(imaged(rng, slick, WIDE, -22, ground)), slick) > 0.85


@pytest.mark.parametrize(
    "by",
    ["known water", "DEM", "DEM with voids", "DEM on the ellipsoid", "DEM under it", "sea floor"],
)
def test_a_map_or_a_dem_masks_a_lake_on_land(rng, by):
    slick, lake = meander(150, 16, 25, 150), blob(rng, (320, 160), 30)
    land, ground = with_land(rng, -16, 220)
    hills = land * (5 + 0.4 * (COLUMN - 200))
    given = {
        "known water": {"known": ~land},
        "DEM": {"heights": land * 30.0},
        "DEM with voids": {"heights": np.where(land, hills, np.nan)},
        "DEM on the ellipsoid": {"heights": hills + 45},
        "DEM under it": {"heights": hills - 70},
        "sea floor": {"heights": np.where(land, hills, COLUMN - 240.0)},
    }[by]
    found = slicks(imaged(rng, slick.union(lake), WIDE, -22, ground), min_confidence=0, **given)
    assert overlap(found, slick) > 0.85


def test_a_trail_is_one_slick_through_its_gaps_and_faint_tail(rng):
    trail = meander(160, 6, 20, 380, sway=12)
    stretches = trail.difference(shapely.box(130, 0, 155, 320)).difference(
        shapely.box(250, 0, 268, 320)
    )
    found = slicks(imaged(rng, stretches, WIDE, -23 + 4 * COLUMN / 400, -15))
    row = {name: values.item() for name, values in found.contours.columns.items()}
    assert row["length_px"] == pytest.approx(trail.length / 2, rel=0.07)
    assert row["width_px"] == pytest.approx(stretches.area / (trail.length / 2), rel=0.3)
    assert not row["bright_end"]
    assert np.isnan(row["bright_col"])


@pytest.mark.parametrize("axis", [0, 1])
def test_a_fading_trail_ends_at_the_same_place_in_a_flipped_image(rng, axis):
    damping = 5 * np.exp(-(((np.indices(SHAPE)[1] - 128) / 75) ** 2))
    for _ in range(3):
        image = imaged(rng, meander(128, 4), SHAPE, -15 - damping, -15)
        plain, flipped = (mask_of(slicks(own)) for own in (image, np.flip(image, axis)))
        assert iou(plain, np.flip(flipped, axis)) > 0.88


def test_trails_side_by_side_stay_apart(rng):
    trails = shapely.union_all([meander(y, 7, 40, 360, sway=10) for y in (120, 160)])
    assert len(slicks(imaged(rng, trails, WIDE, -22, -15)).contours) == 2


@pytest.mark.parametrize(("ship", "is_source"), [((322, 150), True), ((180, 120), False)])
def test_only_a_bright_point_at_an_end_is_flagged(rng, ship, is_source):
    sea = np.full(WIDE, -15.0)
    sea[ship[1] - 1 : ship[1] + 2, ship[0] - 3 : ship[0] + 4] = 5
    columns = slicks(
        imaged(rng, meander(160, 9, 40, 310, sway=10), WIDE, -22, sea)
    ).contours.columns
    assert columns["bright_end"].tolist() == [is_source]
    if is_source:
        place = columns["bright_col"][0], columns["bright_row"][0]
        assert place == pytest.approx(np.add(ship, 0.5), abs=2)
