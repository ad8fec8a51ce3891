"""The operator and the graphs in a real SNAP."""

import json
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

from raystrip.cli.main import main
from raystrip.options import METHODS
from raystrip.snap.descriptor import ALIAS
from raystrip.snap.setup.installer import GRAPH_FOLDER, install
from snap.realsnap import (
    FROM_INPUT,
    ROOT,
    Snap,
    Written,
    assert_equals_the_command,
    assert_same_result,
    band_maths,
    edited_copy,
    graph,
)

IN_LAKE = "70,96"


@pytest.mark.parametrize("name", ["a_utm", "b_tiepoint", "c_utm_db_pins"])
def test_operator_and_graph_equal_the_command(snap, dimap, out, name):
    written = snap.make(ALIAS, dimap(name), out)
    assert_equals_the_command(written, dimap(name))
    contours_xml = snap.userdir / GRAPH_FOLDER / "contours.xml"
    by_graph = snap.make(contours_xml, dimap(name), out.with_name("graph.dim"), "-q", "4")
    assert_same_result(by_graph, written)
    assert set(by_graph.bands) == {"water_mask", *Written(dimap(name)).bands}


def test_from_the_jar(snap_home, gradle_output, dimap, plain, tmp_path, out):
    snap = Snap(snap_home, tmp_path / "user")
    (snap.userdir / "system/modules").mkdir(parents=True)
    shutil.copy(gradle_output / "raystrip.jar", snap.userdir / "system/modules")
    assert_same_result(snap.make(ALIAS, dimap("a_utm"), out), plain)
    contours_xml = ROOT / "graph-xml/contours.xml"
    written = snap.make(contours_xml, dimap("b_tiepoint"), out.with_name("graph.dim"), "-q", "4")
    assert_equals_the_command(written, dimap("b_tiepoint"))


@pytest.mark.parametrize("method", METHODS[1:])
def test_other_methods_equal_the_command(snap, dimap, out, method):
    written = snap.make(ALIAS, dimap("a_utm"), out, f"-Pmethod={method}", f"-PseedPixel={IN_LAKE}")
    assert_equals_the_command(written, dimap("a_utm"), "--method", method, "--seed-pixel", IN_LAKE)


def test_snap_reads_the_result_back(snap, plain, tmp_path, out):
    rasterised = band_maths("inside", "water_contours != 0", "uint8")
    nodes = ("BandMaths", FROM_INPUT, rasterised)
    written = snap.make(graph(tmp_path, nodes), plain.path, out)
    assert written.rows() == plain.rows()
    assert np.mean(written.band("inside") == (plain.band("water_mask") == 1)) > 0.995
    assert plain.bands["water_mask"].findtext("INDEX_CODING_NAME") == "water_mask"


@pytest.mark.parametrize("name", ["a_utm", "b_tiepoint"])
def test_snap_reads_what_the_command_writes(snap, dimap, tmp_path, out, name):
    path = tmp_path / "command.dim"
    assert main(["delineate", str(dimap(name)), "-o", str(path)]) == 0
    assert_same_result(snap.make("Subset", path, out), Written(path))


def test_virtual_decibel_band_and_pins(snap, dimap, out):
    source = dimap("c_utm_db_pins")
    written = snap.make(ALIAS, source, out, "-Pband=Sigma0_VV_db", "-PusePins=true")
    (lake,) = (row for row in written.rows() if row["seed"] == "water")
    assert shapely.from_wkt(lake["geometry"]).contains(shapely.Point(500705, 4999035))
    assert float(lake["mean_db"]) < float(lake["around_db"]) - 5 < -5
    assert [pin["label"] for pin in written.rows("pins")] == ["water", "land"]


def test_polarisations_of_bands_that_name_none(snap, dimap, plain, tmp_path, out):
    bands = band_maths("first", "Sigma0_VH") + band_maths("second", "Sigma0_VV")
    bands = bands.replace("</targetBands><targetBands>", "")
    unnamed = snap.make(graph(tmp_path, ("BandMaths", FROM_INPUT, bands)), dimap("a_utm"), out)
    written = snap.make(ALIAS, unnamed.path, out.with_name("told.dim"), "-Ppolarisation=HV,HH")
    assert written.guess("bands") == "second as HH, first as HV"
    assert_same_result(written, plain)


