import numpy as np
import pytest
from pytest import approx

import raystrip
from dated import COLUMN, NOTHING, backscatter, disc, of, scene, scenes
from inputs import write

LAKE = disc()


@pytest.mark.parametrize(("level", "land"), [(-13, -8), (-7.5, -12)])
def test_the_other_dates_find_a_windy_lake_in_vv_alone(level, land):
    files = scenes(LAKE, LAKE, LAKE)
    scene(2, LAKE, level=level, land=land)
    assert not len(raystrip.delineate(files[1]).contours["body"])
    result = raystrip.series(files)
    assert of(result) == approx([LAKE.sum()] * 3, rel=0.05)
    assert list(of(result, column="notes")) == ["", "helped", ""]
    assert of(result, column="area_low_m2")[1] == 0


def test_a_lake_that_is_gone_for_one_date_is_not_made_up_nor_taken_for_surely_dry():
    files = scenes(LAKE, LAKE, LAKE)
    scene(2, LAKE & (COLUMN > 85), level=-12)  # a dark field on its bed
    result = raystrip.series(files)
    assert of(result)[1] == 0 and of(result, column="notes")[1] == "missing"
    assert of(result, column="area_high_m2")[1] == approx(LAKE.sum(), rel=0.08)


def test_land_around_the_last_pools_is_no_windy_lake():
    full = disc(radius=36)
    pools = np.any([disc(x, y, 7) for x in (64, 96) for y in (48, 80)], axis=0)
    assert of(raystrip.series(scenes(full, pools, full)))[1] == approx(pools.sum(), rel=0.15)


def test_a_bed_that_is_brighter_than_any_water_is_dry():
    files = scenes(LAKE, LAKE, LAKE)
    write(
        files[1], np.array([backscatter(NOTHING), backscatter(NOTHING, 1, land=-16)]), ("VV", "VH")
    )
    assert of(raystrip.series(files), column="area_high_m2")[1] == 0


def test_a_dark_bed_that_lasts_is_dry():
    files = [
        scene(month, LAKE, level=-13 if 1 < month < 5 else -21, land=-8) for month in range(1, 6)
    ]
    assert list(of(raystrip.series(files)) > 0) == [True, False, False, False, True]


def test_a_doubtful_body_counts_only_where_the_other_dates_have_water():
    pond, field = disc(40, radius=5), disc(120, radius=5)
    files = scenes(pond, pond, pond)
    scene(2, pond | field, level=-18)
    alone = [raystrip.delineate(file, min_confidence=0).contours["confidence"] for file in files]
    assert len(alone[1]) == 2
    least = (alone[1].max() + min(alone[0][0], alone[2][0])) / 2
    result = raystrip.series(files, min_confidence=least)
    assert np.all(result.areas["area_m2"] > 0) and list(result.areas["notes"]) == ["", "helped", ""]
