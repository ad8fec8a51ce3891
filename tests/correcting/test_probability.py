from pathlib import Path

import numpy as np
import pytest
import rasterio

import raystrip
from inputs import UTM, write
from raystrip.cli.main import main
from raystrip.pipeline import tiling
from sampled import COLUMN, disc, samples, saved
from speckled import scene

LAKE, FAINT = disc(90, 128, 50), disc(250, 128, 40)


def probability(source, **options):
    raystrip.delineate(source, probability="p.tif", **options)
    with rasterio.open("p.tif") as written:
        return written.read(1)


def test_it_is_a_cloud_optimised_geotiff_on_the_sources_grid():
    write("a.tif", scene(np.random.default_rng(0), np.tile(LAKE, (3, 2))), ("VV",))
    for _ in range(2):  # its own earlier file is replaced
        assert main(["delineate", "a.tif", "-o", "a.gpkg", "--probability", "p.tif"]) == 0
    with rasterio.open("p.tif") as written:
        assert written.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and written.overviews(1)
        assert (written.transform, written.crs) == (UTM["transform"], UTM["crs"])
        assert written.descriptions == ("probability",) and np.isnan(written.nodata)
    assert sorted(path.name for path in Path().iterdir()) == ["a.gpkg", "a.tif", "p.tif"]


def test_it_ranks_the_ground_and_has_no_value_where_nothing_was_seen():
    values = probability(
        saved((LAKE, -22), (FAINT, -14), (COLUMN > 340, np.nan)), roi_pixel="9,0,384,256"
    )
    assert np.array_equal(np.isnan(values), (COLUMN > 340) | (COLUMN < 9))
    lake, faint, land = (np.nanmedian(values[own]) for own in (LAKE, FAINT, ~LAKE & ~FAINT))
    assert 1 >= lake > 0.85 > faint > 0.15 > land >= 0


def test_tiles_do_not_show_and_samples_do(monkeypatch):
    scene = saved((LAKE, -22), (FAINT, -11))
    whole = probability(scene)
    monkeypatch.setattr(tiling, "TILE_SIDE", 128)
    assert np.abs(probability(scene) - whole).max() < 0.02
    clicked = probability(scene, target_samples=samples("wet", (250, 128)))
    assert clicked[128, 250] == 1 and np.median(clicked[FAINT]) > 0.7 > 0.4 > np.median(
        whole[FAINT]
    )


def test_a_slick_has_one_too():
    values = probability(saved((FAINT, -21), land=-15), target="oil")
    assert np.median(values[FAINT]) > 0.6 > 0.1 > np.median(values[~FAINT])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-o a.gpkg --probability scene.tif", "overwrite the input"),
        ("-o a.gpkg --probability p.png", "end it in .tif"),
        ("-o a.gpkg --probability p.tif --mask p.tif", "two outputs"),
        ("-o many/ --probability p.tif", "for one scene"),
    ],
)
def test_a_name_that_will_not_do_is_refused_before_the_work(capsys, arguments, words):
    assert main(["delineate", str(saved((LAKE, -22))), *arguments.split()]) == 2
    assert words in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["scene.tif"]


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_it_is_right_as_often_as_it_says_on_real_chips(shared_data):
    stated, truth = [], []
    for path in sorted(shared_data.glob("labelled/sentinel1/*.label.tif")):
        with rasterio.open(path) as source:
            label = source.read(1)
        stated.append(probability(path.with_name(path.name.replace(".label", "")))[label >= 0])
        truth.append(label[label >= 0])
    stated, truth = np.concatenate(stated), np.concatenate(truth)
    right = [truth[abs(stated - level) < 0.1].mean() for level in (0.2, 0.5, 0.8)]
    assert right == pytest.approx([0.2, 0.5, 0.8], abs=0.13)  # the field was fitted on these
