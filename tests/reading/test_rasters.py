import http.server
import struct
import threading

import numpy as np
import psutil
import pyproj
import pytest
import rasterio
import rasterio.shutil
import tifffile
from rasterio.control import GroundControlPoint
from rasterio.rpc import RPC
from scipy.io import netcdf_file

from inputs import ANGLE, LAKE, SHAPE, UTM, VH, VV, load, refusal, tags, write, write_envi
from raystrip.reading.rasters.sources import open_source

BYTES = np.clip(np.sqrt(VV) * 400, 1, 255).astype(np.uint8)
NO_MAP = {"crs": None, "transform": None}


def vrt(path, source, width=SHAPE[1], height=SHAPE[0], prologue=""):
    path.write_text(
        f'{prologue}<VRTDataset rasterXSize="{width}" rasterYSize="{height}">'
        '<VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        f'<SourceFilename relativeToVRT="1">{source}</SourceFilename><SourceBand>1</SourceBand>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    return path


def netcdf(path, swath=False):
    lon, lat = 10 + np.arange(SHAPE[1]) / 1e3, 50 - np.arange(SHAPE[0]) / 1e3
    with netcdf_file(path, "w") as file:
        dims = ("line", "pixel") if swath else ("lat", "lon")
        for name, size in zip(dims, SHAPE, strict=True):
            file.createDimension(name, size)
        places = np.meshgrid(lon, lat) if swath else (lon, lat)
        for name, unit, values in zip(("lon", "lat"), ("east", "north"), places, strict=True):
            variable = file.createVariable(name, "d", dims if swath else (name,))
            variable[:], variable.units = values, f"degrees_{unit}"
        for name, values in {"angle": ANGLE, "Sigma0_VH": VH, "Sigma0_VV": VV}.items():
            variable = file.createVariable(name, "f", dims)
            variable[:] = values
            if swath:
                variable.coordinates = "lon lat"
    return path


@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [
        ("plain.tif", "GTiff", {}),
        ("planes.tif", "GTiff", {"interleave": "band", "endianness": "big"}),
        ("tiled.tif", "GTiff", {"tiled": True, "compress": "lzw", "bigtiff": "yes"}),
        ("cog.tif", "COG", {}),
        ("envi.img", "ENVI", {"interleave": "bil"}),
        ("imagine.img", "HFA", {}),
        ("virtual.vrt", "VRT", {}),
        ("bands.nc", "netCDF", {}),
        ("größe #1 [a].tif", "GTiff", {}),
    ],
)
def test_formats_give_the_same_pixels_at_the_same_place(tmp_path, name, driver, options):
    original = write(tmp_path / "original.tif", np.stack([VV, VH]))
    rasterio.shutil.copy(original, tmp_path / name, driver, **options)
    loaded = load(tmp_path / name)
    assert loaded.equals(VV, VH)
    assert tmp_path / name in loaded.backscatter.source.files
    assert loaded.georeference.crs.to_epsg() == 32633
    np.testing.assert_allclose(loaded.georeference.transform, UTM["transform"][:6], atol=1e-6)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("suffix", [".img", ".hdr"])
def test_envi_in_either_byte_order(tmp_path, order, suffix):
    path = write_envi(tmp_path / "a.img", VV, order, description="{GRD - Unit: amplitude}")
    assert load(path.with_suffix(suffix)).equals(VV**2)


@pytest.mark.parametrize("swath", [False, True])
def test_netcdf_variables_are_bands(tmp_path, swath):
    loaded = load(netcdf(tmp_path / "a.nc", swath))
    assert loaded.guesses["bands"] == "Sigma0_VV, Sigma0_VH"
    x, y = loaded.georeference.from_lonlat([(10.1, 49.99)])[0]
    np.testing.assert_allclose([x % 1, y % 1], 0.5, atol=1e-6)
    assert loaded.intensity[:, int(y), int(x)].tolist() == [VV[10, 100], VH[10, 100]]


def test_one_variable_can_be_named_as_in_gdal(tmp_path):
    assert load(f'NETCDF:"{netcdf(tmp_path / "a.nc")}":Sigma0_VH').equals(VH)


def test_pictures_in_grey_with_alpha_or_with_a_palette(tmp_path):
    expected = BYTES.astype(float) ** 2
    rgba = np.stack([BYTES, BYTES, BYTES, np.uint8(255) * ~LAKE])
    loaded = load(write(tmp_path / "a.png", rgba, driver="PNG", **NO_MAP))
    assert loaded.equals(np.where(LAKE, np.nan, expected)) and not loaded.georeference.located

    def inverted(dataset):
        dataset.write_colormap(1, {entry: (255 - entry,) * 3 for entry in range(256)})

    path = write(tmp_path / "b.png", 255 - BYTES, driver="PNG", after=inverted, **NO_MAP)
    assert load(path).equals(expected)