def test_scaled_amplitude_with_a_valid_pixel_expression(snap, dimap, tmp_path, out):
    source, header = edited_copy(dimap("b_tiepoint"), tmp_path)
    image = source.with_suffix(".data") / "Sigma0_VV.img"
    stored = np.sqrt(np.fromfile(image, ">f4")) * 1024
    stored[-20 * 256 :] = 30_000
    stored.astype(">i2").tofile(image)
    info = header.find(".//Spectral_Band_Info")
    ElementTree.SubElement(info, "VALID_MASK_TERM").text = "Sigma0_VV < 20"
    tags = {"DATA_TYPE": "int16", "PHYSICAL_UNIT": "amplitude", "SCALING_FACTOR": str(1 / 1024)}
    for tag, text in tags.items():
        info.find(tag).text = text
    header.write(source)
    written = snap.make(ALIAS, source, out)
    assert (written.band("water_mask")[-20:] == 255).all()
    assert_equals_the_command(written, source)


@pytest.mark.parametrize("name", ["a_utm", "b_tiepoint"])
def test_vectors_survive_bandmaths_merge_and_subset(snap, dimap, tmp_path, out, name):
    nodes = (
        (ALIAS, FROM_INPUT, "<looks/><rays/><usePins/><band/><method/>"),
        ("BandMaths", '<sourceProduct refid="n0"/>', band_maths("copy", "water_mask", "uint8")),
        ("Merge", '<masterProduct refid="n1"/><sourceProduct refid="n0"/>', ""),
        ("Subset", '<sourceProduct refid="n2"/>', "<region>0,0,100,192</region>"),
    )
    written = snap.make(graph(tmp_path, *nodes), dimap(name), out, "-q", "4")
    mask = written.band("water_mask")
    np.testing.assert_array_equal(written.band("copy") == 1, mask == 1)
    pixel_area = 100 if name == "a_utm" else 1
    assert shapely.is_valid(written.shapes()).all()
    assert shapely.area(written.shapes()).sum() / pixel_area == pytest.approx(
        (mask == 1).sum(), 0.05
    )
    assert (mask == 1).sum() > 1000 and written.rows("water_edge_points")


def test_twice_in_one_graph(snap, dimap, plain, tmp_path, out):
    keep = "<copySourceBands>true</copySourceBands>"
    nodes = (ALIAS, FROM_INPUT, keep), (ALIAS, '<source refid="n0"/>', keep)
    written = snap.make(graph(tmp_path, *nodes), dimap("a_utm"), out, "-q", "4")
    assert_same_result(written, plain)
    np.testing.assert_array_equal(written.band("water_mask_2"), plain.band("water_mask"))
    assert list(written.shapes("water_contours_2")) == list(plain.shapes())


def test_geojson_file(snap, dimap, tmp_path, out):
    path, expected = tmp_path / "lake & pond.geojson", tmp_path / "command.geojson"
    snap.make(ALIAS, dimap("b_tiepoint"), out, f"-PgeojsonFile={path}")
    assert main(["delineate", str(dimap("b_tiepoint")), "-o", str(expected)]) == 0
    shapes = [shapely.from_geojson(file.read_text()) for file in (path, expected)]
    assert json.loads(path.read_text())["features"]
    assert shapely.equals_exact(*shapes, 1e-6)


def test_finding_nothing_is_a_success(snap, dimap, out):
    written = snap.make(ALIAS, dimap("a_utm"), out, "-PminArea=100km2")
    assert not written.rows()
    assert not (written.band("water_mask") == 1).any()


@pytest.mark.parametrize(
    ("parameter", "said"),
    [
        ("-Pband=Sigma0_XX", "Error: Value for 'Bands (none: automatic)' is invalid: 'Sigma0_XX'"),
        ("-Pseed=20,50", "lies outside a_utm"),
    ],
)
def test_a_mistake_is_a_clear_line_and_no_product(snap, dimap, out, parameter, said):
    done = snap.gpt(ALIAS, dimap("a_utm"), out, parameter)
    lines = [line for line in done.stdout.splitlines() if line.startswith(("Error:", "SEVERE:"))]
    assert done.returncode == 1
    assert said in lines[0]
    assert not list(out.parent.iterdir())


