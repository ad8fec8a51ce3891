"""A seed asks for the one region that holds it."""

import numpy as np
import pytest
import shapely
from scipy import ndimage

import raystrip
from raystrip.evidence.likeness import Likeness
from speckled import blob, delineate, iou, mask_of, pixels_of, scene, speckle, texture

SHAPE = (256, 256)


def region_and_image(kind):
    rng = np.random.default_rng(8)
    region = pixels_of(blob(rng, (128, 128), 75), SHAPE)
    fields = np.kron(rng.choice([14.0, 26.0], (4, 4)), np.ones((64, 64)))
    smooth, rough = (texture(rng, SHAPE, alpha) * speckle(rng, SHAPE) for alpha in (-20, -2.5))
    return region, {
        "water": scene(rng, region, correlated=True),
        "faint": scene(rng, region, water=18, land=20),
        "bright": scene(rng, region, water=-5, land=-11, correlated=True),
        "between": scene(rng, region, water=20, land=fields),
        "smooth": np.where(region, smooth, rough),
        "rough": np.where(region, rough, smooth),
    }[kind]


@pytest.mark.parametrize("kind", ["water", "faint", "bright", "between", "smooth", "rough"])
def test_the_region_is_found_from_anywhere_inside(kind):
    region, intensity = region_and_image(kind)
    depth = ndimage.distance_transform_edt(region)
    rng = np.random.default_rng(1)
    masks = []
    for pixels_from_shore in (50, 20, 10, 6):
        row, column = rng.choice(np.argwhere(np.round(depth) == pixels_from_shore))
        masks.append(mask_of(delineate(intensity, [(column + 0.5, row + 0.5)])))
    assert min(iou(mask, region) for mask in masks) > 0.96
    assert min(iou(mask, masks[0]) for mask in masks) > 0.985


def test_only_the_seeded_bodies_are_returned_and_each_once():
    rng = np.random.default_rng(2)
    lakes = [blob(rng, (50, 50), 30), blob(rng, (180, 70), 4), blob(rng, (120, 190), 40)]
    intensity = scene(rng, pixels_of(shapely.union_all(lakes), SHAPE), correlated=True)
    found = delineate(intensity, [(50, 50, "north"), (180, 70), (55, 45, "again")])
    assert found.contours.columns["seed"].tolist() == ["north; again", "2"]
    assert found.contours.columns["area_px"] == pytest.approx(
        [lakes[0].area, lakes[1].area], rel=0.2
    )


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("looks", [1, 4])
def test_a_seed_in_a_scene_of_one_distribution_finds_nothing(looks, correlated):
    rng = np.random.default_rng(looks)
    intensity = 0.1 * speckle(rng, SHAPE, looks, correlated)
    found = delineate(intensity, rng.uniform(0, 256, (4, 2)))
    assert len(found.contours) == 0
    assert "passes the test" in found.message


def test_a_seed_on_land_gives_its_region_and_says_that_it_is_no_water():
    rng = np.random.default_rng(3)
    field = pixels_of(blob(rng, (128, 128), 50), SHAPE)
    found = delineate(scene(rng, field, water=-11, land=-7, correlated=True), [(128, 128)])
    assert iou(mask_of(found), field) > 0.96
    assert found.contours.columns["confidence"][0] < 0.2
    assert "does not look like water" in found.message
    found = delineate(scene(rng, field, correlated=True), [(128, 128)])
    assert found.contours.columns["confidence"][0] > 0.8
    assert "look like" not in found.message


def test_a_seed_on_land_does_not_flood_the_scene(shared_data):
    chip = shared_data / "labelled/sentinel1/Spain_7370579.tif"
    for seed in [(262, 222), *np.random.default_rng(0).integers(0, 512, (4, 2))]:
        assert np.mean(raystrip.delineate(chip, seed_pixel=seed).mask() == 1) < 0.35


@pytest.mark.parametrize("middle", ["dry", "wet"])
def test_a_polygon_finds_the_water_that_remains_within_it(middle):
    rng = np.random.default_rng(4)
    basin = shapely.Point(128, 100).buffer(80)
    places = [(85, 100), (172, 100)] + [(128, 100)] * (middle == "wet")
    pools = pixels_of(shapely.union_all([blob(rng, place, 13) for place in places]), SHAPE)
    neighbour = pixels_of(blob(rng, (128, 220), 22), SHAPE)
    ground = np.where(pixels_of(basin, SHAPE), -12, -7)
    intensity = scene(rng, pools | neighbour, land=ground, correlated=True)
    found = delineate(intensity, [(128, 100, "basin", basin)] * 2)
    assert iou(mask_of(found), pools) > 0.9
    assert found.contours.columns["seed"].tolist() == ["basin; basin"] * len(places)


def test_many_seeds_give_each_lake_once_and_try_open_ground_once(monkeypatch):
    rows, columns = np.indices(SHAPE)
    lakes = np.hypot(rows % 64 - 32, columns % 64 - 32) < 14
    image = scene(np.random.default_rng(3), lakes, correlated=True)
    wet = [(x + shift, y) for shift in (0, 5) for x in (32, 96, 160) for y in (32, 96, 160, 224)]
    dry = [(x, y) for x in (64, 128, 192) for y in (64, 128, 192)]
    tried, likeness = [], Likeness.at
    monkeypatch.setattr(Likeness, "at", lambda *given: tried.append(given) or likeness(*given))
    result, every = raystrip.delineate(image, seed_pixel=wet + dry), raystrip.delineate(image)
    assert list(result.contours["seed"]) == [f"{n}; {n + 12}" for n in range(1, 13)]
    assert (result.mask()[:, :192] == every.mask()[:, :192]).all()
    for name in ("area_px", "area_high_px", "strips", "confidence"):
        assert np.isin(result.contours[name].round(6), every.contours[name].round(6)).all()
    assert len(tried) == 1
