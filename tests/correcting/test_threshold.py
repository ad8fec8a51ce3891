import re

import numpy as np
import pytest

import raystrip
from inputs import write
from raystrip.cli.main import main
from raystrip.options import Options, parse_threshold
from sampled import COLUMN, ROW, disc, found, samples, saved
from speckled import iou, scene

PONDS = {level: disc(x, 128, 40) for level, x in ((-21, 65), (-16, 190), (-11, 315))}


def ponds():
    return saved(*((where, level) for level, where in PONDS.items()), land=-6)


@pytest.mark.parametrize("threshold", [-18.5, -13.5, -8.5])
def test_what_is_darker_than_the_level_is_outlined_with_its_intervals(threshold):
    result = raystrip.delineate(ponds(), threshold=threshold)
    darker = np.any([where for level, where in PONDS.items() if level < threshold], axis=0)
    assert iou(found(result), darker) > 0.95
    assert result.guesses["threshold"] == f"{threshold} dB (given)"
    assert (result.contours["area_low_px"] < result.contours["area_px"]).all()
    assert result.edge_points["accepted"].mean() > 0.8


def test_the_level_is_one_of_mean_intensity():
    ramp = saved(land=-25 + COLUMN / 20)
    result = raystrip.delineate(ramp, threshold=-15, min_confidence=0)
    assert found(result).sum(1).mean() == pytest.approx(200, abs=8)


def test_each_band_has_its_own_and_one_that_is_left_out_has_no_say():
    first, second, rng = PONDS[-21], PONDS[-11], np.random.default_rng(0)
    bands = [scene(rng, *own) for own in ((first, -16, -8), (second, -22, -14))]
    path = write("two.tif", np.array(bands), ("VV", "VH"))
    for threshold, truth in (("VV=-12", first), (-12, first), ({"VH": -18}, second)):
        assert iou(found(raystrip.delineate(path, threshold=threshold)), truth) > 0.95
    assert found(raystrip.delineate(path, threshold="VV=-3,VH=-9")).all()
    with pytest.raises(raystrip.InputError, match="the scene has VV; give"):
        raystrip.delineate(ponds(), threshold="VH=-20")


@pytest.mark.parametrize("bands", [1, 2])
def test_every_run_states_a_level_that_gives_its_result_again(capsys, bands):
    rng, lake = np.random.default_rng(1), PONDS[-16]
    values = [scene(rng, lake, *own, correlated=True) for own in ((-20, -8), (-27, -15))]
    write("a.tif", np.array(values[:bands]), ("VV", "VH")[:bands])
    assert main(["delineate", "a.tif", "-o", "a.gpkg"]) == 0
    stated = re.search(r"threshold: (\S+) dB \(varies, -\d", capsys.readouterr().out)[1]
    assert -18 < next(iter(parse_threshold(stated).values())) < -11
    assert main(["delineate", "a.tif", "-o", "a.gpkg", "--threshold", stated]) == 0
    assert iou(found(raystrip.delineate("a.tif", threshold=stated)), lake) > 0.98


def test_samples_leave_a_given_level_as_it_is():
    result = raystrip.delineate(ponds(), threshold=-18.5, target_samples=samples("a", (315, 128)))
    assert iou(found(result), PONDS[-21] | PONDS[-11]) > 0.95
    assert result.guesses["threshold"].startswith("-18.5 dB")


def test_it_serves_oil_and_uncalibrated_data():
    half = ROW > 128
    result = raystrip.delineate(
        saved((half, -20), land=-14), target="oil", threshold=-17, min_confidence=0
    )
    assert iou(found(result), half) > 0.97
    lake = PONDS[-16]
    values = scene(np.random.default_rng(2), lake | PONDS[-21], np.where(lake, 30, 36), 42)
    assert iou(found(raystrip.delineate(values, threshold=33, units="intensity")), lake) > 0.95


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ("-15", {"": -15}),
        ("\N{MINUS SIGN}15,5 dB", {"": -15.5}),
        ("vv = -15, vh = -22.5", {"VV": -15, "VH": -22.5}),
        ("HH:-14dB;HV:-23dB", {"HH": -14, "HV": -23}),
        ("auto", {}),
    ],
)
def test_as_people_type_it(text, levels):
    assert parse_threshold(text) == levels


@pytest.mark.parametrize(
    "text", ["", "low", "nan", "-15,-22", "VV=-15,VV=-14", "XX=-3", "-9 VH=-9"]
)
def test_anything_else_is_refused(text):
    with pytest.raises(raystrip.InputError, match="--threshold"):
        Options(threshold=text)
