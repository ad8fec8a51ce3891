"""Range-Doppler geocoding. The truth is ESA's own geolocation grids."""

import copy
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from pytest import approx

import raystrip
from inputs import refusal, write
from raystrip.geo import geoid
from raystrip.reading.places.geocoding import geocode
from raystrip.reading.products.sentinel1 import _geolocation
from raystrip.reading.rasters.sources import open_source

EARTH = pyproj.Geod(ellps="WGS84")
CENTRE, HEIGHT, RADIUS = (11.263, 46.378), 264.0, 500  # a lake far under the grid's heights
AREA = np.pi * RADIUS**2
SHORE = np.array([EARTH.fwd(*CENTRE, way, RADIUS)[:2] for way in range(0, 360, 3)])


def annotation(data, product="ECC8"):
    return next(data.glob(f"safe/*_{product}.SAFE/annotation/*.xml"))


def metres(one, other):
    return EARTH.inv(*np.transpose(one), *np.transpose(other))[2]


def off(table):
    return metres(table["geometry"][0].centroid.coords[0], CENTRE)


def grd(data, folder, day="20210401", lines=None):
    """The product, or a slice of so many of its lines, with pixels only around the lake."""
    root = ElementTree.parse(annotation(data)).getroot()
    model = _geolocation(root).model
    seen = shapely.Polygon(model.to_pixels(SHORE, HEIGHT))
    left, top = (int(own) - 200 for own in seen.centroid.coords[0])
    box = left, top, left + 400, top + 400
    x, y = np.meshgrid(left + np.arange(400) + 0.5, top + np.arange(400) + 0.5)
    power = np.where(shapely.contains_xy(seen, x, y), 0.012, 0.15)
    pixels = 600 * np.sqrt(power * np.random.default_rng(int(day)).gamma(4, 0.25, power.shape))
    start, stop = {None: (0, model.shape[0]), "first": (0, top + 200)}.get(
        lines, (top + 200, model.shape[0])
    )
    root.find(".//numberOfLines").text = str(stop - start)
    time = model.start + np.timedelta64(round(1e6 * start * model.line_seconds), "us")
    root.find(".//productFirstLineUtcTime").text = str(time)
    for line in root.iterfind(".//geolocationGridPoint/line"):
        line.text = str(int(line.text) - start)

    safe = folder / f"S1B_IW_GRDH_1SDV_{day}T0526{23 + (start > 0)}.SAFE"
    (tables := safe / "annotation/calibration").mkdir(parents=True)
    ElementTree.ElementTree(root).write(safe / "annotation/s1b-iw-grd-vv-001.xml")
    gains = next(data.glob("safe/*_5371.SAFE/annotation/calibration/calibration-*.xml"))
    shutil.copyfile(gains, tables / "calibration-s1b-iw-grd-vv-001.xml")
    (image := safe / "measurement/s1b-iw-grd-vv-001.tiff").parent.mkdir()
    layout = {
        "dtype": "uint16",
        "tiled": True,
        "sparse_ok": True,
        "transform": rasterio.Affine.scale(2),
    }
    with rasterio.open(image, "w", "GTiff", model.shape[1], stop - start, 1, **layout) as out:
        rows = max(top, start), min(top + 400, stop)
        window = np.subtract(rows, start).tolist(), (left, left + 400)
        out.write(pixels[rows[0] - top : rows[1] - top].astype("uint16"), 1, window=window)
    return safe, box


def dem(folder, crs="EPSG:4979", slope=15, level=HEIGHT):
    grid = rasterio.Affine(1 / 3600, 0, CENTRE[0] - 0.08, 0, -1 / 3600, CENTRE[1] + 0.08)
    steps = (np.arange(576) + 0.5) / 3600
    places = np.stack(np.meshgrid(grid.c + steps, grid.f - steps), -1).reshape(-1, 2)
    away = metres(places, np.broadcast_to(CENTRE, places.shape)).reshape(576, 576)
    heights = level + np.tan(np.radians(slope)) * np.clip(away - RADIUS - 60, 0, 2000)
    return write(folder / "dem.tif", np.float32(heights), crs=crs, transform=grid)


@pytest.mark.parametrize("product", ["ECC8", "6D00", "FEC3"])
def test_the_equations_give_the_products_own_grid_both_ways(shared_data, product):
    model = _geolocation(ElementTree.parse(annotation(shared_data, product)).getroot()).model
    xy, lonlat, heights = model.nodes[:, :2], model.nodes[:, 2:4], model.nodes[:, 4]
    misses = np.hypot(*(model.to_pixels(lonlat, heights) - xy).T)
    assert np.median(misses) < 1.5 and misses.max() < 5
    assert metres(model.to_ground(xy, heights), lonlat) == approx(10 * misses, rel=0.1, abs=0.1)
    assert model.to_pixels(model.to_ground(xy, 3000.0), 3000.0) == approx(xy, abs=0.002)


