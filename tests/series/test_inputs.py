from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from pytest import approx
from rasterio.control import GroundControlPoint

import raystrip
from dated import COLUMN, ROW, backscatter, disc, lakes, of, place, scene
from inputs import SHAPE, UTM, tags, write, write_dimap

WATERS = [disc(radius=36), disc(radius=24)]
AREAS = approx([water.sum() for water in WATERS], rel=0.03)
DATES = ["2024-01-05T05:30:00", "2024-02-05T05:30:00"]
VV = np.array([backscatter(water, draw) for draw, water in enumerate(WATERS)])
VH = np.array([backscatter(water, draw, -27, -16) for draw, water in enumerate(WATERS, 2)])


def dataset():
    x, y = 500_005 + 10.0 * np.arange(SHAPE[1]), 4_999_995 - 10.0 * np.arange(SHAPE[0])
    coordinates = {
        "time": np.array(DATES, "datetime64[ns]"),
        "y": ("y", y, {"standard_name": "projection_y_coordinate", "units": "m"}),
        "x": ("x", x, {"standard_name": "projection_x_coordinate", "units": "m"}),
    }
    mapped = {"grid_mapping": "crs"}
    variables = {n: (("time", "y", "x"), v, mapped) for n, v in (("VV", VV), ("VH", VH))}
    variables["crs"] = ((), 0, pyproj.CRS(UTM["crs"]).to_cf())
    return xarray.Dataset(variables, coordinates)


def netcdf():
    dataset().to_netcdf("stack.nc", engine="scipy")
    return "stack.nc"


def zarr():
    pytest.importorskip("zarr")
    dataset().to_zarr("stack.zarr", consolidated=False)
    return "stack.zarr"


def zarr_by_gdal(monkeypatch):
    pytest.importorskip("zarr")
    plain = {name: {"compressors": None} for name in dataset().variables}
    dataset().to_zarr("stack.zarr", consolidated=False, zarr_format=2, encoding=plain)
    monkeypatch.setattr("raystrip.reading.rasters.zarr_source._has_xarray", lambda: False)
    return "stack.zarr"


def array():
    whole = dataset().set_coords("crs").to_array("band").assign_attrs(grid_mapping="crs")
    return whole.transpose("y", "band", "x", "time")


def tagged_files():
    def dated(date):
        return lambda raster: raster.update_tags(ACQUISITION_START_TIME=date)

    return [
        write(f"{name}_19990101.tif", np.array([vv, vh]), ("VV", "VH"), after=dated(date))
        for name, vv, vh, date in zip("ba", VV, VH, DATES, strict=True)
    ]


def snap_products():
    paths = [write_dimap(Path(f"{n}.dim"), {"VV": VV[n], "VH": VH[n]}) for n in (0, 1)]
    for path, month in zip(paths, ("JAN", "FEB"), strict=True):
        time = tags(PRODUCT_SCENE_RASTER_START_TIME=f"05-{month}-2024 05:30:00.250000")
        path.write_text(
            path.read_text().replace(
                "<Data_Access>", f"<Production>{time}</Production><Data_Access>"
            )
        )
    return paths


def files_by_polarisation():
    paths = []
    for index, folder in enumerate(map(Path, ("20240105T053000", "20240205T053000"))):
        folder.mkdir()
        paths += [write(folder / "vh.tif", VH[index]), write(folder / "vv.tif", VV[index])]
    return paths


def snap_stack():
    names = "VV_mst_05Feb2024", "VH_mst_05Feb2024", "VV_slv1_05Jan2024", "VH_slv2_05Jan2024"
    layers = zip(names, (VV[1], VH[1], VV[0], VH[0]), strict=True)
    return write_dimap(Path("stack.dim"), {f"Sigma0_{name}": values for name, values in layers})


@pytest.mark.parametrize(
    "make",
    [
        dataset,
        array,
        netcdf,
        zarr,
        zarr_by_gdal,
        tagged_files,
        snap_products,
        files_by_polarisation,
        snap_stack,
    ],
)
def test_every_kind_of_input_gives_the_same_series(make, monkeypatch):
    result = raystrip.series(make(monkeypatch) if make is zarr_by_gdal else make(), "out")
    dates = [date[:10] for date in DATES] if make is snap_stack else DATES
    assert list(result.areas["date"]) == dates and of(result) == AREAS
    bands = Path("out/series.html").read_text().partition('"bands": "')[2].partition('"')[0]
    assert "VV" in bands.upper() and "VH" in bands.upper()


def test_an_array_with_no_georeference_is_measured_in_pixels():
    stack = xarray.DataArray(VV, {"time": np.array(DATES, "datetime64[ns]")}, ("time", "y", "x"))
    result = raystrip.series(stack)
    assert result.areas["area_px"] == AREAS and "area_m2" not in result.areas and not result.crs


