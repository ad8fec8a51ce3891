"""Water, or only dark? By the scene itself, by terrain and by known water."""

import numpy as np
import pytest
import shapely
from scipy import ndimage

import raystrip
from raystrip.grid.window import Window
from raystrip.reading.rasters.sources import open_source
from speckled import blob, delineate, imaged, iou, mask_of, meander, overlap, pixels_of, scene

SHAPE = (256, 256)
ROW, COLUMN = np.indices(SHAPE)


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def two_bands(rng, truth, water, land):
    return [scene(rng, truth, *own, correlated=True) for own in zip(water, land, strict=True)]


def patchy(rng, spread):
    field = ndimage.gaussian_filter(rng.normal(size=SHAPE), 5)
    return spread * field / field.std()


def test_a_barely_dark_field_is_left_out_and_counted(rng):
    field = pixels_of(blob(rng, (128, 128), 25), SHAPE)
    bands = two_bands(rng, field, (-13, -19), (-9, -15))
    (stated,) = delineate(bands, min_confidence=0).contours.columns["confidence"]
    assert 0 < stated < 0.5
    found = delineate(bands)
    assert len(found.contours) == len(found.edge_points) == 0
    assert "left out 1 doubtful body under --min-confidence 0.5" in found.message


def test_darker_bodies_are_surer_and_min_confidence_picks(rng):
    ponds = pixels_of(shapely.union_all([blob(rng, (x, 128), 20) for x in (45, 128, 210)]), SHAPE)
    darker = 2 * (COLUMN // 86)
    bands = two_bands(rng, ponds, (-15 - darker, -22 - darker), (-9, -15))
    columns = delineate(bands, min_confidence=0).contours.columns
    stated = columns["confidence"][np.argsort(-columns["mean_db"])]
    assert stated[0] < stated[1] < stated[2] < 1
    found = delineate(bands, min_confidence=(stated[0] + stated[1]) / 2)
    assert sorted(found.contours.columns["confidence"]) == stated[1:].tolist()


def test_a_pond_among_others_is_surer_than_a_lone_one(rng):
    ponds = [blob(rng, (x, y), 7) for x in (128, 88, 168) for y in (128, 88, 168)]
    stated = []
    for count in (1, 9):
        truth = pixels_of(shapely.union_all(ponds[:count]), SHAPE)
        found = delineate(
            two_bands(np.random.default_rng(0), truth, (-19, -25), (-9, -15))
        ).contours
        stated += [*found.columns["confidence"][shapely.contains_xy(found.geometry, 128, 128)]]
    assert stated[1] > stated[0] + 0.1


def test_a_dry_plain_as_dark_as_a_sea_is_told_by_its_unevenness(rng):
    everywhere, ground = np.ones(SHAPE, bool), patchy(rng, 1.5)
    assert mask_of(delineate(two_bands(rng, everywhere, (-16 + ground, -25), (0, 0)))).all()
    plain = two_bands(rng, everywhere, (-16 + ground, -25 + ground), (0, 0))
    assert not mask_of(delineate(plain)).any()


def test_a_lake_within_such_a_plain_is_still_found(rng):
    lake, ground = pixels_of(blob(rng, (128, 128), 25), SHAPE), patchy(rng, 1.2)
    found = delineate(two_bands(rng, lake, (-26, -32), (-15 + ground, -23 + ground)))
    surest = found.contours.geometry[found.contours.columns["confidence"].argmax()]
    assert iou(pixels_of(surest, SHAPE), lake) > 0.95


def test_real_shadow_among_mountains_is_no_water_though_as_dark(shared_data):
    path = shared_data / "labelled/sentinel1/dfc_05.tif"
    with open_source(path) as source:
        vv = source.read(0, Window.whole(source.shape))
    assert np.mean(ndimage.uniform_filter(vv, 5) < 10**-1.5) > 0.05
    assert np.mean(raystrip.delineate(path).mask() == 1) < 0.01


def test_a_rough_river_in_a_town_is_found_and_a_field_as_dark_in_the_country_is_not(rng):
    river = pixels_of(meander(128, 22), SHAPE)
    town = mask_of(delineate(scene(rng, river, -12, patchy(rng, 3) - 2, correlated=True)))
    assert iou(town, river) > 0.85
    assert not mask_of(delineate(scene(rng, river, -12, -8, correlated=True))).any()


def test_a_sharp_shore_clears_a_lake_beside_bright_ground(rng):
    lake = pixels_of(blob(rng, (128, 128), 50), SHAPE)
    land = np.where((ROW < 128) & (COLUMN < 128), 0, -8)
    assert iou(mask_of(delineate(scene(rng, lake, -17, land, looks=8))), lake) > 0.98


@pytest.mark.parametrize(("levels", "is_kept"), [((-21, -27), True), ((-13, -19.5), False)])
def test_a_thin_river_is_sure_though_blur_hides_its_darkness_and_a_road_is_not(
    rng, levels, is_kept
):
    line = meander(128, 3)
    bands = [imaged(rng, line, SHAPE, *own) for own in zip(levels, (-8, -14.5), strict=True)]
    assert bool(len(delineate(bands).contours)) == is_kept


def test_methods_and_targets_with_no_confidence_drop_nothing(rng):
    intensity = imaged(rng, blob(rng, (64, 64), 30), (128, 128))
    for options in ({"method": "levelset"}, {"target": "bright", "seeds": [(5, 5)]}):
        stated = delineate(intensity, min_confidence=1, **options).contours.columns["confidence"]
        assert len(stated)
        assert np.isnan(stated).all()


@pytest.mark.parametrize("by", ["DEM", "DEM with a void", "shadow band"])
def test_a_lake_that_touches_a_shadow_keeps_its_own_shore(rng, by):
    lake = pixels_of(blob(rng, (100, 128), 50), SHAPE)
    shadow = ~lake & (COLUMN > 110) & (COLUMN < 210) & (abs(ROW - 128) < 30)
    heights = 400 + 6 * ndimage.distance_transform_edt(~lake) + rng.normal(0, 0.5, SHAPE)
    given = {
        "DEM": {"heights": heights},
        "DEM with a void": {
            "heights": np.where(np.hypot(ROW - 128, COLUMN - 90) < 20, np.nan, heights)
        },
        "shadow band": {"shadow": shadow},
    }[by]
    intensity = scene(rng, lake | shadow, correlated=True)
    assert iou(mask_of(delineate(intensity)), lake) < 0.75
    assert iou(mask_of(delineate(intensity, **given)), lake) > 0.93


def test_a_river_in_a_gorge_survives_a_coarse_dem(rng):
    river = meander(128, 5)
    walls = 8 * ndimage.distance_transform_edt(~pixels_of(river, SHAPE)) + 0.05 * COLUMN
    coarse = ndimage.uniform_filter(np.roll(walls, 1, 0), 3)[1::3, 1::3]
    heights = ndimage.zoom(coarse, 256 / 85, order=1, grid_mode=True, mode="nearest")
    assert overlap(delineate(imaged(rng, river, SHAPE), heights=heights), river) > 0.8


@pytest.mark.parametrize("floor", ["valley", "sea bed"])
def test_water_over_a_dem_that_has_its_floor_is_found(rng, floor):
    distance = np.hypot((ROW - 128) / 0.6, COLUMN - 128) if floor == "valley" else ROW
    heights = 3 * (distance + 5 * np.sin(COLUMN / 20) - 100)
    intensity = scene(rng, heights < 0, correlated=True)
    assert iou(mask_of(delineate(intensity, heights=heights)), heights < 0) > 0.95
    on_a_hill = mask_of(delineate(intensity, heights=-heights))
    assert not on_a_hill[heights > -100].any()


def test_a_gentle_slope_counts_against_a_body(rng):
    intensity = scene(rng, pixels_of(blob(rng, (128, 128), 25), SHAPE), -18, correlated=True)
    level, sloping = (
        delineate(intensity, heights=fall * COLUMN, min_confidence=0).contours.columns["confidence"]
        for fall in (0.0, 0.25)
    )
    assert sloping < level - 0.03


def test_known_water_finds_a_rough_lake_but_not_a_field_as_dark(rng):
    lake, field = (pixels_of(blob(rng, (x, 128), size), SHAPE) for x, size in ((70, 35), (195, 30)))
    intensity = scene(rng, lake | field, -13, -7, correlated=True)
    assert iou(mask_of(delineate(intensity, known=np.roll(lake, 5, 0))), lake) > 0.95


@pytest.mark.parametrize("change", ["shrunk", "flooded"])
def test_known_water_is_evidence_and_not_the_answer(rng, change):
    small, large = (pixels_of(blob(rng, (128, 128), radius), SHAPE) for radius in (45, 85))
    mapped, water = (large, small) if change == "shrunk" else (small, large)
    water |= pixels_of(blob(rng, (228, 28), 16), SHAPE)
    intensity = scene(rng, water, -20, np.where(mapped, -13, -8), correlated=True)
    assert iou(mask_of(delineate(intensity, known=mapped)), water) > 0.96
