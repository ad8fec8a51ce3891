"""Shells, code pages and disks that differ from a developer's."""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import raystrip
from inputs import VV, write
from raystrip.backscatter.intensity import Backscatter
from raystrip.cli.main import main

KERNEL = """
from raystrip._jit import kernel
from raystrip.cli.progress import watching
import resource, signal, sys

if "full" in sys.argv:  # a limit that lets the index through, but not the code
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

@kernel
def times(x):
    return {} * x

with watching("Work"):
    print(times(7))
"""


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("archive [1]").mkdir()
    for name in ("Łeba", "zalew"):
        write(f"archive [1]/{name}.tif", VV)


def run_kernel(*arguments, **environment):
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "work.py", *arguments],
        env=inherited | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout.strip(), done.stderr


def test_a_pattern_that_the_shell_left_is_expanded(capsys):
    assert main(["delineate", "archive [1]/*.tif", "-o", "out"]) == 0
    assert sorted(path.stem for path in Path("out").glob("*.gpkg")) == ["zalew", "Łeba"]
    assert main(["delineate", "archive [1]/*.dim", "-o", "out.gpkg"]) == 2
    assert "*.dim" in capsys.readouterr().err


def test_a_name_that_the_code_page_lacks_does_not_stop_a_batch(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["delineate", "archive [1]/Łeba.tif", "archive [1]/zalew.tif", "-o", "out"]) == 0
    assert rb"\u0141eba" in (printed := sys.stdout.buffer.getvalue()) and b"2 done" in printed


def test_running_out_of_memory_is_one_line(monkeypatch, capsys):
    monkeypatch.setattr(Backscatter, "read", lambda *_: bytearray(1 << 60))
    assert main(["delineate", "archive [1]/zalew.tif", "-o", "out.gpkg"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "memory" in line and not Path("out.gpkg").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's limits and cache folder")
class TestKernelCache:
    def test_with_no_folder_for_it(self):
        Path("work.py").write_text(KERNEL.format(2))
        Path("__pycache__").touch()
        result, notes = run_kernel(XDG_CACHE_HOME=str(Path("__pycache__/user").absolute()))
        assert result == "14" and "NUMBA_CACHE_DIR" in notes

    def test_a_full_disk_leaves_no_index_of_older_code(self):
        Path("work.py").write_text(KERNEL.format(2))
        assert run_kernel()[0] == "14"
        Path("work.py").write_text(KERNEL.format(30))
        result, notes = run_kernel("full")
        assert result == "210" and "NUMBA_CACHE_DIR" in notes
        assert run_kernel()[0] == "210"
        assert run_kernel() == ("210", "")  # from the cache, so with no word of compiling


def test_an_upgrade_of_one_file_reaches_the_kernels_that_call_into_it():
    package = Path(raystrip.__file__).parent
    shutil.copytree(package, "raystrip", ignore=shutil.ignore_patterns("__pycache__"))
    head = "from raystrip._jit import kernel\n"
    Path("raystrip/outer.py").write_text(
        f"{head}from raystrip.inner import factor\n@kernel\ndef times(x): return factor() * x"
    )
    Path("work.py").write_text("from raystrip.outer import times; print(times(7))")
    for factor in (2, 30):
        Path("raystrip/inner.py").write_text(f"{head}@kernel\ndef factor(): return {factor}")
        assert run_kernel()[0] == str(7 * factor)
    assert list(Path("raystrip/__pycache__").glob("outer.times*.nbc"))
