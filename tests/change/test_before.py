"""What --before takes: files by polarisation, several dates, and dates in the wrong order."""

import json
from pathlib import Path

import numpy as np
import pyogrio
import pytest

import raystrip
from flooded import COLUMN, HIGH, LAKE, RISEN, ROW, USUAL, bands, in_pixels, overlap, save
from inputs import write
from raystrip.cli.main import main

POLARISATIONS = ("VV", "VH")


def apart(stem, values):
    return [
        str(write(f"{stem}_{p}.tif", own)) for p, own in zip(POLARISATIONS, values, strict=True)
    ]


def record(path):
    return json.loads(pyogrio.read_info(path, "change")["dataset_metadata"]["raystrip"])


@pytest.mark.parametrize("stem", ["s_20240101", "dry"])
def test_a_file_for_each_polarisation_equals_one_of_both(stem):
    wet = save("s_20240113.tif", bands(1, HIGH))
    joined = raystrip.delineate(wet, before=save("both.tif", bands(0, USUAL)))
    parted = raystrip.delineate(wet, before=apart(stem, bands(0, USUAL)))
    assert parted.change["area_px"] == pytest.approx(joined.change["area_px"], rel=1e-6)


@pytest.mark.parametrize(
    "line",
    [
        "{wet} --before {dry}",
        "--before {dry} {wet}",
        "s_20240113_*.tif --before s_20240101_*.tif",
        "{wet} --before s_20240101_VH.tif --before s_20240101_VV.tif",
    ],
)
def test_the_dates_are_never_mixed_however_a_shell_lists_the_files(line):
    dry, wet = apart("s_20240101", bands(0, USUAL)), apart("s_20240113", bands(1, HIGH))
    line = line.format(dry=" ".join(dry), wet=" ".join(wet))
    assert main(f"delineate {line} -o out.gpkg".split()) == 0
    guesses = record("out.gpkg")["guesses"]
    assert guesses["bands"] == "s_20240113_VV, s_20240113_VH"
    assert "(s_20240101_VV, s_20240101_VH;" in guesses["before"]


def test_files_whose_dates_cannot_be_told_apart_are_refused():
    dry, other, wet = (apart(name, bands(0, USUAL)) for name in ("dry", "other", "wet"))
    with pytest.raises(raystrip.InputError, match="inputs are of several dates"):
        raystrip.delineate([*wet, dry[1]], before=dry[0])
    with pytest.raises(raystrip.InputError, match="do not tell their dates apart"):
        raystrip.delineate(wet, before=dry + other)


def test_one_wet_date_among_the_dry_ones_does_not_hide_the_flood():
    dry = [
        save(f"s_2023010{n}.tif", bands(n, own)) for n, own in enumerate((USUAL, HIGH, USUAL), 1)
    ]
    result = raystrip.delineate(save("s_20240113.tif", bands(0, HIGH)), before=dry)
    assert overlap(in_pixels(result, "gained"), RISEN - LAKE) > 0.96
    assert (result.change["date"][0], result.change["date_before"][0]) == (
        "2024-01-13",
        "2023-01-01/2023-01-03",
    )
    assert set(result.contours["date"]) == {"2024-01-13"}


def test_undated_scenes_on_other_grids_are_dates_of_their_own():
    dry = [save("west.tif", bands(1, USUAL)[..., :230]), save("whole.tif", bands(2, USUAL))]
    result = raystrip.delineate(save("wet.tif", bands(0, HIGH)), before=dry)
    assert "the usual state on 2 dates" in result.message
    assert overlap(in_pixels(result, "gained"), RISEN - LAKE) > 0.96


def test_a_field_that_varies_between_dry_dates_needs_more_of_a_drop():
    field = (abs(COLUMN - 200) < 35) & (abs(ROW - 45) < 30)

    def gained(levels):
        dry = [
            save(f"s_2023010{n}.tif", bands(n, field, (own,), (-7,)))
            for n, own in enumerate(levels, 1)
        ]
        wet = save("s_20240113.tif", bands(0, field, (-13.4,), (-7,)))
        return in_pixels(raystrip.delineate(wet, before=dry), "gained").area / field.sum()

    assert gained((-8, -8, -8, -8)) > 0.85
    assert gained((-4, -12, -6, -11)) < 0.1


def test_a_stack_gives_several_dry_dates():
    names = [f"Sigma0_VV_{day}Jan2020" for day in ("01", "13", "25")]
    values = [bands(n, own)[0] for n, own in enumerate((USUAL, USUAL, HIGH))]
    stack, dry = (
        write("stack.tif", np.array(values), names),
        write("dry.tif", np.array(values[:2]), names[:2]),
    )
    for result in (
        raystrip.delineate(stack, before=["2020-01-01", "2020-01-13"]),
        raystrip.delineate(save("s_20200125.tif", values[2][None]), before=dry),
    ):
        assert result.change["date_before"].tolist() == ["2020-01-01/2020-01-13"]
        assert result.change["date"].tolist() == ["2020-01-25"]
        assert overlap(in_pixels(result, "gained"), RISEN - LAKE) > 0.96


def test_a_before_that_is_later_gets_a_line():
    first, second = save("s_20240101.tif", bands(0, USUAL)), save("s_20240113.tif", bands(1, HIGH))
    assert "(2024-01-13) is later than" in raystrip.delineate(first, before=second).message
    assert "later" not in raystrip.delineate(second, before=first).message


def test_no_file_of_before_is_overwritten(capsys):
    dry, wet = apart("dry", bands(0, USUAL)), save("wet.tif", bands(1, HIGH))
    kept = Path(dry[1]).read_bytes()
    assert main(["delineate", str(wet), "--before", dry[0], "--before", dry[1], "-o", dry[1]]) == 2
    assert "overwrite the input" in capsys.readouterr().err and Path(dry[1]).read_bytes() == kept


def test_a_seed_in_what_has_drained_gives_the_loss_and_no_water():
    result = raystrip.delineate(
        save("b.tif", bands(1, USUAL)), before=save("a.tif", bands(0, HIGH)), seed_pixel=(175, 140)
    )
    assert not len(result.contours["body"])
    assert overlap(in_pixels(result, "lost"), RISEN - LAKE) > 0.96