def test_scale_offset_and_a_declared_value(tmp_path):
    def scaled(dataset):
        dataset.scales, dataset.offsets, dataset.units = [0.001], [-50], ["dB"]

    stored = np.where(LAKE, 0, np.round((10 * np.log10(VV) + 50) * 1000)).astype(np.uint16)
    loaded = load(write(tmp_path / "a.tif", stored, nodata=0, after=scaled))
    assert loaded.equals(np.where(LAKE, np.nan, VV), rtol=1e-3)


@pytest.mark.parametrize(("dtype", "nodata"), [("f4", 0.1), ("f8", -1.7e308), ("i4", 2**31 - 1)])
def test_any_declared_value_is_no_data(tmp_path, dtype, nodata):
    stored = np.where(LAKE, nodata, BYTES.astype(float)).astype(dtype)
    assert (load(write(tmp_path / "a.tif", stored, nodata=nodata)).nodata == LAKE).all()


def test_a_mask_band_is_no_data(tmp_path):
    path = write(tmp_path / "a.tif", VV, after=lambda dataset: dataset.write_mask(~LAKE))
    assert (load(path).nodata == LAKE).all()


def test_complex_integers(tmp_path):
    stored = np.round(np.sqrt(VV) * 3000 * np.exp(1j * ANGLE)).astype(np.complex64)
    assert load(write(tmp_path / "a.tif", stored, dtype="complex_int16")).equals(abs(stored) ** 2)


@pytest.mark.parametrize("layout", [{"byteorder": ">"}, {"bigtiff": True}])
def test_the_header_inside_snaps_geotiff_names_its_bands(tmp_path, layout):
    infos = [
        tags(BAND_NAME="Amplitude_HV", PHYSICAL_UNIT="amplitude", SCALING_FACTOR=0.5),
        tags(BAND_NAME="Intensity_HV", EXPRESSION="Amplitude_HV * Amplitude_HV"),
        tags(BAND_NAME="Sigma0_HH", NO_DATA_VALUE_USED="true", NO_DATA_VALUE=7),
    ]
    header = "".join(f"<Spectral_Band_Info>{info}</Spectral_Band_Info>" for info in infos)
    tifffile.imwrite(
        tmp_path / "a.tif",
        np.stack([2 * np.sqrt(VH), np.where(ANGLE == 30, 7, VV)]),
        photometric="minisblack",
        planarconfig="separate",
        extratags=[(65000, "s", 0, f"<Dimap_Document>{header}</Dimap_Document>")],
        **layout,
    )
    loaded = load(tmp_path / "a.tif")
    assert loaded.equals(*np.where(ANGLE == 30, np.nan, [VV, VH]))
    assert loaded.backscatter.polarisations == ("HH", "HV")


def test_pixel_is_point_causes_no_shift(tmp_path):
    keys = [1, 1, 0, 3, 1024, 0, 1, 1, 1025, 0, 1, 2, 3072, 0, 1, 32633]
    centre = (33922, "d", 6, (0, 0, 0, 500_005, 4_999_995, 0))
    extra = [centre, (33550, "d", 3, (10, 10, 0)), (34735, "H", len(keys), keys)]
    tifffile.imwrite(tmp_path / "a.tif", VV, extratags=extra)
    assert load(tmp_path / "a.tif").georeference.transform == UTM["transform"][:6]


def test_control_points_in_a_projected_system(tmp_path):
    corners = [(0, 0), (160, 0), (0, 128), (160, 128)]
    points = [GroundControlPoint(y, x, *(UTM["transform"] @ (x, y))) for x, y in corners]
    loaded = load(write(tmp_path / "a.tif", VV, transform=None, gcps=points))
    expected = pyproj.Proj(UTM["crs"])(500_505, 4_999_795, inverse=True)
    np.testing.assert_allclose(
        loaded.georeference.to_lonlat([(50.5, 20.5)])[0], expected, atol=1e-6
    )


def test_rational_polynomials_locate_an_image(tmp_path):
    one, east, south = np.eye(20)[:3] * [[1], [1], [-1]]
    scales = {"height_scale": 1, "lat_scale": 0.1, "long_scale": 0.1}
    offsets = {"height_off": 0, "lat_off": 50, "long_off": 10, "line_off": 0, "samp_off": 0}
    rpcs = RPC(
        **scales | offsets | {"line_scale": 100, "samp_scale": 100},
        **{"line_num_coeff": south, "samp_num_coeff": east},
        **{"line_den_coeff": one, "samp_den_coeff": one},
    )
    georeference = load(write(tmp_path / "a.tif", VV, rpcs=rpcs, **NO_MAP)).georeference
    np.testing.assert_allclose(georeference.to_lonlat([(100.5, 10.5)]), [(10.1, 49.99)], atol=1e-6)


def test_polarisations_in_separate_files(tmp_path):
    files = {"s1_inc_map": ANGLE, "s1_VH": 10 * np.log10(VH), "s1_VV": VV, "s1_dem": VV * 900}
    paths = [write(tmp_path / f"{name}.tif", values) for name, values in files.items()]
    loaded = load(paths)
    assert loaded.equals(VV, VH) and loaded.guesses["bands"] == "s1_VV, s1_VH"
    assert list(loaded.backscatter.source.files) == paths


