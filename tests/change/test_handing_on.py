"""What an emergency desk gets: classes, zones, the map, styles, and a score."""

import csv
import json
import sqlite3
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pyogrio.raw
import pytest
import rasterio
import shapely
from matplotlib.image import imread
from matplotlib.text import Text

import raystrip
from flooded import (
    COLUMN,
    HIGH,
    LAKE,
    LAND,
    RISEN,
    ROW,
    USUAL,
    bands,
    classes,
    compared,
    on_map,
    save,
)
from inputs import UTM, write
from raystrip.cli.main import main
from raystrip.grid import shelf
from raystrip.pipeline import tiling

FLOOD = HIGH & ~USUAL
NAMES = ["=North & <up>", "Süd $x$"]
HALVES = [shapely.box(0, 0, 256, 130), shapely.box(0, 130, 256, 382)]


def box(left, top, right, bottom):
    return (left <= COLUMN) & (right > COLUMN) & (top <= ROW) & (bottom > ROW)


def districts(shapes=HALVES, names=NAMES, column="NAME_2"):
    blobs, names = shapely.to_wkb([on_map(own) for own in shapes]), [np.array(names, object)]
    pyogrio.raw.write("zones.gpkg", blobs, names, [column], crs=UTM["crs"], geometry_type="Unknown")
    return "zones.gpkg"


def flood(line):
    save("s_20240101.tif", bands(0, USUAL))
    save("s_20240113.tif", bands(1, HIGH))
    return main(["delineate", "s_20240113.tif", "--before", "s_20240101.tif", *line.split()])


@pytest.mark.parametrize("side", [1024, 96])
def test_each_class_lies_where_it_should(side, monkeypatch):
    monkeypatch.setattr(tiling, "TILE_SIDE", side)
    town, far_town, pond = box(120, 196, 190, 240), box(200, 0, 250, 35), box(10, 10, 40, 40)
    shadow, layover, gap = box(10, 215, 40, 245), box(55, 215, 85, 245), box(236, 100, 256, 150)
    dry = bands(0, USUAL | pond, land=[own + 3 * (town | far_town) for own in LAND])
    dry[:, gap] = np.nan
    wet = bands(1, HIGH | shadow, land=[own + 7 * (town | far_town) for own in LAND])
    later = write(
        "b.tif", np.float32([*wet, 2 * shadow + layover]), ("VV", "VH", "layoverShadowMask")
    )
    result = raystrip.delineate(later, before=save("a.tif", dry), layer="change")
    result.write("classes.tif")
    with rasterio.open("classes.tif") as written:
        found = written.read(1)
    places = {
        0: far_town,
        1: USUAL,
        2: FLOOD,
        3: pond,
        4: town & ~HIGH,
        5: shadow | layover,
        255: gap,
    }
    for number, place in places.items():
        assert np.mean(found[place] == number) > (0.7 if number == 4 else 0.93), number
    assert np.mean(found[~np.any(list(places.values()), 0)] == 0) > 0.98
    assert (found == 2).sum() == pytest.approx(result.change["area_px"][0], rel=0.005)
    assert not (found[FLOOD & (COLUMN > 150)] == 1).any()


def test_changes_and_hints_that_wait_on_disk_give_the_same_files(monkeypatch):
    monkeypatch.setattr(tiling, "TILE_SIDE", 96)
    town, pond, shadow = box(120, 196, 190, 240), box(10, 10, 40, 40), box(10, 215, 40, 245)
    dry = bands(0, USUAL | pond, land=[own + 3 * town for own in LAND])
    wet = bands(1, HIGH | shadow, land=[own + 7 * town for own in LAND])
    later = write("b.tif", np.float32([*wet, 2 * shadow]), ("VV", "VH", "layoverShadowMask"))
    options = {"before": save("a.tif", dry), "layer": "change", "zones": districts()}
    held = raystrip.delineate(later, **options)
    monkeypatch.setattr(shelf, "MOST_IN_MEMORY", 1000)
    monkeypatch.setattr(shelf, "_BATCH_BYTES", 2000)
    shelved = raystrip.delineate(later, **options)
    for name in ("change", "hints"):
        assert isinstance(getattr(shelved._delineation, name).geometry, shelf.Shelved)
        assert len(set(getattr(shelved, name)["kind"])) == 2
    for name in ("change", "hints", "zones"):
        np.testing.assert_equal(getattr(shelved, name), getattr(held, name))
    for suffix in ("tif", "geojson", "png"):
        paths = Path(f"held.{suffix}"), Path(f"shelved.{suffix}")
        for result, path in zip((held, shelved), paths, strict=True):
            result.write(path)
        assert paths[0].read_bytes() == paths[1].read_bytes()


