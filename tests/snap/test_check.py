import os
import shlex
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from raystrip.cli.main import main
from raystrip.snap.setup import bundle
from raystrip.snap.setup.check import check
from raystrip.snap.setup.installation import find_home, read_properties
from raystrip.snap.setup.installer import DESKTOP_MODULE, OPERATOR_FOLDER, install, uninstall
from snap.realsnap import configure_python

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-in programs are scripts")


def write(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)
    return path


def add_jar(cluster):
    (cluster / "modules").mkdir(parents=True)
    with zipfile.ZipFile(cluster / "modules/raystrip.jar", "w") as jar:
        for name, content in bundle.operator_files().items():
            jar.writestr(name, content)


@pytest.fixture
def ready(tmp_path, monkeypatch):
    """A SNAP in which nothing is wrong."""
    home, userdir = tmp_path / "esa-snap", tmp_path / "user folder"
    write(home / "etc/snap.properties")
    write(home / "etc/snap.clusters", "snap")
    write(home / "snap/modules/broken.jar")
    write(tmp_path / "site/esa_snappy/jpyconfig.properties")
    configure_python(userdir, site_packages=tmp_path / "site")
    install(userdir)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent))
    return SimpleNamespace(home=home, userdir=userdir, gpt=write(home / "bin/gpt"))


def problem(snap):
    (only,) = (finding for finding in check(snap.userdir, snap.gpt) if finding.fix)
    return only


def test_exit_status_and_mend(ready, capsys):
    arguments = ["snap", "check", "--userdir", str(ready.userdir), "--gpt", str(ready.gpt)]
    assert main(arguments) == 0
    uninstall(ready.userdir)
    assert main(arguments) == 1
    assert f"fix  raystrip snap install --userdir '{ready.userdir}'" in capsys.readouterr().out


def test_another_program_named_gpt_is_not_snap(ready, tmp_path, monkeypatch):
    other = write(tmp_path / "usr/sbin/gpt")
    monkeypatch.setenv("PATH", f"{other.parent}:{ready.gpt.parent}")
    assert find_home(None) == ready.home
    ready.gpt = other
    assert problem(ready).fact == "SNAP was not found"


@pytest.mark.parametrize("missing", ["snappy.properties", "jpyconfig.properties"])
def test_esa_snappy_not_configured(ready, tmp_path, missing):
    next(tmp_path.rglob(missing)).unlink()
    assert shlex.join([f"{ready.home}/bin/snappy-conf", sys.executable]) in problem(ready).fix


def test_configured_python_lacks_raystrip(ready, tmp_path):
    python = write(tmp_path / "other/python", "#!/bin/sh\nexit 1\n")
    configure_python(ready.userdir, python, tmp_path / "site")
    assert "cannot import raystrip" in problem(ready).fact


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a started Python knows its own file")
@pytest.mark.parametrize("from_icon", [False, True])
def test_a_python3_on_path_beside_which_python_cannot_start(
    ready, tmp_path, monkeypatch, from_icon
):
    folder = str(write(tmp_path / "other/bin/python3").parent)
    write(tmp_path / "other/lib" / Path(os.__file__).parent.name / "os.py")
    if from_icon:
        monkeypatch.setattr("raystrip.snap.setup.check._DESKTOP_PATH", folder)
    else:
        monkeypatch.setenv("PATH", folder, prepend=":")
    fix = problem(ready).fix
    assert f"export PATH={shlex.quote(str(Path(sys.executable).parent))}:" in fix
    assert (str(ready.home / "etc/snap.conf") in fix) == from_icon


def test_a_desktop_module_of_another_version(ready, monkeypatch):
    with zipfile.ZipFile(ready.userdir / DESKTOP_MODULE) as module:
        module.extractall(ready.userdir)
    (ready.userdir / "netbeans").rename(ready.userdir / "system")
    assert not any(finding.fix for finding in check(ready.userdir, ready.gpt))
    monkeypatch.setattr(bundle, "tabs", lambda: b"tide=Basics")
    assert str(ready.userdir / DESKTOP_MODULE) in problem(ready).fix


def test_installed_as_a_jar_too(ready):
    add_jar(ready.home / "extra")
    assert not any(finding.fix for finding in check(ready.userdir, ready.gpt))
    write(ready.home / "etc/snap.clusters", "snap\nextra\n")
    assert str(ready.home / "extra/modules/raystrip.jar") in problem(ready).fact


def test_installed_on_an_extra_path_too(ready, tmp_path):
    install(tmp_path / "extra")
    setting = f"snap.pythonExtraPaths={tmp_path}/extra/snap-python"
    write(ready.userdir / "etc/snap.properties", setting)
    assert "more than once" in problem(ready).fact


def test_jar_at_a_path_with_a_space(ready):
    uninstall(ready.userdir)
    add_jar(ready.userdir / "system")
    assert "a space in its path" in problem(ready).fact


def test_path_with_an_apostrophe(ready):
    ready.userdir = ready.userdir.rename(ready.userdir.with_name("user's"))
    assert "apostrophe" in problem(ready).fact


def test_descriptor_of_another_version(ready):
    write(ready.userdir / OPERATOR_FOLDER / bundle.DESCRIPTOR_FILE, "<operator/>")
    assert "another version" in problem(ready).fact


def test_properties_as_java_escapes_them(tmp_path):
    path = write(tmp_path / "p", "#a=1\r\nb.c = C\\:\\\\users\\\\\\u00e9 x\r\n")
    assert read_properties(path) == {"b.c": "C:\\users\\é x"}
