import csv
import gc
import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import rasterio

import raystrip
from dated import backscatter, disc, scene, scenes
from inputs import contents, write
from raystrip.cli.main import main
from raystrip.timeseries import passes

LAKE = disc()


def series(*arguments, status=0, folder="out"):
    assert main(["series", *map(str, arguments), "-o", folder]) == status
    if status < 2:
        with Path(folder, "scenes.csv").open() as table:
            return [row["status"] for row in csv.DictReader(table)]


@pytest.fixture
def outlined(monkeypatch):
    """The months of the scenes that get measured, which is the first that is done to them."""
    months, measure = [], passes.measure

    def counting(scene, *rest):
        months.append(scene.date.month)
        measure(scene, *rest)

    monkeypatch.setattr(passes, "measure", counting)
    return months


def test_bad_files_get_a_line_each_and_stop_nothing(capsys):
    files = scenes(LAKE, LAKE)
    Path("cut_20240301.tif").write_bytes(Path(files[0]).read_bytes()[:3000])
    bad = {
        write("undated.tif", backscatter(LAKE)): "has no date",
        "cut_20240301.tif": "damaged",
        write("void_20240401.tif", backscatter(LAKE) * np.nan): "no-data",
        write("far_20230101.tif", backscatter(LAKE), crs="EPSG:32720"): "far from the others",
        write("raw_20240501.tif", backscatter(LAKE), crs=None, transform=None): "no georeference",
        "absent.tif": "does not exist",
    }
    assert series(*files, *bad, status=1) == ["done"] * 2 + ["failed"] * 6
    lines = capsys.readouterr().err.splitlines()
    for name, cause in bad.items():
        assert [cause in line for line in lines if line.startswith(f"raystrip: {name}:")] == [
            True
        ], [line for line in lines if name in line]
    series("undated.tif", status=2, folder="other")
    assert capsys.readouterr().err.count("\n") == 1 and not Path("other").exists()


def test_only_what_is_new_or_changed_is_outlined(outlined, capsys):
    files = scenes(LAKE, LAKE, LAKE)
    series(*files[:2])
    assert series(*files, "--seed-pixel", "80,64") == ["skipped", "skipped", "done"]
    os.utime(scene(1, disc(radius=20)), (0, 0))
    next(Path("out/.raystrip/series").glob("20240205-*-measured-*")).write_bytes(b"PK")
    series(*files)
    assert outlined == [1, 2, 3, 1, 2]
    assert len(list(Path("out/.raystrip/series").glob("*-measured-*"))) == 3
    series(*files[1:], "--min-area", "50")
    assert outlined[5:] == [2, 3] and "left out 1 scene of earlier runs" in capsys.readouterr().out


def test_a_new_date_leaves_most_outlines_as_they_were():
    files = scenes(*[LAKE] * 8)
    series(*files[:-1])
    before = set(Path("out/.raystrip/series").glob("*-outlined-*"))
    series(*files)
    assert len(before & set(Path("out/.raystrip/series").glob("*-outlined-*"))) == 5


def test_a_second_scene_of_a_date_is_named_as_unused(capsys):
    files = scenes(LAKE, LAKE)
    again = write("t_20240205.tif", backscatter(disc(radius=10)), ("VV",))
    assert series(*files, again) == ["done", "done", "unused"]
    assert f"unused      {again}: it adds no ground" in capsys.readouterr().out


def test_a_stack_that_gains_a_date_costs_that_date(outlined):
    for count in (2, 3):
        months = range(1, count + 1)
        values = np.array([backscatter(LAKE, month) for month in months])
        series(write("stack.tif", values, [f"VV_2024-0{month}-05" for month in months]))
    assert outlined == [1, 2, 3]


@pytest.mark.parametrize(
    "name", ["areas.csv", "series.html", "outlines.gpkg", "shorelines.gpkg", "occurrence.tif"]
)
def test_a_file_of_the_users_is_never_replaced(name, outlined, capsys):
    Path("out").mkdir()
    Path("out", name).write_text("date,lake,area_m2,my notes\n")
    before = contents(Path("out"))
    series(*scenes(LAKE), status=2)
    assert contents(Path("out")) == before and name in capsys.readouterr().err and not outlined


def test_an_interruption_leaves_the_earlier_outputs(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    def visible():
        return {k: v for k, v in contents(Path("out")).items() if k.parent.name == "out"}

    files = scenes(LAKE, LAKE)
    series(files[0])
    before = visible()
    monkeypatch.setattr("raystrip.timeseries.page.images.how_often", interrupt)
    series(*files, status=130)
    assert visible() == before


def test_the_occurrence_serves_as_known_water_but_is_then_no_output(capsys):
    files = scenes(LAKE, LAKE)
    series(*files)
    series(*files, "--known-water", "out/occurrence.tif", folder="again")
    series(*files, "--known-water", "out/occurrence.tif", status=2)
    assert "would overwrite the input" in capsys.readouterr().err


def test_options_that_a_series_has_no_use_for_are_refused():
    with pytest.raises(raystrip.InputError, match="no option 'target'"):
        raystrip.series(scenes(LAKE), target="oil")


def test_memory_does_not_grow_with_the_dates():
    def peak(files):
        gc.collect()
        tracemalloc.start()
        try:
            raystrip.series(files, "out")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    files = scenes(*[LAKE] * 8)
    raystrip.series(files, "out")
    assert peak(files) - peak(files[:3]) < 5 * LAKE.size  # under a byte for each pixel added


def test_a_cluster_gives_the_same_series():
    files = scenes(LAKE, LAKE, disc(radius=20))
    with rasterio.open(files[1], "r+") as raster:
        raster.write(backscatter(LAKE, level=-13, land=-8), 1)
    void = write("20240401.tif", backscatter(LAKE) * np.nan)
    series(*files, folder="here")
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=Path("dask").absolute(),
    ) as cluster:
        statuses = series(*files, void, "--scheduler", cluster.scheduler_address, status=1)
        assert cluster.workers[0].state.executed_count == 7
    assert statuses == ["done"] * 3 + ["failed"]
    assert Path("out/areas.csv").read_text() == Path("here/areas.csv").read_text()
