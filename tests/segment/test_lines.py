"""Rivers and dykes that are hardly wider than the radar's blur."""

import numpy as np
import pytest
import shapely

from speckled import blob, delineate, imaged, meander, overlap, pixels_of

SHAPE = (256, 256)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("width", [2.5, 4, 6])
def test_a_river_is_followed_in_one_piece_with_its_width(width, turned):
    river = meander(128, width, sway=45)
    if turned:
        river = shapely.transform(river, lambda xy: xy[:, ::-1])
    found = delineate(imaged(np.random.default_rng(1), river, SHAPE, -21, -8))
    assert len(found.contours) == 1
    assert len(found.shorelines) == 2
    assert overlap(found, river) > 0.72
    mean_width = (
        2 * found.contours.columns["area_px"][0] / found.shorelines.columns["length_px"].sum()
    )
    assert mean_width == pytest.approx(width, abs=0.5)


def test_a_river_stays_joined_to_its_lake():
    rng = np.random.default_rng(2)
    water = blob(rng, (190, 128), 45).union(meander(128, 3, stop=190))
    found = delineate(imaged(rng, water, SHAPE, -21, -8))
    assert len(found.contours) == 1
    assert found.contours.geometry[0].bounds[0] == 0


def test_a_dyke_parts_a_lake():
    rng = np.random.default_rng(3)
    water = blob(rng, (128, 128), 100).difference(meander(128, 1.2))
    assert len(delineate(imaged(rng, water, SHAPE, -22, -10)).contours) == 2


@pytest.mark.parametrize("slope", [0, 0.2, 1.3])
def test_a_seam_is_no_river_and_a_straight_canal_is_one(slope):
    rng, line = np.random.default_rng(5), shapely.LineString([(0, 60), (256, 60 + 256 * slope)])
    land = imaged(rng, shapely.Polygon(), SHAPE, land=-9)
    seam = pixels_of(line.buffer(1), SHAPE)
    assert len(delineate(np.where(seam, land / 30, land)).contours) == 0
    assert overlap(delineate(imaged(rng, line.buffer(2), SHAPE, -22, -9)), line.buffer(2)) > 0.75


def test_the_edges_of_fields_are_no_rivers():
    rng = np.random.default_rng(4)
    fields = np.kron(rng.uniform(-13.5, -6, (16, 16)), np.ones((16, 16)))
    found = delineate(imaged(rng, shapely.Polygon(), SHAPE, land=fields))
    assert len(found.contours) == 0
