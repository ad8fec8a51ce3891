import numpy as np
import pyproj
import pytest
import xarray

from inputs import LAKE, SHAPE, VH, VV, load, refusal

X, Y = 500_005 + 10.0 * np.arange(SHAPE[1]), 4_999_995 - 10.0 * np.arange(SHAPE[0])


def labelled(values, dims=("y", "x"), **coords):
    mapping = xarray.DataArray(0, attrs={"crs_wkt": pyproj.CRS(32633).to_wkt()})
    return xarray.DataArray(values, {"x": X, "y": Y, "spatial_ref": mapping, **coords}, dims)


def test_bands_may_come_first_or_last():
    assert load(np.stack([VV, VH])).equals(VV, VH)
    assert load(np.dstack([VV, VH])).equals(VV, VH)
    assert load(np.stack([VV, VH])[None]).equals(VV, VH)


def test_the_callers_array_is_left_as_it_was():
    stored = 10 * np.log10(VV)
    stored.flags.writeable = False
    assert load(stored).equals(VV)


def test_masked_elements_are_no_data():
    assert (load(np.ma.masked_array(VV, LAKE)).nodata == LAKE).all()


def test_a_data_array_brings_names_and_a_georeference():
    loaded = load(labelled(np.stack([VH, VV]), ("band", "y", "x"), band=["hv", "hh"]))
    assert loaded.equals(VV, VH) and loaded.backscatter.polarisations == ("HH", "HV")
    assert loaded.georeference.crs.to_epsg() == 32633
    np.testing.assert_allclose(loaded.georeference.transform, (10, 0, 5e5, 0, -10, 5e6))


def test_a_sliced_flipped_transposed_and_lazy_data_array_keeps_its_place():
    loaded = load(labelled(VV)[::-1, 10::2].T.chunk(64))
    assert loaded.equals(VV[::-1, 10::2])
    np.testing.assert_allclose(loaded.georeference.to_map([(0.5, 0.5)]), [(X[10], Y[-1])], 1e-12)


def test_undecoded_attributes_are_applied():
    stored = np.where(LAKE, -5, np.round(np.sqrt(VV) * 1e4)).astype(np.int16)
    array = labelled(stored).assign_attrs(_FillValue=-5, scale_factor=1e-4, units="amplitude")
    assert load(array).equals(np.where(LAKE, np.nan, VV), rtol=0.01)


def test_longitude_and_latitude_need_no_crs():
    lon, lat = (179.99 + np.arange(SHAPE[1]) / 1e3 + 180) % 360 - 180, np.arange(SHAPE[0]) / 1e3
    along_axes = xarray.DataArray(VV, {"lat": lat, "lon": lon}, ("lat", "lon"))
    grids = [(("line", "pixel"), grid) for grid in np.meshgrid(lon, lat)]
    swath = xarray.DataArray(VV, {"longitude": grids[0], "latitude": grids[1]}, ("line", "pixel"))
    for array in (along_axes, swath):
        place = load(array).georeference.to_lonlat([(100.5, 7.5)])
        np.testing.assert_allclose(place, [(lon[100], lat[7])], atol=1e-9)


@pytest.mark.parametrize(
    ("what", "cause"),
    [
        (VV[0], "no image"),
        (np.zeros((3, 3, 9, 9)), "no image"),
        (VV[:0], "no pixels"),
        (LAKE, "bool"),
        (42, "give a path"),
        ([], "give a path"),
        (xarray.Dataset({"VV": ("x", VV[0])}), "no image"),
        (labelled(VV).assign_coords(x=(X - X[0]) ** 2), "evenly spaced"),
    ],
)
def test_what_is_no_image_is_refused(what, cause):
    assert cause in refusal(what)


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (3, 2), (20, 20)])
def test_tiny_and_constant_arrays_are_read(shape):
    for values in (VV[: shape[0], : shape[1]], np.full(shape, 0.1)):
        assert load(values).equals(values)