def test_ground_that_is_dark_on_both_dates_and_no_water_cannot_be_told():
    sand = box(180, 10, 240, 60)
    Path("dry.csv").write_text("col,row\n210,35\n")
    found = classes(bands(0, USUAL | sand), bands(1, HIGH | sand), background_samples="dry.csv")
    assert np.mean(found[sand] == 5) > 0.9


def test_the_classes_have_colours_and_names_and_a_mask_stays_a_mask():
    for _ in range(2):
        assert flood("--layer change -o flood.tif --mask mask.tif") == 0
    with rasterio.open("flood.tif") as found, rasterio.open("mask.tif") as mask:
        assert found.colormap(1)[2] == (255, 90, 54, 255) and found.nodata == 255
        assert np.unique(mask.read()).tolist() == [0, 1]
        assert np.mean((found.read(1) == 2) == FLOOD) > 0.995
    names = [own.text for own in ElementTree.parse("flood.tif.aux.xml").iter("Category")]
    assert names[2] == "flood" and len(names) == 6


def test_each_zone_has_its_flood_within_its_interval():
    result = compared(bands(0, USUAL), bands(1, HIGH), zones=districts())
    zones, truth = result.zones, 100 * shapely.area(shapely.intersection(RISEN - LAKE, HALVES))
    assert zones["zone"].tolist() == NAMES
    assert (zones["flood_low_m2"] < truth).all() and (truth < zones["flood_high_m2"]).all()
    assert zones["seen_share"] == pytest.approx([1, 0.5], abs=0.001)
    for ours, theirs in (("flood_m2", "area_m2"), ("flood_high_m2", "area_high_m2")):
        assert zones[ours].sum() == pytest.approx(result.change[theirs].sum(), rel=1e-3)


def test_zones_need_no_change_and_keep_their_parts_together():
    islands = shapely.MultiPolygon([shapely.box(70, 110, 80, 120), shapely.box(0, 0, 10, 10)])
    values = bands(0, USUAL)
    values[:, :5] = np.nan
    named = districts(
        [islands, HALVES[1], shapely.box(900, 0, 999, 99)], ["A", "A", "far"], "shapeName"
    )
    zones = raystrip.delineate(save("a.tif", values), zones=named).zones
    assert zones["zone"].tolist() == ["A (1)", "A (2)"] and "flood_m2" not in zones
    assert (zones["area_m2"][0], zones["seen_share"][0]) == pytest.approx((1e4, 0.75), rel=0.002)


