import json
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from pytest import approx
from scipy import ndimage

import raystrip
from dated import COLUMN, NOTHING, ROW, disc, lakes, of, place, scene, scenes
from inputs import UTM

WEST, EAST = disc(45, radius=22), disc(115, radius=18)
FULL = WEST | EAST | ((abs(ROW - 64) < 14) & (abs(COLUMN - 80) < 40))


def sizes(*waters):
    return approx([water.sum() for water in waters], rel=0.03)


def test_a_lake_stays_one_as_it_splits_dries_and_refills():
    waters = FULL, WEST | EAST, EAST, NOTHING, NOTHING, NOTHING, FULL
    result = raystrip.series(scenes(*waters)[::-1], "out")
    assert lakes(result) == ["1"] and of(result) == sizes(*waters)
    assert list(result.areas["date"]) == [f"2024-0{month}-05" for month in range(1, 8)]
    truth = np.array([water.sum() for water in waters])
    low, high = (of(result, column=f"area_{end}_m2") for end in ("low", "high"))
    assert np.all((low <= truth) & (truth <= high) & (high - low <= 0.2 * truth))

    assert list(shapely.get_num_geometries(result.contours["geometry"])) == [1, 2, 1, 1]
    assert result.contours["date"][-1] == "2024-07-05" and result.crs == UTM["crs"]
    record = json.loads(pyogrio.read_info("out/outlines.gpkg")["dataset_metadata"]["raystrip"])
    with rasterio.open("out/occurrence.tif") as raster:
        own = json.loads(raster.tags()["raystrip"]) | {"checksum": record["checksum"]}
        assert own == record and record["format_version"] == 1
        assert raster.transform == UTM["transform"]
        assert list(raster.read(1)[64, [5, 80, 45, 115]]) == [0, 29, 43, 57]


def test_pools_that_often_run_together_are_one_lake():
    waters = WEST | EAST, FULL, FULL, WEST | EAST
    result = raystrip.series(scenes(*waters))
    assert lakes(result) == ["1"] and of(result) == sizes(*waters)


def test_one_flood_merges_no_lakes():
    result = raystrip.series(scenes(WEST | EAST, FULL, WEST | EAST))
    assert of(result, "1") == sizes(WEST, FULL & ~EAST, WEST)
    assert of(result, "2") == approx([EAST.sum()] * 3, rel=0.05)
    assert list(of(result, "2", "notes")) == ["", "joined", ""]


def test_a_lake_keeps_its_number_when_an_earlier_date_brings_a_larger_one():
    later = [scene(5, EAST), scene(6, EAST)]
    raystrip.series(later, "out")
    result = raystrip.series([scene(1, WEST | EAST), *later], "out")
    assert of(result, "1") == sizes(EAST, EAST, EAST)
    assert of(result, "2") == sizes(WEST, NOTHING, NOTHING)


@pytest.mark.parametrize("radius", [0, 150])
def test_seeds_and_polygons_name_the_lakes_and_leave_out_the_rest(radius):
    shapes = [shapely.Point(place(*xy)) for xy in ((27, 64), (80, 10))]
    shapes = shapely.buffer(shapes, radius) if radius else shapes
    Path("lakes.csv").write_text(
        f'name,epsg,wkt\n=West,32633,"{shapes[0]}"\nDry,32633,"{shapes[1]}"'
    )
    low = disc(45, radius=12)  # which leaves the seed on dry ground
    result = raystrip.series(scenes(low | EAST, WEST | EAST, low | EAST), "out", seeds="lakes.csv")
    assert lakes(result) == ["=West", "Dry"] and list(of(result, "Dry")) == [0, 0, 0]
    assert of(result, "=West") == approx([low.sum(), WEST.sum(), low.sum()], rel=0.05)
    assert ",'=West," in Path("out/areas.csv").read_text()


def test_two_seeds_in_what_is_always_one_body_share_it():
    result = raystrip.series(scenes(FULL, FULL), seed_pixel=[(45, 64), (115, 64)])
    assert lakes(result) == ["1; 2"] and of(result, "1; 2") == sizes(FULL, FULL)


def test_a_partial_view_is_no_drop():
    waters = [disc(radius=radius) for radius in (44, 38, 32, 26)]
    files = scenes(*waters)
    scene(2, waters[1], unseen=COLUMN < 90)
    files.append(scene(5, waters[3], unseen=COLUMN < 130))
    result = raystrip.series(files, "out")
    shown = (waters[1] & (COLUMN > 90)).sum()
    assert of(result, column="seen") == approx([1, shown / waters[1].sum(), 1, 1, 0], abs=0.03)
    assert of(result)[1] == approx(waters[1].sum(), rel=0.06) and np.isnan(of(result)[4])
    assert of(result, column="area_low_m2")[1] < shown
    assert of(result, column="area_high_m2")[1] > shown + (waters[0] & (COLUMN < 90)).sum()
    with rasterio.open("out/occurrence.tif") as raster:
        assert raster.read(1)[64, 80] == 100


def test_the_parts_of_a_flood_are_valid_polygons():
    heights = ndimage.gaussian_filter(np.random.default_rng(7).normal(size=ROW.shape), 5)
    levels = np.array([-1, -0.7, 0, -0.9]) * heights.std()
    result = raystrip.series(scenes(*(heights < level for level in levels)))
    assert "joined" in " ".join(result.areas["notes"])
    assert shapely.is_valid(result.contours["geometry"]).all()
    flood = result.contours["date"] == "2024-03-05"
    assert result.contours["area_m2"][flood].sum() == approx(100 * np.sum(heights < 0), rel=0.02)


def test_two_arms_in_a_partial_first_view_are_one_lake():
    ring = disc(radius=50) & ~disc(radius=25)
    result = raystrip.series([scene(1, ring, unseen=abs(ROW - 64) > 18), scene(2, ring)])
    assert lakes(result) == ["1"]


def test_a_real_hurricane_flood_exceeds_the_error_and_calm_weeks_do_not(shared_data):
    areas = raystrip.series(sorted(shared_data.glob("maria/cell06/S1_*.tif"))[:4]).areas
    low, high = (areas[f"area_{end}_m2"].reshape(4, -1) for end in ("low", "high"))
    assert low[3].sum() > high[:3].sum(axis=1).max()
    is_steady = low[:3].max(axis=0) < high[:3].min(axis=0)
    assert is_steady[low[:3].min(axis=0) > 0].mean() > 0.7
