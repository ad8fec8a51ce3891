"""What a user did to an output outlives a rerun, whichever release wrote that output."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
from PIL import Image

import raystrip
from dated import disc, scene, scenes
from inputs import LAKE, VV, contents, write
from raystrip.cli.main import main

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("scene.tif", VV)


def run(line, status=0):
    assert main(line.split()) == status


def visible():
    return {path: data for path, data in contents(Path()).items() if path.name[0] != "."}


def is_kept(line, name, capsys):
    """Refused with nothing touched, replaced when told to, and the program's own from then on."""
    before = visible()
    capsys.readouterr()
    run(line, 2)
    said = capsys.readouterr().err
    assert name in said and "--overwrite" in said and visible() == before
    run(f"{line} --overwrite")
    assert visible() != before
    run(line)
    return True


def sql(*statements):
    def edit(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            for name in ("IsEmpty", "MinX", "MaxX", "MinY", "MaxY"):  # for the index's triggers
                database.create_function(f"ST_{name}", 1, lambda _: 0)
            database.executescript(";".join(statements))

    return edit


def layer(name):
    def edit(path):
        shapes = shapely.to_wkb(np.array([shapely.box(15, 45, 16, 46)]))
        pyogrio.raw.write(
            path, shapes, [], [], layer=name, geometry_type="Polygon", crs="EPSG:4326"
        )

    return edit


def saved_by_gdal(rows=slice(0), note=False):
    def edit(path):
        meta, _, shapes, columns = pyogrio.raw.read(path)
        names = [*meta["fields"], *["note"] * note]
        columns = [*columns, *[np.full(len(shapes), "checked", object)] * note]
        kind = {"geometry_type": "MultiPolygon", "crs": meta["crs"], "promote_to_multi": True}
        path.unlink()
        driver = "KML" if path.suffix == ".kml" else None
        pyogrio.raw.write(
            path, shapes[rows], [own[rows] for own in columns], names, driver=driver, **kind
        )

    return edit


def replaced(old, new, part=lambda path: path):
    def edit(path):
        data, count = re.subn(old, new, part(path).read_bytes(), count=1)
        assert count
        part(path).write_bytes(data)

    return edit


def painted(path):
    with rasterio.open(path, "r+") as mask:
        mask.write(np.ones((1, 4, 4), np.uint8), window=((0, 4), (0, 4)))


def drawn_on(path):
    with Image.open(path) as picture:
        picture.putpixel((0, 0), 0)
        picture.save(path)


def in_product(name):
    return lambda path: path.with_suffix(".data") / name


EVEN_OF_OLD_RELEASES = {
    "deleted lake.gpkg": sql("DELETE FROM contours"),
    "column.gpkg": sql("ALTER TABLE contours ADD COLUMN note TEXT"),
    "plain table.gpkg": sql("CREATE TABLE notes (text)", "INSERT INTO notes VALUES ('a month')"),
    "view.gpkg": sql("CREATE VIEW large AS SELECT * FROM contours"),
    "style.gpkg": layer("layer_styles"),
    "layer named change.gpkg": layer("change"),
    "layer named rejected.gpkg": layer("rejected"),
    "layer named shorelines.gpkg": layer("shorelines"),
    **{f"deleted lake.{own}": saved_by_gdal() for own in ("shp", "geojson", "kml")},
    **{f"column.{own}": saved_by_gdal(slice(None), True) for own in ("shp", "geojson")},
    "pin.dim": replaced(rb"\Z", b"pin_1\tPOINT (1 2)\n", in_product("vector_data/pins.csv")),
    "arrow.png": drawn_on,
}
EDITS = EVEN_OF_OLD_RELEASES | {
    "value.gpkg": sql("UPDATE edge_points SET body = 7 WHERE fid = 3"),
    "description.gpkg": sql("UPDATE gpkg_contents SET description = 'for the report'"),
    "value.shp": replaced(rb"(?s)\d(?=\D*\Z)", b"x", lambda path: path.with_suffix(".dbf")),
    "value.geojson": replaced(b'"body": 1', b'"body": 2'),
    "name.kml": replaced(b"<Placemark><name>1", b"<Placemark><name>Mere"),
    "value.csv": replaced(b"\n1,", b"\n2,"),
    "pixels.tif": painted,
    "pixels.dim": replaced(b"\0", b"\1", in_product("water_mask.img")),
    "deleted lake.dim": replaced(
        rb"\nwater_c.*", b"", in_product("vector_data/water_contours.csv")
    ),
    "text.svg": replaced(b"</svg>", b"<text>Mere</text></svg>"),
    "comment.pdf": replaced(rb"\Z", b"% as a reader appends one"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_output(edit, capsys):
    path = Path("lake").with_suffix(Path(edit).suffix)
    run(line := f"delineate scene.tif -o {path}")
    EDITS[edit](path)
    assert is_kept(line, path.name, capsys)


@pytest.mark.parametrize("edit", EVEN_OF_OLD_RELEASES)
def test_an_edited_output_of_the_first_release(edit, capsys):
    shutil.copytree(STORED / "version1", ".", dirs_exist_ok=True)
    EDITS[edit](path := Path("lake").with_suffix(Path(edit).suffix))
    assert is_kept(f"delineate scene.tif -o {path}", path.name, capsys)


@pytest.mark.parametrize("is_old", [False, True])
def test_a_geopackage_that_is_only_open_counts_as_unchanged(is_old):
    shutil.copy(STORED / "version1/lake.gpkg", ".") if is_old else run(
        "delineate scene.tif -o lake.gpkg"
    )
    before = Path("lake.gpkg").read_bytes()
    sql("PRAGMA journal_mode = WAL")("lake.gpkg")  # as QGIS does
    assert Path("lake.gpkg").read_bytes() != before
    run("delineate scene.tif -o lake.gpkg")


def test_an_edit_that_is_still_in_the_log_counts():
    run(line := "delineate scene.tif -o lake.gpkg")
    with closing(sqlite3.connect("lake.gpkg", isolation_level=None)) as qgis:
        qgis.executescript("PRAGMA journal_mode = WAL; DELETE FROM contours")
        run(line, 2)


def test_statistics_an_index_and_a_move_to_another_folder_are_no_edits():
    Path("a").mkdir()
    for name in ("lake.tif", "lake.shp", "lake.csv"):
        run(f"delineate scene.tif -o a/{name}")
    with rasterio.open("a/lake.tif") as mask:
        mask.stats()
    Path("a/lake.qix").write_text("an index")
    shutil.copytree("a", "b", copy_function=shutil.copyfile)
    assert Path("b/lake.tif.aux.xml").exists()
    for name in ("lake.tif", "lake.shp", "lake.csv"):
        run(f"delineate scene.tif -o b/{name}")


def test_a_picture_stays_sound_with_its_checksum():
    run("delineate scene.tif -o lake.png")
    with Image.open("lake.png") as picture:
        assert "0" * 32 not in json.loads(picture.info["raystrip"])["checksum"]
        picture.verify()


def test_a_hand_made_mask(capsys):
    write("mask.tif", LAKE.astype(np.uint8))
    assert is_kept("delineate scene.tif -o lake.gpkg --mask mask.tif", "mask.tif", capsys)


def test_overwrite_never_takes_an_input(capsys):
    run("delineate scene.tif -o scene.tif --overwrite", 2)
    assert "overwrite the input" in capsys.readouterr().err


def test_the_library():
    found = raystrip.delineate("scene.tif")
    for save, name in ((found.write, "lake.tif"), (found.plot, "lake.png")):
        save(name)
        (painted if name.endswith("tif") else drawn_on)(name)
        with pytest.raises(raystrip.InputError, match=name):
            save(name)
        save(name, overwrite=True), save(name)


@pytest.mark.parametrize("name", ["a.json", "a.html", "a.csv"])
def test_an_edited_comparison(name, capsys):
    write("mask.tif", LAKE.astype(np.uint8))
    run(line := f"compare mask.tif -r mask.tif -o {name}")
    replaced(rb"\Z", b" ")(Path(name))
    assert is_kept(line, name, capsys)


def test_a_corrected_truth(capsys):
    run(line := "simulate spots -o made.tif --size 32")
    painted("made.truth.tif")
    assert is_kept(line, "made.truth.tif", capsys)


OF_A_SERIES = {
    "areas.csv": replaced(rb"\r\n\Z", b"gauge read 4.2 m\r\n"),
    "scenes.csv": replaced(rb"message", b"message,checked"),
    "outlines.gpkg": layer("shorelines"),
    "occurrence.tif": lambda path: write(path, LAKE.astype(np.uint8)),
}


@pytest.mark.parametrize("name", OF_A_SERIES)
@pytest.mark.parametrize("is_old", [False, True])
def test_an_edited_series(name, is_old, capsys):
    if is_old:
        shutil.copytree(STORED / "series", ".", dirs_exist_ok=True)
    line = f"series {'VV_*.tif' if is_old else ' '.join(scenes(disc(), disc()))} -o lakes"
    is_old or run(line)
    OF_A_SERIES[name](Path("lakes", name))
    assert is_kept(line, name, capsys)


def test_an_edited_table_of_transects_stays_when_there_are_no_more(capsys):
    Path("lines.wkt").write_text("LINESTRING (15.001 45.1477, 15.01 45.1477)")
    line = f"series {scene(1, disc())} {scene(2, disc())} -o lakes"
    run(f"{line} --transects lines.wkt")
    replaced(rb"\Z", b"my notes")(table := Path("lakes/transects.csv"))
    run(line)
    assert table.read_text().endswith("my notes") and not Path("lakes/rates.csv").exists()
    assert "kept an earlier run's transects.csv" in capsys.readouterr().out


def test_a_batch_keeps_an_edited_result_and_goes_on(capsys):
    write("other.tif", VV)
    run(line := "delineate scene.tif other.tif -o out/")
    sql("DELETE FROM contours")(edited := Path("out/scene.gpkg"))
    before = edited.read_bytes()
    run(line)
    run(f"{line} --min-area 20", 1)
    said = capsys.readouterr()
    assert "scene.gpkg was changed" in said.err and "1 done, 0 skipped, 1 failed" in said.out
    assert edited.read_bytes() == before
    for _ in range(2):  # a scene that waits, and one that is done
        sql("DELETE FROM contours")(edited)
        run(f"{line} --min-area 20 --overwrite")
        assert "1 done, 1 skipped" in capsys.readouterr().out
        assert pyogrio.read_info(edited, "contours")["features"] == 1


def test_an_edited_summary(capsys):
    run(line := "delineate scene.tif -o out/")
    replaced(rb"\r\n\Z", b"; checked\r\n")(Path("out/summary.csv"))
    assert is_kept(line, "summary.csv", capsys)


@pytest.mark.parametrize("given", ["tiles/", "tiles/*.tif"])
def test_outputs_do_not_spoil_their_folder_as_an_input(given):
    Path("tiles").mkdir()
    write("tiles/VV.tif", VV), write("tiles/VH.tif", VV / 5)
    masks = []
    for output in ("mask.tif", "mask.tif", "lake.dim", "again.tif"):
        run(f"delineate {given} -o tiles/{output}")
        with rasterio.open("tiles/mask.tif" if "dim" in output else f"tiles/{output}") as mask:
            masks.append((mask.read().sum(), json.loads(mask.tags()["raystrip"])["guesses"]))
    assert masks == masks[:1] * 4


@pytest.mark.parametrize(
    "line", ["series k/*.tif -o k", "delineate k/* -o k/ --format tif --format shp --format gpkg"]
)
def test_outputs_are_no_scenes_the_second_time(line, capsys):
    Path("k").mkdir()
    for name in scenes(disc(), disc()):
        shutil.move(name, "k")
    run(line), run(line)
    assert "0 done, 2 skipped, 0 failed" in capsys.readouterr().out
