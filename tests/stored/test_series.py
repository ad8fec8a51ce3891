"""A series' folder of release 0.2.0 takes a new date."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pyogrio
import pytest

import raystrip
from dated import backscatter
from inputs import write


def test_it_takes_a_new_date_and_keeps_its_lakes_columns_and_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("series"), tmp_path / "copy"))
    before = {
        name: list(csv.DictReader(Path(f"lakes/{name}.csv").read_text().splitlines()))
        for name in ("areas", "transects")
    }
    fields = list(pyogrio.read_info("lakes/outlines.gpkg")["fields"])
    row, column = np.indices((48, 72)) + 0.5
    # The second lake now outgrows the first, which must not renumber them.
    write("VV_20240405.tif", backscatter((np.hypot(column - 20, row - 24) < 8) | (column > 42)))
    result = raystrip.series(sorted(Path().glob("VV_*.tif")), "lakes", transects="lines.csv")

    assert list(result.scenes["status"]) == ["done"] * 4 and len(result.areas["date"]) == 8
    assert list(pyogrio.read_info("lakes/outlines.gpkg")["fields"]) == fields
    for name, rows in before.items():
        table = getattr(result, name)
        assert list(table)[: len(rows[0])] == list(rows[0])
        date, which, *_ = titles = list(rows[0])[:5]
        order = np.lexsort((table[which], table[date]))[: len(rows)]
        for title in titles:
            old, new = [own[title] for own in rows], list(table[title][order])
            assert new == (pytest.approx(np.float64(old), rel=0.04) if "_m" in title else old)
