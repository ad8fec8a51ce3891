"""The operator's logic, against the stand-in."""

import contextlib
import ctypes
import json
import subprocess
import sys
import threading
import weakref
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import shapely

from raystrip import InputError
from raystrip.change import run_with_change
from raystrip.grid.window import Window
from raystrip.reading.places.from_options import place
from raystrip.snap import job
from raystrip.snap.operator import Contours
from raystrip.snap.parameters import read_settings
from raystrip.snap.product_source import ProductSource
from raystrip.snap.progress import STEPS, Cancelled
from raystrip.snap.vectors import read_seeds
from snap import standin
from snap.standin import Band, Context, SimpleFeature, VectorDataNode, bean, monitor

pytestmark = pytest.mark.usefixtures("jpy")

SHAPE = (96, 160)
LAKES = shapely.buffer(shapely.points([(40, 50), (115, 45)]), [24, 18])  # larger first


def wet(shapes=LAKES):
    rows, columns = np.indices(SHAPE) + 0.5
    return shapely.contains_xy(shapely.union_all(shapes), columns, rows)


def on_map(shapes):
    return shapely.transform(shapes, lambda xy: xy * (10, -10) + (500_000, 5_000_000))


@pytest.fixture
def product():
    made = standin.Product("scene", "GRD", *SHAPE[::-1])
    made.SceneGeoCoding = standin.map_coding()
    values = np.where(wet(), 0.005, 0.15) * np.random.default_rng(1).gamma(4, 1 / 4, SHAPE)
    values[:, :6] = -9
    made.bands.add(Band("Sigma0_VV", values.astype(np.float32), nodata=-9.0))
    made.VectorDataGroup.add(VectorDataNode("pins", None))
    return made


def initialize(product, **parameters):
    return Context(Contours(), product, **parameters).run("initialize")


def contours(context, name="water_contours"):
    return sorted(context.target.VectorDataGroup[name].features, key=lambda f: -f["area_px"])


def assert_outlines(features, lakes):
    for feature, lake in zip(features, lakes, strict=True):
        assert feature["geometry"].symmetric_difference(lake).area < 0.08 * lake.area


@pytest.mark.parametrize("in_desktop", [False, True])
def test_samples_and_zones_are_containers_of_the_product(product, in_desktop):
    standin.state.on_event_thread = in_desktop
    drawn = {"dry": shapely.box(110, 40, 120, 50), "west": shapely.box(0, 0, 80, 96)}
    for name, shape in drawn.items():
        feature = SimpleFeature(geometry=on_map(shape), id="1")
        product.VectorDataGroup.add(VectorDataNode(name, None, [feature]))
    context = initialize(product, backgroundSamples=["dry"], zones=["west"], probabilityBand=True)
    context.run("doExecute", monitor())
    assert_outlines(contours(context), on_map(LAKES[:1]))
    (zone,) = context.target.VectorDataGroup["water_zones"].features
    assert (zone["zone"], zone["area_m2"]) == ("west", pytest.approx(np.pi * 240**2, rel=0.05))
    band = context.target.bands["water_probability"]
    image = context.tile(0, 0, *SHAPE[::-1], band.Name) if in_desktop else band.image
    assert image[50, 40] * band.ScalingFactor > 0.9 and image[50, 0] == band.NoDataValue
    with pytest.raises(InputError, match="dyr is no vector container of scene; give one of pins"):
        initialize(product, backgroundSamples=["dyr"])


def test_the_map_that_is_compared_with_is_no_evidence(product):
    with pytest.raises(InputError, match="needs the band land_water_fraction"):
        initialize(product, agreementBand=True)
    product.bands.add(Band("land_water_fraction", np.int8(100 * wet(LAKES[:1])), None))
    target = initialize(product, agreementBand=True).target
    record, image = target.MetadataRoot["RayStrip"], target.bands["agreement"].image
    assert "known_water" not in record["guesses"]
    assert (image[5, 80], image[50, 40], image[45, 115], image[5, 0]) == (0, 1, 2, 255)
    only = float(record["agreement"]["water_in_the_image_only_km2"])
    assert only == pytest.approx(np.pi * 0.18**2, rel=0.1)


