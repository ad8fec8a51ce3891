import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from raystrip.snap.descriptor import ALIAS
from raystrip.snap.setup.installation import find_home
from raystrip.snap.setup.installer import install
from snap import standin
from snap.realsnap import ROOT, Snap, dated_copy


@pytest.fixture
def jpy(monkeypatch):
    monkeypatch.setitem(sys.modules, "jpy", standin)
    monkeypatch.setattr(standin.state, "on_event_thread", False)
    monkeypatch.setattr(standin.state, "phase", "")


@pytest.fixture(scope="session")
def snap_home():
    gpt = os.environ.get("RAYSTRIP_GPT")
    home = find_home(Path(gpt) if gpt else None)
    if home is None:
        assert not gpt, f"RAYSTRIP_GPT={gpt} is not SNAP's gpt"
        pytest.skip("SNAP's gpt is neither named by RAYSTRIP_GPT nor on PATH")
    if not importlib.util.find_spec("esa_snappy"):
        pytest.skip("esa-snappy is not installed")
    return home


@pytest.fixture(scope="session")
def gradle_output(tmp_path_factory):
    """The build folder of a copy of the project, at a path with a space."""
    if not shutil.which("gradle"):
        pytest.skip("Gradle is not installed")
    copy = tmp_path_factory.mktemp("gradle") / "a copy"
    for name in ("python", "snap-operator"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("build.gradle", "settings.gradle"):
        shutil.copy(ROOT / name, copy)
    command = [shutil.which("gradle"), "--offline", "--no-daemon", f"-Ppython={sys.executable}"]
    done = subprocess.run(command, cwd=copy, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return copy / "build"


@pytest.fixture(scope="session")
def snap(snap_home, tmp_path_factory):
    userdir = tmp_path_factory.mktemp("snap") / "user folder"
    install(userdir)
    if auxdata := os.environ.get("RAYSTRIP_AUXDATA"):  # orbits, DEMs and maps, fetched earlier
        (userdir / "auxdata").symlink_to(auxdata)
    return Snap(snap_home, userdir)


@pytest.fixture(scope="session")
def dimap(shared_data):
    return lambda name: shared_data / "dimap" / f"{name}.dim"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.dim"


@pytest.fixture(scope="session")
def plain(snap, dimap, tmp_path_factory):
    return snap.make(ALIAS, dimap("a_utm"), tmp_path_factory.mktemp("plain") / "plain.dim")


@pytest.fixture(scope="session")
def dates(dimap, tmp_path_factory):
    """The later and the earlier product. The lake has moved 30 pixels to the west."""
    return [
        dated_copy(dimap("a_utm"), tmp_path_factory.mktemp("date"), date, shift)
        for date, shift in (("13-JAN-2020", 0), ("01-JAN-2020", 30))
    ]


@pytest.fixture(scope="session")
def flood(snap, dates, tmp_path_factory):
    path = tmp_path_factory.mktemp("flood") / "flood.dim"
    return snap.make(ALIAS, dates[0], path, f"-SsourceBefore={dates[1]}")
