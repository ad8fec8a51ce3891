"""Objects in, and objects out."""

import inspect
import json
import re
from concurrent.futures import ThreadPoolExecutor

import geopandas
import numpy as np
import pytest
import rioxarray
import shapely
import xarray
from matplotlib.figure import Figure
from pytest import approx

import raystrip
from dated import COLUMN, NOTHING, backscatter, disc, place
from inputs import UTM, write
from raystrip.options import DECLARATIONS
from raystrip.timeseries import SERIES_OPTIONS

pytestmark = pytest.mark.filterwarnings("ignore:Use `@` matmul")  # in rioxarray

WEST, EAST = disc(45, radius=22), disc(115, radius=18)
POND = shapely.Point(place(115, 64))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(values, name="VV"):
    with rioxarray.open_rasterio(write(f"{name}.tif", np.float32(values))) as array:
        return array.load().squeeze("band", drop=True).rename(name)


def frame(*shapes, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=UTM["crs"]).to_crs(3035)


@pytest.fixture
def scene():
    return loaded(backscatter(WEST | EAST))


def test_objects_serve_wherever_files_do(scene):
    def pixels(**options):
        return raystrip.delineate(scene, **options).contours["area_px"].sum()

    ring, slope = POND.buffer(250), 100 + 9 * np.maximum(COLUMN - 80, 0)
    for options in (
        {"exclude": frame(ring)},
        {"exclude": COLUMN > 80},
        {"exclude": loaded(COLUMN > 80, "mask").astype(bool)},
        {"background_samples": ring},
        {"dem": loaded(slope, "dem")},
        {"seeds": [shapely.Point(place(45, 64))]},
        {"roi": frame(shapely.Point(place(45, 64)).buffer(300)).geometry},
    ):
        assert pixels(**options) == approx(WEST.sum(), rel=0.03), list(options)
    for options in (
        {"before": loaded(backscatter(WEST, 1)).to_dataset()},
        {"known_water": loaded(WEST, "water")},
        {"known_water": frame(shapely.Point(place(45, 64)).buffer(220))},
    ):
        result = raystrip.delineate(scene, **options, zones=frame(ring, name=["East"]))
        assert result.change["area_px"].sum() == approx(EAST.sum(), rel=0.05), list(options)
        assert list(result.zones["zone"]) == ["East"]
    result.write("flood.geojson")
    with open("flood.geojson") as file:  # noqa: PTH123
        assert json.load(file)["raystrip"]["options"]["zones"].startswith("<GeoDataFrame ")


def test_a_dataset_or_a_list_of_arrays_is_one_scene(scene):
    other = loaded(backscatter(WEST | EAST, 1, -27, -16), "VH")
    for what in (
        [scene, other],
        xarray.merge([scene, other, (0 * scene + 38).rename("angle")], compat="override"),
    ):
        result = raystrip.delineate(what, seeds=frame(POND, name=["Pond"]))
        assert result.guesses["bands"] == "VV, VH" and list(result.contours["seed"]) == ["Pond"]
    with pytest.raises(raystrip.InputError, match="no file, array"):
        raystrip.delineate(scene, dem=42)


def test_a_series_takes_objects_and_knows_when_they_have_changed():
    days = np.array(["2024-01-05", "2024-02-05", "2024-03-05"], "datetime64[ns]")
    stack = xarray.concat([loaded(backscatter(90 - 3 * n < COLUMN, n)) for n in range(3)], "time")
    stack, line = (
        stack.assign_coords(time=days),
        shapely.LineString([place(60, 20), place(60, 110)]),
    )
    statuses = []
    for blank in (COLUMN < 9, COLUMN < 9, NOTHING):
        result = raystrip.series(stack, "out", baseline=frame(line), spacing=400, exclude=blank)
        statuses.append(result.scenes["status"][0])
    assert statuses == ["done", "skipped", "done"] and "Followed 1 lake" in result._repr_html_()
    rates = result.to_geodataframe("rates")
    assert rates.crs == UTM["crs"] and list(rates["net_movement_m"]) == approx([-60] * 3, abs=8)


@pytest.mark.parametrize("as_file", [False, True])
def test_layers_and_the_mask_come_with_their_coordinates(scene, as_file):
    result = raystrip.delineate("VV.tif" if as_file else scene)
    lakes, mask = result.to_geodataframe(), result.to_dataarray()
    assert lakes.crs == mask.rio.crs == UTM["crs"] and mask.rio.transform() == UTM["transform"]
    assert list(lakes.area) == approx(list(lakes["area_m2"]), rel=0.002)
    assert float(scene.where(mask == 1).count()) == approx((WEST | EAST).sum(), rel=0.02)
    assert set(result.to_geodataframe("shorelines").geom_type) == {"LineString"}
    with pytest.raises(raystrip.InputError, match="no layer 'change'"):
        result.to_geodataframe("change")


def test_it_plots_on_a_given_axes_and_shows_itself(scene):
    result = raystrip.delineate(write("<b>VV.tif", scene.values))
    left, right = (figure := Figure()).subplots(1, 2)
    assert result.plot(ax=right) is figure and figure.axes == [left, right] and not left.images
    assert right.get_xlim() == (500_000, 501_600) and len(right.collections[0].get_paths()) == 2
    shown = result._repr_html_()
    assert "data:image/jpeg" in shown and "&lt;b&gt;VV.tif" in shown and "contours (2)" in shown


def test_a_result_may_be_used_from_several_threads(scene):
    first = (result := raystrip.delineate("VV.tif")).mask()
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda _: (result.mask() == first).all(), range(60)))


@pytest.mark.parametrize("function", [raystrip.delineate, raystrip.series])
def test_every_option_is_a_documented_keyword_with_its_default(function):
    parameters = inspect.signature(function).parameters
    for declared in DECLARATIONS:
        if function is raystrip.delineate or declared.name in SERIES_OPTIONS:
            assert parameters[declared.name].default == declared.default
            assert re.search(rf"(?m)^ +(\w+, )*{declared.name}(, \w+)*( :.*)?$", function.__doc__)