def test_under_gpt_everything_is_there_after_initialize(product):
    context = initialize(product, threads="2")
    assert_outlines(contours(context), on_map(LAKES))
    assert contours(context)[0]["area_m2"] == pytest.approx(np.pi * 240**2, rel=0.05)
    points = context.target.VectorDataGroup["water_edge_points"].features
    assert np.mean([point["accepted"] for point in points]) > 0.8
    mask = context.target.bands["water_mask"].image
    assert (mask[:, :6] == 255).all()
    assert np.mean(mask[:, 6:] == wet()[:, 6:]) > 0.99
    assert list(context.target.bands) == ["water_mask"]
    assert context.target.MetadataRoot["RayStrip"]["guesses"]["bands"] == "Sigma0_VV"
    assert context.target.MetadataRoot["RayStrip"]["message"].startswith("Found 2 bodies")
    context.run("doExecute", monitor()).run("dispose")
    assert len(contours(context)) == 2


def test_in_desktop_the_work_waits_for_the_monitor(product):
    expected = initialize(product).target.bands["water_mask"].image
    standin.state.on_event_thread = True
    context, progress = initialize(product), monitor()
    assert "water_contours" not in context.target.VectorDataGroup
    context.run("doExecute", progress)
    assert sum(progress.steps) == STEPS
    assert_outlines(contours(context), on_map(LAKES))
    assert len(context.target.VectorDataGroup["water_contours"].shown) == 2
    np.testing.assert_array_equal(context.tile(3, 20, 50, 30), expected[20:50, 3:53])


@pytest.mark.parametrize("in_desktop", [False, True])
def test_confidence_is_an_attribute_and_on_request_a_band(product, monkeypatch, in_desktop):
    def with_confidence(*arguments):
        result = run_with_change(*arguments)
        columns = result.contours.columns
        columns["confidence"][:] = np.where(columns["area_px"] > 1400, 0.875, 0.625)
        return result

    monkeypatch.setattr(job, "run_with_change", with_confidence)
    standin.state.on_event_thread = in_desktop
    context = initialize(product, confidenceBand=True).run("doExecute", monitor())
    assert [feature["confidence"] for feature in contours(context)] == [0.875, 0.625]
    mask, band = (
        context.tile(0, 0, *SHAPE[::-1], name) if in_desktop else context.target.bands[name].image
        for name in ("water_mask", "water_confidence")
    )
    inside = np.where(np.arange(SHAPE[1]) < 80, 0.875, 0.625)
    np.testing.assert_equal(band, np.where(mask == 255, np.nan, mask * inside))


def test_cancel_holds_when_desktop_tries_again_and_leaves_nothing(product, tmp_path):
    standin.state.on_event_thread = True
    context = initialize(product, geojsonFile=tmp_path / "lakes.geojson")
    for attempt in (monitor(cancelled=True), monitor()):
        with pytest.raises(Cancelled):
            context.run("doExecute", attempt)
    assert "water_contours" not in context.target.VectorDataGroup
    assert not list(tmp_path.iterdir())


def test_pins_count_only_when_asked_for(product):
    pin = SimpleFeature(geometry=on_map(LAKES[1].centroid), label="east\npond", id="pin_1")
    product.VectorDataGroup["pins"].addAll([pin])
    assert len(contours(initialize(product))) == 2
    seeded = contours(initialize(product, usePins=True))
    assert_outlines(seeded, on_map(LAKES[1:]))
    assert seeded[0]["seed"] == "east pond"


def test_a_polygon_of_a_named_node_is_a_seed(product):
    drawn = SimpleFeature(geometry=on_map(shapely.box(30, 40, 50, 60)), id="ID1")
    product.VectorDataGroup.add(VectorDataNode("drawn", None, [drawn]))
    assert_outlines(contours(initialize(product, seedVector="drawn")), on_map(LAKES[:1]))


