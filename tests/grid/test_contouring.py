import numpy as np
import pytest
import shapely
from scipy import ndimage

from raystrip.grid.contouring import polygons, trace
from raystrip.grid.rasterize import coverage, rasterize


def random_field(draw, blur):
    rng = np.random.default_rng(draw)
    field = ndimage.gaussian_filter(rng.normal(size=(37, 45)), blur).astype(np.float32)
    field[rng.random(field.shape) < 0.02] = 0
    field[rng.random(field.shape) < 0.03] = np.nan
    return field


@pytest.mark.parametrize("blur", [0, 1, 3])
@pytest.mark.parametrize("draw", range(5))
def test_polygons_are_valid_apart_and_hold_exactly_the_positive_pixels(draw, blur):
    field = random_field(draw, blur)
    found = polygons(field)
    assert shapely.MultiPolygon(found).is_valid
    rows, columns = np.indices(field.shape)
    held = shapely.contains_xy(shapely.MultiPolygon(found), columns + 0.5, rows + 0.5)
    assert np.array_equal(held, field > 0)
    assert np.array_equal(rasterize(found, (0, 0, 45, 37)) > 0, held)


def test_a_circle_is_found_between_the_pixels_with_outward_normals():
    rows, columns = np.indices((40, 40))
    field = (12.3 - np.hypot(columns + 0.5 - 19.2, rows + 0.5 - 21.7)).astype(np.float32)
    xy = trace(field).xy - (19.2, 21.7)
    assert np.hypot(*xy.T) == pytest.approx(12.3, abs=0.03)
    dx, dy = np.diff(xy, axis=0).T
    assert (dy * xy[1:, 0] - dx * xy[1:, 1] > 0).all()


def test_a_full_field_reaches_the_frame():
    (found,) = polygons(np.ones((5, 8), np.float32))
    assert found.equals(shapely.box(0, 0, 8, 5))


def test_neighbouring_boxes_join_without_a_seam():
    field = np.nan_to_num(random_field(1, 3))
    halves = polygons(field, (0, 0, 20, 37)) + polygons(field, (20, 0, 45, 37))
    whole = shapely.MultiPolygon(polygons(field))
    assert len(shapely.union_all(halves).geoms) == len(whole.geoms)
    assert shapely.union_all(halves).symmetric_difference(whole).area < 0.5


def test_coverage_is_each_pixels_share_of_the_polygons():
    ring = shapely.Point(9.3, 7.8).buffer(8.1) - shapely.box(6.2, 5.5, 11.7, 9.1)
    rows, columns = np.mgrid[2:14, 3:20]
    truth = shapely.area(
        shapely.intersection(shapely.box(columns, rows, columns + 1, rows + 1), ring)
    )
    np.testing.assert_allclose(coverage(np.array([ring]), (3, 2, 20, 14)), truth, atol=0.07)
