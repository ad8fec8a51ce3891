"""Outputs appear whole or not at all, and never in the place of an input."""

import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import shapely

from delineations import TWO_PONDS, Scene, result
from inputs import contents
from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference
from raystrip.writing import outputs
from raystrip.writing.staging import PREFIX, discard_leftovers, staging


@pytest.mark.parametrize("extension", outputs.FORMATS)
def test_a_full_disk_leaves_the_earlier_output(tmp_path, extension):
    resource = pytest.importorskip("resource")
    path = tmp_path / f"out.{extension}"
    ponds = result(shapely.buffer(shapely.points(np.c_[5:150:9, 5:120:7]), 3))
    outputs.write(ponds, path)
    before = contents(tmp_path)
    largest = max(len(data) for data in before.values() if data)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    for room in (largest // 3, largest - 20):  # while writing, and when closing
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            with pytest.raises(InputError, match=f"out.{extension} cannot be written"):
                outputs.write(ponds, path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert contents(tmp_path) == before


def test_an_interruption_while_writing_changes_nothing(tmp_path):
    (tmp_path / "a.txt").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), staging() as stage:
        stage([tmp_path / "a.txt"]).write_text("new")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {tmp_path / "a.txt": b"earlier"}


@pytest.mark.parametrize("trouble", ["interrupt", "locked", "locked, with no hard links"])
def test_files_are_replaced_all_or_none(tmp_path, monkeypatch, trouble):
    paths = [tmp_path / name for name in ("a.txt", "b.txt", "b.part", "c.txt")]
    for path in paths:
        path.write_text("earlier")
    replace = Path.replace

    def troubled(self, target):
        if target == paths[-1] and trouble != "interrupt":
            raise PermissionError(13, "Permission denied")
        if target == paths[-1]:
            signal.raise_signal(signal.SIGINT)
        return replace(self, target)

    def no_link(*_, **__):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(Path, "replace", troubled)
    if "links" in trouble:
        monkeypatch.setattr(os, "link", no_link)
    interrupted = trouble == "interrupt"
    with pytest.raises(KeyboardInterrupt if interrupted else InputError), staging() as stage:
        for output in (paths[:1], paths[1:3], paths[3:]):
            place = stage(output)
            for path in output:
                place.with_name(path.name).write_text("new")
    assert contents(tmp_path) == dict.fromkeys(paths, b"new" if interrupted else b"earlier")


def files_of(folder):
    """By their names in the folder, without those that the manual calls safe to delete."""
    named = {file.relative_to(folder).as_posix(): data for file, data in contents(folder).items()}
    return {name: data for name, data in named.items() if data and not name.startswith(".")}


@pytest.mark.parametrize("names", ["a.tif", "a.gpkg", "a.shp", "a.dim", "a.csv a.shp a.tif"])
def test_a_kill_at_any_moment_loses_nothing(tmp_path, monkeypatch, names):
    def write(delineation):
        with outputs.together() as stage:
            for name in names.split():
                outputs.write_staged(delineation, folder / name, stage)
        return files_of(folder)

    def replace_and_copy(self, target):
        replace(self, target)
        moments.append(shutil.copytree(folder, tmp_path / str(len(moments))))

    (folder := tmp_path / "out").mkdir()
    earlier, moments, replace = write(result([TWO_PONDS])), [], Path.replace
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace_and_copy)
        new = write(result())
    assert moments and set(new) == set(earlier)
    for moment in moments:
        paths = [moment / name for name in names.split()]
        outputs.check(paths, ())
        discard_leftovers(moment)
        left = files_of(moment)
        restored = dict(left)
        for kept in moment.glob("raystrip-earlier-*"):
            restored |= files_of(kept)
        for path in paths:
            tops = [file.name for file in outputs.belonging_to(path)]
            parts = [name for name in new if name.split("/")[0] in tops]
            now, back, before, after = (
                [state.get(part) for part in parts] for state in (left, restored, earlier, new)
            )
            assert now in (before, after) or (len(parts) > 1 and not path.exists())
            assert now == after or back == before


def test_what_version_1_left_when_killed_is_not_discarded(tmp_path):
    (folder := tmp_path / f"{PREFIX}0a1b2c3d-x").mkdir()
    (only := folder / "earlier.gpkg~").write_text("the only copy")
    discard_leftovers(tmp_path)
    assert only.exists()


def test_stale_companions_go_with_the_file(tmp_path):
    outputs.write(result(), tmp_path / "out.shp")
    (tmp_path / "out.qix").write_text("an index of the earlier shapes")
    outputs.write(result(source=Scene(Georeference.none())), tmp_path / "out.shp")
    left = sorted(path.suffix for path in tmp_path.iterdir())
    assert left == [".cpg", ".dbf", ".json", ".shp", ".shx"]


@pytest.mark.parametrize("name", ["k.tiff", "k.TIF"])
def test_companions_are_named_after_the_whole_name(tmp_path, name):
    for file in (f"{name}.ovr", f"{name}.aux.xml", "k.tif.ovr", "k.tif.aux.xml"):
        (tmp_path / file).write_text("of an earlier file")
    if len(contents(tmp_path)) < 4:
        pytest.skip("this file system ignores letter case")
    outputs.write(result(), tmp_path / name)
    assert {path.name for path in tmp_path.iterdir()} == {name, "k.tif.ovr", "k.tif.aux.xml"}


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent/out.gpkg", "does not exist"),
        ("x" * 300 + ".gpkg", "cannot be written"),
        ("scene.tif", "overwrite the input"),
        ("link.tif", "overwrite the input"),
        ("product.data/../scene.tif", "overwrite the input"),
        ("product.dim", "overwrite the input"),
        ("folder.gpkg", "in the way"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_paths_are_refused(tmp_path, name, cause):
    for folder in ("product.data", "folder.gpkg"):
        (tmp_path / folder).mkdir()
    inputs = [tmp_path / "scene.tif", tmp_path / "product.data" / "band.img"]
    for path in inputs:
        path.write_text("pixels")
    (tmp_path / "link.tif").hardlink_to(inputs[0])
    before = contents(tmp_path)
    with pytest.raises(InputError, match=cause):
        outputs.check([tmp_path / name], inputs)
    assert contents(tmp_path) == before
