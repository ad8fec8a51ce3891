"""Another date as a term of the field, and how two dates are laid on each other."""

import re

import numpy as np
import pytest
import rasterio
import shapely
from scipy import ndimage

import raystrip
from flooded import (
    COLUMN,
    FIELDS,
    HIGH,
    LAKE,
    RISEN,
    ROW,
    SHAPE,
    USUAL,
    bands,
    classes,
    compared,
    in_pixels,
    overlap,
    save,
)
from raystrip.change.alignment import align
from raystrip.evidence import dates

NOTHING = np.zeros(SHAPE, bool)
FIELD = (abs(COLUMN - 190) < 40) & (abs(ROW - 60) < 30)
BOX = shapely.box(151, 31, 230, 90)


def test_a_drop_finds_a_flood_that_its_level_leaves_in_doubt(monkeypatch):
    dry, wet = bands(0, NOTHING, (0,), (-7,)), bands(1, FIELD, (-13.4,), (-7,))
    assert overlap(in_pixels(compared(dry, wet), "gained"), BOX) > 0.9
    monkeypatch.setattr(dates, "_DROP", 0)
    assert in_pixels(compared(dry, wet), "gained").area < BOX.area / 2


@pytest.mark.parametrize("draw", [1, 2, 3])
def test_a_harvested_field_beside_a_lake_is_no_flood(draw):
    beside = ndimage.binary_dilation(USUAL, iterations=30) & (COLUMN[USUAL].mean() < COLUMN)
    harvested = np.where(beside, -12.5, -7), np.where(beside, -19, -13.5)
    result = compared(bands(0, USUAL, land=(-7, -13.5)), bands(draw, USUAL, land=harvested))
    assert in_pixels(result, "gained").area < 0.05 * (beside & ~USUAL).sum()


@pytest.mark.parametrize("decibels", [-3, 3])
def test_ground_that_changed_as_a_whole_has_not_changed(decibels):
    land = [np.where(FIELD, own - 5, own) for own in FIELDS]  # near the threshold
    result = compared(
        bands(0, USUAL, land=land), bands(1, USUAL, land=land) * 10 ** (decibels / 10)
    )
    assert result.change["area_px"].sum() < 100
    flood = compared(bands(0, USUAL, land=land), bands(1, HIGH, land=land) * 10 ** (decibels / 10))
    assert overlap(in_pixels(flood, "gained"), RISEN - LAKE) > 0.93


def test_a_flood_with_no_land_in_sight_is_not_taken_for_a_change_of_gain():
    result = compared(bands(0, NOTHING, land=FIELDS), bands(1, ~NOTHING))
    assert in_pixels(result, "gained").area > 0.99 * NOTHING.size


def test_a_dyke_too_thin_for_the_outline_is_no_flood():
    dyke = (COLUMN // 2 == 85) & (abs(ROW - 140) < 6)
    found = classes(bands(0, USUAL), bands(1, HIGH & ~dyke))
    assert np.mean(found[dyke] == 2) < 0.5 < 0.97 < np.mean(found[HIGH & ~USUAL] == 2)


def test_the_probability_holds_the_other_date_too():
    dry, wet = bands(0, NOTHING, (0,), (-7,)), bands(1, FIELD, (-13.4,), (-7,))
    compared(dry, wet, probability="both.tif")
    raystrip.delineate("b.tif", probability="alone.tif")
    with rasterio.open("both.tif") as both, rasterio.open("alone.tif") as alone:
        assert both.read(1)[FIELD].mean() > alone.read(1)[FIELD].mean() + 0.1


def test_a_change_equals_a_series_of_two():
    dry = save("s_20240101.tif", bands(0, USUAL, (-21,), (-7,)))
    wet = save("s_20240113.tif", bands(1, USUAL | FIELD, (np.where(FIELD, -13.4, -21),), (-7,)))
    change, areas = raystrip.delineate(wet, before=dry), raystrip.series([dry, wet]).areas
    then, now = (areas["area_m2"][areas["date"] == own].sum() for own in np.unique(areas["date"]))
    assert now == pytest.approx(change.contours["area_m2"].sum(), rel=1e-4)
    assert now - then == pytest.approx(change.change["area_m2"].sum(), rel=0.03)
    assert now > 1.3 * raystrip.delineate(wet).contours["area_m2"].sum()


@pytest.mark.parametrize("shift", [(0.0, 0.0), (2.4, -0.7), (-7.0, 4.5)])
def test_the_shift_is_measured_to_a_fraction_of_a_pixel(shift):
    rng = np.random.default_rng(0)
    ground = ndimage.gaussian_filter(FIELDS[0] + 15, 0.7)
    moved = ndimage.shift(ground, shift[::-1], mode="nearest")
    patches = [np.float32(own + rng.normal(0, 2.2, SHAPE)) for own in (ground, moved)]
    assert align([patches]).shift == pytest.approx(shift, abs=0.2)


def test_a_shift_is_taken_out_and_stated():
    later = np.roll(bands(1, USUAL, land=FIELDS), (3, -2), (1, 2))
    result = compared(bands(0, USUAL, land=FIELDS), later)
    assert len(result.change["kind"]) == 0
    stated = re.search(r"took out a shift of (\S+) pixels", result.message)[1]
    assert float(stated) == pytest.approx(np.hypot(3, 2), abs=0.2)
    assert result.guesses["shift"].startswith(stated)


def test_a_coast_that_moved_is_not_taken_for_a_shift():
    result = compared(bands(0, COLUMN < 100), bands(1, COLUMN < 106))
    assert result.guesses["shift"].startswith("not measured")
    assert in_pixels(result, "gained").area == pytest.approx(6 * 256, rel=0.1)


def test_other_geometries_are_told_by_the_slopes_or_by_the_time_of_day():
    slopes = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 60, SHAPE), 8)
    lit = [
        bands(n, USUAL, land=(-8 + s * slopes, -14 + s * slopes)) for n, s in enumerate((1, -1, 1))
    ]
    assert "geometries differ (slopes" in compared(lit[0], lit[1]).message
    later = save("S1_20240113T053010.tif", lit[2])
    for time, differs in (("053001", False), ("171500", True), ("052150", True)):
        result = raystrip.delineate(later, before=save(f"S1_20240101T{time}.tif", lit[0]))
        assert ("geometries differ" in result.message) == differs
