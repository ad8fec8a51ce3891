"""The Desktop module on a real SNAP's classes, without a window."""

import os
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

from raystrip.snap.descriptor import ALIAS
from raystrip.snap.setup import graphs
from raystrip.snap.setup.bundle import desktop_files
from raystrip.snap.setup.installer import GRAPH_FOLDER
from snap.realsnap import (
    FROM_INPUT,
    ROOT,
    Written,
    assert_equals_the_command,
    assert_same_result,
    band_maths,
    graph,
)


@pytest.fixture(scope="module")
def class_path(snap_home):
    if not shutil.which("javac"):
        pytest.skip("there is no Java compiler")
    if not list(snap_home.glob("snap/modules/*graph-builder.jar")):
        pytest.skip("this SNAP has no Desktop")
    jars = [
        *snap_home.glob("snap/modules/**/*.jar"),
        *snap_home.glob("platform/*/org-openide*.jar"),
    ]
    return os.pathsep.join(map(str, jars))


@pytest.fixture(scope="module")
def desktop(snap, class_path, dimap, tmp_path_factory):
    jar = tmp_path_factory.mktemp("desktop") / "module.jar"
    with zipfile.ZipFile(jar, "w") as archive:
        for name, content in desktop_files().items():
            archive.writestr(name, content)
    exports = "--add-exports=java.desktop/sun.awt.image=ALL-UNNAMED"
    java = "java", "-cp", f"{jar}{os.pathsep}{class_path}", exports, "-Djava.awt.headless=true"

    def run(out, action, *earlier):
        program = Path(__file__).with_name("Desktop.java")
        done = snap.run(*java, program, dimap("a_utm"), out, action, *earlier)
        print(done.stdout)
        return dict(re.findall(r"said (\w+)=(.*)", done.stdout)) | {"log": done.stdout}

    return run


def test_the_dialog_runs(desktop, plain, out):
    desktop(out, "12")
    assert_same_result(Written(out), plain)


def test_the_dialog_takes_an_earlier_scene_with_other_bands(desktop, snap, dimap, dates, out):
    renamed = graph(out.parent, ("BandMaths", FROM_INPUT, band_maths("Gamma0_VV", "Sigma0_VV")))
    earlier = snap.make(renamed, dates[1], out.with_name("earlier.dim")).path
    desktop(out, "12", earlier)
    assert_equals_the_command(Written(out), dimap("a_utm"), "--before", str(earlier))


@pytest.mark.parametrize(
    ("action", "shown"),
    [
        ("cancel", "OperatorCancelException: cancelled; nothing was written"),
        ("big", "OperatorException: \"Smallest body\" 'big' is no area; give pixels"),
    ],
    ids=["cancel", "mistake"],
)
def test_the_dialog_gets_one_line_and_no_product(desktop, out, action, shown):
    assert desktop(out, action)["shown"].startswith(shown)
    assert not out.exists()


def for_builder(folder, parameters):
    nodes = (
        (ALIAS, FROM_INPUT, parameters),
        ("BandMaths", '<sourceProduct refid="n0"/>', band_maths("copy", "water_mask", "uint8")),
        ("Merge", '<masterProduct refid="n0"/><sourceProduct refid="n1"/>', ""),
    )
    path = graph(folder, *nodes)
    path.write_text(graphs.for_both(path.read_text()))
    return path


def test_graph_builder_keeps_parameters_and_vectors_of_an_open_product(
    desktop, dimap, tmp_path, out
):
    said = desktop(out, for_builder(tmp_path, "<target>oil</target><band>Sigma0_VH</band>"))
    assert (said["menu"], said["tabs"], said["looks"]) == ("Raster/Masks", "6 Basics", "auto")
    assert said["bands"] == "[Sigma0_VV, Sigma0_VH]"
    assert said["log"].index("said validated") < said["log"].index("Found 1 body")
    written = Written(out)
    assert_equals_the_command(written, dimap("a_utm"), "--target", "oil", "--band", "Sigma0_VH")
    history = written.header.find(".//MDElem[@name='Processing_Graph']")
    assert history.findtext(".//MDATTR[@name='target']") == "oil"


def test_graph_builder_runs_the_flood_graph_on_two_files(desktop, snap, dimap, dates, flood, out):
    flood_xml = snap.userdir / GRAPH_FOLDER / "flood.xml"
    assert "the source itself" in desktop(out, flood_xml, dimap("a_utm"))["shown"]
    assert desktop(out, flood_xml, dates[1])["bands"] == "[Sigma0_VV, Sigma0_VH]"
    assert_same_result(Written(out), flood)


def test_graph_builder_refuses_a_band_that_the_source_lacks(desktop, tmp_path, out):
    assert "Sigma0_HH" in desktop(out, for_builder(tmp_path, "<band>Sigma0_HH</band>"))["shown"]


def test_the_declared_api_compiles_to_what_snaps_own_does(class_path, gradle_output, tmp_path):
    sources = (ROOT / "snap-operator/java").glob("*.java")
    javac = ["javac", "--release", "11", "-proc:none", "-cp", class_path, "-d", tmp_path]
    subprocess.run([*javac, *sources], check=True)
    real, declared = (
        subprocess.check_output(["javap", "-p", "-c", *sorted(folder.rglob("*.class"))], text=True)
        for folder in (tmp_path, gradle_output / "classes")
    )
    assert re.sub(r"#\d+\s*", "", real) == re.sub(r"#\d+\s*", "", declared)
