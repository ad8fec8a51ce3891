"""Each output is read back by GDAL, or by a parser that shares nothing with the writer."""

import json
import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pyogrio.raw
import pyproj
import pytest
import rasterio
import rasterio.features
import shapely

from delineations import AWKWARD_TEXT, LAKE_WITH_ISLAND, TWO_PONDS, Scene, result
from inputs import SHAPE, UTM, VV
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.reading.rasters.sources import open_source
from raystrip.results import masking
from raystrip.writing import features, geojson, geotiff
from raystrip.writing.outputs import FORMATS, write
from raystrip.writing.shapefile import short_names

BODIES = np.array([LAKE_WITH_ISLAND, TWO_PONDS])
ON_MAP = shapely.transform(BODIES, lambda xy: xy * (10, -10) + (500_000, 5_000_000))
AREAS = shapely.area(BODIES)


def read(path, layer=0):
    meta, _, blobs, columns = pyogrio.raw.read(path, layer=layer)
    return meta["crs"], shapely.from_wkb(blobs), dict(zip(meta["fields"], columns, strict=True))


def projected(shapes, start, end):
    transformer = pyproj.Transformer.from_crs(start, end, always_xy=True)
    return shapely.transform(shapes, transformer.transform, interleaved=False)


def mismatch(first, second):
    return shapely.area(shapely.symmetric_difference(first, second)) / shapely.area(second)


def tie_points(west=15.0):
    pixels = np.stack(np.meshgrid([0.5, 80.5, 160.5], [0.5, 64.5, 128.5]), -1).reshape(-1, 2)
    x, y = pixels.T
    lonlat = np.c_[(west + x / 1e3 + y**2 / 1e6 + 180) % 360 - 180, 45 - y / 1e3 + x / 1e4]
    return Georeference.control_points(pixels, lonlat)


