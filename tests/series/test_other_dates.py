from pathlib import Path

import numpy as np
import pytest
import rasterio
from pytest import approx

import raystrip
from dated import COLUMN, NOTHING, ROW, backscatter, disc, lakes, of, scene, scenes
from inputs import write
from raystrip.timeseries.neighbours import lags

LAKE = disc()


def dual(month, vv, vh):
    bands = [backscatter(NOTHING, month + 20 * n, land=own) for n, own in enumerate((vv, vh))]
    return write(f"s_2024{month:02}05.tif", np.array(bands), ("VV", "VH"))


def year(*lakes):
    """By the lake's VV and VH on each date; the land has -9 and -16 dB."""
    return [
        dual(month, np.where(LAKE, vv, -9), np.where(LAKE, vh, -16))
        for month, (vv, vh) in enumerate(lakes, 1)
    ]


def notes(result, lake="1"):
    return list(of(result, lake, "notes"))


@pytest.mark.parametrize("windy", [0, 1, 2])
def test_the_other_dates_find_a_windy_lake_in_vv_alone(windy):
    files = scenes(LAKE, LAKE, LAKE)
    scene(windy + 1, LAKE, level=-12, land=-8)
    assert not len(raystrip.delineate(files[windy]).contours["body"])
    result = raystrip.series(files)
    assert of(result) == approx([LAKE.sum()] * 3, rel=0.05)
    assert notes(result) == ["helped" * (date == windy) for date in range(3)]
    assert of(result, column="area_low_m2")[windy] == 0
    assert of(result, column="confidence").argmin() == windy


def test_every_lake_that_wind_hides_is_noted():
    ponds = np.hypot(ROW % 26 - 13, COLUMN % 26 - 13) < 8
    files = scenes(ponds, ponds, ponds, ponds)
    scene(3, NOTHING)
    areas = raystrip.series(files).areas
    windy = areas["date"] == "2024-03-05"
    assert windy.sum() >= 30 and all("missing" in own for own in areas["notes"][windy])
    assert np.all(areas["area_high_m2"][windy] >= areas["area_m2"][: windy.sum()] * 0.9)


def test_a_dark_field_on_a_dry_bed_is_no_windy_lake():
    files = scenes(LAKE, LAKE, LAKE)
    scene(2, LAKE & (COLUMN > 85), level=-12)
    result = raystrip.series(files)
    assert of(result)[1] == 0 and notes(result)[1] == "missing"
    assert of(result, column="area_high_m2")[1] == approx(LAKE.sum(), rel=0.08)


def test_land_around_the_last_pools_is_no_windy_lake():
    full = disc(radius=36)
    pools = np.any([disc(x, y, 7) for x in (64, 96) for y in (48, 80)], axis=0)
    assert of(raystrip.series(scenes(full, pools, full)))[1] == approx(pools.sum(), rel=0.15)


def test_a_dark_bed_that_lasts_is_dry():
    files = [
        scene(month, LAKE, level=-12 if 1 < month < 5 else -21, land=-8) for month in range(1, 6)
    ]
    assert list(of(raystrip.series(files)) > 0) == [True, False, False, False, True]


@pytest.mark.parametrize("months", ["oiiio", "ooiii", "iiioo"])
def test_ice_is_no_sure_zero_but_a_bed_like_the_land_is(months):
    is_odd, results = np.array(list(months)) == "i", []
    for odd in ((-7, -17), (-9, -16)):
        results.append(raystrip.series(year(*(odd if own else (-21, -27) for own in is_odd))))
        assert list(of(results[-1]) == 0) == list(is_odd)
    frozen, dry = results
    assert notes(frozen) == ["missing" * int(own) for own in is_odd]
    assert np.all(of(frozen, column="area_high_m2") > LAKE.sum())
    assert notes(dry) == [""] * 5 and not of(dry, column="area_high_m2")[is_odd].any()


def test_a_flood_and_an_emptying_show_on_their_dates_and_are_noted():
    flood = disc(radius=45)
    result = raystrip.series(scenes(LAKE, LAKE, flood, LAKE, LAKE, disc(radius=24), LAKE))
    assert of(result)[[2, 5]] == approx([flood.sum(), disc(radius=24).sum()], rel=0.03)
    assert notes(result) == ["", "", "jump", "", "", "jump", ""]


def test_fields_that_darken_with_all_the_land_are_no_lake_but_a_flood_is():
    def last(land_drop, field):
        files = year(*[(-12, -19)] * 3)
        levels = zip(field, (-9 - land_drop, -16 - land_drop), strict=True)
        files.append(dual(4, *(np.where(LAKE, *own) for own in levels)))
        assert len(raystrip.delineate(files[-1]).contours["body"]) == 1
        return raystrip.series(files).areas["area_m2"].sum() / 100 / LAKE.sum()

    assert last(1.5, (-16.5, -24)) == 0
    assert last(0, (-16.5, -24)) == approx(1, rel=0.05) == last(1.5, (-23, -29))


def test_shadow_on_one_orbit_is_no_drop_from_the_other():
    files = []
    for month in range(1, 7):
        values = backscatter(LAKE & (month % 2 == 0), month, level=-13.5, land=-7)
        files.append(write(f"2024{month:02}05T{5 + 12 * (month % 2):02}3000.tif", values, ("VV",)))
    assert not lakes(raystrip.series(files))
    unknown = [Path(name).rename(name[:8] + ".tif") for name in files]
    assert lakes(raystrip.series(unknown))


def test_a_new_date_changes_the_others_of_at_most_three():
    for count in range(2, 100):
        assert sum(lags(n, count) != lags(n, count + 1) for n in range(count)) <= 3


@pytest.mark.parametrize("site", ["finland_pond/asc", "finland_pond/desc", "finland_town/asc"])
def test_a_real_winter_makes_no_sure_lakes_of_fields(shared_data, site):
    areas = raystrip.series(folder := shared_data / "series" / site).areas
    with rasterio.open(folder.parent / "label.tif") as label:
        truth = 100 * np.sum(label.read(1) == 1)
    sure = np.where(["frost" in own for own in areas["notes"]], 0, areas["area_m2"])
    assert np.all(abs(sure.reshape(12, -1).sum(1) / truth - 1) < 0.55)
