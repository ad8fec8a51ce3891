import csv
import json
import re
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import shapely

import raystrip
from browser import after_use, needs_chromium
from raystrip.assess import grid
from raystrip.cli.main import main

UTM, WEST, NORTH = "EPSG:32633", 500_000, 5_000_000
TO_DEGREES = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform


def raster(name, values, transform=(10, 0, WEST, 0, -10, NORTH), crs=UTM, bands=(), nodata=None):
    values = np.array(values, ndmin=3)
    count, height, width = values.shape
    place = crs, rasterio.Affine(*transform)
    with rasterio.open(name, "w", "GTiff", width, height, count, *place, values.dtype, nodata) as f:
        f.write(values)
        f.descriptions = bands or [None] * count


def block(left, right):
    """Rows 20 to 60 of a grid of 100 x 80 pixels."""
    mask = np.zeros((80, 100), "uint8")
    mask[20:60, left:right] = 1
    return mask


def vector(name, *spans):
    boxes = [shapely.box(WEST + 10 * a, NORTH - 600, WEST + 10 * b, NORTH - 200) for a, b in spans]
    shapes = [shapely.transform(box, TO_DEGREES, interleaved=False) for box in boxes]
    features = [
        {"type": "Feature", "properties": {}, "geometry": s.__geo_interface__} for s in shapes
    ]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def compare(*arguments):
    assert main(["compare", *arguments, "-o", "out.json"]) == 0
    return json.loads(Path("out.json").read_text())["pairs"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raster("truth.tif", block(20, 60))
    raster("shifted.tif", block(30, 70) * 255)
    noise = np.random.default_rng(0).gamma(4, 1 / 4, (80, 100))
    raster("image.tif", (noise * np.where(block(20, 60), 0.01, 0.1)).astype("float32"))


def test_a_vector_and_masks_on_other_grids_give_the_same_figures(capsys):
    vector("parts.geojson", (30, 55), (45, 70))
    fine = np.kron(block(30, 70), np.ones((2, 2), "uint8"))[::-1]
    raster("fine.tif", fine, (5, 0, WEST, 0, 5, NORTH - 800))
    west, north = TO_DEGREES(WEST - 50, NORTH + 50)
    longitude, latitude = np.meshgrid(west + 4e-5 * np.r_[0.5:400], north - 4e-5 * np.r_[0.5:250])
    x, y = TO_DEGREES(longitude, latitude, direction="INVERSE")
    degrees = (abs(x - WEST - 500) < 200) & (abs(NORTH - 400 - y) < 200)
    raster("degrees.tif", degrees.astype("uint8"), (4e-5, 0, west, 0, -4e-5, north), "EPSG:4326")
    rows = compare("shifted.tif", "parts.geojson", "fine.tif", "degrees.tif", "-r", "truth.tif")
    assert [row["result"] for row in rows] == ["shifted", "parts", "fine", "degrees"]
    for row in rows:
        assert (row["iou"], row["hausdorff_px"], row["true_negative"]) == (0.6, 10, 6000)
        assert row["result_km2"] == pytest.approx(0.16 / 0.9996**2, rel=1e-4)
    assert re.search(r"degrees +truth +0\.600", capsys.readouterr().out)


def test_vectors_alone_get_a_grid_and_every_pair_is_compared():
    vector("a.geojson", (20, 60))
    vector("b.geojson", (30, 70))
    vector("none.geojson")
    rows = compare("a.geojson", "b.geojson", "none.geojson")
    assert [row["iou"] for row in rows] == pytest.approx([0.6, 0, 0], abs=0.02)
    assert rows[1]["hausdorff_px"] is None


def test_results_in_pixel_coordinates_agree_across_formats():
    with rasterio.open("image.tif") as image:
        result = raystrip.delineate(image.read(1))
    for name in ("a.gpkg", "b.geojson", "c.tif"):
        result.write(name)
    assert compare("a.gpkg", "b.geojson")[0]["iou"] > 0.999
    assert all(row["iou"] > 0.999 for row in compare("a.gpkg", "b.geojson", "c.tif"))


def test_a_product_gives_its_mask_and_its_land_water_fraction():
    fraction = np.where(block(20, 60), 100, 0)
    fraction[20:60, 60:62], fraction[20:60, 62:64], fraction[:10] = 67, 33, 127
    bands = ("Sigma0_VV", "water_mask", "land_water_fraction")
    raster("both.tif", np.array([fraction, block(20, 60), fraction], "uint8"), bands=bands)
    (row,) = compare("both.tif")
    assert (row["result"], row["against"]) == bands[1:]
    assert (row["false_negative"], row["true_negative"]) == (80, 7000 - 42 * 40)
    assert compare("snap=both.tif:land_water_fraction", "truth.tif")[0]["result"] == "snap"


def test_the_image_adds_stochastic_measures_and_a_region_narrows_the_count():
    same, shifted = compare("truth.tif", "shifted.tif", "-r", "truth.tif", "-i", "image.tif")
    assert same["sd"] == 0 < shifted["sd"] and shifted["crf"] < 0.9 < same["crf"]
    (row,) = compare("shifted.tif", "truth.tif", "--roi-pixel", "35,10,55,70")
    assert compare("shifted.tif", "truth.tif", "--roi-pixel", "35", "10", "55", "70") == [row]
    assert (row["iou"], row["true_positive"], row["true_negative"]) == (1, 800, 400)


def test_the_image_is_described_as_for_delineate_and_the_last_value_counts():
    with rasterio.open("image.tif") as image:
        raster("dual.tif", [image.read(1) * 0, np.sqrt(image.read(1))])
    line = "truth.tif shifted.tif --looks 4 --exclude absent.tif --exclude far.geojson -i"
    vector("far.geojson", (90, 100))
    (plain,) = compare(*f"{line} image.tif".split())
    (row,) = compare(*f"{line} dual.tif --band 1 --band 2 --units amplitude".split())
    assert row["true_negative"] == 6000 - 400
    assert row["dos"] == pytest.approx(plain["dos"], rel=1e-3)


def test_a_large_grid_is_thinned_alike_for_vectors_and_masks(monkeypatch, capsys):
    monkeypatch.setattr(grid, "MOST_PIXELS", 2000)
    raster("odd.tif", block(31, 70))
    vector("odd.geojson", (31, 70))
    assert compare("odd.tif", "odd.geojson")[0]["iou"] == 1
    assert "50 x 40 pixels of 20.01 m" in capsys.readouterr().out


def test_names_stay_text_and_the_page_needs_no_other_file():
    names = "<b>$title</b>=shifted.tif", "@SUM(1)=truth.tif"
    compare(*names, "-i", "image.tif", "-o", "out.csv", "-o", "out.html")
    (row,) = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert (row["against"], row["iou"]) == ("'@SUM(1)", "0.6")
    page = Path("out.html").read_text()
    assert "<b>" not in page and "&lt;b&gt;$title" in page
    assert set(re.findall(r'(?:href|src)="(data:|#|[^"]*)', page)) == {"data:", "#"}


@needs_chromium
def test_the_switches_work_in_a_browser(tmp_path):
    compare("shifted.tif", "truth.tif", "-r", "truth.tif", "-i", "image.tif", "-o", "out.html")
    user = """
      document.querySelector("input").click();
      choice.value = "2";
      choice.dispatchEvent(new Event("change"));
      const shown = (what) => [...document.querySelectorAll(what)]
        .map((part) => +(getComputedStyle(part).display != "none")).join("");
      document.body.textContent = `shown ${shown("path")} ${shown("image[data-choice]")}`;
    """
    assert "shown 011 001" in after_use(Path("out.html"), user, tmp_path)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("truth.tif", "add another"),
        ("truth.tif image.tif", "is no mask"),
        ("truth.tif missing.tif", "does not exist"),
        ("truth.tif far.tif", "same place"),
        ("truth.tif shifted.tif:VV", "no band 'VV'"),
        ("truth.tif shifted.tif -o out.pdf", "no format"),
        ("truth.tif shifted.tif --looks 4", "--image"),
        ("truth.tif a.json -o a.json", "overwrite the input"),
    ],
)
def test_mistakes_get_one_line(capsys, arguments, cause):
    raster("far.tif", block(20, 60), (10, 0, WEST + 9000, 0, -10, NORTH))
    vector("a.json", (20, 60))
    assert main(["compare", *arguments.split()]) == 2
    assert re.fullmatch(f"raystrip: .*{cause}.*\n", capsys.readouterr().err)
