"""Samples, zones and the bands that show how sure a result is, in a real SNAP."""

import numpy as np
import pytest
import rasterio
import shapely

from raystrip.cli.main import main
from raystrip.snap.descriptor import ALIAS
from snap.realsnap import Written, assert_equals_the_command, edited_copy


@pytest.fixture
def drawn(dimap, tmp_path, request):
    """A product with containers, as Desktop saves them; and the file of each."""
    path, header = edited_copy(dimap(request.param), tmp_path)
    header.write(path)
    boxes = {"wet": (200, 20, 230, 40), "dry": (60, 86, 80, 106), "west": (0, 0, 128, 192)}
    transform = header.findtext(".//IMAGE_TO_MODEL_TRANSFORM") or "1,0,0,1,0,0"
    a, d, b, e, c, f = map(float, transform.split(","))
    files = {name: path.with_suffix(".data") / f"vector_data/{name}.csv" for name in boxes}
    for name, box in boxes.items():
        shape = shapely.affinity.affine_transform(shapely.box(*box), [a, b, d, e, c, f])
        titles = "org.esa.snap.Geometry\tgeometry:Geometry\tstyle_css:String"
        files[name].write_text(f"{titles}\nID1\t{shape.wkt}\t[null]\n")
    return path, files


@pytest.mark.parametrize("drawn", ["a_utm", "b_tiepoint"], indirect=True)
def test_containers_are_obeyed_as_the_command_obeys_their_files(snap, drawn, out):
    source, files = drawn
    written = snap.make(ALIAS, source, out, "-PtargetSamples=wet", "-Pzones=west,wet")
    assert written.band("water_mask")[30, 215] == 1
    assert_equals_the_command(written, source, "--target-samples", str(files["wet"]))
    west, wet = written.rows("water_zones")
    assert (west["zone"], wet["zone"]) == ("west", "wet")
    share = float(west["area_m2"]) / float(west["zone_m2"])
    assert share == pytest.approx(np.mean(written.band("water_mask")[:, :128] == 1), abs=0.01)


@pytest.mark.parametrize("drawn", ["a_utm"], indirect=True)
def test_a_file_beside_a_container_and_a_name_that_is_neither(snap, drawn, out):
    source, files = drawn
    refused = snap.gpt(ALIAS, source, out, "-PtargetSamples=wte")
    assert refused.returncode == 1 and "wte is no vector container" in refused.stdout
    given = f"-PtargetSamples={files['wet']}", "-PbackgroundSamples=dry"
    mask = snap.make(ALIAS, source, out, *given).band("water_mask")
    assert (mask[30, 215], mask[96, 70]) == (1, 0)


def test_the_probability_and_the_threshold_are_the_commands(snap, dimap, tmp_path, out):
    written = snap.make(ALIAS, dimap("a_utm"), out, "-PprobabilityBand=true", "-Pthreshold=VV=-13")
    flags = "--threshold", "VV=-13", "--probability", str(tmp_path / "p.tif")
    assert_equals_the_command(written, dimap("a_utm"), *flags)
    stored, described = written.band("water_probability"), written.bands["water_probability"]
    band = np.where(stored == 255, np.nan, stored * float(described.findtext("SCALING_FACTOR")))
    with rasterio.open(tmp_path / "p.tif") as expected:
        np.testing.assert_allclose(band, expected.read(1), atol=0.004)
    assert described.findtext("NO_DATA_VALUE") == "255.0"


def test_what_was_left_out_is_a_node_and_a_result_can_be_run_again(snap, dimap, plain, out):
    kept = "-PcopySourceBands=true", "-PprobabilityBand=true"
    written = snap.make(ALIAS, dimap("a_utm"), out, "-PminConfidence=1", *kept)
    assert not written.rows()
    assert plain.shapes()[0] in list(written.shapes("water_rejected"))
    again = snap.make(ALIAS, out, out.with_name("again.dim"), *kept)
    np.testing.assert_array_equal(again.band("water_mask_2"), plain.band("water_mask"))


def test_the_floods_classes_are_the_commands_with_names_and_colours(flood, dates, tmp_path):
    line = ["delineate", dates[0], "--before", dates[1], "--layer", "change"]
    assert main([*map(str, line), "-o", str(tmp_path / "classes.tif")]) == 0
    with rasterio.open(tmp_path / "classes.tif") as expected:
        np.testing.assert_array_equal(flood.band("flood_classes"), expected.read(1))
        colours = expected.colormap(1)
    assert set(flood.band("flood_classes").ravel()) >= {0, 1, 2, 3}
    coding = Written(flood.path).header.find("Index_Coding[@name='flood_classes']")
    assert [index.findtext("INDEX_NAME") for index in coding][:3] == ["dry", "usual_water", "flood"]
    point = flood.header.find(".//Color_Palette_Point[LABEL='flood']/COLOR")
    assert tuple(int(point.get(own)) for own in ("red", "green", "blue")) == colours[2][:3]