def test_a_polygon_seed_keeps_its_area_and_a_pin_has_none(product):
    shapes = [shapely.box(30, 40, 50, 60), shapely.Point(115, 45)]
    drawn = [SimpleFeature(geometry=on_map(shape), id=f"ID{n}") for n, shape in enumerate(shapes)]
    product.VectorDataGroup.add(VectorDataNode("drawn", None, drawn))
    box, pin = read_seeds(product, "drawn")
    assert box.area.symmetric_difference(shapes[0]).area < 1e-6 and pin.area is None


def test_the_bands_of_terrain_correction_and_the_water_mask_are_used(product):
    heights = np.where(wet(), 0, 80).astype(np.float32)
    classes = (np.indices(SHAPE)[1] % 4).astype(np.int8)
    product.bands.add(Band("elevation", heights, "meters", nodata=0.0))
    product.bands.add(Band("layoverShadowMask", classes, "bit", nodata=0.0))
    product.bands.add(Band("land_water_fraction", np.int8(100) * wet(), "", nodata=127.0))
    product.bands.add(Band("lakes", wet().astype(np.uint8), ""))
    guesses = initialize(product).target.MetadataRoot["RayStrip"]["guesses"]
    assert (guesses["bands"], guesses["dem"]) == ("Sigma0_VV", "band elevation")
    assert guesses["known_water"] == "band land_water_fraction"
    options = read_settings({"knownWater": Path("lakes")}.get).options
    placement, whole = place(ProductSource(product), options), Window(0, 0, *SHAPE[::-1])
    np.testing.assert_equal(placement.heights(whole), np.where(wet(), np.nan, 80))
    np.testing.assert_equal(placement.shadow(whole), classes >= 2)
    np.testing.assert_equal(placement.known_water(whole), wet())


def test_the_tie_point_grid_of_incidence_is_used(product):
    angles = np.float32(30 + np.indices(SHAPE)[1] / 10)
    product.grids.add(Band("incident_angle", angles, "deg"))
    guesses = initialize(product).target.MetadataRoot["RayStrip"]["guesses"]
    assert (guesses["bands"], guesses["incidence"]) == ("Sigma0_VV", "band incident_angle")
    placement = place(ProductSource(product), read_settings({}.get).options)
    np.testing.assert_equal(placement.incidence(Window.whole(SHAPE)), angles)


def test_samples_a_threshold_and_the_probability_are_parameters(product, tmp_path):
    (dry := tmp_path / "dry.csv").write_text("col,row\n115,45\n")
    given = {"backgroundSamples": [dry], "threshold": "-16", "probability": tmp_path / "p.tif"}
    guesses = initialize(product, **given).target.MetadataRoot["RayStrip"]["guesses"]
    assert guesses["threshold"] == "-16.0 dB (given)"
    with rasterio.open(tmp_path / "p.tif") as written:
        values = written.read(1)
    assert values[50, 40] > 0.8 > 0.3 > values[45, 108]


def test_seed_in_degrees_and_geojson(product, tmp_path):
    to_degrees = pyproj.Transformer.from_crs(32633, 4326, always_xy=True)
    lon, lat = to_degrees.transform(501_150, 4_999_550)
    context = initialize(product, seed=f"{lon},{lat}", geojsonFile=tmp_path / "lake.geojson")
    assert_outlines(contours(context), on_map(LAKES[1:]))
    (feature,) = json.loads((tmp_path / "lake.geojson").read_text())["features"]
    assert shapely.geometry.shape(feature["geometry"]).contains(shapely.Point(lon, lat))


def degrees(x, y):
    return 15 + 1e-4 * x + 2e-5 * y, 45 - 1e-4 * y


def tie_point_coding():
    coding = standin.TiePointGeoCoding()
    rows, columns = np.indices((3, 5))
    layout = {"GridWidth": 5, "GridHeight": 3, "OffsetX": 0.5, "OffsetY": 0.0}
    coding.LonGrid, coding.LatGrid = (
        bean(**layout, SubSamplingX=40.0, SubSamplingY=48.0, TiePoints=values.ravel())
        for values in degrees(0.5 + 40 * columns, 48 * rows)
    )
    return coding


def pixel_coding():
    def position(pixel, _):
        return bean(**dict(zip(("Lon", "Lat"), degrees(*pixel), strict=True)))

    return bean(canGetGeoPos=lambda: True, getGeoPos=position)


