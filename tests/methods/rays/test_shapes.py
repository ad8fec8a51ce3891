"""The default method with no seed, on scenes whose truth is known."""

import numpy as np
import pytest
import shapely
from scipy import ndimage

from speckled import blob, delineate, imaged, iou, mask_of, pixels_of, scene, speckle, texture

SHAPE = (256, 256)


@pytest.fixture
def rng():
    return np.random.default_rng(4)


@pytest.fixture
def lake(rng):
    return pixels_of(blob(rng, (128, 128), 70), SHAPE)


def test_a_lake_with_an_island_is_one_polygon_with_one_hole(rng):
    body = blob(rng, (128, 128), 85).difference(blob(rng, (120, 135), 18))
    found = delineate(scene(rng, pixels_of(body, SHAPE), correlated=True))
    (outline,) = found.contours.geometry
    assert outline.is_valid
    assert len(outline.interiors) == 1
    assert outline.symmetric_difference(body).area / body.length < 0.4  # mean gap, in pixels
    assert len(found.shorelines) == 2


def test_ponds_of_50_pixels_are_found(rng):
    centres = np.mgrid[20:256:36, 20:256:36].reshape(2, -1).T + rng.uniform(0, 8, (49, 2))
    ponds = shapely.union_all(shapely.buffer(shapely.points(centres), np.sqrt(50 / np.pi)))
    found = delineate(imaged(rng, ponds, SHAPE))
    held = shapely.contains_xy(shapely.union_all(found.contours.geometry), *centres.T)
    assert held.sum() == len(found.contours) >= 42
    assert np.mean(found.contours.columns["area_px"]) == pytest.approx(50, rel=0.15)


@pytest.mark.parametrize("gain", [1, 3000], ids=["calibrated", "uncalibrated"])
def test_a_sea_that_fills_most_of_the_scene(rng, gain):
    sea = ~pixels_of(blob(rng, (230, 240), 60), SHAPE)
    found = delineate(gain * scene(rng, sea, correlated=True))
    assert iou(mask_of(found), sea) > 0.995
    assert found.contours.columns["cut_by_frame"].tolist() == [True]


@pytest.mark.parametrize("side", [20, 256])
def test_calm_open_water_is_one_body_with_no_shoreline(rng, side):
    found = delineate(scene(rng, np.ones((side, side), bool), correlated=True))
    assert found.contours.geometry[0].equals(shapely.box(0, 0, side, side))
    assert len(found.contours) == 1
    assert len(found.shorelines) == len(found.edge_points) == 0


@pytest.mark.parametrize("gain", [1, 3000], ids=["calibrated", "uncalibrated"])
def test_dry_fields_give_no_polygon(rng, gain):
    fields = np.kron(rng.uniform(-13, -7.5, (8, 8)), np.ones((32, 32)))
    found = delineate(gain * scene(rng, np.zeros(SHAPE, bool), land=fields, correlated=True))
    assert len(found.contours) == 0
    assert found.message.startswith("No body found")


def test_no_data_cuts_a_body_and_is_no_shore(rng, lake):
    intensity = scene(rng, lake)
    gap = np.add(*np.indices(SHAPE)) > 290
    intensity[gap] = np.nan
    found = delineate(intensity)
    assert iou(mask_of(found), lake & ~gap) > 0.99
    assert found.contours.columns["cut_by_nodata"].tolist() == [True]
    (shore,) = found.shorelines.geometry
    assert not shore.is_closed
    assert (shapely.get_coordinates(shore).sum(1) > 288).sum() < 20


def test_ships_are_not_islands(rng, lake):
    intensity = scene(rng, lake, correlated=True)
    for row, column in [(100, 100), (128, 150), (150, 110)]:
        intensity[row : row + 4, column : column + 12] = 10 * speckle(rng, (4, 12))
    found = delineate(intensity)
    assert found.contours.columns["islands"].tolist() == [0]
    assert iou(mask_of(found), lake) > 0.985


def test_cross_polarisation_finds_water_that_wind_hides(rng, lake):
    vv = scene(rng, lake, water=-10, land=-9, correlated=True)
    vh = scene(rng, lake, water=-25, land=-15, correlated=True)
    assert iou(mask_of(delineate([vv, vh])), lake) > 0.98


