import csv
import os
import pickle
import socket
from pathlib import Path

import numpy as np
import pyogrio
import pytest

from inputs import LAKE, VV, lake, write
from raystrip.batch import scenes
from raystrip.cli.main import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a.tif", VV), write("b.tif", lake(water=0.12))


def batch(line, status=0, folder="out"):
    assert main(["delineate", "-o", f"{folder}/", *line.split()]) == status
    with Path(folder, "summary.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def cells(rows, column="status"):
    return [row[column] for row in rows]


def test_a_bad_file_does_not_stop_the_rest(capsys):
    Path("=bad.tif").write_text("no raster")
    rows = batch("=bad.tif a.tif absent.tif b.tif --format geojson --format tif", status=1)
    assert cells(rows) == ["failed", "done", "failed", "done"]
    assert cells(rows, "bodies") == ["", "1", "", "0"] and rows[0]["input"] == "'=bad.tif"
    assert float(rows[1]["area_m2"]) == pytest.approx(100 * LAKE.sum(), rel=0.02)
    assert "absent.tif does not exist" in rows[2]["message"]
    assert capsys.readouterr().err.count("raystrip: ") == 2
    written = sorted(path.name for path in Path("out").glob("[!.]*"))
    assert written == ["a.geojson", "a.tif", "b.geojson", "b.tif", "summary.csv"]


def test_each_scene_tells_what_was_guessed(capsys):
    write("smooth.tif", lake(looks=60) * 30)
    batch("a.tif smooth.tif")
    lines = capsys.readouterr().out.splitlines()
    assert "units: intensity (from" in lines[1] and "give --units" in lines[3]


@pytest.mark.parametrize(
    "option",
    [
        "--roi 1,2",
        "--seeds notes.csv",
        "--dem a.tif",
        "--known-water a.tif",
        "--known-water no.tif",
    ],
)
def test_an_option_that_suits_no_scene_is_refused_once(option, capsys):
    Path("notes.csv").write_text("no seeds")
    assert main(["delineate", "a.tif", "b.tif", "-o", "out/", *option.split()]) == 2
    assert capsys.readouterr().err.count("\n") == 1 and not Path("out").exists()


def test_a_rerun_does_only_what_has_changed():
    first = batch("a.tif b.tif")
    again = batch("./a.tif b.tif a.tif --threads 1")
    assert cells(again) == ["skipped"] * 2 and cells(again, "area_m2") == cells(first, "area_m2")
    write("b.tif", lake(draw=5))
    assert cells(batch("a.tif b.tif")) == ["skipped", "done"]
    Path("out/a.gpkg").unlink()
    assert cells(batch("a.tif b.tif")) == ["done", "skipped"]
    assert cells(batch("a.tif --format kml"))[0] == "done"
    for right in (15.01, 15.012):
        Path("land.wkt").write_text(f"POLYGON ((15 45, {right} 45, {right} 46, 15 45))")
        assert cells(batch("b.tif --exclude land.wkt"))[0] == "done"


def test_maps_are_found_from_any_folder_and_a_changed_one_is_used(monkeypatch):
    write("dem.tif", 90 - 5 * LAKE.astype("int16")), write("lakes.tif", LAKE.astype("uint8"))
    process, line = scenes.process, "a.tif --dem dem.tif --known-water lakes.tif"

    def as_a_worker(*arguments):
        with monkeypatch.context() as patch:
            patch.chdir("out")
            return process(*pickle.loads(pickle.dumps(arguments[:3])))

    monkeypatch.setattr(scenes, "process", as_a_worker)
    assert cells(batch(line)) + cells(batch(line)) == ["done", "skipped"]
    for name in ("dem.tif", "lakes.tif"):
        os.utime(name, (0, 0))
        assert cells(batch(line)) == ["done"]


def test_known_water_may_name_a_band_of_each_scene():
    write("c.tif", np.float32([VV, LAKE]), ("VV", "lakes"))
    rows = batch("c.tif a.tif --known-water lakes", status=1)
    assert cells(rows) == ["done", "failed"] and "neither a file nor a band" in rows[1]["message"]


def test_equal_names_do_not_collide_in_one_run_or_in_two():
    for name in ("may", "june", "july"):
        Path(name).mkdir()
        write(f"{name}/a.tif", VV)
    assert cells(batch("a.tif"), "output") == ["a.gpkg"]
    assert cells(batch("may/a.tif"), "output") == ["may_a.gpkg", "a.gpkg"]
    rows = batch("july/a.tif june/a.tif may/a.tif a.tif")
    assert cells(rows, "output") == ["july_a.gpkg", "june_a.gpkg", "may_a.gpkg", "a.gpkg"]
    assert cells(rows) == ["done", "done", "skipped", "skipped"]


def test_masks_do_not_replace_the_images_beside_them():
    before = Path("a.tif").read_bytes()
    (row,) = batch("a.tif --format tif", folder=".")
    assert Path("a.tif").read_bytes() == before and Path(row["output"]).is_file()
    assert cells(batch("a.tif --format tif", folder=".")) == ["skipped"]


def test_an_interrupted_run_is_taken_up_again(monkeypatch):
    process = scenes.process

    def until_b(source, *rest):
        if source.endswith("b.tif"):
            raise KeyboardInterrupt
        return process(source, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(scenes, "process", until_b)
        assert cells(batch("a.tif b.tif", status=130)) == ["done"]
    assert cells(batch("a.tif b.tif")) == ["skipped", "done"]


def local_cluster(workers, **details):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=Path("dask").absolute(),
        **details,
    )


def test_a_worker_that_does_not_share_the_folder_is_found_out(monkeypatch):
    process, elsewhere = scenes.process, Path("elsewhere").absolute()

    def on_another_disk(source, options, paths, *rest):
        return process(source, options, [elsewhere / path.name for path in paths], *rest)

    elsewhere.mkdir()
    batch("a.tif")
    with local_cluster(1, processes=False, protocol="tcp") as cluster:
        line = f"a.tif b.tif --min-area 20 --scheduler {cluster.scheduler_address}"
        with monkeypatch.context() as patch:
            patch.setattr(scenes, "process", on_another_disk)
            rows = batch(line, status=1)
        assert cells(rows) == ["failed"] * 2 and "share that folder" in rows[0]["message"]
        assert cells(batch(line)) == ["done"] * 2


def test_a_cluster_loses_nothing_when_a_worker_is_killed():
    distributed = pytest.importorskip("distributed")
    names = " ".join(write(f"{draw}.tif", lake(draw=draw)) for draw in range(6))
    expected = batch(names, folder="here")
    marker = Path("killed").absolute()

    def die_before_publishing():
        import os

        import psutil

        from raystrip.writing import staging

        def die(outputs):
            marker.touch()
            psutil.Process(os.getpid()).kill()

        staging._publish = die

    with local_cluster(2) as cluster, distributed.Client(cluster) as client:
        client.run(die_before_publishing, workers=[min(client.nthreads())])
        rows = batch(f"{names} absent.tif --scheduler {cluster.scheduler_address}", status=1)
    assert marker.exists() and rows[:-1] == expected and rows[-1]["status"] == "failed"
    assert [pyogrio.read_info(f"out/{row['output']}", 0)["features"] for row in expected] == [1] * 6
    assert not list(Path("out").glob(".raystrip-*"))


def test_a_scheduler_that_does_not_answer(monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr("raystrip.batch.runner._CONNECTION_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*deaf.getsockname())
        assert main(["delineate", "a.tif", "-o", "out/", "--scheduler", address]) == 2
    assert "no Dask scheduler answers" in capsys.readouterr().err
