"""Two dates in a real SNAP."""

import json

import numpy as np
import pytest
import shapely

from raystrip.snap.descriptor import ALIAS
from raystrip.snap.setup.installer import GRAPH_FOLDER
from snap.realsnap import (
    FROM_BEFORE,
    FROM_INPUT,
    Written,
    assert_equals_the_command,
    assert_same_result,
    band_maths,
    graph,
)

BOTH = FROM_INPUT + FROM_BEFORE.replace("sourceBefore>", "sourceProduct.1>")


def test_a_second_source_equals_the_command(dates, flood):
    later, earlier = dates
    assert_equals_the_command(flood, later, "--before", str(earlier))
    assert list(flood.bands) == ["water_mask", "change_mask", "flood_classes"]
    change, is_water = flood.band("change_mask"), flood.band("water_mask") == 1
    was_water = np.roll(is_water, 30, axis=1)
    assert np.mean((change == is_water.astype(int) - was_water)[change != -128]) > 0.98
    assert (change == 1).sum() > 2000 and (change == -1).sum() > 2000
    styles = {row["kind"]: row["style_css"] for row in flood.rows("water_change")}
    assert styles["gained"] != styles["lost"]
    shown = flood.header.findall(".//Band_Statistics")[1]
    palette = shown.iterfind("Color_Palette_Point/SAMPLE")
    assert [float(sample.text) for sample in palette] == [-1, 0, 1]


@pytest.mark.parametrize("order", [1, -1], ids=["later first", "earlier first"])
def test_unnamed_sources_go_by_their_dates(snap, dates, flood, out, order):
    done = snap.run(snap.home / "bin/gpt", ALIAS, "-t", out, *dates[::order])
    assert done.returncode == 0, done.stdout
    assert_same_result(Written(out), flood)


def test_one_positional_source_is_one_scene(snap, dimap, plain, out):
    snap.run(snap.home / "bin/gpt", ALIAS, "-t", out, dimap("a_utm"))
    assert_same_result(Written(out), plain)
    assert list(Written(out).bands) == ["water_mask"]


def test_the_earlier_scene_as_a_file(snap, dates, flood, out):
    assert_same_result(snap.make(ALIAS, dates[0], out, f"-Pbefore={dates[1]}"), flood)


def test_another_grid_with_other_bands(snap, dates, tmp_path, out):
    nodes = (
        ("BandMaths", FROM_INPUT, band_maths("Gamma0_VV", "Sigma0_VV")),
        ("Subset", '<source refid="n0"/>', "<region>0,60,256,132</region>"),
        ("Reproject", '<source refid="n1"/>', "<crs>EPSG:4326</crs>"),
    )
    other = snap.make(graph(tmp_path, *nodes), dates[1], tmp_path / "other.dim").path
    geojson = out.with_suffix(".geojson")
    flags = f"-SsourceBefore={other}", "-Pband=Sigma0_VV", f"-PgeojsonFile={geojson}"
    written = snap.make(ALIAS, dates[0], out, *flags)
    assert_equals_the_command(written, dates[0], "--before", str(other), "--band", "Sigma0_VV")
    is_unseen = written.band("change_mask") == -128
    assert is_unseen[:58].all() and not is_unseen[64:-20, 24:-14].any()
    features = json.loads(geojson.read_text())["features"]
    assert {feature["properties"]["kind"] for feature in features} == {"gained", "lost"}


def test_a_stack_that_snap_makes_in_the_same_graph(snap, dates, flood, tmp_path, out):
    collocated = (
        "<resamplingType>NEAREST_NEIGHBOUR</resamplingType>"
        "<initialOffsetMethod>Product Geolocation</initialOffsetMethod>"
    )
    nodes = (
        ("CreateStack", BOTH, collocated),
        (ALIAS, '<source refid="n0"/>', "<before>2020-01-01</before>"),
    )
    done = snap.gpt(graph(tmp_path, *nodes), dates[1], out, f"-SsourceBefore={dates[0]}")
    assert done.returncode == 0 and "computing the source" in done.stdout, done.stdout
    assert np.mean(Written(out).band("change_mask") == flood.band("change_mask")) > 0.98


def test_known_water_is_an_earlier_state(snap, dates, tmp_path, out):
    usual = snap.make(ALIAS, dates[1], tmp_path / "usual.dim").path
    written = snap.make(ALIAS, dates[0], out, f"-PknownWater={usual}")
    assert_equals_the_command(written, dates[0], "--known-water", str(usual))
    assert {row["kind"] for row in written.rows("water_change")} == {"gained", "lost"}


def test_snap_reads_the_change_that_the_command_writes(snap, dates, flood, out):
    assert_equals_the_command(flood, dates[0], "--before", str(dates[1]))
    assert_same_result(snap.make("Subset", flood.path.with_name("command.dim"), out), flood)


def test_the_graph_maps_a_real_flood(snap, shared_data, out):
    earlier, later = (shared_data / f"maria/cell06/S1_201709{day}.tif" for day in (13, 20))
    flood_xml = snap.userdir / GRAPH_FOLDER / "flood.xml"
    written = snap.make(flood_xml, later, out, f"-SsourceBefore={earlier}")
    assert_equals_the_command(written, later, "--before", str(earlier))
    assert len(written.bands) == 5
    gained = [row["kind"] == "gained" for row in written.rows("water_change")]
    areas = shapely.area(written.shapes("water_change"))
    assert areas[gained].sum() > 0.8 * areas.sum()


def test_one_product_as_both_dates_is_one_line(snap, dates, out):
    done = snap.gpt(ALIAS, dates[0], out, f"-SsourceBefore={dates[0]}")
    assert f"{ALIAS}: the earlier scene is the source itself" in done.stdout
    assert done.returncode == 1 and not out.exists()
