from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy import ndimage

import raystrip
from inputs import write
from raystrip.cli.main import main
from raystrip.pipeline import tiling
from sampled import COLUMN, SHAPE, disc, found, samples, saved
from speckled import iou, scene, speckle

LAKE, OTHER = disc(90, 128, 50), disc(280, 128, 60)


@pytest.mark.parametrize("level", [-11, -4], ids=["windy", "brighter than the land"])
@pytest.mark.parametrize(
    "shape",
    [(270, 120), shapely.LineString([(260, 110), (300, 140)]), shapely.box(260, 110, 290, 130)],
    ids=["point", "line", "polygon"],
)
def test_a_sample_adds_its_lake_out_to_the_shore_and_leaves_the_rest(shape, level):
    scene = saved((LAKE, -21), (OTHER, level))
    assert not found(raystrip.delineate(scene))[OTHER].any()
    result = raystrip.delineate(scene, target_samples=samples("wet", shape), min_confidence=0.7)
    assert iou(found(result), LAKE | OTHER) > 0.96
    assert sorted(result.contours["confidence"] == 1) == [False, True]


@pytest.mark.parametrize("unevenness", [0, 1.5])
def test_a_sample_takes_a_false_body_away_whole_and_says_so(unevenness):
    ground = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=SHAPE), 5)
    scene = saved((LAKE, -21), (OTHER, -21 + unevenness * ground / ground.std()))
    assert found(raystrip.delineate(scene))[OTHER].mean() > 0.9
    for least in (0.5, 0):
        dry = samples("dry", (280, 128))
        result = raystrip.delineate(scene, background_samples=dry, min_confidence=least)
        assert iou(found(result), LAKE) > 0.94
        assert result.rejected["reason"][result.rejected["area_px"].argmax()].startswith("samples")


@pytest.mark.parametrize("radius", [10, 15, 20, 25, 30, 35])
def test_one_click_takes_a_small_false_body_away(radius):
    scene = saved((LAKE, -21), (pond := disc(280, 128, radius), -23))
    result = raystrip.delineate(scene, background_samples=samples("dry", (280, 128)))
    assert not found(result)[pond].any() and len(result.contours["area_px"]) == 1


def test_samples_teach_the_places_that_were_not_clicked():
    centres = [(x, y) for x in (50, 145, 240, 335) for y in (45, 128, 211)]
    ponds = np.any([disc(*centre, 17) for centre in centres], axis=0)
    scene, unclicked = saved((ponds, -12.8), land=-8), ponds & (COLUMN > 190)
    assert found(raystrip.delineate(scene))[unclicked].mean() < 0.2
    wet = samples("wet", *centres[:5])
    dry = samples("dry", (95, 85), (100, 170), (190, 20), (290, 170), (10, 240))
    taught = found(raystrip.delineate(scene, target_samples=wet, background_samples=dry))
    assert taught[unclicked].mean() > 0.8
    assert taught[~ponds].mean() < 0.02


def test_a_stray_click_on_fields_or_in_a_lake_spoils_only_its_surroundings():
    fields = np.kron(np.random.default_rng(2).uniform(-12, -6, (16, 24)), np.ones((16, 16)))
    lakes = [disc(x, y, 30) for x in (60, 160) for y in (60, 190)]
    scene = saved(*((lake, -21) for lake in lakes), land=fields)
    given = {
        "target_samples": samples("wet", (310, 120)),
        "background_samples": samples("dry", (60, 60)),
    }
    plain, clicked = found(raystrip.delineate(scene)), found(raystrip.delineate(scene, **given))
    assert clicked[120, 310] and not clicked[60, 60]
    assert (plain != clicked)[~disc(310, 120, 50) & ~disc(60, 60, 35)].mean() < 0.003


def test_a_lone_click_on_featureless_land_floods_nothing():
    mask = found(raystrip.delineate(saved((LAKE, -21)), target_samples=samples("wet", (280, 128))))
    assert mask[128, 280] and iou(mask & ~disc(280, 128, 30), LAKE) > 0.98


def test_close_samples_are_each_obeyed_and_keep_a_small_island():
    wet, dry = samples("wet", (280, 128), (86, 128)), samples("dry", (283, 128), (90, 128))
    mask = found(
        raystrip.delineate(
            saved((LAKE, -21)), target_samples=wet, background_samples=dry, min_area=0
        )
    )
    assert mask[128, [280, 86, 283, 90]].tolist() == [True, True, False, False]


def test_contradictions_get_a_line_and_the_smaller_holds():
    wet = samples("wet", shapely.box(250, 100, 310, 160), (20, 20))
    dry = samples("dry", (280, 128), (20, 20))
    result = raystrip.delineate(saved((LAKE, -21)), target_samples=wet, background_samples=dry)
    assert "contradict each other at column 280, row 128 and 1 more" in result.message
    assert found(result)[[105, 128, 20], [255, 280, 20]].tolist() == [True, False, False]


def test_samples_off_the_scene_or_on_no_data_get_a_line():
    scene = saved((LAKE, -21), (COLUMN > 340, np.nan))
    wet = samples("wet", (90, 128), (-50, 9), (370, 50), shapely.box(900, 0, 950, 50))
    result = raystrip.delineate(scene, target_samples=wet, background_samples=samples("dry"))
    for words in ("2 of 4 in --target-samples wet.gpkg off", "1 on no-data", "dry.gpkg holds no"):
        assert words in result.message
    assert iou(found(result), LAKE) > 0.97
    Path("swapped.csv").write_text("lon,lat\n45.14,15.01\n")
    assert "are swapped" in raystrip.delineate(scene, target_samples="swapped.csv").message


