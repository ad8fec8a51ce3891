"""Water gained and lost between two dates, or against known water."""

import json
from pathlib import Path

import numpy as np
import pyogrio
import pyogrio.raw
import pytest
import rasterio
import rasterio.warp
import shapely

import raystrip
from flooded import (
    COLUMN,
    HIGH,
    LAKE,
    RISEN,
    ROW,
    SHAPE,
    USUAL,
    bands,
    compared,
    in_pixels,
    overlap,
    save,
)
from inputs import UTM, write
from raystrip.cli.main import main
from raystrip.pipeline import tiling
from speckled import imaged, pixels_of


def test_a_flood_is_gained_and_its_retreat_is_lost():
    dry, wet = bands(0, USUAL), bands(1, HIGH)
    for kind, result in {"gained": compared(dry, wet), "lost": compared(wet, dry)}.items():
        assert result.change["kind"].tolist() == [kind]
        assert overlap(in_pixels(result, kind), RISEN - LAKE) > 0.97
        assert result.change["confidence"][0] > 0.8
        assert result.change["area_m2"] == pytest.approx(100 * result.change["area_px"], rel=0.002)
        assert f"Against a.tif: {'gained none; ' * (kind == 'lost')}{kind} 0.7" in result.message
    assert raystrip.delineate("b.tif").change is None


def test_the_interval_of_a_rise_holds_and_is_narrow():
    covered = []
    for draw in range(3):
        rng, risen = np.random.default_rng(draw), LAKE.buffer(6)
        change = compared(*(imaged(rng, own, SHAPE)[None] for own in (LAKE, risen))).change
        low, high = change["area_low_px"].sum(), change["area_high_px"].sum()
        assert high - low < 0.35 * (risen.area - LAKE.area)
        covered.append(low <= risen.area - LAKE.area <= high)
    assert all(covered)


def test_a_shore_that_stayed_leaves_no_sliver():
    rng = np.random.default_rng(0)
    shifted = shapely.transform(LAKE, lambda xy: xy + 0.5)
    result = compared(*(imaged(rng, own, SHAPE)[None] for own in (LAKE, shifted)), min_area=0)
    assert len(result.change["kind"]) == 0
    assert result.message.endswith("gained none; lost none")


def test_what_was_dark_before_is_no_flood_though_the_flood_reaches_it():
    runway = (abs(COLUMN - 200) < 8) & (abs(ROW - 128) < 100)
    land = np.where(runway, -15, -9), np.where(runway, -21.5, -15.5)
    none, flood = np.zeros(SHAPE, bool), shapely.box(100, 90, 194, 170)
    result = compared(bands(0, none, land=land), bands(1, pixels_of(flood, SHAPE), land=land))
    assert result.contours["area_px"].sum() > flood.area + 0.8 * runway.sum()
    assert overlap(in_pixels(result, "gained"), flood) > 0.9


def test_a_lake_that_wind_hides_in_one_band_is_not_lost():
    result = compared(bands(0, USUAL, (-22,)), bands(1, USUAL, (-13.2,)))
    assert len(result.contours["body"]) == len(result.change["kind"]) == 0
    assert result.hints["area_px"][result.hints["kind"] == "cannot tell"].sum() > 0.9 * LAKE.area
    lighter = compared(bands(0, USUAL, (-22,)), bands(1, USUAL, (-14,)))
    assert lighter.contours["area_px"].sum() == pytest.approx(LAKE.area, rel=0.1)
    assert raystrip.delineate("b.tif").contours["area_px"].sum() < LAKE.area / 2
    assert compared(bands(0, USUAL, (-22,)), bands(1, USUAL, (-9,))).change["kind"] == ["lost"]


def test_corners_that_neither_date_covers_are_not_counted_as_missed():
    before, later = bands(0, USUAL), bands(1, HIGH)
    before[:, :64] = later[:, :64] = np.nan
    assert "not seen" not in compared(before, later).message
    before[:, :128] = np.nan
    assert "33 % of the image was not seen on both dates" in compared(before, later).message


def test_what_a_date_did_not_see_is_unknown_and_not_dry():
    before = bands(0, USUAL)
    before[:, :128] = np.nan
    result = compared(before, bands(1, HIGH))
    assert (
        overlap(in_pixels(result, "gained"), (RISEN - LAKE) & shapely.box(0, 128, 256, 256)) > 0.96
    )
    assert "50 % of the image was not seen on both dates" in result.message
    for _ in range(2):  # its own product may be replaced
        result.write("out.dim")
    assert (raystrip.delineate("b.tif", exclude="out.dim").mask()[HIGH] == 255).mean() > 0.98
    stored = np.fromfile("out.data/change_mask.img", np.int8).reshape(SHAPE)
    assert ((stored == -128) == (ROW < 128)).all()
    assert np.mean((stored == 1) == (HIGH & ~USUAL & (ROW >= 128))) > 0.995
    assert "\tgained\t" in Path("out.data/vector_data/water_change.csv").read_text()