@pytest.mark.parametrize("coding", [tie_point_coding, pixel_coding])
def test_without_a_map_vectors_are_in_pixels(product, coding):
    product.SceneGeoCoding = coding()
    np.testing.assert_allclose(
        ProductSource(product).georeference.to_lonlat([7, 9]), [degrees(7, 9)]
    )
    assert_outlines(contours(initialize(product, seed="{},{}".format(*degrees(40, 50)))), LAKES[:1])


def test_second_run_takes_new_names(product):
    first = initialize(product, copySourceBands=True).target
    context = initialize(first, copySourceBands=True, seedPixel="115,45")
    assert list(context.target.bands) == ["Sigma0_VV", "water_mask", "water_mask_2"]
    assert len(contours(context)) == 2
    assert_outlines(contours(context, "water_contours_2"), on_map(LAKES[1:]))


def test_valid_pixel_expression_blanks_but_a_declared_zero_is_left_to_the_pipeline():
    product = standin.Product("scene", "GRD", 3, 1)
    values, valid = np.float32([[0, 1, 2]]), np.array([[True, True, False]])
    product.bands.add(Band("Sigma0_VV", values, nodata=0.0, valid=valid))
    source = ProductSource(product)
    np.testing.assert_array_equal(source.read(0, Window(*np.int64([0, 0, 3, 1]))), [[0, 1, np.nan]])
    assert source.bands[0].zero_declared


@pytest.mark.parametrize(
    ("parameters", "said"),
    [
        ({"band": ["Sigma0_XX"]}, "give -Pband one of Sigma0_VV"),
        ({"seedPixel": "500,3"}, "outside the image"),
        ({"seedVector": "lakes"}, "give -PseedVector one of pins"),
        ({"usePins": True}, "'pins' is empty"),
        ({"dem": "absent.tif"}, "dem: absent.tif does not exist"),
        ({"knownWater": "lakes"}, "knownWater lakes is neither a file nor a band"),
        ({"minArea": "big"}, "minArea 'big'"),
        ({"geojsonFile": "lakes.dim"}, "geojsonFile"),
    ],
)
def test_a_mistake_is_one_line_in_the_log_and_no_product(product, parameters, said):
    context = Context(Contours(), product, **parameters)
    with pytest.raises(InputError, match=said):
        context.run("initialize")
    ((level, line),) = context.log
    assert level == "severe" and said in line and "\n" not in line
    assert context.target is None


def test_in_desktop_a_mistake_names_the_field(product):
    standin.state.on_event_thread = True
    with pytest.raises(InputError, match=r"^.Smallest body. 'big' is no area"):
        initialize(product, minArea="big")


def test_graph_builder_can_validate_without_a_pixel_being_read(product, monkeypatch):
    product.bands.add(Band("lakes", wet().astype(np.uint8), ""))
    standin.state.on_event_thread = True
    with monkeypatch.context() as patch:
        patch.delattr(Band, "readPixels")
        context = initialize(product, knownWater="lakes")
    context.run("doExecute", monitor())
    assert "known_water" in context.target.MetadataRoot["RayStrip"]["guesses"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX threads")
@pytest.mark.parametrize("phase", ["initialize", "doExecute"])
def test_what_a_library_keeps_for_a_thread_of_javas_outlives_the_call(phase):
    library, kept = threading.local(), []

    @ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)
    def from_java(_):
        with contextlib.suppress(InputError):
            getattr(Contours(), phase)(Context(None, None))
        library.context = bean()
        kept.append(weakref.ref(library.context))

    thread, libc = ctypes.c_void_p(), ctypes.CDLL(None)
    libc.pthread_create(ctypes.byref(thread), None, from_java, None)
    libc.pthread_join(thread, None)
    assert kept[0]() is not None


def test_no_source():
    with pytest.raises(InputError, match="-Ssource"):
        initialize(None)


def test_the_plain_path_imports_no_gdal():
    program = "import sys, raystrip.snap.operator; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "raystrip.run" in loaded
    assert not {"rasterio", "pyogrio"} & set(loaded)
