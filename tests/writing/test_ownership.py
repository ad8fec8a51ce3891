"""Only raystrip's own outputs are ever replaced."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import shapely
from matplotlib.figure import Figure

import raystrip
from delineations import result
from inputs import LAKE, VV, contents, write, write_dimap, write_envi
from raystrip import api
from raystrip.cli.main import main
from raystrip.writing import outputs

CHIP = np.clip(VV * 900, 0, 255).astype(np.uint8)
MASK = LAKE.astype(np.uint8)


@pytest.fixture(autouse=True)
def scene(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("scene.tif", VV)


def fields(path, **details):
    details["driver"] = "KML" if str(path).endswith(".kml") else None
    shapes = shapely.to_wkb(np.array([shapely.box(15, 45, 16, 46)]))
    pyogrio.raw.write(path, shapes, [], [], geometry_type="Polygon", crs="EPSG:4326", **details)


def text(path):
    Path(path).write_text("a month of work")


def own(path):
    outputs.write(result(), path)


def figure(path):
    Figure((1, 1)).savefig(path)


def chip(path):
    write(path, CHIP, driver={".png": "PNG", ".jpg": "JPEG", ".tif": "GTiff"}[path.suffix])


def image(path):
    write(path, VV)


def two_masks(path):
    write(path, np.stack([MASK, MASK]))


def cut_image(path):
    path.write_bytes(write(path, VV).read_bytes()[:9000])


def product(path):
    write_dimap(path, {"Sigma0_VV": VV})


def product_of_8_bits(path):
    write_dimap(path, {"Amplitude": CHIP})


def product_with_a_mask(path):
    write_dimap(path, {"water_mask": MASK, "Amplitude": CHIP})


def unreadable_product(path):
    product(path)
    path.write_text(path.read_text().replace("PROJCS", "UNKNOWN").replace("<NCOLS>", "<NCOLS>x"))


def bands_with_no_header(path):
    write_envi(path.with_suffix(".data") / "Sigma0_VV.img", VV)


def own_with_a_band(path):
    own(path), bands_with_no_header(path)


def own_with_a_pin(path):
    own(path)
    with (path.with_suffix(".data") / "vector_data" / "pins.csv").open("a") as table:
        table.write("pin_1\tPOINT (1 2)\n")


def own_with_a_layer(path):
    own(path), fields(path, layer="survey")


def own_written_over(path):
    own(path), fields(path)


def table_alone(path):
    text(path.with_suffix(".dbf"))


def refused(line, capsys):
    before = contents(Path())
    assert main(line.split()) == 2
    assert contents(Path()) == before
    return capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize(
    ("extension", "make"),
    [
        *((extension, text) for extension in outputs.FORMATS),
        *((extension, fields) for extension in ("gpkg", "shp", "geojson", "kml")),
        *((extension, chip) for extension in ("png", "jpg", "tif")),
        *((extension, figure) for extension in ("pdf", "svg")),
        *(("tif", make) for make in (image, cut_image, two_masks)),
        *(("dim", make) for make in (product, product_of_8_bits, product_with_a_mask)),
        *(("dim", make) for make in (unreadable_product, bands_with_no_header)),
        *(("dim", make) for make in (own_with_a_band, own_with_a_pin)),
        *(("shp", make) for make in (own_written_over, table_alone)),
        ("gpkg", own_with_a_layer),
    ],
)
def test_other_data_is_refused_before_the_work(monkeypatch, capsys, extension, make):
    monkeypatch.setattr(api, "run_with_change", lambda *_: pytest.fail("the work began"))
    make(Path(f"theirs.{extension}"))
    assert "choose another name" in refused(f"delineate scene.tif -o theirs.{extension}", capsys)


@pytest.mark.parametrize("name", ["a_utm", "b_tiepoint", "c_utm_db_pins", "e_polar"])
def test_products_that_snap_wrote_are_kept(shared_data, capsys, name):
    shutil.copytree(shared_data / "dimap", ".", dirs_exist_ok=True)
    assert f"{name}.dim" in refused(f"delineate scene.tif -o {name}.dim", capsys)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("a.tif", "delineate scene.tif -o out.gpkg --mask a.tif"),
        ("a.png", "delineate scene.tif -o out.gpkg --plot a.png"),
        ("scale.tif", "delineate scene.tif -o out.gpkg --method levelset --iterations 1 --maps ."),
        ("a.tif", "simulate lagoon -o a.tif"),
        ("a.truth.tif", "simulate lagoon -o a.tif"),
        ("lagoon.tif", "demo ."),
        ("lagoon.png", "demo ."),
        ("a.csv", "compare mask.tif mask.tif -o a.csv"),
        ("a.json", "compare mask.tif mask.tif -o a.json"),
        ("a.html", "compare mask.tif mask.tif -o a.html"),
        ("summary.csv", "delineate scene.tif -o ./"),
    ],
)
def test_every_command_keeps_other_data(capsys, name, line):
    write("mask.tif", MASK)
    (image if name.endswith(".tif") else text)(name)
    assert name in refused(line, capsys)


def test_the_library_keeps_other_data():
    found = raystrip.delineate(VV)
    chip(Path("chip.png")), fields("fields.gpkg")
    before = contents(Path())
    for save, name in ((found.plot, "chip.png"), (found.write, "fields.gpkg")):
        with pytest.raises(raystrip.InputError, match="not written by raystrip"):
            save(name)
    assert contents(Path()) == before


def test_a_file_that_appears_during_the_work_is_kept(monkeypatch):
    run = api.run_with_change
    monkeypatch.setattr(api, "run_with_change", lambda *given: text("out.gpkg") or run(*given))
    assert main(["delineate", "scene.tif", "-o", "out.gpkg"]) == 2
    assert Path("out.gpkg").read_text() == "a month of work"


def test_a_batch_goes_round_other_data():
    Path("out").mkdir(), fields("out/scene.gpkg")
    before = Path("out/scene.gpkg").read_bytes()
    assert main(["delineate", "scene.tif", "-o", "out/"]) == 0
    (row,) = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert Path("out/scene.gpkg").read_bytes() == before and Path("out", row["output"]).is_file()


def test_a_simulated_scene_gives_way_only_to_another(capsys):
    write("lake.tif", MASK)
    for scene in ("lake.tif", "lake.tif", "slick", "lagoon"):
        assert main(["simulate", scene, "-o", "made.tif"]) == 0
    assert "is an image" in refused("delineate scene.tif -o made.tif", capsys)
    Path("made.truth.tif").unlink()
    assert main(["simulate", "spots", "-o", "made.tif"]) == 0


def own_as_viewed(path):
    own(path), text(path.with_suffix(".data") / "water_mask.img.aux.xml")


def own_half_deleted(path):
    own(path), path.unlink()


@pytest.mark.parametrize(
    ("extension", "make"),
    [
        *((extension, own) for extension in (*outputs.FORMATS, "jpg", "pdf", "svg")),
        *((extension, Path.touch) for extension in outputs.FORMATS),
        *((extension, own_half_deleted) for extension in ("shp", "dim")),
        ("dim", own_as_viewed),
    ],
)
def test_own_outputs_and_empty_files_may_be_replaced(extension, make):
    make(path := Path(f"out.{extension}"))
    before = contents(Path())
    outputs.check([path], ())
    assert contents(Path()) == before
