"""What release 0.1.0 wrote stays usable, and today's outputs hold all that it holds."""

import csv
import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pyogrio
import pytest
import rasterio
import shapely
from PIL import Image

import raystrip
from inputs import contents
from raystrip.cli.main import main

STORED = Path(__file__).with_name("version1")
VECTORS = ("gpkg", "geojson", "shp", "kml")
PICTURES = ("png", "jpg", "pdf", "svg")
LAKE_PIXELS = 615
KML = "{http://www.opengis.net/kml/2.2}"


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "copy"))
    for record in Path("batch/.raystrip").iterdir():
        record.write_text(record.read_text().replace("FOLDER", Path.cwd().as_posix()))


def run(line):
    assert main(line.split()) == 0


def table(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def keys(record, prefix="record"):
    """Of the facts, which each method has its own of, only the key itself."""
    found = {f"{prefix}/{key}" for key in record}
    for key, value in record.items():
        if isinstance(value, dict) and key != "facts":
            found |= keys(value, f"{prefix}/{key}")
    return found


def columns(path):
    infos = {name: pyogrio.read_info(path, name) for name, _ in pyogrio.list_layers(path)}
    return {
        (name, info["geometry_type"], info["crs"], *column)
        for name, info in infos.items()
        for column in zip(info["fields"], info["dtypes"], strict=True)
    }


def metadata(element):
    return {child.get("name"): metadata(child) for child in element}


def inventory(path):
    """Its layers, columns with their types, bands and record keys, read without raystrip."""
    match path.suffix:
        case ".gpkg":
            record = pyogrio.read_info(path, "contours")["dataset_metadata"]["raystrip"]
            return columns(path) | keys(json.loads(record))
        case ".shp":
            record = json.loads(path.with_suffix(".raystrip.json").read_text())
            return columns(path) | keys(record) | set(record["fields"].items())
        case ".geojson":
            collection = json.loads(path.read_text())
            return set(collection["features"][0]["properties"]) | keys(collection["raystrip"])
        case ".kml":
            root = ElementTree.parse(path)
            fields = {(f.get("name"), f.get("type")) for f in root.iter(f"{KML}SimpleField")}
            return fields | keys(json.loads(root.findtext(f".//{KML}value")))
        case ".tif":
            with rasterio.open(path) as raster:
                band = raster.descriptions, raster.dtypes, str(raster.nodata), raster.transform
                return {band} | keys(json.loads(raster.tags()["raystrip"]))
        case ".dim":
            root, folder = ElementTree.parse(path), path.with_suffix(".data")
            titles = {
                (node.name, title)
                for node in folder.glob("*/*.csv")
                for title in re.search(r"(?m)^org\.esa.*", node.read_text())[0].split("\t")
            }
            files = {file.relative_to(folder) for file in folder.rglob("*")}
            return titles | files | keys(metadata(root.find(".//MDElem[@name='RayStrip']")))
        case ".png" | ".jpg":
            with Image.open(path) as picture:
                return keys(json.loads(picture.info.get("raystrip") or picture.info["comment"]))
        case ".svg":
            return keys(json.loads(ElementTree.parse(path).findtext(".//{*}description")))
        case ".pdf":
            subject = re.search(rb"/Subject \((\{.*?\})\)\s", path.read_bytes())[1]
            return keys(json.loads(re.sub(rb"\\(.)", rb"\1", subject)))


def replaced_with_nothing_lost(line, *names):
    paths = list(map(Path, names))
    before = [(inventory(path), path.stat().st_ino) for path in paths]
    run(line)
    for path, (held, number) in zip(paths, before, strict=True):
        assert path.stat().st_ino != number and held - inventory(path) == set()


@pytest.mark.parametrize("extension", [*VECTORS, "dim", "tif", *PICTURES])
def test_each_format_is_replaced_by_one_that_holds_as_much(extension):
    name = f"lake.{extension}"
    replaced_with_nothing_lost(f"delineate scene.tif -o {name} --seed-pixel 24,24", name)


def test_so_are_the_columns_for_oil_and_the_maps():
    line = "delineate scene.tif -o oil.geojson --target oil --method levelset --maps maps"
    maps = [f"maps/{name}.tif" for name in ("energy", "roughness", "scale")]
    replaced_with_nothing_lost(line, "oil.geojson", *maps)


def test_so_is_a_comparison():
    def held():
        figures = json.loads(Path("figures.json").read_text())
        return keys(figures) | keys(figures["pairs"][0], "pair") | set(table("figures.csv")[0])

    before, outputs = held(), "-o figures.json -o figures.csv -o report.html"
    run(f"compare new=lake.tif -r scene.truth.tif -i scene.tif {outputs}")
    assert table("figures.csv")[0]["result"] == "new" and before - held() == set()


def test_a_simulated_scene_is_replaced_by_the_same_pixels():
    run("simulate lagoon -o scene.tif --size 48 --looks 8")
    for name in ("scene.tif", "scene.truth.tif"):
        with rasterio.open(name) as new, rasterio.open(STORED / name) as stored:
            assert new.read() == pytest.approx(stored.read(), rel=1e-5)
            assert new.transform == stored.transform


def test_the_demo_runs_over_its_earlier_files():
    for ending in ("tif", "truth.tif"):
        Path(f"scene.{ending}").rename(f"lagoon.{ending}")
    for ending in ("gpkg", "geojson", "mask.tif", "png"):
        Path(f"lake.{ending.removeprefix('mask.')}").rename(f"lagoon.{ending}")
    run("demo .")


@pytest.mark.parametrize("extension", [*VECTORS, "dim", "tif"])
def test_results_are_compared_and_excluded_and_nothing_is_left_beside_them(tmp_path, extension):
    before, figures = contents(Path()), tmp_path / "figures.csv"
    run(f"compare lake.{extension} -r scene.truth.tif -o {figures}")
    assert float(table(figures)[0]["iou"]) == pytest.approx(0.992, abs=0.001)
    run(f"compare lake.tif scene.truth.tif --exclude lake.{extension} -o {figures}")
    assert table(figures)[0]["true_positive"] == "0"
    mask = raystrip.delineate("scene.tif", exclude=f"lake.{extension}").mask()
    assert (mask == 255).sum() == pytest.approx(LAKE_PIXELS, abs=3)
    assert contents(Path()) == before


@pytest.mark.parametrize("extension", VECTORS)
def test_results_serve_as_seeds_and_as_region_and_nothing_is_left_beside_them(tmp_path, extension):
    before = contents(Path())
    run(f"delineate scene.tif --seeds lake.{extension} -o {tmp_path}/out/ --format geojson")
    found = shapely.from_geojson((tmp_path / "out/scene.geojson").read_text())
    assert found.area == pytest.approx(
        shapely.from_geojson(Path("lake.geojson").read_text()).area, rel=0.2
    )
    mask = raystrip.delineate("scene.tif", roi=f"lake.{extension}").mask()
    assert (mask != 255).sum() == pytest.approx(LAKE_PIXELS, abs=3)
    assert contents(Path()) == before


def test_a_batch_is_taken_up_with_its_names_and_rows():
    earlier = table("batch/summary.csv")
    Path("scene.tif").touch()
    line = "delineate scene.tif -o batch/ --format geojson --format tif --min-confidence 0.2"
    replaced_with_nothing_lost(line, "batch/version1_scene.geojson", "batch/version1_scene.tif")
    again, other = table("batch/summary.csv")
    assert (again["status"], again["output"]) == ("done", earlier[0]["output"])
    assert other.items() >= {**earlier[1], "status": "skipped"}.items()
