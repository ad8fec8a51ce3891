import shutil

import numpy as np
import pytest
from rasterio import Affine

from inputs import ANGLE, LAKE, UTM, VH, VV, load, refusal, tags, write_dimap, write_envi
from raystrip.options import Options
from raystrip.reading.places.from_options import place
from raystrip.reading.rasters.bandmaths import Expression, ExpressionError
from raystrip.reading.rasters.sources import open_source


@pytest.fixture
def product(tmp_path):
    bands = {"theta": ANGLE, "Sigma0_VH": VH, "Sigma0_VV": VV}
    return write_dimap(tmp_path / "scene.dim", bands)


def skewed(x, y):
    return 10 + x / 1e3 + y / 4e3, 50 - y / 1e3 + x / 5e3


def test_the_header_its_folder_and_a_renamed_pair_read_alike(product, tmp_path):
    assert load(product).equals(VV, VH)
    assert load(tmp_path / "scene.data").equals(VV, VH)
    (tmp_path / "scene.data").rename(tmp_path / "other.data")
    loaded = load(product.rename(tmp_path / "other.dim"))
    assert loaded.equals(VV, VH)
    assert set(loaded.backscatter.source.files) == {p for p in tmp_path.rglob("*") if p.is_file()}


def test_a_folder_without_its_header_is_read_from_the_envi_files(tmp_path):
    place = {"map info": "{UTM,1.5,1.5,500005,4999995,10,10,33,North,WGS-84,units=Meters}"}
    for name, values in {"Amplitude_VV": np.sqrt(VV), "Intensity_VH": VH, "dem": VV}.items():
        write_envi(tmp_path / "a.data" / f"{name}.img", values, **place)
    loaded = load(tmp_path / "a.data")
    assert loaded.equals(VV, VH) and loaded.georeference.transform == UTM["transform"][:6]


def test_a_sheared_map_geocoding(tmp_path):
    transform = Affine(10, 2, 500_000, -3, -12, 5_000_000)
    georeference = load(write_dimap(tmp_path / "a.dim", {"VV": VV}, transform)).georeference
    assert georeference.transform == transform[:6] and georeference.crs.to_epsg() == 32633


@pytest.mark.parametrize("name", ["a.dim", "a.data/VV.img"])
def test_tie_points_also_serve_a_single_band_file(tmp_path, name):
    write_dimap(tmp_path / "a.dim", {"VV": VV, "VH": VH}, tie_points=skewed)
    loaded = load(tmp_path / name)
    assert len(loaded.intensity) == (2 if name == "a.dim" else 1)
    np.testing.assert_allclose(
        loaded.georeference.to_lonlat([(70, 9)])[0], skewed(70, 9), atol=1e-5
    )


def test_scaling_no_data_and_the_valid_pixel_expression(tmp_path):
    stored = np.where(LAKE, 5, np.round((np.log10(VV) + 6) * 1e4)).astype(np.uint16)
    coding = {
        "SCALING_FACTOR": 1e-4,
        "SCALING_OFFSET": -6,
        "LOG10_SCALED": "true",
        "NO_DATA_VALUE_USED": "true",
        "NO_DATA_VALUE": 5,
        "VALID_MASK_TERM": "theta < 37 && VV > 0",
    }
    loaded = load(write_dimap(tmp_path / "a.dim", {"VV": stored, "theta": ANGLE}, VV=coding))
    assert loaded.equals(np.where(LAKE | (ANGLE >= 37), np.nan, VV), rtol=2e-4)


@pytest.mark.parametrize(
    "term", ["fneq(B,-2.0)", "!feq(B, -2.1, 0.2)", "B.raw != 0", "'B.raw' != 0.0 && !nan(VV)"]
)
def test_snaps_own_valid_pixel_expressions(tmp_path, term):
    """They compare another band with its no-data value, as stored or as scaled."""
    coding = {"SCALING_OFFSET": -2, "NO_DATA_VALUE_USED": "true", "NO_DATA_VALUE": 0}
    bands = {"VV": VV, "B": np.uint8(~LAKE) * 2}
    path = write_dimap(tmp_path / "a.dim", bands, VV={"VALID_MASK_TERM": term}, B=coding)
    assert load(path).equals(np.where(LAKE, np.nan, VV))


@pytest.mark.parametrize("coarse", ["theta", "Sigma0_VV"])
def test_a_multi_size_product_is_placed_by_its_backscatter(tmp_path, coarse):
    bands = {"theta": ANGLE, "Sigma0_VV": VV}
    bands[coarse] = bands[coarse][::4, ::4]
    size = {coarse: {"BAND_RASTER_WIDTH": 40, "BAND_RASTER_HEIGHT": 32}}
    path = write_dimap(tmp_path / "a.dim", bands, **size)
    steps = {name: 40 if name == coarse else 10 for name in bands}
    text = path.read_text()
    single = text[text.index("<Coordinate_Ref") : text.index("<Raster_Dimensions>")]
    by_band = [
        single.replace("10.0", str(step)).replace("</Geop", tags(BAND_INDEX=index) + "</Geop")
        for index, step in enumerate(steps.values())
    ]
    path.write_text(text.replace(single, "".join(by_band)))
    loaded, step = load(path, units="intensity"), steps["Sigma0_VV"]
    assert loaded.equals(bands["Sigma0_VV"])
    assert loaded.georeference.transform == (step, 0, 500_000, 0, -step, 5_000_000)
    with open_source(tmp_path / "a.data" / "theta.img") as source:
        assert source.georeference.transform[0] == steps["theta"]


