import re

import numpy as np
import pyogrio.raw
import pytest

import raystrip
from inputs import write
from raystrip.cli.main import main
from sampled import COLUMN, ROW, disc, found, saved
from speckled import iou, scene

LAKE, OTHER = disc(90, 128, 50), disc(280, 128, 40)


def largest(result):
    row = result.rejected["area_px"].argmax()
    return {name: values[row] for name, values in result.rejected.items()}


def test_a_doubtful_body_is_there_with_the_confidence_that_it_would_have():
    path = saved((LAKE, -21), (OTHER, -13.5))
    row, all_kept = largest(raystrip.delineate(path)), raystrip.delineate(path, min_confidence=0)
    assert row["area_px"] == pytest.approx(OTHER.sum(), rel=0.1)
    assert row["confidence"] < 0.5 and row["confidence"] in all_kept.contours["confidence"]
    assert row["reason"].startswith(("level", "contrast"))
    assert not all_kept.rejected["confidence"].any()


@pytest.mark.parametrize("term", ["terrain", "shadow", "known water", "area", "level"])
def test_the_reason_names_the_term_that_counted_most(term):
    path = saved((LAKE, -21), (OTHER, -17))
    assert found(raystrip.delineate(path))[OTHER].mean() > 0.9
    if term == "shadow":
        values = scene(np.random.default_rng(0), LAKE | OTHER)
        path = write("b.tif", np.float32([values, 2 * (COLUMN > 200)]), ("VV", "layoverShadowMask"))
    options = {
        "terrain": {"dem": write("dem.tif", np.float32(6 * np.maximum(COLUMN - 200, 0)))},
        "known water": {"known_water": write("map.tif", np.uint8(LAKE)), "min_confidence": 0.85},
        "area": {"min_area": "60ha"},
        "level": {"threshold": -18.5},
    }.get(term, {})
    result = raystrip.delineate(path, **options)
    assert iou(found(result), LAKE) > 0.95
    assert largest(result)["reason"].startswith(f"{term}: ")
    assert largest(result)["area_px"] == pytest.approx(OTHER.sum(), rel=0.25)


def test_oil_has_reasons_of_its_own():
    lull = -15 - 6 * np.exp(-((COLUMN - 190) ** 2 + (ROW - 128) ** 2) / (2 * 25**2))
    result = raystrip.delineate(saved(land=lull), target="oil", min_confidence=0.9)
    assert largest(result)["reason"].startswith(("edge", "sea"))


@pytest.mark.parametrize("level", [-13, -11.5])
def test_no_body_found_says_what_came_nearest_and_its_advice_works(level):
    path = saved((OTHER, level), land=-8)
    message = raystrip.delineate(path).message
    assert message.startswith("No body found")
    longitude, latitude = map(float, re.search(r"nearest came .* at (\S+),(\S+)", message).groups())
    assert np.hypot(longitude - 15.0356, latitude - 45.142) < 0.005
    advised = re.search(r"try --threshold (\S+)", message)[1]
    assert iou(found(raystrip.delineate(path, threshold=advised)), OTHER) > 0.9


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "kml"])
def test_the_layer_is_written(suffix):
    arguments = [
        str(saved((LAKE, -21), (OTHER, -13.5))),
        "-o",
        f"a.{suffix}",
        "--layer",
        "rejected",
    ]
    for _ in range(2):
        assert main(["delineate", *arguments]) == 0
    layer = "rejected" if suffix == "gpkg" else None
    (reasons,) = pyogrio.raw.read(f"a.{suffix}", layer=layer, columns=["reason"])[3]
    assert len(reasons) and all(": " in reason for reason in reasons)


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({}, []),
        ({"rays": 30, "iterations": 5, "renyi_order": 0.5}, ["renyi-order", "rays", "iterations"]),
        ({"method": "paper", "rays": 30, "threshold": -15}, ["threshold"]),
        (
            {"method": "levelset", "probability": "p.tif", "min_confidence": 0},
            ["min-confidence", "probability"],
        ),
    ],
)
def test_an_option_that_the_method_does_not_use_gets_a_line(options, flags):
    message = raystrip.delineate(saved((disc(192, 128, 50), -21)), **options).message
    assert re.findall(r"--(\S+) \(for ", message) == flags
