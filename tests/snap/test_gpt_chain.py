"""The operator after other operators, in a real SNAP."""

import re
from collections import Counter

import numpy as np
import pytest

from raystrip.snap.descriptor import ALIAS
from raystrip.snap.setup.installer import install
from snap.realsnap import FROM_BEFORE, FROM_INPUT, Snap, Written, assert_same_result, graph

KEEP = "<copySourceBands>true</copySourceBands>"
# A Python operator needs, for each tile, the lock that SNAP holds while another one initialises.
UPSTREAM = """
import esa_snappy as snap
import numpy as np

class Upstream:
    def initialize(self, context):
        self.source = source = context.getSourceProducts()[0]
        target = snap.Product("made", "made", 256, 192)
        snap.ProductUtils.copyGeoCoding(source, target)
        target.setPreferredTileSize(64, 64)
        for name in ("Sigma0_VV", "Sigma0_VH"):
            target.addBand(name, snap.ProductData.TYPE_FLOAT32).setUnit("intensity")
        target.addBand("VH_db", "10 * log10(Sigma0_VH)")
        target.addBand("noise_lut", snap.ProductData.TYPE_FLOAT32)
        context.setTargetProduct(target)

    def computeTile(self, context, band, tile):
        x, y = tile.getMinX(), tile.getMinY()
        if FAILS and y > 100:
            raise ValueError("upstream gave up")
        values = np.zeros(64 * 64, np.float32)
        self.source.getBand(band.getName().replace("noise_lut", "Sigma0_VV")).readPixels(
            x, y, 64, 64, values
        )
        tile.setSamples(values)
        thread = snap.jpy.get_type("java.lang.Thread").currentThread().getName()
        context.getLogger().info(f"made {band.getName()} {x},{y} on {thread}")

    def dispose(self, context):
        pass
"""


def with_upstream(snap_home, folder, fails=False):
    install(folder / "user")
    plugin = folder / "user/snap-python/upstream"
    (plugin / "META-INF/services").mkdir(parents=True)
    (plugin / "META-INF/services/eu.esa.snap.snappy.gpf.PyOperatorSpi").write_text("up.Upstream")
    (plugin / "up.py").write_text(f"FAILS = {fails}{UPSTREAM}")
    (plugin / "up-info.xml").write_text(
        "<operator><name>up</name><alias>Upstream</alias>"
        "<operatorClass>eu.esa.snap.snappy.gpf.PyOperator</operatorClass></operator>"
    )
    return Snap(snap_home, folder / "user")


def chain(folder, parameters, *more):
    nodes = ("Upstream", FROM_INPUT, ""), (ALIAS, '<source refid="n0"/>', parameters)
    return graph(folder, *nodes, *more)


def left_over(snap):
    return list(snap.userdir.glob("var/cache/raystrip*"))


@pytest.mark.parametrize(("parameters", "bands"), [("", 2), (KEEP, 3)], ids=["mask", "with bands"])
def test_each_upstream_tile_is_computed_once_on_snaps_threads(
    snap_home, dimap, plain, tmp_path, out, parameters, bands
):
    snap = with_upstream(snap_home, tmp_path)
    # With no cache, a tile is computed whenever it is asked for.
    done = snap.gpt(chain(tmp_path, parameters), dimap("a_utm"), out, "-c", "0", "-q", "4")
    assert done.returncode == 0, done.stdout
    tiles, threads = zip(*re.findall(r"made (\S+ \S+) on (\S+)", done.stdout), strict=True)
    assert Counter(Counter(tiles).values()) == {1: 12 * bands}
    assert len(set(threads)) > 1 and "main" not in threads
    assert_same_result(Written(out), plain)
    if parameters:
        source = Written(dimap("a_utm"))
        np.testing.assert_array_equal(Written(out).band("Sigma0_VH"), source.band("Sigma0_VH"))
    assert not left_over(snap)


def test_each_tile_of_an_earlier_scene_is_computed_once_too(snap_home, dates, flood, tmp_path, out):
    snap = with_upstream(snap_home, tmp_path)
    both = ALIAS, '<sourceBefore refid="n1"/><source refid="n0"/>', KEEP
    path = graph(tmp_path, ("Upstream", FROM_INPUT, ""), ("Upstream", FROM_BEFORE, ""), both)
    done = snap.gpt(path, dates[0], out, f"-SsourceBefore={dates[1]}", "-c", "0", "-q", "4")
    assert done.returncode == 0, done.stdout
    bands, threads = zip(*re.findall(r"made (\S+) \S+ on (\S+)", done.stdout), strict=True)
    assert Counter(bands) == {"Sigma0_VV": 24, "Sigma0_VH": 24, "noise_lut": 12}
    assert "main" not in threads
    assert_same_result(Written(out), flood)
    assert not left_over(snap)


@pytest.mark.parametrize(
    ("fails", "parameters", "after", "said"),
    [
        (True, KEEP, [], "upstream gave up"),
        (False, f"{KEEP}<seedPixel>900,9</seedPixel>", [], "outside the image"),
        (False, KEEP, [("Subset", '<source refid="n1"/>', "<bandNames>no</bandNames>")], "'no'"),
    ],
    ids=["upstream", "the search", "downstream"],
)
def test_a_failure_leaves_no_temporary_file(
    snap_home, dimap, tmp_path, out, fails, parameters, after, said
):
    snap = with_upstream(snap_home, tmp_path, fails)
    done = snap.gpt(chain(tmp_path, parameters, *after), dimap("a_utm"), out)
    assert done.returncode == 1 and "computing the source" in done.stdout
    # Another of SNAP's threads may first report that a tile failed.
    errors = (line for line in done.stdout.splitlines() if re.match("Error:|SEVERE:", line))
    assert said in next(line for line in errors if "JAI error" not in line or said in line)
    assert not left_over(snap) and not out.exists()


def test_a_cache_folder_that_cannot_be_written_is_one_line(snap_home, dimap, tmp_path, out):
    snap = with_upstream(snap_home, tmp_path)
    (snap.userdir / "etc").mkdir(exist_ok=True)
    (snap.userdir / "etc/snap.properties").write_text(f"snap.cachedir={dimap('a_utm').as_posix()}")
    done = snap.gpt(chain(tmp_path, ""), dimap("a_utm"), out)
    assert re.search("SEVERE: .*cannot keep the computed source .* set snap.cachedir", done.stdout)


def test_a_virtual_band_of_a_computed_one_is_computed_once(snap_home, dimap, tmp_path, out):
    snap = with_upstream(snap_home, tmp_path)
    done = snap.gpt(chain(tmp_path, "<band>VH_db</band>"), dimap("a_utm"), out, "-c", "0")
    assert Counter(re.findall(r"made (\S+) ", done.stdout)) == {"Sigma0_VH": 12}
    assert Written(out).rows()


def test_a_subset_of_a_file_is_not_copied(snap, dimap, plain, tmp_path, out):
    nodes = ("Subset", FROM_INPUT, ""), (ALIAS, '<source refid="n0"/>', KEEP)
    done = snap.gpt(graph(tmp_path, *nodes), dimap("a_utm"), out)
    assert "computing the source" not in done.stdout
    assert_same_result(Written(out), plain)
