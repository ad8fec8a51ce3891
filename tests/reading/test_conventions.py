"""How other tools say where and when an image is, and what is impossible."""

import shutil
from datetime import datetime

import dask.array
import numpy as np
import pyproj
import pytest
import rasterio
import tifffile
import xarray
from pytest import approx

import raystrip
from inputs import CENTRE, LAKE, SHAPE, UTM, VH, VV, load, refusal, write
from raystrip.grid.window import Window
from raystrip.reading.dates import counted_date
from raystrip.reading.rasters.sources import open_source

X, Y = 500_005 + 10.0 * np.arange(SHAPE[1]), 4_999_995 - 10.0 * np.arange(SHAPE[0])
TRUE = 500_000 + 10 * CENTRE[0], 5_000_000 - 10 * CENTRE[1]
ROW, COLUMN = np.indices(SHAPE) + 0.5


def centre(what, **options):
    return raystrip.delineate(what, **options).contours["geometry"][0].centroid.coords[0]


def degrees(x, y):
    return 10 + x / 8e3 + y / 5e4, 50 - y / 1e4 - x / 6e4 + x * y / 1e8


@pytest.mark.parametrize(
    ("value", "units", "calendar"),
    [
        (304, "hours since 2020-01-01 00:00:00 +10:00", ""),
        (288, "hours since 2020-1-1 0:00:00 -6:00", ""),
        (18262.25, "days since 1970-01-01", "noleap"),
        (18012.25, "d since 1970-01-01", "360_day"),
        (737438.25, "days since 0001-01-01", "standard"),
        (1578895200e9, "nanoseconds since 1970-01-01T00:00:00Z", "proleptic_gregorian"),
    ],
)
def test_cf_time(value, units, calendar):
    assert counted_date(value, units, calendar) == datetime(2020, 1, 13, 6)


@pytest.mark.parametrize("order", ["yx", "xy"])
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("described", [False, True])
def test_netcdf_is_placed_in_any_order_of_its_axes(tmp_path, order, way, described):
    image = xarray.DataArray(VV, {"y": Y, "x": X}, ("y", "x"), "VV")
    for name in "xy" * described:
        image[name].attrs.update(standard_name=f"projection_{name}_coordinate", units="m")
    image.coords["spatial_ref"] = (), 0, pyproj.CRS(UTM["crs"]).to_cf()
    image.attrs["grid_mapping"] = "spatial_ref"
    image[::way].transpose(*order).to_netcdf(tmp_path / "scene.nc", engine="scipy")
    assert centre(tmp_path / "scene.nc") == approx(TRUE, abs=2)


@pytest.mark.parametrize("inwards", [0, 5])
def test_coordinates_of_corners_are_told_by_the_transform(inwards):
    axes = {"y": Y + 5 - inwards, "x": X - 5 + inwards, "epsg": 32633}
    image = xarray.DataArray(VV, axes, ("y", "x"), attrs={"transform": UTM["transform"]})
    result = raystrip.delineate(image[3:, 7:])
    assert result.crs == UTM["crs"] and centre(image[3:, 7:]) == approx(TRUE, abs=2)


@pytest.mark.parametrize("bands", [(VV,), (VV, VH)])
def test_snaps_tie_points_count_though_it_writes_a_scale_too(tmp_path, bands):
    x, y = (
        own.ravel() for own in np.meshgrid(np.linspace(0.5, 159.5, 9), np.linspace(0.5, 127.5, 7))
    )
    ties = np.column_stack([x, y, 0 * x, *degrees(x, y), 0 * x]).ravel().tolist()
    keys = [1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326]
    tags = [(33550, "d", 3, [1e-4, 1e-4, 0]), (33922, "d", len(ties), ties), (34735, "H", 16, keys)]
    layout = {"planarconfig": "separate"} if bands[1:] else {}
    path = tmp_path / "subset.tif"
    tifffile.imwrite(
        path, np.squeeze(bands), byteorder=">", photometric="minisblack", extratags=tags, **layout
    )
    assert centre(path) == approx(degrees(*CENTRE), abs=2e-5)