def test_co_polarisation_finds_water_where_the_other_band_is_all_noise(rng, lake):
    vv = scene(rng, lake, water=-22, land=-10, correlated=True)
    vh = scene(rng, lake, water=-23, land=-21.5, correlated=True)
    assert iou(mask_of(delineate([vv, vh])), lake) > 0.98


def test_a_wind_roughened_sea_in_one_band(rng):
    sea = ~pixels_of(blob(rng, (230, 200), 130), SHAPE)
    found = delineate(scene(rng, sea, water=-14, land=-7, correlated=True))
    assert iou(mask_of(found), sea) > 0.98


def test_a_sea_that_a_gale_makes_brighter_than_the_land_in_vv(rng):
    sea = ~pixels_of(blob(rng, (230, 200), 130), SHAPE)
    bands = [scene(rng, sea, *levels, correlated=True) for levels in ((-7, -10), (-22.5, -16))]
    assert iou(mask_of(delineate(bands)), sea) > 0.98


def test_a_lake_that_fills_a_tiny_scene(rng):
    lake = blob(rng, (20, 20), 12)
    assert iou(mask_of(delineate(imaged(rng, lake, (40, 40)))), pixels_of(lake, (40, 40))) > 0.9


def test_dark_land_beside_darker_water_is_no_rough_sea(rng, lake):
    land = np.where(np.arange(256) < 100, -7, -13.5)
    found = delineate(scene(rng, lake, water=-19, land=land, correlated=True))
    assert iou(mask_of(found), lake) > 0.98


def test_land_as_dark_as_usual_water_is_land_beside_a_far_darker_sea(rng, lake):
    found = delineate(scene(rng, lake, water=-32, land=-16, correlated=True))
    assert iou(mask_of(found), lake) > 0.98


def test_a_gust_on_a_lake_is_no_island(rng, lake):
    rows, columns = np.indices(SHAPE)
    gust = 8 * np.exp(-((rows - 128) ** 2 + (columns - 128) ** 2) / (2 * 22**2))
    found = delineate(scene(rng, lake, water=gust - 21, correlated=True))
    assert found.contours.columns["islands"].max() == 0
    assert iou(mask_of(found), lake) > 0.97


@pytest.mark.parametrize("gain", [1, 3000], ids=["calibrated", "uncalibrated"])
def test_a_trend_across_the_swath_and_land_that_changes(rng, gain):
    shape = (256, 512)
    lakes = pixels_of(shapely.union_all([blob(rng, (x, 128), 45) for x in (70, 256, 440)]), shape)
    trend = np.linspace(3, -3, 512)
    land = np.kron(rng.uniform(-10, -6, (8, 16)), np.ones((32, 32)))
    intensity = scene(rng, lakes, water=trend - 20, land=trend + land, correlated=True)
    assert iou(mask_of(delineate(gain * intensity)), lakes) > 0.975


@pytest.mark.parametrize("treatment", ["oversampled", "filtered"])
def test_resampled_and_filtered_data(rng, lake, treatment):
    intensity = scene(rng, lake, looks=1) * np.where(lake, 1, texture(rng, SHAPE, -6))
    if treatment == "oversampled":
        intensity, lake = (
            ndimage.zoom(a, 3, order=1, grid_mode=True, mode="nearest")
            for a in (intensity, lake * 1.0)
        )
    else:
        intensity = ndimage.uniform_filter(intensity, 5)
    found = delineate(intensity)
    assert np.sort(found.contours.columns["area_px"])[:-1].sum() < 0.002 * lake.sum()
    assert iou(mask_of(found), lake > 0.5) > 0.965


def test_a_bright_target(rng, lake):
    found = delineate(scene(rng, lake, water=20, land=14), target="bright")
    assert iou(mask_of(found), lake) > 0.985


@pytest.mark.parametrize("shape", [(1, 1), (2, 300), (7, 9)])
@pytest.mark.parametrize("target", ["water", "oil"])
def test_a_tiny_or_constant_scene_gives_nothing(rng, shape, target):
    for intensity in (np.full(shape, 200.0), 200 * speckle(rng, shape)):
        assert len(delineate(intensity, target=target).contours) == 0
        assert len(delineate(intensity, [(0.5, 0.5)], target=target).contours) == 0