def test_virtual_bands_are_evaluated_but_stored_ones_come_first(tmp_path):
    bands = {
        "Sigma0_VV_db": "Sigma0_VV==0 ? 0 : 10*log10(abs(Sigma0_VV))",
        "Sigma0_VV": "Amplitude_VV * Amplitude_VV",
        "Amplitude_VV": np.sqrt(VV),
    }
    path = write_dimap(tmp_path / "a.dim", bands)
    assert load(path).guesses["bands"] == "Amplitude_VV"
    assert load(path, band="Sigma0_VV_db").equals(VV)


@pytest.mark.parametrize("expression", ["Sigma0_VH * LAT", "$2.Sigma0_VV + Sigma0_VH", "odd + 1"])
def test_a_virtual_band_that_cannot_be_evaluated_names_the_stored_one(tmp_path, expression):
    path = write_dimap(tmp_path / "a.dim", {"theta": ANGLE, "Sigma0_VH": VH, "odd": expression})
    assert "--band Sigma0_VH" in refusal(path, band="odd")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * a - 8 / 4 / 2", 6),
        ("-a * -(1.5e1 - .5)", 43.5),
        ("a > 2 && !(a >= 4) || false ? pow(a, 2) : 0", 9),
        ("a < 0 ? 1 : a < 4 ? 2 : 3", 2),
        ("if a != 3 then NaN else max('b c', sqrt(16))", 4),
        ("NOT nan(a) AND a == 3", 1),
    ],
)
def test_band_maths(text, expected):
    assert Expression(text, {"a", "b c"})(lambda name: 3.0) == expected


@pytest.mark.parametrize("text", ["", "a +", "(a", "a a", "a ? 1", "open('x')", "a" + "+a" * 500])
def test_band_maths_refuses_the_rest(text):
    with pytest.raises(ExpressionError):
        Expression(text, {"a"})


@pytest.mark.parametrize(("tie_points", "point"), [(None, "500705 4999035"), (skewed, "70.5 96.5")])
def test_pins_are_in_pixels(tmp_path, tie_points, point):
    path = write_dimap(tmp_path / "a.dim", {"VV": VV}, tie_points=tie_points)
    (folder := tmp_path / "a.data" / "vector_data").mkdir()
    (folder / "pins.csv").write_text(
        "#defaultCSS=symbol:pin\norg.esa.snap.Pin\tgeometry:Point\tlabel:String\n"
        f"pin_1\tPOINT ({point})\tLagoa Grande\n"
    )
    with open_source(path) as source:
        (pin,) = place(source, Options(seeds=path)).seeds
    assert (pin.x, pin.y, pin.label) == (pytest.approx(70.5), pytest.approx(96.5), "Lagoa Grande")


def test_truncated_or_missing_data_is_refused(product):
    image = product.with_suffix(".data") / "Sigma0_VH.img"
    image.write_bytes(image.read_bytes()[:-4])
    assert "Sigma0_VH.img is truncated" in refusal(product)
    image.unlink()
    assert "Sigma0_VH.img is missing" in refusal(product)
    assert load(product, band="VV").equals(VV)
    shutil.rmtree(image.parent)
    assert "scene.data" in refusal(product)


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "<Dimap_Document>",
            f'<!DOCTYPE d [<!ENTITY e0 "ha">{LAUGHS}]><Dimap_Document>&e9;',
            "entities",
        ),
        ("<NCOLS>160", "<NCOLS>2000000000", "over the limit"),
        ("<NCOLS>160", "<NCOLS>-160", "no pixels"),
        ("<NCOLS>160", "<NCOLS>many", "damaged"),
        ("</Dimap_Document>", "", "damaged"),
        ("ISO-8859-1", "no-such-code", "damaged"),
        ("Raster_Dimensions", "Other", "no BEAM-DIMAP"),
        ("float32", "object", "data type"),
        ("10.0,0.0,0.0,-10.0", "nan,0.0,0.0,-10.0", "geotransform"),
    ],
)
def test_a_bad_header_is_refused(product, old, new, cause):
    product.write_text(product.read_text().replace(old, new))
    assert cause in refusal(product)


def test_products_that_snap_wrote(shared_data):
    folder = shared_data / "dimap"
    linear = load(folder / "c_utm_db_pins.dim", band="Sigma0_VV")
    assert load(folder / "c_utm_db_pins.dim", band="Sigma0_VV_db").equals(*linear.intensity)
    pin = place(linear.backscatter.source, Options(seeds=folder / "c_utm_db_pins.dim")).seeds[0]
    stated = (15.0089675784989, 45.14479019943592)  # by SNAP, in pins.csv
    np.testing.assert_allclose(
        linear.georeference.to_lonlat([(pin.x, pin.y)])[0], stated, atol=1e-8
    )
    assert load(folder / "b_tiepoint.data").georeference.located
    assert "no backscatter" in refusal(folder / "d_pyop_utm.dim")
    assert "is missing" in refusal(shared_data / "formats" / "header_only.dim")