def test_a_compound_system_gives_its_horizontal_part(tmp_path):
    grid = rasterio.Affine(1e-4, 0, 15, 0, -1e-4, 45)
    result = raystrip.delineate(write(tmp_path / "rtc.tif", VV, crs="EPSG:9707", transform=grid))
    assert result.crs.to_epsg() == 4326 and len(result.contours["body"]) == 1


def test_eopf_zarr_is_calibrated_and_placed(tmp_path):
    pytest.importorskip("zarr")
    store, dims = tmp_path / "S1A.zarr", ("azimuth_time", "ground_range")
    lines, pixels = np.array([0, 60, 127]), np.array([0, 80, 159])
    longitude, latitude = degrees(*np.meshgrid(pixels + 0.5, lines + 0.5))
    groups = {
        "measurements": {"grd": np.uint16(np.sqrt(VV) * (500 + COLUMN - 0.5))},
        "conditions/gcp": {"longitude": longitude, "latitude": latitude},
        "quality/calibration": {"sigma_nought": np.tile(500.0 + pixels, (3, 1))},
    }
    for name, arrays in groups.items():
        axes = {} if "grd" in arrays else {"line": (dims[0], lines), "pixel": (dims[1], pixels)}
        group = xarray.Dataset({key: (dims, own) for key, own in arrays.items()}, axes)
        group.to_zarr(store, group=f"S01_VV/{name}", mode="a", zarr_format=2, consolidated=False)
    assert centre(store) == approx(degrees(*CENTRE), abs=2e-5)
    with open_source(store) as source:
        assert np.median(source.read(0, Window.whole(SHAPE)) / VV) == approx(1, abs=0.01)


def test_an_id_that_ends_in_db_says_nothing_of_units(tmp_path):
    numbers = np.uint16(600 * np.sqrt(VV))
    assert "amplitude" in load(write(tmp_path / "S1A_049F13_65DB_VV.tif", numbers)).guesses["units"]


@pytest.mark.parametrize(("names", "kin"), [(("RH", "RV"), ("HH",)), (("RR", "RL"), ("VV", "VH"))])
def test_circular_polarisations_go_with_their_linear_kin(tmp_path, names, kin):
    path = write(tmp_path / "rcm.tif", np.array([VH, VV]), [f"Sigma0_{own}" for own in names])
    assert load(path).backscatter.polarisations == kin


def test_shadow_is_taken_from_providers_masks(tmp_path):
    shadow = LAKE
    stem = f"{tmp_path}/s1_rtc_0101B0_N13E025_2020_01_13"
    files = [write(f"{stem}_VV.tif", VV), write(f"{stem}_MASK.tif", np.uint8(1 + shadow))]
    hub = write(tmp_path / "hub.tif", np.float32([VV, shadow]), ("VV", "shadowMask"))
    loaded = xarray.Dataset({"vv": (("y", "x"), VV), "mask": (("y", "x"), 1 + shadow)})
    for what in (files, hub, loaded):
        assert raystrip.delineate(what).rejected["reason"][0].startswith("shadow")


def test_a_blanked_sea_gets_a_line_and_a_lake_at_the_swaths_edge_none():
    def message(water, blank):
        values = np.where(water, 0.008, 0.12) * np.random.default_rng(0).gamma(4, 0.25, SHAPE)
        return raystrip.delineate(np.where(blank, np.nan, values)).message

    assert "Terrain-Correction" in message(COLUMN > 90, COLUMN > 98)
    assert "Terrain-Correction" not in message(COLUMN > 60, COLUMN > 98)


