import re
from pathlib import Path

import numpy as np
import pytest
import shapely
import shapely.affinity
from scipy import stats

import raystrip
from inputs import LAKE, VV, write
from raystrip import InputError
from raystrip.options import Options
from raystrip.pipeline.placement import Placement
from raystrip.reading.rasters.sources import open_source
from raystrip.run import run
from raystrip.writing.shapefile import short_names
from speckled import blob, delineate, mask_of, pixels_of, scene, speckle, texture

SHAPE = (300, 300)


@pytest.fixture(scope="module")
def slick():
    """An ellipse of 3 to 1, turned by 30 degrees."""
    disc = shapely.Point(150, 150).buffer(40, 64)
    ellipse = shapely.affinity.rotate(shapely.affinity.scale(disc, 3, 1), 30)
    inside = pixels_of(ellipse, SHAPE)
    rng = np.random.default_rng(0)
    intensity = np.where(inside, rng.gamma(6, 3, SHAPE), rng.gamma(4, 25, SHAPE))
    found = delineate(intensity, target="oil")
    return ellipse, intensity[mask_of(found)], found


def test_dark_spot_features_match_the_slick(slick):
    ellipse, pixels, found = slick
    row = {name: values.item() for name, values in found.contours.columns.items()}
    shape, _, scale = stats.gamma.fit(pixels, floc=0)
    assert (row["shape"], row["scale"]) == pytest.approx((shape, scale), rel=0.03)
    assert (row["around_shape"], row["around_scale"]) == pytest.approx((4, 25), rel=0.1)
    assert row["contrast_db"] == pytest.approx(10 * np.log10(100 / 18), abs=0.2)
    assert row["border_gradient"] == pytest.approx(row["contrast_db"] / 3, rel=0.1)
    assert row["elongation"] == pytest.approx(3, rel=0.02)
    assert row["length_px"] == pytest.approx(240, rel=0.02)
    disc = 2 * np.sqrt(np.pi * ellipse.area)
    assert row["complexity"] == pytest.approx(ellipse.length / disc, rel=0.02)


def test_every_column_is_documented_and_has_a_short_name(slick, tmp_path):
    zones = tmp_path / "zones.wkt"
    zones.write_text("POLYGON ((14 44, 16 44, 16 46, 14 46, 14 44))")
    scene, known = (write(tmp_path / f"{n}.tif", own) for n, own in enumerate((VV, np.uint8(LAKE))))
    results = slick[2], raystrip.delineate(scene, known_water=known, zones=zones)._delineation
    names = {name for own in results for layer in own.layers.values() for name in layer.columns}
    page = (Path(__file__).parents[2] / "docs" / "attributes.md").read_text()
    first_cells = " ".join(re.findall(r"(?m)^\|([^|]*)", page))
    assert names == set(re.findall(r"`(\w+)`", first_cells))
    assert not any(short.endswith("_2") for short in short_names(sorted(names)).values())


def test_the_fitted_laws_are_those_simulated():
    rng = np.random.default_rng(1)
    lake = pixels_of(blob(rng, (150, 150), 100), SHAPE)
    backscatter = np.where(lake, 0.005 * texture(rng, SHAPE, -12), 0.2 * texture(rng, SHAPE, -3))
    columns = delineate(backscatter * speckle(rng, SHAPE), looks=4).contours.columns
    assert (columns["alpha"][0], columns["gamma"][0]) == pytest.approx((-12, 0.055), rel=0.15)
    assert (columns["around_alpha"][0], columns["around_gamma"][0]) == pytest.approx(
        (-3, 0.4), rel=0.25
    )
    assert columns["mean_db"][0] == pytest.approx(10 * np.log10(0.005), abs=0.15)
    assert columns["share_passed"][0] > 0.95
    assert "elongation" not in columns


@pytest.fixture(scope="module")
def two_ponds():
    ponds = shapely.buffer(shapely.points([(60, 60), (200, 200)]), [5, 30])
    return scene(np.random.default_rng(2), pixels_of(shapely.multipolygons(ponds), SHAPE))


def test_min_area_drops_small_bodies_with_their_strips(two_ponds):
    assert len(delineate(two_ponds).contours) == 2
    found = delineate(two_ponds, min_area="200")
    assert len(found.contours) == 1
    assert set(found.edge_points.columns["body"]) == set(found.shorelines.columns["body"]) == {1}
    assert "smaller than --min-area" in delineate(two_ponds, min_area="9000").message
    with pytest.raises(InputError, match="give --min-area in pixels"):
        delineate(two_ponds, min_area="2ha")


def test_outside_the_region_nothing_is_sought_and_the_mask_has_no_data(two_ponds):
    region = shapely.Polygon([(100, 290), (290, 290), (290, 100)])
    with open_source(two_ponds) as source:
        found = run(source, Options(), Placement(region=region))
        mask = found.mask(found.window)
    (body,) = found.contours.geometry
    assert body.area == pytest.approx(
        shapely.Point(200, 200).buffer(30).intersection(region).area, rel=0.03
    )
    assert (mask[0, 0], mask[110, 110], mask[-1, -1]) == (255, 1, 0)
