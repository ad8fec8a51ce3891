"""A second run in the same folder, and a run that was killed."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from dated import disc, scenes
from inputs import contents
from raystrip.cli.main import main

# Stops for good just before it puts a file of this name in its place.
HANGING = """
import pathlib, sys
from raystrip.cli.main import main

def replace(self, target, replace=pathlib.Path.replace):
    if pathlib.Path(target).name == sys.argv[1]:
        print("there", flush=True)
        sys.stdin.read()
    return replace(self, target)

pathlib.Path.replace = replace
main(sys.argv[2:])
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenes(disc(), disc(), disc(radius=20))


@contextmanager
def killed_after(name, line):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", HANGING, name, *line.split(), "-q"], **pipes
    ) as run:
        try:
            assert run.stdout.readline().strip() == b"there"
            yield
        finally:
            run.kill()


@pytest.mark.parametrize(
    ("command", "name"), [("series", "areas.csv"), ("delineate", "s_20240205.gpkg")]
)
def test_a_second_run_is_refused_until_the_first_is_dead(command, name, capsys):
    with killed_after(name, line := f"{command} s_*.tif -o out/"):
        before = contents(Path())
        assert main([command, "s_20240105.tif", "--min-area", "30", "-o", "out/"]) == 2
        assert "another run" in capsys.readouterr().err and contents(Path()) == before
    assert list(Path().rglob(".raystrip-*"))
    assert main(line.split()) == 0
    assert not list(Path().rglob("*raystrip-*"))


def test_the_staging_of_a_live_run_stays_and_that_of_a_dead_one_goes():
    with killed_after("a.gpkg", "delineate s_20240105.tif -o a.gpkg"):
        assert main(["delineate", "s_20240205.tif", "-o", "b.gpkg"]) == 0
        assert list(Path().glob(".raystrip-*/a.gpkg"))
    assert main(["delineate", "s_20240205.tif", "-o", "b.gpkg"]) == 0
    assert not list(Path().glob(".raystrip-*"))


def test_another_machines_staging_stays_for_a_day():
    for name, age in (("young", 3600), ("old", 100_000)):
        (folder := Path(f".raystrip-{name}@elsewhere")).mkdir()
        os.utime(folder, (folder.stat().st_mtime - age,) * 2)
    assert main(["delineate", "s_20240205.tif", "-o", "b.gpkg"]) == 0
    assert [path.name for path in Path().glob(".raystrip-*")] == [".raystrip-young@elsewhere"]


def test_a_series_that_mixes_two_runs_says_so_and_the_next_run_mends_it(monkeypatch):
    def outputs(folder):
        return {
            path.name: path.read_bytes() for path in Path(folder).glob("[!.]*") if path.is_file()
        }

    def replace_and_copy(self, target, replace=Path.replace):
        replace(self, target)
        if Path(target).parent.name == "out":
            moments.append(shutil.copytree("out", f"moment{len(moments)}"))

    assert main(["series", "s_20240105.tif", "s_20240205.tif", "-o", "out"]) == 0
    moments, earlier = [], outputs("out")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace_and_copy)
        assert main(["series", "s_*.tif", "-o", "out"]) == 0
    later = outputs("out")
    mixed = [moment for moment in moments if outputs(moment) not in (earlier, later)]
    assert len(mixed) > 3 and set(later) == set(earlier)
    for moment in mixed:
        (note,) = set(outputs(moment)) - set(later)
        assert b"areas.csv" in outputs(moment)[note]
        assert main(["series", "s_*.tif", "-o", moment]) == 0
        assert set(outputs(moment)) == set(later)
        assert outputs(moment)["areas.csv"] == later["areas.csv"]


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot flush a folder")
def test_files_reach_the_disk_before_they_replace_any(monkeypatch):
    def fsync(descriptor, fsync=os.fsync):
        flushed.add(os.fstat(descriptor).st_ino)
        fsync(descriptor)

    def replace(self, target, replace=Path.replace):
        moved.update(path.stat().st_ino in flushed for path in [self, *self.rglob("*")])
        flushed.discard(Path().stat().st_ino)
        replace(self, target)

    flushed, moved = set(), set()
    monkeypatch.setattr(os, "fsync", fsync)
    monkeypatch.setattr(Path, "replace", replace)
    assert main(["delineate", "s_20240105.tif", "-o", "a.dim", "--mask", "a.tif"]) == 0
    assert moved == {True} and Path().stat().st_ino in flushed