@pytest.mark.parametrize("folder", ["graph-xml", "tests/stored/graphs"])
def test_comparison_graph_with_band_maths_for_the_map(snap, dimap, plain, tmp_path, out, folder):
    tree = ElementTree.parse(ROOT / folder / "compare-land-water-mask.xml")
    node = tree.find("node[@id='map']")
    node.find("operator").text = "BandMaths"
    fraction = band_maths("land_water_fraction", "Y > 180 ? 127 : X > 100 ? 100 : 0", "int8")
    node.find("parameters")[:] = [ElementTree.fromstring(fraction)]
    tree.write(tmp_path / "graph.xml")
    written = snap.make(tmp_path / "graph.xml", dimap("a_utm"), out, "-q", "4")
    assert_same_result(written, plain)
    ours, theirs = written.band("water_mask"), written.band("land_water_fraction")
    expected = np.array([[0, 3], [2, 1]])[(ours == 1) * 1, (theirs == 100) * 1]
    expected[(ours == 255) | (theirs == 127)] = 255
    np.testing.assert_array_equal(written.band("agreement"), expected)
    assert set(expected.ravel()) == {0, 1, 2, 3, 255}
    assert written.guess("known_water") is None
    if folder == "graph-xml":
        areas = [float(own.text) for own in written.header.find(".//MDElem[@name='agreement']")]
        assert areas == pytest.approx(np.bincount(expected.ravel())[:4] * 100 / 1e6, rel=0.002)


def test_comparison_graph_with_the_map_that_needs_no_download(snap, dimap, plain, tmp_path, out):
    text = (snap.userdir / GRAPH_FOLDER / "compare-land-water-mask.xml").read_text()
    (tmp_path / "graph.xml").write_text(text.replace("<resolution>50<", "<resolution>1000<"))
    assert "<resolution>50<" in text
    written = snap.make(tmp_path / "graph.xml", dimap("a_utm"), out)
    assert_same_result(written, plain)
    ours = plain.band("water_mask")
    np.testing.assert_array_equal(np.isin(written.band("agreement"), (1, 2)), ours == 1)


def test_oil_graph(snap, dimap, tmp_path, out):
    source, header = edited_copy(dimap("a_utm"), tmp_path)
    attributes = "".join(
        f'<MDATTR name="{name}" type="{kind}" mode="rw">{value}</MDATTR>'
        for name, kind, value in (
            ("abs_calibration_flag", "uint8", 1),
            ("range_spacing", "float64", 10),
            ("azimuth_spacing", "float64", 10),
        )
    )
    metadata = f'<MDElem name="metadata"><MDElem name="Abstracted_Metadata">{attributes}</MDElem>'
    sources = f"<Dataset_Sources>{metadata}</MDElem></Dataset_Sources>"
    header.getroot().append(ElementTree.fromstring(sources))
    header.write(source)
    done = snap.gpt(snap.userdir / GRAPH_FOLDER / "oil-slicks.xml", source, out)
    if "SPI not found for operator 'Oil-Spill" in done.stdout:
        pytest.skip("this SNAP has no Microwave Toolbox")
    assert done.returncode == 0, done.stdout
    written = Written(out)
    assert written.band("Sigma0_VV_oil_spill_bit_msk").any()
    assert written.header.find(".//MDATTR[@name='range_spacing']") is not None
    assert_equals_the_command(written, source, "--target", "oil")


@pytest.mark.skipif(os.name != "posix", reason="only there does PATH choose the library")
def test_another_python_first_on_path(snap_home, dimap, plain, tmp_path, out):
    """Its library lacks the compiled modules, as when SNAP is started from a desktop icon."""
    library = Path(os.__file__).parent
    other = tmp_path / "other/lib" / library.name
    (other / "lib-dynload").mkdir(parents=True)
    for path in library.iterdir():
        if path.name not in ("lib-dynload", "site-packages"):
            (other / path.name).symlink_to(path)
    (tmp_path / "other/bin").mkdir()
    (tmp_path / "other/bin/python3").touch(0o755)
    install(tmp_path / "user")
    snap = Snap(snap_home, tmp_path / "user")
    snap.path = f"{tmp_path}/other/bin:{snap.path}"
    assert_same_result(snap.make(ALIAS, dimap("a_utm"), out), plain)