def test_files_on_different_grids_are_refused(tmp_path):
    first = write(tmp_path / "vv.tif", VV)
    shifted = UTM["transform"] @ rasterio.Affine.translation(0.5, 0)
    assert "0.5 pixels apart" in refusal([first, write(tmp_path / "a.tif", VH, transform=shifted)])
    assert "159 x 128" in refusal([first, write(tmp_path / "b.tif", VH[:, 1:])])
    assert "only one" in refusal([first, write(tmp_path / "c.tif", VH, **NO_MAP)])


@pytest.mark.parametrize("share", [0.01, 0.5, 0.98])
@pytest.mark.parametrize(
    ("name", "driver", "options"),
    [
        ("a.tif", "GTiff", {}),
        ("a.tif", "COG", {}),
        ("a.img", "ENVI", {}),
        ("a.bil", "EHdr", {}),
        ("a.png", "PNG", {}),
        ("a.jpg", "JPEG", {}),
        ("a.nc", "netCDF", {}),
        ("a.nc", "netCDF", {"format": "NC4"}),
    ],
)
def test_a_truncated_file_is_refused(tmp_path, name, driver, options, share):
    path = tmp_path / name
    rasterio.shutil.copy(write(tmp_path / "whole.tif", BYTES), path, driver, **options)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    message = refusal(path)
    assert name in message and ("truncated" in message or "damaged" in message)


def test_what_is_no_raster_is_refused(tmp_path):
    assert "does not exist" in refusal(tmp_path / "absent.tif")
    assert "folder" in refusal(tmp_path)
    for name, content, cause in [
        ("notes.tif", b"no picture at all", "not a raster"),
        ("points.geojson", b'{"type": "Point", "coordinates": [1, 2]}', "not a raster"),
        ("empty.tif", b"", "empty"),
        ("product.zip", b"PK\3\4" + bytes(99), "unpack"),
        ("band.img", VV.tobytes(), ".hdr"),
        ("lone.hdr", b"ENVI\n", "missing"),
    ]:
        (tmp_path / name).write_bytes(content)
        assert cause in refusal(tmp_path / name)


def test_a_vrt_with_a_bad_source_is_refused(tmp_path):
    assert "gone.tif is missing" in refusal(vrt(tmp_path / "a.vrt", "gone.tif"))
    assert "itself" in refusal(vrt(tmp_path / "b.vrt", "b.vrt"))
    path = write_envi(tmp_path / "short.img", VV)
    path.write_bytes(path.read_bytes()[:50_000])
    assert "truncated" in refusal(vrt(tmp_path / "c.vrt", "short.img"))
    entities = '<!DOCTYPE v [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]>'
    assert "entities" in refusal(vrt(tmp_path / "d.vrt", "&b;", prologue=entities))


def test_absurd_sizes_are_refused_before_any_pixel_is_read(tmp_path):
    small = write(tmp_path / "small.tif", VV)
    assert "over the limit" in refusal(vrt(tmp_path / "a.vrt", small.name, 2**31 - 1, 2**31 - 1))
    assert "too large" in refusal(write_envi(tmp_path / "b.img", VV, samples=10**5, lines=10**5))
    one_strip = write(tmp_path / "c.tif", VV, compress="deflate", blockysize=SHAPE[0])
    content = one_strip.read_bytes()
    for tag, size in ((256, SHAPE[1]), (257, SHAPE[0]), (278, SHAPE[0])):
        entry = struct.pack("<HHI", tag, 3, 1)
        content = content.replace(
            entry + struct.pack("<H", size), entry + struct.pack("<H", 60_000)
        )
    one_strip.write_bytes(content)
    assert "blocks of 60,000" in refusal(one_strip)


def test_no_file_makes_raystrip_use_the_network(tmp_path):
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def handle(self):
            requests.append(self.client_address)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/a.tif"
        service = tmp_path / "service.xml"
        service.write_text(f"<GDAL_WMTS><GetCapabilitiesUrl>{url}</GetCapabilitiesUrl></GDAL_WMTS>")
        inner = vrt(tmp_path / "inner.vrt", f"/vsicurl/{url}")
        try:
            for what in (f"/vsicurl/{url}", inner, vrt(tmp_path / "outer.vrt", inner.name)):
                assert "network" in refusal(what)
            refusal(service)
            refusal(vrt(tmp_path / "served.vrt", service.name))
        finally:
            server.shutdown()
    assert not requests


def test_leaving_the_context_closes_the_file(tmp_path):
    paths = [write(tmp_path / f"{name}.tif", VV) for name in ("vv", "vh")]
    with open_source(paths) as source:
        assert {str(path) for path in paths} <= {f.path for f in psutil.Process().open_files()}
    assert source and not {str(path) for path in paths} & {
        f.path for f in psutil.Process().open_files()
    }