@pytest.fixture(params=[False, True], ids=["whole", "in_chunks"])
def chunked(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(features, "_MOST_ROWS", 3)
        monkeypatch.setattr("raystrip.grid.shelf._BATCH_BYTES", 7 * 16)


@pytest.mark.usefixtures("chunked")
@pytest.mark.parametrize("extension", ["gpkg", "geojson", "shp", "kml"])
def test_contours_are_at_their_place_with_their_attributes(tmp_path, extension):
    write(result(), path := tmp_path / f"out.{extension}")
    crs, shapes, columns = read(path)
    assert crs == (UTM["crs"] if extension in ("gpkg", "shp") else "EPSG:4326")
    assert mismatch(projected(shapes, crs, UTM["crs"]), ON_MAP).max() < 1e-4
    assert columns["body"].tolist() == [1, 2]
    assert columns["area_m2"].tolist() == (AREAS * 1e7).tolist()
    assert columns["seed"][0].strip() == AWKWARD_TEXT.replace("\t", " ").strip()
    np.testing.assert_equal(columns.get("around_alpha", columns.get("ar_alpha")), [-3.25, np.nan])
    assert columns.get("cut_by_frame", columns.get("cut_frame")).tolist() == [True, False]
    np.testing.assert_equal(columns["confidence"], [0.75, np.nan])


@pytest.mark.parametrize("extension", FORMATS)
def test_every_format_holds_the_record_also_when_nothing_was_found(tmp_path, extension):
    write(result([]), path := tmp_path / f"out.{extension}")
    if extension == "dim":
        stored = {e.get("name"): e.text for e in ElementTree.parse(path).iter("MDATTR")}
        assert {"format_version": "1", "version": "9.9", "rays": "63"}.items() <= stored.items()
        assert (stored["units"], stored["source"]) == ("intensity", Scene.name)
        return
    if extension == "csv":  # a table has no room for it
        assert path.read_text("utf-8-sig").split() == [",".join(result().contours.columns)]
        return
    if extension == "gpkg":
        assert [len(read(path, name)[1]) for name in result().layers] == [0, 0, 0]
        record = json.loads(pyogrio.read_info(path, 0)["dataset_metadata"]["raystrip"])
    elif extension == "geojson":
        record = json.loads(path.read_text(), parse_constant=pytest.fail)["raystrip"]
    elif extension == "shp":
        assert len(read(path)[1]) == 0
        record = json.loads(path.with_suffix(".raystrip.json").read_text())
    elif extension == "kml":
        record = json.loads(ElementTree.parse(path).findtext(".//{*}Data/{*}value"))
    elif extension == "tif":
        with rasterio.open(path) as dataset:
            record = json.loads(dataset.tags()["raystrip"])
    else:
        from PIL import Image

        with Image.open(path) as image:
            record = json.loads(image.info["raystrip"])
    assert (record["format_version"], record["version"]) == (1, "9.9")
    assert record["options"]["band"] == [AWKWARD_TEXT]
    assert record["guesses"] == {"units": "intensity"}


@pytest.mark.usefixtures("chunked")
def test_geopackage_has_three_layers_and_an_index_that_follows_edits(tmp_path):
    made = result(points_each=150)
    write(made, path := tmp_path / "out.gpkg")
    assert pyogrio.list_layers(path).tolist() == [
        ["contours", "MultiPolygon"],
        ["shorelines", "LineString"],
        ["edge_points", "Point"],
    ]
    _, points, columns = read(path, "edge_points")
    np.testing.assert_allclose(shapely.get_x(points), 500_000 + 10 * made.strips["x"], rtol=1e-14)
    np.testing.assert_equal(columns["accepted"], made.strips["accepted"])
    assert pyogrio.read_info(path, 0)["total_bounds"] == tuple(shapely.total_bounds(ON_MAP))
    added = shapely.to_wkb([shapely.MultiPolygon([shapely.box(0, 0, 5, 5)])])
    pyogrio.raw.write(
        path,
        added,
        [],
        [],
        layer="contours",
        append=True,
        crs=UTM["crs"],
        geometry_type="MultiPolygon",
    )
    for number, box in enumerate([*shapely.bounds(ON_MAP), (1, 1, 2, 2)], 1):
        assert pyogrio.raw.read(path, 0, bbox=tuple(box), return_fids=True)[1].tolist() == [number]
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT count(*) FROM rtree_contours_geom").fetchone() == (3,)
        assert database.execute("PRAGMA foreign_key_check").fetchall() == []


@pytest.mark.parametrize("crs", [None, "+proj=laea +lat_0=47 +lon_0=11 +ellps=GRS80", "EPSG:3035"])
def test_geopackage_keeps_any_system_or_none(tmp_path, crs):
    georeference = Georeference.affine((1, 0, 0, 0, 1, 0), crs) if crs else Georeference.none()
    write(result(source=Scene(georeference)), tmp_path / "out.gpkg")
    stored, shapes, _ = read(tmp_path / "out.gpkg")
    assert stored is None if crs is None else pyproj.CRS(stored).equals(crs)
    assert shapely.equals(shapes, BODIES).all()


@pytest.mark.parametrize("row_step", [-10, 10])
def test_geojson_winds_shells_anticlockwise_and_holes_clockwise(row_step):
    georeference = Georeference.affine((10, 0, 5e5, 0, row_step, 5e6), UTM["crs"])
    document = geojson.collection(result(source=Scene(georeference)))
    assert "crs" not in document
    shell, hole = map(shapely.LinearRing, document["features"][0]["geometry"]["coordinates"])
    assert shell.is_ccw and not hole.is_ccw


@pytest.mark.parametrize(
    "georeference",
    [
        Georeference.affine((100, 0, 816_000, 0, -100, 8_120_000), "EPSG:32760"),
        Georeference.affine((0.01, 0, 179.65, 0, -0.01, -16), "EPSG:4326"),
        Georeference.affine((0.01, 0, 179.9, 0, -0.01, -16), "EPSG:4326"),
        tie_points(179.965),
        Georeference.affine((100, 0, -5_530, 0, -100, 4_020), "EPSG:3413"),
        Georeference.affine((100, 0, -3_500, 0, -100, 3_700), "EPSG:3031"),
    ],
    ids=["utm", "degrees", "touching", "tie_points", "pole_in_water", "pole_on_island"],
)
def test_geojson_is_cut_at_the_antimeridian_and_closed_over_a_pole(georeference):
    document = geojson.collection(result([LAKE_WITH_ISLAND], Scene(georeference)))
    shape = shapely.geometry.shape(document["features"][0]["geometry"])
    assert shape.is_valid and np.abs(shape.bounds[::2]).max() == 180
    assert all(part.exterior.is_ccw for part in shapely.get_parts(shape))
    centres = np.indices(SHAPE)[::-1].reshape(2, -1).T + 0.5
    inside = shapely.intersects_xy(shape, georeference.to_lonlat(centres))
    np.testing.assert_equal(inside, shapely.contains_xy(LAKE_WITH_ISLAND, centres))


def as_shorelines(delineation):
    lines = delineation.shorelines
    lines = replace(
        lines, columns=lines.columns | {"length_m": 10 * shapely.length(lines.geometry)}
    )
    provenance = delineation.provenance | {"options": {"layer": "shorelines"}}
    return replace(delineation, shorelines=lines, provenance=provenance)


@pytest.mark.parametrize("extension", ["geojson", "shp", "kml"])
def test_shorelines_are_lines_at_their_place(tmp_path, extension):
    path = tmp_path / f"shores.{extension}"
    write(as_shorelines(result([])), path)
    write(as_shorelines(result()), path)
    crs, lines, _ = read(path)
    shores = shapely.get_exterior_ring(shapely.get_geometry(ON_MAP, 0))
    assert (shapely.get_dimensions(lines) == 1).all()
    assert (shapely.hausdorff_distance(projected(lines, crs, UTM["crs"]), shores) < 0.01).all()


@pytest.mark.parametrize("west", [179.655, 179.9])
def test_a_shoreline_is_cut_at_the_antimeridian(tmp_path, west):
    scene = Scene(Georeference.affine((0.01, 0, west, 0, -0.01, -16), "EPSG:4326"))
    write(as_shorelines(result([LAKE_WITH_ISLAND], scene)), tmp_path / "a.geojson")
    (line,) = read(tmp_path / "a.geojson")[1]
    assert line.is_valid and np.abs(line.bounds[::2]).max() == 180
    assert line.length == pytest.approx(2.0)


def test_short_names_are_distinct():
    short = short_names(["area_low_m2", "area_low_px", "a_long_name_one", "a_long_name_two"])
    assert len(set(short.values())) == len(short) and max(map(len, short.values())) == 10


def test_shapefile_cuts_long_text_between_characters(tmp_path):
    made = result()
    made.contours.columns["seed"][1] = "湖" * 100
    write(made, tmp_path / "out.shp")
    assert read(tmp_path / "out.shp")[2]["seed"][1] == "湖" * 84


@pytest.mark.parametrize("extension", ["tif", "dim"])
@pytest.mark.parametrize(
    "georeference",
    [
        Georeference.affine((9, 3, 5e5, 2, -11, 5e6), UTM["crs"]),
        tie_points(),
        tie_points(179.95),
        Georeference.control_points(*(part[:-1] for part in tie_points().controls)),
        Georeference.none(),
    ],
    ids=["rotated", "tie_points", "antimeridian", "scattered", "none"],
)
def test_mask_is_on_the_grid_of_the_source(tmp_path, monkeypatch, extension, georeference):
    monkeypatch.setattr(masking, "_ROWS", 50)
    monkeypatch.setattr(masking, "_COLUMNS", 64)
    values = VV.copy()
    values[:, :5] = np.nan
    write(result(source=Scene(georeference, values)), path := tmp_path / f"out.{extension}")
    expected = np.where(np.isnan(values), np.nan, rasterio.features.rasterize(BODIES, SHAPE))
    with open_source(path) as mask:
        assert mask.bands[0].name == "water_mask"
        np.testing.assert_equal(mask.read(0, Window(0, 0, *SHAPE[::-1])), expected)
        assert mask.georeference.located == georeference.located
        if georeference.located:
            places = np.array([(3, 4), (150, 20), (70, 120)])
            back = mask.georeference.from_lonlat(georeference.to_lonlat(places))
            np.testing.assert_allclose(back, places, atol=0.05)


def test_mask_and_confidence_of_large_bodies_keep_their_islands(monkeypatch):
    for name, value in {"_ROWS": 16, "_COLUMNS": 24, "_MANY_VERTICES": 6}.items():
        monkeypatch.setattr(masking, name, value)
    bodies = [*BODIES, shapely.box(33, 35, 37, 40)]  # the last is a pond on the island
    mask = np.vstack(list(masking.mask_rows(result(bodies))))
    np.testing.assert_equal(mask, rasterio.features.rasterize(bodies, SHAPE))
    made, values = result(bodies), [0.25, 0.5, 0.75]
    made.contours.columns["confidence"][:] = values
    expected = rasterio.features.rasterize(zip(bodies, values, strict=True), SHAPE, dtype="float32")
    np.testing.assert_equal(np.vstack(list(masking.confidence_rows(made))), expected)


def test_map_of_a_window_keeps_its_place(tmp_path):
    window = Window(20, 30, 60, 50)
    made = replace(result(), window=window, maps={"energy": VV[window.slices]})
    geotiff.write_map(made, "energy", tmp_path / "energy.tif")
    with rasterio.open(tmp_path / "energy.tif") as dataset:
        assert dataset.bounds == (500_200, 4_999_500, 500_600, 4_999_700)
        np.testing.assert_equal(dataset.read(1), VV[window.slices])


@pytest.mark.usefixtures("chunked")
@pytest.mark.parametrize("on_map", [True, False])
def test_dimap_vectors_are_in_snaps_coordinates(tmp_path, on_map):
    write(result(source=Scene() if on_map else Scene(tie_points())), tmp_path / "out.dim")
    text = (tmp_path / "out.data/vector_data/water_contours.csv").read_text("utf-8")
    titles, *rows = (line.split("\t") for line in text.splitlines() if line[0] != "#")
    assert titles[:3] == ["org.esa.snap.water_contours", "geometry:Geometry", "body:Integer"]
    assert rows[0][0] < rows[1][0] and len(rows[0]) == len(titles)
    assert rows[1][2:] == ["2", "[null]", "21000000000.0", "NaN", "false", "NaN"]
    assert (titles[-1], rows[0][-1]) == ("confidence:Double", "0.75")
    shapes = shapely.from_wkt([row[1] for row in rows])
    assert shapely.equals(shapes, ON_MAP if on_map else BODIES).all()
    if on_map:
        with rasterio.open(tmp_path / "out.data/water_mask.img") as band:
            assert (band.crs, band.transform) == (UTM["crs"], UTM["transform"])


def test_snap_reads_the_dimap(tmp_path):
    """SNAP's own mask of the vector node equals the band."""
    if not (gpt := shutil.which(os.environ.get("RAYSTRIP_GPT", "gpt"))):
        pytest.skip("SNAP's gpt is neither named by RAYSTRIP_GPT nor on PATH")
    write(result(source=Scene(tie_points())), tmp_path / "out.dim")
    (tmp_path / "graph.xml").write_text(
        '<graph id="g"><version>1.0</version><node id="m"><operator>BandMaths</operator>'
        "<sources><source>${source}</source></sources><parameters><targetBands><targetBand>"
        "<name>both</name><type>uint8</type>"
        "<expression>water_mask + (water_contours ? 1 : 0)</expression>"
        "</targetBand></targetBands></parameters></node></graph>"
    )
    command = [gpt, "graph.xml", "-Ssource=out.dim", "-t", "back.dim"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    both = np.fromfile(tmp_path / "back.data/both.img", np.uint8).reshape(SHAPE)
    np.testing.assert_equal(both, 2 * rasterio.features.rasterize(BODIES, SHAPE))