def test_the_earlier_scene_may_have_another_grid_system_and_bands():
    grid, height, width = rasterio.Affine(1.6e-4, 0, 14.998, 0, -1.2e-4, 45.155), 220, 230
    warped = np.full((1, height, width), np.nan, np.float32)
    where = {"src_crs": UTM["crs"], "src_transform": UTM["transform"], "dst_crs": "EPSG:4326"}
    rasterio.warp.reproject(bands(0, USUAL)[:1], warped, dst_transform=grid, **where)
    before = save("a.tif", warped, crs="EPSG:4326", transform=grid)
    result = raystrip.delineate(save("b.tif", bands(1, HIGH)), before=before)
    assert result.change["kind"].tolist() == ["gained"]
    assert overlap(in_pixels(result, "gained"), RISEN - LAKE) > 0.95


def test_tiles_do_not_cut_a_change(monkeypatch):
    whole = compared(bands(0, USUAL), bands(1, HIGH))
    monkeypatch.setattr(tiling, "TILE_SIDE", 96)
    tiled = compared(bands(0, USUAL), bands(1, HIGH))
    for name in ("area_px", "area_high_px", "confidence"):
        assert tiled.change[name] == pytest.approx(whole.change[name], rel=0.01)


def test_with_a_seed_other_lakes_are_not_lost():
    pond = np.hypot(ROW - 30, COLUMN - 220) < 18
    result = compared(bands(0, HIGH | pond), bands(1, USUAL), seed_pixel=(80, 128))
    assert overlap(in_pixels(result, "lost"), RISEN - LAKE) > 0.97


def test_known_water_stands_in_for_an_earlier_scene():
    pond = shapely.Point(220, 30).buffer(18)
    known = write("known.tif", (USUAL | pixels_of(pond, SHAPE)).astype(np.uint8))
    result = raystrip.delineate(save("b.tif", bands(1, HIGH)), known_water=known)
    assert overlap(in_pixels(result, "gained"), RISEN - LAKE) > 0.96
    assert overlap(in_pixels(result, "lost"), pond) > 0.95


@pytest.mark.parametrize("before", ["first", "2020-01-01", "01Jan2020"])
def test_a_stack_holds_both_dates(before):
    names = [
        f"Sigma0_{p}_{when}" for when in ("mst_13Jan2020", "slv1_01Jan2020") for p in ("VV", "VH")
    ]
    stack = write("stack.tif", np.r_[bands(1, HIGH), bands(0, USUAL)], names)
    result = raystrip.delineate(stack, before=before)
    assert overlap(in_pixels(result, "gained"), RISEN - LAKE) > 0.97
    assert np.mean((result.mask() == 1) == HIGH) > 0.99


def test_the_command_writes_the_layer_and_a_map():
    save("a.tif", bands(0, USUAL))
    save("b.tif", bands(1, HIGH))
    for _ in range(2):
        assert (
            main(["delineate", "b.tif", "--before", "a.tif", "-o", "out.gpkg", "--plot", "out.svg"])
            == 0
        )
    info = pyogrio.read_info("out.gpkg", "change")
    assert (info["features"], info["crs"]) == (1, UTM["crs"])
    assert json.loads(info["dataset_metadata"]["raystrip"])["options"]["before"] == "a.tif"
    assert "flood: water now, not before" in Path("out.svg").read_text("utf-8")


@pytest.mark.parametrize("name", ["out.geojson", "out.shp", "out.kml"])
def test_a_format_of_one_layer_holds_the_change_unless_told(name):
    result = compared(bands(0, USUAL), bands(1, HIGH))
    result.write(name)
    assert pyogrio.raw.read(name, columns=["kind"])[3][0].tolist() == ["gained"]
    compared(bands(0, USUAL), bands(1, HIGH), layer="contours").write(name)
    assert "body" in pyogrio.read_info(name)["fields"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--before far.tif", "shows none of the ground"),
        ("--layer change", "needs --before or --known-water"),
        ("--before gone.tif", "does not exist"),
        ("--before 2020-01-01", "no stack of several dates"),
        ("--before b.tif --target oil", "--before compares water"),
        ("--before mask.tif --mask mask.tif", "would overwrite the input"),
    ],
)
def test_a_wrong_earlier_scene_gets_one_line(line, cause, capsys):
    save("b.tif", bands(1, HIGH))
    save("far.tif", bands(0, USUAL), transform=rasterio.Affine(10, 0, 6e5, 0, -10, 5e6))
    write("mask.tif", USUAL.astype(np.uint8))
    assert main(f"delineate b.tif -o out.gpkg {line}".split()) == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert cause in said