def test_an_orbit_that_belies_the_grid_is_not_used(shared_data):
    root = ElementTree.parse(annotation(shared_data)).getroot()
    root.find(".//rangePixelSpacing").text = "20"
    place = _geolocation(root)
    assert place.located and not hasattr(place, "model")


@pytest.mark.parametrize("slope", [3, 25, 60])  # the last lies over the lake
def test_a_lake_lies_where_it_belongs_on_a_dem(shared_data, tmp_path, slope):
    with open_source(grd(shared_data, tmp_path)[0]) as source:
        geocode(source, str(dem(tmp_path, slope=slope)))
    place = copy.deepcopy(source.georeference)
    xy = place.model.to_pixels(SHORE, HEIGHT)
    assert place.from_lonlat(SHORE) == approx(xy, abs=0.05)
    assert metres(place.to_lonlat(xy), SHORE).max() < 4


def test_seeds_and_regions_come_the_same_way_and_every_output_is_written(shared_data, tmp_path):
    safe, box = grd(shared_data, tmp_path)
    region = shapely.Point(CENTRE).buffer(0.012)
    result = raystrip.delineate(safe, dem=dem(tmp_path), seed=CENTRE, roi=region)
    assert off(result.contours) < 5 and result.contours["area_m2"] == approx([AREA], rel=0.02)
    assert "ellipsoid" in result.guesses["geocoding"] and "may be" not in result.message
    result.write(tmp_path / "lake.png")
    assert shapely.geometry.shape(result.__geo_interface__["features"][0]["geometry"]).contains(
        shapely.Point(CENTRE)
    )

    bright = raystrip.delineate(safe, dem=dem(tmp_path), roi=region, target="bright")
    assert "not used" not in bright.message  # the DEM is no evidence there, but it geocodes

    alone = raystrip.delineate(safe, roi_pixel=box)
    stated = float(alone.message.split("may be ")[1].split()[0].replace(",", ""))
    assert 1000 < off(alone.contours) < stated < 4000
    assert alone.contours["area_m2"] == approx([AREA], rel=0.02)


def test_heights_over_the_geoid_are_raised_or_the_run_says_that_they_were_not(
    shared_data, tmp_path, monkeypatch
):
    safe, box = grd(shared_data, tmp_path)
    heights = dem(tmp_path, "EPSG:4326", level=HEIGHT - 49)
    grid = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 8, 0, -1, 50)}
    model = write(tmp_path / "geoid grid.tif", np.full((8, 8), 49, np.float32), **grid)
    for installed, error in ((model, approx(0, abs=5)), (None, approx(58, abs=10))):
        monkeypatch.setattr(geoid, "installed_grid", lambda own=installed: own)
        result = raystrip.delineate(safe, dem=heights, roi_pixel=box)
        assert off(result.contours) == error
        assert ("no geoid grid" in result.message) == (installed is None)


def test_the_slices_of_a_pass_are_one_scene(shared_data, tmp_path):
    (first, box), (second, _) = (grd(shared_data, tmp_path, lines=own) for own in ("first", "rest"))
    result = raystrip.delineate([second, first], dem=dem(tmp_path), roi_pixel=box)
    assert off(result.contours) < 5 and result.contours["area_m2"] == approx([AREA], rel=0.02)
    (tmp_path / "again").mkdir()
    assert "no slices of one pass" in refusal([first, grd(shared_data, tmp_path / "again")[0]])


def test_another_date_on_other_heights_is_laid_on_this_ones(shared_data, tmp_path):
    with open_source(grd(shared_data, tmp_path)[0]) as source:
        own = source.georeference
        nodes = own.model.nodes.copy()
        nodes[:, 4] += 300
        nodes[:, 2:4] = own.model.to_ground(nodes[:, :2], nodes[:, 4])
        source.georeference = type(own)(replace(own.model, nodes=nodes))
        xy = np.array([(9000.0, 7000.0), (20_000.0, 900.0)])
        assert abs(source.georeference.from_lonlat(own.to_lonlat(xy)) - xy).max() > 20
        geocode(source, None, own)
        assert source.georeference.from_lonlat(own.to_lonlat(xy)) == approx(xy, abs=0.3)


def test_a_series_of_grds_is_geocoded(shared_data, tmp_path):
    scenes = [grd(shared_data, tmp_path, f"202104{day:02}")[0] for day in (1, 13, 25)]
    result = raystrip.series(scenes, dem=dem(tmp_path), roi=shapely.Point(CENTRE).buffer(0.012))
    assert result.areas["area_m2"] == approx([AREA] * 3, rel=0.02)
    lakes = result.to_geodataframe().to_crs(4326)
    assert off({"geometry": lakes.geometry.values}) < 8
