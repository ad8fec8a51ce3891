import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pyogrio.raw
import pytest
import rasterio

from inputs import LAKE, VH, VV, write
from raystrip import api
from raystrip.cli import progress
from raystrip.cli.delineate import command
from raystrip.cli.main import main
from raystrip.options import DECLARATIONS


@pytest.fixture(autouse=True)
def scene(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("scene.tif", VV, crs="EPSG:4326", transform=rasterio.Affine(1e-4, 0, -58, 0, -1e-4, -34))


def delineate(line):
    return main(["delineate", *line.split()])


def column(path, name):
    return pyogrio.raw.read(path, layer="contours", columns=[name])[3][0].tolist()


def test_it_writes_and_tells_what_it_guessed(capsys):
    assert delineate("scene.tif -o out.gpkg --mask mask.tif") == 0
    printed = capsys.readouterr().out
    assert re.search(r"bands: .*units: intensity.*looks: \d.*\nFound 1 body.*\nWrote out", printed)
    with rasterio.open("mask.tif") as mask:
        assert (mask.read(1) != LAKE).sum() < 40
    assert delineate("scene.tif -o out.gpkg --mask mask.tif --quiet") == 0
    assert capsys.readouterr() == ("", "")


def test_finding_nothing_is_a_success(capsys):
    assert delineate("scene.tif -o out.gpkg --min-area 9km2") == 0
    assert "No body found" in capsys.readouterr().out and column("out.gpkg", "body") == []


def test_several_inputs_and_one_file_are_one_scene(capsys):
    write("s_VV.tif", VV), write("s_VH.tif", VH)
    assert delineate("s_VH.tif s_VV.tif -o out.gpkg") == 0
    assert re.search("bands: .*VV.*VH", capsys.readouterr().out)


@pytest.mark.parametrize(
    "where",
    [
        "--seed -57.9904,-34.0056",
        "--seed=-57.9904,-34.0056",
        "--seed -57.9904, -34.0056",
        "--seed \u221257.9904 \u221234.0056",
        "--roi -57.995 -34.01 -57.985 -34.001",
    ],
)
def test_negative_coordinates(where):
    assert delineate(f"{where} scene.tif -o out.gpkg") == 0
    assert column("out.gpkg", "area_px") == pytest.approx([LAKE.sum()], rel=0.02)


def test_excluded_pixels_cut_the_body():
    Path("land.wkt").write_text("POLYGON ((-59 -35, -57.9904 -35, -57.9904 0, -59 0, -59 -35))")
    assert delineate("scene.tif -o out.gpkg --exclude land.wkt") == 0
    assert column("out.gpkg", "area_px") == pytest.approx([LAKE.sum() / 2], rel=0.03)


def test_maps_of_the_level_set():
    assert delineate("scene.tif -o out.gpkg --method levelset --maps maps") == 0
    assert sorted(p.name for p in Path("maps").iterdir()) == [
        "energy.tif",
        "roughness.tif",
        "scale.tif",
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("-o absent/out.gpkg", "does not exist"),
        ("-o out", "tells no output format"),
        ("-o out.gpkg --mask scene.tif", "overwrite the input"),
        ("-o out.tif --mask out.tif", "two outputs"),
        ("-o out.gpkg --plot out.tif", ".png"),
        ("-o out.gpkg --maps maps", "levelset"),
        ("-o out.gpkg --format shp", "output folder"),
        ("-o out/ --plot out.png", "--format png"),
        ("-o out/ --seeds absent.csv", "does not exist"),
        ("-o out.gpkg --looks nan", "out of range"),
        ("-o out.gpkg --exclude a.tif --exclude b.tif", "2 times"),
        ("-o out.gpkg --seed -34.0056,-57.9904", "swapped"),
    ],
)
def test_mistakes_are_refused_before_the_work(monkeypatch, capsys, arguments, cause):
    monkeypatch.setattr(api, "run_with_change", lambda *_: pytest.fail("the work began"))
    assert delineate(f"scene.tif {arguments}") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and [path.name for path in Path().iterdir()] == ["scene.tif"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_writing_leaves_earlier_outputs(monkeypatch, capsys, number):
    assert delineate("scene.tif -o out.gpkg --min-area 9km2") == 0
    earlier = Path("out.gpkg").read_bytes()
    handler = signal.getsignal(number)
    monkeypatch.setattr(
        "raystrip.writing.geotiff.write_mask", lambda *_: signal.raise_signal(number)
    )
    assert delineate("scene.tif -o out.gpkg --mask mask.tif") == 130
    assert "interrupted" in capsys.readouterr().err and signal.getsignal(number) is handler
    assert sorted(path.name for path in Path().iterdir()) == ["out.gpkg", "scene.tif"]
    assert Path("out.gpkg").read_bytes() == earlier


def test_an_interruption_that_was_swallowed_stops_work_and_compiling_threads():
    with progress.watching("") as advance, ThreadPoolExecutor(1) as pool:
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
        with pytest.raises(KeyboardInterrupt):
            advance(1, 2)
        assert isinstance(pool.submit(numba.njit(lambda: 1)).exception(), KeyboardInterrupt)


@pytest.mark.parametrize("terminal", [True, False])
def test_the_bar_shows_on_a_terminal_only(monkeypatch, capsys, terminal):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with progress.watching("Outlining") as advance:
        advance(1, 4)
    assert ("25%" in capsys.readouterr().err) == terminal


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    kernel = numba.njit(lambda x: x + 1)
    for lines in (1, 0):
        with progress.watching(""):
            kernel(1), kernel(np.float32(1))
        assert capsys.readouterr().err.count("Compiling") == lines


def test_help_loads_nothing_heavy():
    code = "import sys, raystrip.cli.delineate; print({'numpy', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_option_is_documented():
    manual = (Path(__file__).parents[2] / "docs" / "usage.md").read_text("utf-8")
    flags = {flag for option in command.params[1:] for flag in option.opts}
    assert {declared.flag for declared in DECLARATIONS} <= flags
    assert [flag for flag in flags if not re.search(f"`{flag}[` ]", manual)] == []


def test_seeds_that_give_nothing_are_counted(capsys):
    seeds = "scene.tif -o out.gpkg --seed-pixel 96,56 --seed-pixel 20,100"
    assert delineate(f"{seeds} --method levelset") == 0
    assert "holds 1 of the 2 seeds" in capsys.readouterr().out
    values = VV.copy()
    values[94:106, 14:26] /= 15
    write("scene.tif", values)
    assert delineate(f"{seeds} --min-area 500") == 0
    assert "left out 1 under --min-area" in capsys.readouterr().out
    assert column("out.gpkg", "seed") == ["1"]


def test_rays_with_no_seed_say_where_they_start(capsys):
    assert delineate("scene.tif -o out.gpkg --method jsd") == 0
    assert "no seed, the rays start at pixel 80,64" in capsys.readouterr().out
    write("holed.tif", np.where(LAKE, np.nan, VV))
    assert delineate("holed.tif -o out.gpkg --method jsd") == 2
    assert re.search("centre.*give --seed", capsys.readouterr().err)


def test_a_second_scene_is_not_dropped_in_silence(capsys):
    write("may_VV.tif", VV), write("may_VH.tif", VH), write("june_VV.tif", VV)
    write("may_mask.tif", LAKE.astype(np.uint8))
    assert delineate("may_VV.tif may_VH.tif may_mask.tif -o out.gpkg") == 0
    assert "not used" not in capsys.readouterr().out
    assert delineate("may_VV.tif june_VV.tif -o out.gpkg") == 0
    assert "not used: june_VV.tif" in capsys.readouterr().out
    assert "not used: june_VV.tif" in api.delineate(["may_VV.tif", "june_VV.tif"]).message
