"""The report on each slick, as columns, a table and a sheet."""

import csv
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from matplotlib.text import Text

import raystrip
from inputs import UTM, write
from raystrip.cli.main import main
from raystrip.geo import wind
from raystrip.pipeline import tiling
from raystrip.results import coast
from speckled import pixels_of, scene

SHAPE = (320, 400)
COLUMN = np.indices(SHAPE)[1]
TRAIL = shapely.LineString([(60, 240), (220, 80)]).buffer(8, cap_style="flat")
PATCH = shapely.Point(250, 250).buffer(16)
SLICKS = pixels_of(TRAIL, SHAPE) | pixels_of(PATCH, SHAPE)
NAME = "S1A_20240501T053012.tif"
TO_DEGREES = pyproj.Transformer.from_crs(UTM["crs"], 4326, always_xy=True).transform


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sea(speed=7, oil=SLICKS, band="Sigma0_VV", gain=1, **profile):
    level = np.full(SHAPE, 10 * np.log10(gain * wind.sigma0(speed, 45, 35)))
    level[73:76, 225:229] = 8  # a ship
    image = scene(np.random.default_rng(0), oil, level - 7, level, correlated=True)
    return write(
        NAME,
        np.float32([image, np.full(SHAPE, 35)]),
        (band, "incidenceAngleFromEllipsoid"),
        **profile,
    )


def largest(source, **options):
    found = raystrip.delineate(source, target="oil", **options).contours
    return {name: own[found["area_px"].argmax()] for name, own in found.items()}


def test_a_slick_has_what_a_report_asks_for(monkeypatch):
    monkeypatch.setattr(coast, "TILE_SIDE", tiling.TILE_SIDE // 16)
    row = largest(sea(), known_water=write("water.tif", np.uint8(COLUMN < 350)))
    assert (row["centre_lon"], row["centre_lat"]) == pytest.approx(
        TO_DEGREES(501_400, 4_998_400), abs=3e-4
    )
    assert row["date"] == "2024-05-01T05:30:12"
    assert (row["length_m"], row["width_m"]) == pytest.approx((2263, 160), rel=0.08)
    assert row["heading_deg"] == pytest.approx(45, abs=4)
    assert row["damping_db"] == pytest.approx(7, abs=0.6)
    assert row["coast_m"] == pytest.approx(10 * (350 - TRAIL.bounds[2]), abs=80)
    assert (row["bright_lon"], row["bright_lat"]) == pytest.approx(
        TO_DEGREES(502_270, 4_999_255), abs=3e-4
    )
    assert row["wind_low_ms"] < 7 < row["wind_high_ms"] and row["wind_ms"] == pytest.approx(
        7, abs=0.5
    )


def test_heading_and_distance_are_true_on_a_grid_of_degrees():
    grid = {"crs": "EPSG:4326", "transform": rasterio.Affine(9e-5, 0, 5, 0, -9e-5, 60)}
    row = largest(sea(**grid), exclude=write("land.tif", np.uint8(COLUMN >= 350), **grid))
    assert row["heading_deg"] == pytest.approx(np.degrees(np.arctan(0.5)), abs=4)
    assert row["coast_m"] == pytest.approx(5 * (350 - TRAIL.bounds[2]), abs=40)


def test_the_wind_needs_calibrated_vv_and_knows_gamma0():
    assert largest(sea(band="Gamma0_VV", gain=1 / np.cos(np.radians(35))))[
        "wind_ms"
    ] == pytest.approx(largest(sea())["wind_ms"], abs=0.05)
    for other in ({"band": "Sigma0_HH"}, {"band": "Intensity_VV", "gain": 1e6}):
        row = largest(sea(**other))
        assert np.isnan([row["wind_ms"], row["coast_m"]]).all() and row["wind_note"] == ""


@pytest.mark.parametrize(("speed", "verdict"), [(2, "too low"), (7, ""), (16, "too high")])
def test_a_wind_in_which_oil_cannot_be_told_is_named_also_if_nothing_is_found(speed, verdict):
    message = raystrip.delineate(sea(speed, SLICKS & False), target="oil").message
    assert "m/s" in message and ("for oil to be told" in message) == bool(verdict)
    assert verdict in message and largest(sea(speed), min_confidence=0)["wind_note"] == verdict


@pytest.mark.parametrize("is_located", [True, False])
def test_the_table_has_the_largest_first(is_located):
    source = sea() if is_located else sea(crs=None, transform=None)
    for _ in range(2):
        assert main(["delineate", str(source), "--target", "oil", "-o", "slicks.csv"]) == 0
    with Path("slicks.csv").open(encoding="utf-8-sig") as table:
        rows = list(csv.DictReader(table))
    areas = [float(row["area_m2"]) / 100 if is_located else float(row["area_px"]) for row in rows]
    assert areas == pytest.approx([TRAIL.area, PATCH.area], rel=0.1)
    assert ("centre_lat" if is_located else "centre_row") in rows[0] and "alpha" not in rows[0]


def test_the_sheet_numbers_the_slicks_and_shows_each_with_its_row():
    result = raystrip.delineate(sea(), target="oil")
    figure = result.plot("slicks.pdf")
    texts = [own.get_text() for own in figure.findobj(Text)]
    assert len(figure.axes) == 3 and {"Possible oil", "1", "2"} <= set(texts)
    for words in (
        "2024-05-01 05:30 UTC; 2 slicks",
        "\N{DEGREE SIGN} E",
        "heading 4",
        "m/s",
        "cannot prove",
    ):
        assert any(words in own for own in texts), words
    red, _, blue, _ = figure.axes[0].collections[0].get_facecolor()[0]
    assert red > 0.9 and blue < 0.1
    longitude = float(figure.axes[0].get_xticklabels()[0].get_text().split("\N{DEGREE SIGN}")[0])
    assert TO_DEGREES(figure.axes[0].get_xticks()[0], 4_996_800)[0] == pytest.approx(
        longitude, abs=1e-5
    )
    assert "no possible oil" in str(
        [
            own.get_text()
            for own in raystrip.delineate(sea(oil=SLICKS & False), target="oil").plot().texts
        ]
    )
