"""A real SNAP with a user folder of its own, and readers for what it writes."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import shapely

from raystrip.cli.main import main

ROOT = Path(__file__).resolve().parents[2]
FROM_INPUT = "<sourceProduct>${source}</sourceProduct>"
FROM_BEFORE = "<sourceBefore>${sourceBefore}</sourceBefore>"


def configure_python(userdir, python=sys.executable, site_packages=None):
    """What snappy-conf stores. SNAP unpacks jpy by itself on first use."""
    values = {"Executable": python, "ModuleDir": site_packages or sysconfig.get_path("purelib")}
    lines = (f"snap.python{key}={Path(path).as_posix()}\n" for key, path in values.items())
    (userdir / "snap-python").mkdir(parents=True, exist_ok=True)
    (userdir / "snap-python/snappy.properties").write_text("".join(lines))


class Snap:
    def __init__(self, home, userdir):
        self.home, self.userdir = home, userdir
        configure_python(userdir)
        self.path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(self, *command):
        settings = f'"-Dsnap.userdir={self.userdir}" -Dsnap.versionCheck.interval=NEVER'
        return subprocess.run(
            [str(word) for word in command],
            env=os.environ | {"JAVA_TOOL_OPTIONS": settings, "PATH": self.path},
            cwd=self.userdir,  # where SNAP leaves its velocity.log
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=900,  # ends a deadlock
        )

    def gpt(self, job, source, target, *arguments):
        return self.run(self.home / "bin/gpt", job, f"-Ssource={source}", "-t", target, *arguments)

    def make(self, job, source, target, *arguments):
        done = self.gpt(job, source, target, *arguments)
        assert done.returncode == 0, done.stdout
        return Written(target)


class Written:
    """A BEAM-DIMAP product, read without the project's own reader."""

    def __init__(self, path):
        self.path, self.header = path, ElementTree.parse(path).getroot()
        infos = self.header.iter("Spectral_Band_Info")
        self.bands = {info.findtext("BAND_NAME"): info for info in infos}

    def band(self, name):
        shape = [int(self.header.findtext(f"Raster_Dimensions/{n}")) for n in ("NROWS", "NCOLS")]
        dtype = np.dtype(self.bands[name].findtext("DATA_TYPE")).newbyteorder(">")
        return np.fromfile(self.path.with_suffix(".data") / f"{name}.img", dtype).reshape(shape)

    def rows(self, node="water_contours"):
        text = (self.path.with_suffix(".data") / f"vector_data/{node}.csv").read_text()
        titles, *rows = (line.split("\t") for line in text.splitlines() if line[0] != "#")
        names = [title.partition(":")[0] for title in titles]
        return [dict(zip(names, row, strict=True)) for row in rows]

    def guess(self, name):
        return self.header.findtext(f".//MDElem[@name='guesses']/MDATTR[@name='{name}']")

    def shapes(self, node="water_contours"):
        return shapely.from_wkt([row["geometry"] for row in self.rows(node)])


def assert_equals_the_command(written, source, *flags):
    path = written.path.with_name("command.dim")
    assert main(["delineate", str(source), "-o", str(path), *flags]) == 0
    assert_same_result(written, Written(path))


def assert_same_result(written, expected):
    nodes = ["water_contours", "water_edge_points"]
    assert all(map(written.rows, nodes))
    if "change_mask" in written.bands | expected.bands:
        nodes.append("water_change")
        np.testing.assert_array_equal(written.band("change_mask"), expected.band("change_mask"))
    for node in nodes:
        assert len(written.shapes(node)) == len(expected.shapes(node))
        assert shapely.equals_exact(written.shapes(node), expected.shapes(node), 1e-3).all()
    areas = ([float(row["area_m2"]) for row in each.rows()] for each in (written, expected))
    np.testing.assert_allclose(*areas, rtol=1e-5)
    np.testing.assert_array_equal(written.band("water_mask"), expected.band("water_mask"))


def graph(folder, *nodes):
    """Each node is (operator, sources, parameters); its id is n and its position."""
    text = "".join(
        f'<node id="n{number}"><operator>{operator}</operator><sources>{sources}</sources>'
        f"<parameters>{parameters}</parameters></node>"
        for number, (operator, sources, parameters) in enumerate(nodes)
    )
    (folder / "graph.xml").write_text(f'<graph id="test"><version>1.0</version>{text}</graph>')
    return folder / "graph.xml"


def band_maths(name, expression, kind="float32"):
    band = f"<name>{name}</name><type>{kind}</type><expression>{expression}</expression>"
    return f"<targetBands><targetBand>{band}</targetBand></targetBands>"


def edited_copy(source, folder):
    """The copy's path and header; write the header back when done."""
    shutil.copytree(source.with_suffix(".data"), folder / f"{source.stem}.data")
    for path in folder.rglob("*"):
        path.chmod(0o755)
    return folder / source.name, ElementTree.parse(source)


def dated_copy(source, folder, date, shift):
    """With the times that CreateStack and the operator read, and the image rolled eastwards."""
    path, header = edited_copy(source, folder)
    for name in Written(source).bands:
        image = Written(source).band(name)
        image[:, 20:-10] = np.roll(image[:, 20:-10], shift, axis=1)  # within its border
        image.tofile(path.with_suffix(".data") / f"{name}.img")
    time, root = f"{date} 06:00:00.000000", header.getroot()
    for end in ("START", "STOP"):
        root.find(f"Production/PRODUCT_SCENE_RASTER_{end}_TIME").text = time
    metadata = ElementTree.SubElement(ElementTree.SubElement(root, "Dataset_Sources"), "MDElem")
    metadata.set("name", "metadata")
    abstracted = ElementTree.SubElement(metadata, "MDElem", name="Abstracted_Metadata")
    ElementTree.SubElement(abstracted, "MDATTR", name="first_line_time", type="utc").text = time
    header.write(path)
    return path