def test_scenes_may_differ_in_grid_system_and_extent():
    to_degrees = pyproj.Transformer.from_crs(UTM["crs"], 4326, always_xy=True).transform
    longitude, latitude = to_degrees(*place(80, 64))
    grid = rasterio.Affine(1.6e-4, 0, longitude - 0.02, 0, -1.1e-4, latitude + 0.009)
    x, y = to_degrees(grid.c + grid.a * COLUMN, grid.f + grid.e * ROW, direction="INVERSE")
    in_degrees = backscatter(np.hypot(x - place(80, 64)[0], y - place(80, 64)[1]) < 240)
    controls = [  # of a mirrored image, as in radar geometry
        GroundControlPoint(row, column, *to_degrees(*place(160 - column, row)))
        for row in (0, 64, 128)
        for column in (0, 80, 160)
    ]
    small = disc(60, radius=10)
    result = raystrip.series(
        [
            scene(1, WATERS[0]),
            write("20240205.tif", in_degrees, crs="EPSG:4326", transform=grid),
            write(
                "20240305.tif",
                backscatter(small)[:, ::-1],
                crs="EPSG:4326",
                transform=None,
                gcps=controls,
            ),
        ],
        "out",
    )
    assert lakes(result) == ["1"] and of(result)[:2] == AREAS and of(result)[2] > 280
    with rasterio.open("out/occurrence.tif") as raster:
        places = [place(x, 64) for x in (60, 100, 112, -40)]
        assert [value for (value,) in raster.sample(places)] == [100, 67, 33, 0]


@pytest.mark.parametrize("overlap", [0, 20])
def test_the_frames_of_one_pass_are_one_date(overlap):
    lower = rasterio.Affine(10, 0, 500_000, 0, -10, place(0, 60 - overlap)[1])
    frames = [
        write("a_20240105T053000.tif", VV[0, :60]),
        write("b_20240105T053025.tif", VV[0, 60 - overlap :], transform=lower),
    ]
    result = raystrip.series(frames)
    assert lakes(result) == ["1"] and of(result) == approx([WATERS[0].sum()], rel=0.03)


def test_a_region_narrows_the_series():
    result = raystrip.series(dataset(), "out", roi_pixel=(30, 10, 140, 120))
    with rasterio.open("out/occurrence.tif") as raster:
        assert raster.shape == (110, 110) and of(result) == AREAS


def statuses(result):
    rows = zip(result.scenes["input"], result.scenes["status"], strict=True)
    return {Path(name).name: status for name, status in rows}


@pytest.mark.parametrize("nested", [False, True])
def test_a_folder_of_dated_scenes_is_searched_and_may_hold_the_outputs(nested):
    for index, day in enumerate(("20240105", "20240205")):
        (folder := Path("archive", *["2024", day] * nested)).mkdir(parents=True, exist_ok=True)
        for name, values in (("VV", VV), ("VH", VH)):
            write(folder / f"{'' if nested else day}_{name}.tif", values[index])
    write("archive/picture.tif", VV[0])
    for _ in range(2):
        result = raystrip.series("archive", "archive")
        assert of(result) == AREAS and "failed" not in result.message
    assert statuses(result)["picture.tif"] == statuses(result)["occurrence.tif"] == "unused"
    again = raystrip.series(sorted(set(Path("archive").iterdir()) - {Path("archive/picture.tif")}))
    assert of(again) == AREAS and "failed" not in again.message


def test_a_providers_other_layers_are_named_as_unused():
    files = [write("dem.tif", VV[0] + 100), write("rtc_2024_03_05_AREA.tif", VV[0] + 1)]
    for month in (1, 2):
        layers = {"AREA": VV[0] + 1, "MASK": np.ones(SHAPE, np.uint8), "VV": VV[month - 1]}
        files += [write(f"rtc_2024_0{month}_05_{name}.tif", own) for name, own in layers.items()]
    result = raystrip.series(files)
    assert of(result) == AREAS
    assert all((own == "unused") != ("VV" in name) for name, own in statuses(result).items())


@pytest.mark.parametrize("form", ["S1A_IWGRD{}_", "S1AIWGRDH1{}A_", "sigma{}_"])
def test_a_polarisation_within_a_word_joins_the_files_of_a_date(form):
    files = [
        write(f"{form.format(name.lower() if form.islower() else name)}20240{n + 1}05.tif", own[n])
        for n in (0, 1)
        for name, own in (("VV", VV), ("VH", VH))
    ]
    result = raystrip.series(files)
    assert of(result) == AREAS and all(" + " in name for name in result.scenes["input"])


def test_a_stray_scene_is_left_out_and_a_neighbouring_one_is_not():
    def moved(name, metres):
        grid = rasterio.Affine(10, 0, 500_000, 0, -10, 5_000_000 + metres)
        return write(name, VV[0], transform=grid)

    files = [moved("20231201.tif", 300e3), scene(1, WATERS[0]), moved("20240301.tif", 5e3)]
    assert [statuses(raystrip.series(files))[name] for name in files] == ["failed", "done", "done"]
