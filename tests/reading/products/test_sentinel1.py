import shutil

import numpy as np
import pytest

import raystrip
from inputs import LAKE, VV, load, refusal, write
from products import SAFE, pack, position, safe
from raystrip.grid.window import Window
from raystrip.reading.rasters.sources import open_source


def sigma0(what):
    """Read in uneven windows, which cut through the tables' blocks."""
    with open_source(what) as source:
        rows, columns = ((0, 45), (45, 128)), ((0, 71), (71, 160))
        return [
            np.block([[source.read(n, Window(a, c, b, d)) for a, b in columns] for c, d in rows])
            for n, band in enumerate(source.bands)
            if band.name.startswith("Sigma0")
        ]


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({"noise": "new"}, "and denoised"),
        ({"noise": "old"}, "and denoised"),
        ({"noise": "old", "denoised": "true"}, "and denoised"),
        ({"noise": "empty"}, "lacks a noise table"),
        ({"noise": "none", "polarisations": ["hh"], "mode": "ew"}, "lacks a noise table"),
    ],
)
def test_numbers_become_sigma0_by_the_products_tables(tmp_path, options, kind):
    folder, truth = safe(tmp_path, **options)
    np.testing.assert_allclose(sigma0(folder), truth, rtol=1e-4, atol=1e-8)
    assert kind in load(folder).backscatter.source.kind


@pytest.mark.parametrize("form", ["folder", "parent", "manifest", "zip"])
def test_each_form_is_the_same_scene(tmp_path, form):
    folder, truth = safe(tmp_path)
    named = {"folder": folder, "parent": tmp_path, "manifest": folder / "manifest.safe"}
    path = named.get(form) or pack(folder)
    np.testing.assert_allclose(sigma0(path), truth, rtol=1e-4, atol=1e-8)
    loaded = load(path)
    assert loaded.guesses["bands"] == "Sigma0_VV, Sigma0_VH" and loaded.backscatter.calibrated
    np.testing.assert_allclose(loaded.georeference.to_lonlat([(100.5, 30.5)]), [position(30, 100)])


def test_the_lake_is_found_and_the_product_is_named(tmp_path):
    result = raystrip.delineate(pack(safe(tmp_path)[0]))
    assert np.sum((result.mask() == 1) != LAKE) < 0.05 * LAKE.sum()
    assert result.guesses["product"] == "Sentinel-1 GRD, calibrated and denoised"
    assert [path.name for path in tmp_path.iterdir()] == [f"{SAFE}.SAFE.zip"]


def test_one_image_is_calibrated_if_its_tables_are_there(tmp_path):
    folder, truth = safe(tmp_path)
    image = next(folder.glob("measurement/*-vh-*"))
    np.testing.assert_allclose(sigma0(image), truth[1:], rtol=1e-4, atol=1e-8)
    shutil.rmtree(folder / "annotation" / "calibration")
    assert "no table for VV in annotation/calibration" in refusal(folder)
    assert not load(image).backscatter.calibrated


def test_a_refusal_names_the_fault(tmp_path):
    assert "is an SLC" in refusal(safe(tmp_path / "slc", mode="s1a-iw1-slc")[0])
    assert "unpack it" in refusal(pack(safe(tmp_path / "tar")[0], "tar"))
    folder, _ = safe(tmp_path / "grd")
    table = next(folder.glob("annotation/calibration/noise*-vv-*"))
    text = table.read_text()
    table.write_text(text[:-99])
    assert f"{table.name} is damaged" in refusal(folder)
    table.write_text(text.replace("<pixel>0 ", "<pixel>"))
    assert "noiseRangeLut has 5 values for 4 places" in refusal(folder)
    image = next(folder.glob("measurement/*-vv-*"))
    image.write_bytes(image.read_bytes()[:-99])
    assert f"{image.name} is truncated" in refusal(folder)
    write(image, VV[:64].astype(np.uint16))
    assert "not the 160 x 128 pixels" in refusal(folder)
    shutil.rmtree(folder / "measurement")
    assert "no Sentinel-1 image" in refusal(folder)
    archive = pack(folder)
    archive.write_bytes(archive.read_bytes()[:-99])
    assert "truncated or damaged archive" in refusal(archive)
