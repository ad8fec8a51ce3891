import threading

import numpy as np
import pytest
import shapely
from scipy import ndimage

from raystrip.grid import shelf
from raystrip.options import Options
from raystrip.pipeline import tiling
from raystrip.pipeline.placement import Placement, Seed
from raystrip.reading.rasters.sources import open_source
from raystrip.results.masking import mask_rows
from raystrip.run import run
from raystrip.writing import outputs
from speckled import blob, delineate, iou, mask_of, pixels_of, scene


@pytest.fixture(scope="module")
def flood():
    rng = np.random.default_rng(3)
    truth = ndimage.gaussian_filter(rng.normal(size=(700, 900)), 14) > -0.003
    intensity = scene(rng, truth, water=-19, land=-11, correlated=True)
    intensity[300:330, 100:500] = np.nan
    return intensity, truth


@pytest.mark.parametrize("gain", [1, 3000], ids=["calibrated", "uncalibrated"])
def test_tiles_and_threads_do_not_change_the_result(flood, monkeypatch, gain):
    whole = delineate(gain * flood[0])
    monkeypatch.setattr(tiling, "TILE_SIDE", 192)
    one, three = (delineate(gain * flood[0], threads=threads) for threads in (1, 3))
    assert shapely.equals_exact(one.contours.geometry, three.contours.geometry).all()
    assert shapely.MultiPolygon(list(one.contours.geometry)).is_valid
    assert iou(mask_of(one), mask_of(whole)) >= 0.999
    assert len(one.shorelines) == len(whole.shorelines)
    for name in ("islands", "area_px", "mean_db", "cut_by_nodata"):
        expected = whole.contours.columns[name]
        assert one.contours.columns[name] == pytest.approx(expected, rel=0.01)


def test_outlines_that_wait_on_disk_give_the_same_files(flood, monkeypatch, tmp_path):
    monkeypatch.setattr(tiling, "TILE_SIDE", 192)
    held = delineate(flood[0])
    monkeypatch.setattr(shelf, "MOST_IN_MEMORY", 50_000)
    monkeypatch.setattr(shelf, "_BATCH_BYTES", 20_000)
    shelved = delineate(flood[0])
    for name, layer in shelved.layers.items():
        assert isinstance(layer.geometry, shelf.Shelved) or name == "rejected"
        assert shapely.equals_exact(layer.geometry, held.layers[name].geometry).all()
        np.testing.assert_equal(layer.columns, held.layers[name].columns)
    assert np.array_equal(*(np.vstack(list(mask_rows(found))) for found in (held, shelved)))
    for name, found in {"held": held, "shelved": shelved}.items():
        outputs.write(found, tmp_path / f"{name}.geojson")
    assert (tmp_path / "held.geojson").read_text() == (tmp_path / "shelved.geojson").read_text()


def test_a_seeded_body_is_followed_from_tile_to_tile(flood, monkeypatch):
    labels = ndimage.label(flood[1] & ~np.isnan(flood[0]))[0]
    largest = labels == 1 + np.bincount(labels.ravel())[1:].argmax()
    row, column = np.unravel_index(ndimage.distance_transform_edt(largest).argmax(), (700, 900))
    results = []
    for side in (2048, 256):
        monkeypatch.setattr(tiling, "TILE_SIDE", side)
        results.append(delineate(flood[0], [(column, row)]))
    assert results[0].contours.columns["area_px"][0] > 4 * 128**2
    assert iou(*map(mask_of, results)) >= 0.999


class Watched:
    def __init__(self, source):
        self.source, self.pixels, self.threads = source, 0, set()

    def __getattr__(self, name):
        return getattr(self.source, name)

    def read(self, band, window):
        self.pixels += np.prod(window.shape)
        self.threads.add(threading.get_ident())
        return self.source.read(band, window)


@pytest.mark.parametrize(
    "placement", [Placement((Seed(100, 100),)), Placement(region=shapely.box(0, 0, 200, 200))]
)
def test_a_seed_or_a_region_reads_a_small_part(placement):
    rng = np.random.default_rng(1)
    intensity = np.tile(scene(rng, pixels_of(blob(rng, (100, 100), 40), (500, 500))), (12, 12))
    with open_source(intensity) as source:
        watched = Watched(source)
        assert len(run(watched, Options(), placement).contours) == 1
    assert watched.pixels < intensity.size / 10


def test_a_swath_that_touches_only_a_corner_is_found():
    rng, intensity = np.random.default_rng(2), np.full((3000, 3000), np.nan, np.float32)
    lake = pixels_of(blob(rng, (50, 50), 25), (100, 100))
    intensity[-100:, -100:] = scene(rng, lake, correlated=True)
    assert iou(mask_of(delineate(intensity))[-100:, -100:], lake) > 0.96


def test_only_the_calling_thread_reads_and_progress_can_cancel(flood, monkeypatch):
    monkeypatch.setattr(tiling, "TILE_SIDE", 192)

    def cancel(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with open_source(flood[0]) as source, pytest.raises(KeyboardInterrupt):
        run(watched := Watched(source), Options(threads=2), Placement(), cancel)
    assert watched.threads == {threading.get_ident()}
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("raystrip")]