@pytest.mark.parametrize("way", ["west", "north"])
@pytest.mark.parametrize(("slope", "count"), [(7, 1), (13, 0)])
def test_a_slope_is_the_same_each_way_on_a_grid_of_degrees(tmp_path, way, slope, count):
    row, column = np.indices((256, 256))
    values = np.where(np.hypot(row - 128, column - 128) < 80, 0.008, 0.15)
    values = np.float32(values * np.random.default_rng(0).gamma(4, 0.25, values.shape))
    grid = {"crs": "EPSG:4326", "transform": rasterio.Affine(9e-5, 0, 15, 0, -9e-5, 65)}
    run = {"west": 10 * column * np.cos(np.radians(65)), "north": 10 * row}[way]
    dem = write(tmp_path / "dem.tif", np.float32(100 + np.tan(np.radians(slope)) * run), **grid)
    result = raystrip.delineate(write(tmp_path / "VV.tif", values, **grid), dem=dem)
    assert result.contours["area_px"].sum() == approx(count * np.pi * 80**2, rel=0.02)


@pytest.mark.parametrize(
    ("crs", "grid", "cause"),
    [
        ("EPSG:4326", UTM["transform"], "metres were called"),
        (UTM["crs"], rasterio.Affine(1e-4, 0, 15, 0, -1e-4, 45), "degrees were called"),
    ],
)
def test_an_impossible_georeference_is_refused(tmp_path, crs, grid, cause):
    assert cause in refusal(write(tmp_path / "scene.tif", VV, crs=crs, transform=grid))


@pytest.mark.parametrize("odd", [10 * np.log10(VV), np.sqrt(VV), 1e5 * VV])
def test_the_tile_in_other_units_is_named(tmp_path, odd):
    tiles = [
        write(
            tmp_path / f"{name}.tif",
            values,
            transform=rasterio.Affine(10, 0, 1600 * n + 5e5, 0, -10, 5e6),
        )
        for n, (name, values) in enumerate({"odd": odd, "b": VV, "c": VV}.items())
    ]
    assert "tiles, odd.tif" in refusal(tiles)


@pytest.mark.parametrize("name", ["dem", "known_water"])
def test_a_map_that_covers_little_gets_a_line(tmp_path, name):
    scene, values = write(tmp_path / "VV.tif", VV), np.float32(LAKE)
    whole, part = (write(tmp_path / f"{name}{n}.tif", values[:n]) for n in (128, 32))
    assert "covers only 25%" in raystrip.delineate(scene, **{name: part}).message
    assert "covers" not in raystrip.delineate(scene, **{name: whole}).message
    inside = raystrip.delineate(scene, **{name: part}, roi_pixel=(0, 0, 160, 32))
    assert "covers" not in inside.message


def test_a_zip_is_read_by_its_header_whatever_its_name_and_previews(tmp_path):
    (folder := tmp_path / "product").mkdir()
    write(folder / "VV.tif", VV), write(folder / "BrowseImage.tif", np.uint8(LAKE[::4, ::4]))
    assert centre(shutil.make_archive(tmp_path / "a}b", "zip", folder)) == approx(TRUE, abs=2)


@pytest.mark.parametrize("chunks", [-1, (1, 50, 70)])
def test_no_chunk_of_a_lazy_array_is_computed_twice(chunks):
    computed = []

    def counted(chunk, block_id=None):
        computed.append(block_id)
        return chunk

    lazy = dask.array.from_array(np.array([VV, VH]), chunks).map_blocks(counted, meta=VV[None, :0])
    image = xarray.DataArray(lazy, {"band": ["VV", "VH"]}, ("band", "y", "x"))
    found = raystrip.delineate(image).contours["area_px"]
    assert len(computed) == len(set(computed)) == lazy.npartitions
    assert found == raystrip.delineate(image.compute()).contours["area_px"]


def test_a_series_passes_such_a_line_on(tmp_path):
    scenes = [write(tmp_path / f"VV_2024010{day}.tif", VV) for day in (1, 2, 3)]
    result = raystrip.series(scenes, dem=write(tmp_path / "dem.tif", np.float32(LAKE)[:32]))
    assert all("--dem covers only 25%" in own for own in result.scenes["message"])