def test_the_table_of_zones_goes_with_any_output_and_replaces_only_its_like(capsys):
    for name in ("flood.gpkg", "flood.gpkg", "table.csv", "flood.shp", "flood.kml"):
        assert (
            flood(f"--zones {districts()} -o {name} --layer {'auto' if 'g' in name else 'zones'}")
            == 0
        )
    assert Path("table.csv").read_bytes() == Path("flood_zones.csv").read_bytes()
    with Path("table.csv").open(encoding="utf-8-sig") as table:
        rows = list(csv.DictReader(table))
    assert [row["zone"] for row in rows] == [f"'{NAMES[0]}", NAMES[1]]
    assert (rows[0]["date"], rows[0]["date_before"]) == ("2024-01-13", "2024-01-01")
    stored = pyogrio.raw.read("flood.gpkg", "zones", columns=["flood_m2"])[3][0]
    assert [float(row["flood_m2"]) for row in rows] == pytest.approx(stored, abs=0.1)
    Path("flood_zones.csv").write_text("district,people\n")
    assert flood("--zones zones.gpkg -o flood.gpkg") == 2
    assert "flood_zones.csv was changed after raystrip wrote it" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("shapes", "cause"),
    [([shapely.Point(9, 9)], "no polygon"), ([shapely.box(900, 0, 999, 99)], "nothing within")],
)
def test_zones_that_are_none_get_one_line(shapes, cause, capsys):
    assert flood(f"--zones {districts(shapes, ['A'])} -o flood.gpkg") == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert cause in said


def test_the_map_has_all_that_a_reader_needs():
    dry, wet = (
        save("s_20240101T053000.tif", bands(0, USUAL)),
        save("s_20240113T053000.tif", bands(1, HIGH)),
    )
    result = raystrip.delineate(wet, before=dry, zones=districts(), title="Sava $\\frac <1>")
    Path(dry).unlink()  # its picture is kept
    figure = result.plot("map.pdf")
    texts = {own.get_text() for own in figure.findobj(Text)}
    area = f"{result.change['area_m2'].sum() / 1e6:.2f}"
    dates = {"2024-01-01 05:30 UTC", "2024-01-13 05:30 UTC"}
    assert {"Sava $\\frac <1>", "N", "500 m", "radar cannot tell", area, *NAMES, *dates} <= texts
    assert any("Radar does not see" in own for own in texts) and any(
        "easting" in own for own in texts
    )
    before, now = (np.asarray(axes.images[0].get_array()) for axes in figure.axes[1:])
    assert np.median(before[FLOOD]) - np.median(now[FLOOD]) == pytest.approx(12, abs=1.5)

    result.plot("map.png")
    pixels, (x, y) = imread("map.png"), figure.axes[0].transData.transform((501_750, 4_998_600))
    patch = pixels[len(pixels) - int(y) - 40 :, int(x) - 40 :][:80, :80]
    assert patch[..., 0].mean() > 2 * patch[..., 2].mean() and patch[..., 1].std() > 0.02


def test_every_layer_has_a_style_for_qgis():
    assert flood(f"--zones {districts()} -o flood.gpkg") == 0
    with closing(sqlite3.connect("flood.gpkg")) as database:
        styles = dict(
            database.execute("SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault")
        )
    assert set(styles) == {name for name, kind in pyogrio.list_layers("flood.gpkg") if kind}
    categories = ElementTree.fromstring(styles["change"]).iter("category")
    assert [(own.get("value"), own.get("label")) for own in categories] == [
        ("gained", "flood"),
        ("lost", "water lost"),
    ]


def test_compare_scores_the_layer_that_is_named(capsys):
    pond = box(10, 10, 50, 50)
    result = compared(bands(0, USUAL | pond), bands(1, HIGH), layer="change")
    for name in ("flood.gpkg", "flood.geojson", "flood.tif"):
        result.write(name)
    write("truth.tif", np.uint8(FLOOD))

    def iou(name):
        assert main(["compare", name, "-r", "truth.tif", "-o", "out.json"]) == 0
        return json.loads(Path("out.json").read_text())["pairs"][0]["iou"]

    assert min(map(iou, ("flood.gpkg:gained", "flood.geojson:gained", "flood.tif"))) > 0.97
    assert iou("flood.gpkg:change") == pytest.approx(FLOOD.sum() / (FLOOD | pond).sum(), abs=0.03)
    assert "all water is scored" not in capsys.readouterr().out
    assert iou("flood.gpkg") < 0.7 and "all water is scored" in capsys.readouterr().out
    assert main(["compare", "flood.gpkg:food", "-r", "truth.tif"]) == 2
    assert "name one of contours" in capsys.readouterr().err