def test_a_missing_file_is_refused_and_no_output_replaces_one(capsys):
    scene, wet = str(saved((LAKE, -21))), samples("wet", (90, 128))
    for file, output, words in (("no.csv", "a.gpkg", "does not exist"), (wet, wet, "the input")):
        assert main(["delineate", scene, "--target-samples", file, "-o", output]) == 2
        assert words in capsys.readouterr().err


def test_tiles_and_a_region_change_nothing(monkeypatch):
    scene, wet = saved((LAKE, -21), (OTHER, -11)), samples("wet", (300, 128))
    whole = found(raystrip.delineate(scene, target_samples=wet))
    part = found(raystrip.delineate(scene, target_samples=wet, roi_pixel="0,0,270,256"))
    assert iou(part, whole & (COLUMN < 270)) > 0.99
    monkeypatch.setattr(tiling, "TILE_SIDE", 128)
    assert iou(found(raystrip.delineate(scene, target_samples=wet)), whole) > 0.995


def test_a_sample_overrules_the_shadow_of_a_dem():
    scene, dem = saved((LAKE, -21)), write("dem.tif", np.float32(6 * COLUMN))
    assert found(raystrip.delineate(scene, dem=dem))[LAKE].mean() < 0.3
    wet = samples("wet", (90, 128))
    assert iou(found(raystrip.delineate(scene, dem=dem, target_samples=wet)), LAKE) > 0.9


def test_they_serve_oil():
    scene = saved((LAKE, -21), (OTHER, -21), land=-15)
    dry = samples("dry", (90, 128))
    assert iou(found(raystrip.delineate(scene, target="oil", background_samples=dry)), OTHER) > 0.95
    scene = saved((COLUMN > 200, -20), land=-15)  # so wide that it passes for a front
    assert not found(raystrip.delineate(scene, target="oil")).any()
    wet = samples("wet", (250, 60), (300, 190))
    result = raystrip.delineate(scene, target="oil", target_samples=wet)
    assert iou(found(result), COLUMN > 200) > 0.9


def test_they_show_the_later_of_two_dates():
    earlier = saved((LAKE, -21), name="earlier.tif", draw=1)
    scene, wet = saved((LAKE, -21), (OTHER, -11.5)), samples("wet", (280, 128))
    change = raystrip.delineate(scene, before=earlier, target_samples=wet).change
    assert change["kind"].tolist() == ["gained"]
    assert change["area_px"] == pytest.approx([OTHER.sum()], rel=0.06)


def test_they_hold_on_every_date_of_a_series_and_an_edit_is_noticed():
    files = [saved((LAKE, -21), (OTHER, -20), name=f"s_2024010{n}.tif", draw=n) for n in (1, 2, 3)]
    for place, left in (((280, 128), LAKE), ((90, 128), OTHER)):
        Path("dry.csv").write_text("col,row\n{},{}\n".format(*place))
        assert (
            main(["series", *map(str, files), "-o", "out", "--background-samples", "dry.csv"]) == 0
        )
        areas = np.genfromtxt("out/areas.csv", delimiter=",", names=True, encoding="utf-8-sig")[
            "area_m2"
        ]
        assert areas == pytest.approx([100 * left.sum()] * 3, rel=0.03)


def test_a_seed_selects_among_the_corrected_bodies():
    scene, wet = saved((LAKE, -21), (OTHER, -11)), samples("wet", (280, 128))
    result = raystrip.delineate(scene, target_samples=wet, seed_pixel=(300, 140))
    assert iou(found(result), OTHER) > 0.95 and result.contours["confidence"] == [1]


@pytest.mark.parametrize("tile", [1024, 128])
def test_five_clicks_find_a_real_lake_in_a_gale_whatever_tiles_they_lie_in(
    shared_data, monkeypatch, tile
):
    monkeypatch.setattr(tiling, "TILE_SIDE", tile)
    chip = shared_data / "labelled/sentinel1/Sri-Lanka_534068.tif"
    Path("wet.csv").write_text("col,row\n150,60\n300,150\n450,400\n120,400\n300,440\n")
    plain, clicked = (
        found(raystrip.delineate(chip, band="1", target_samples=own)) for own in ((), "wet.csv")
    )
    assert plain.mean() < 0.1 and clicked.mean() > 0.9


def test_a_sample_spreads_over_a_sea_whose_noise_was_removed():
    rng, is_sea = np.random.default_rng(0), COLUMN < 340
    vv = scene(rng, is_sea, water=-13, land=-7, looks=8, correlated=True)
    floor = 10**-2.5  # subtracted, it leaves the dark sea far more speckled than the land
    vh = np.where(is_sea, 10**-2.5, 10**-1.3) + floor
    vh = np.maximum(vh * speckle(rng, SHAPE, 8, True) - floor, floor / 20).astype(np.float32)
    path = write("scene.tif", np.stack([vv, vh]), ("VV", "VH"))
    options = {"threshold": "VV=-20,VH=-31", "looks": 8}
    assert found(raystrip.delineate(path, **options)).mean() < 0.05
    drawn = samples("sea", shapely.box(110, 80, 230, 180))
    corrected = found(raystrip.delineate(path, target_samples=drawn, **options))
    assert corrected[is_sea].sum() > 2.5 * 120 * 100 and not corrected[~is_sea].any()
