import csv
import json
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import shapely

from cli.test_compare import NORTH, TO_DEGREES, UTM, WEST, block, compare, files, vector  # noqa: F401
from raystrip.assess import grid
from raystrip.assess.points import stratified
from raystrip.cli.main import main

PIXELS = np.random.default_rng(0).integers(0, (100, 80), (400, 2))
XY = (PIXELS + 0.5) * (10, -10) + (WEST, NORTH)
TRUE, MAPPED = (block(*span)[PIXELS[:, 1], PIXELS[:, 0]] == 1 for span in ((20, 60), (30, 70)))
MATRIX = [np.sum((own == MAPPED) & (true == TRUE)) for own in (1, 0) for true in (1, 0)]
CELLS = "true_positive", "false_positive", "false_negative", "true_negative"


def table(classes, column="class", name="points.csv"):
    rows = zip(range(400), *TO_DEGREES(*XY.T), classes, strict=True)
    with Path(name).open("w", newline="") as file:
        csv.writer(file).writerows([("id", "lon", "lat", column), *rows])
    return name


def test_the_papers_worked_example():
    counts = [[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]]
    found = stratified(counts, [200_000, 150_000, 3_200_000, 6_450_000])
    hectares = np.multiply(found["estimated_share"], 900_000)
    assert hectares == pytest.approx([21_158, 6_158], abs=1)
    assert found["users_accuracy"] == pytest.approx([0.88, 0.07], abs=0.005)
    assert found["overall_accuracy"] == pytest.approx([0.95, 0.02], abs=0.005)
    assert found["producers_accuracy"] == pytest.approx([0.75, 0.21], abs=0.005)


def test_the_intervals_hold_under_stratified_sampling():
    rng, covered = np.random.default_rng(1), []
    truth = {"estimated_share": 0.17, "producers_accuracy": 0.08 / 0.17, "users_accuracy": 0.8}
    for wet in rng.binomial(300, (0.8, 0.1), (500, 2)):
        found = stratified(np.c_[wet, 300 - wet], [1, 9])
        covered.append([abs(found[name][0] - own) < found[name][1] for name, own in truth.items()])
    assert np.mean(covered, 0) == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("is_thinned", [False, True])
def test_a_mask_and_its_polygon_give_the_matrix_and_the_area(monkeypatch, capsys, is_thinned):
    if is_thinned:
        monkeypatch.setattr(grid, "MOST_PIXELS", 2000)
    vector("shifted.geojson", (30, 70))
    for row in compare("shifted.tif", "shifted.geojson", "-r", table(1 * TRUE)):
        assert [row[name] for name in CELLS] == MATRIX
        assert row["users_accuracy"] == pytest.approx(MATRIX[0] / sum(MATRIX[:2]))
        assert row["result_km2"] == pytest.approx(0.16, rel=0.002)
        assert abs(row["estimated_km2"] - 0.16) < row["estimated_km2_margin"] < 0.03
    assert "Estimated km2" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("column", "names", "options"),
    [
        ("GrndTruth", ("0.0", "1.0"), []),
        ("Land_Cover", ("Forest", " Water"), []),
        ("class", ("non-water", "water"), []),
        ("Klasse", ("3", "80"), ["--class-column", "klasse", "--class", "80"]),
    ],
)
def test_classes_as_people_write_them(column, names, options):
    (row,) = compare("shifted.tif", "-r", table(np.take(names, 1 * TRUE), column), *options)
    assert [row[name] for name in CELLS] == MATRIX


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "kml"])
def test_vector_files_have_the_column_too(suffix):
    points, name = shapely.to_wkb(shapely.points(XY)), f"points.{suffix}"
    columns = [np.arange(400), TRUE.astype("i4")], ["id", "reference"]
    driver = "KML" if suffix == "kml" else None
    pyogrio.raw.write(name, points, *columns, driver=driver, geometry_type="Point", crs=UTM)
    (row,) = compare("shifted.tif", "-r", name)
    assert [row[name] for name in CELLS] == MATRIX


def test_points_with_no_class_or_outside_the_region_are_counted(capsys):
    classes = np.where(np.arange(400) < 10, "", TRUE.astype(str))
    (row,) = compare("shifted.tif", "-r", table(classes), "--roi-pixel", "0,0,50,80")
    assert row["points"] == np.sum(PIXELS[10:, 0] < 50)
    assert f"{400 - row['points']} of 400 points have no class" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("column", "names", "options", "words"),
    [
        ("note", ("0", "1"), [], "--class-column"),
        ("class", ("1", "2"), [], "has the classes '1', '2'"),
        ("class", ("water", "lake"), [], "by --class"),
        ("class", ("0", "1"), ["--class", "7"], "no class '7'"),
    ],
)
def test_classes_that_cannot_be_told_are_refused(capsys, column, names, options, words):
    points = table(np.take(names, 1 * TRUE), column)
    assert main(["compare", "shifted.tif", "-r", points, *options]) == 2
    assert words in capsys.readouterr().err


def test_vectors_alone_say_what_ground_was_assumed_and_outputs_are_replaced(capsys):
    vector("shifted.geojson", (30, 70))
    for _ in range(2):
        compare("shifted.geojson", "-r", table(1 * TRUE), "-o", "out.csv", "-o", "out.html")
    assert "unless --image gives it" in capsys.readouterr().out
    assert json.loads(Path("out.json").read_text())["pairs"][0]["points"] == 400
    assert Path("out.html").read_text().count("h0") == 400
