import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.spatial.distance import directed_hausdorff

from raystrip import InputError, metrics


def box(left, top, right, bottom):
    mask = np.zeros((40, 50), np.int8)
    mask[top:bottom, left:right] = 1
    return mask


def test_overlap_of_two_boxes():
    found, reference = box(10, 10, 30, 20), box(15, 10, 25, 25)
    assert metrics.error_matrix(found, reference) == (100, 100, 50, 1750)
    assert metrics.iou(found, reference) == 100 / 250
    assert metrics.region_fitting_error(found, reference) == 100 / 200


def test_accuracies_of_the_published_error_matrix():
    """Table 3 of the Voronoi paper."""
    matrix = metrics.ErrorMatrix(23_209, 971, 1_448, 39_908)
    assert matrix.producers_accuracy == pytest.approx(0.9413, abs=5e-5)
    assert matrix.users_accuracy == pytest.approx(0.9598, abs=5e-5)
    assert matrix.overall_accuracy == pytest.approx(0.963, abs=5e-4)
    chance = (41_356 * 40_879 + 24_180 * 24_657) / 65_536**2
    assert matrix.kappa == pytest.approx((matrix.overall_accuracy - chance) / (1 - chance))
    assert round(matrix.kappa, 2) == 0.92


def test_hausdorff_is_directed_from_the_reference():
    reference = box(5, 5, 7, 15)
    found = reference | box(40, 30, 42, 32)
    assert metrics.hausdorff(found, reference, directed=True) == 0
    expected = directed_hausdorff(np.argwhere(found), np.argwhere(reference))[0]
    assert metrics.hausdorff(found, reference) == expected
    assert metrics.hausdorff(reference, found, directed=True) == expected


def test_the_frame_is_no_outline():
    found, reference = box(0, 0, 22, 40), box(0, 0, 20, 40)
    assert metrics.outline_within(found, reference) == (0, 0, 1, 1, 1)


@pytest.mark.parametrize(
    "hide",
    [
        lambda mask, where: np.where(where, -1, mask),
        lambda mask, where: np.where(where, np.nan, mask),
        np.ma.masked_array,
    ],
)
def test_unknown_pixels_are_neither_error_nor_outline(hide):
    found, reference = box(5, 5, 45, 30), hide(box(5, 5, 25, 30), box(25, 0, 50, 40) > 0)
    assert metrics.error_matrix(found, reference) == (500, 0, 0, 500)
    assert metrics.hausdorff(found, reference) == 0


def test_empty_masks():
    nothing, something = box(0, 0, 0, 0), box(5, 5, 9, 9)
    assert metrics.iou(nothing, something) == 0
    assert metrics.hausdorff(nothing, something) == math.inf
    for figure in (metrics.iou, metrics.hausdorff, metrics.region_fitting_error):
        assert math.isnan(figure(nothing, nothing))
    assert math.isnan(metrics.error_matrix(nothing, nothing).kappa)


def test_masks_of_different_shapes_are_refused():
    with pytest.raises(InputError, match="one grid"):
        metrics.iou(np.ones((3, 4)), np.ones((1, 4)))


def test_stochastic_measures_match_quadrature():
    looks = 3
    laws = [stats.f(2 * looks, 2 * a, scale=g / a) for a, g in ((3, 1), (8, 9), (3.5, 2), (7, 7))]
    samples = [law.ppf((np.arange(20_000) + 0.5) / 20_000) for law in laws]

    def distance(first, second):
        z = np.geomspace(1e-6, 1e5, 4000)
        f, g = laws[first].pdf(z), laws[second].pdf(z)
        return integrate.trapezoid((f + g) / 2 * np.log((f + g) / 2 / np.sqrt(f * g)), z)

    sd = metrics.segmentation_distance(samples[2], samples[0], looks=looks)
    assert sd == pytest.approx(distance(0, 2), rel=0.01)
    dos = metrics.difficulty_of_segmentation(samples[0], samples[1], looks=looks)
    assert dos == pytest.approx(1 / distance(0, 1), rel=0.01)
    crf = metrics.cross_region_fitting(samples[2:], samples[:2], looks=looks)
    gap = abs(distance(0, 3) - distance(2, 1))
    assert crf == pytest.approx(1 / (1 + math.sqrt(gap / distance(0, 1))), rel=0.01)
    assert metrics.cross_region_fitting(samples[:2], samples[:2], looks=looks) == pytest.approx(1)
    assert math.isnan(metrics.segmentation_distance([np.nan], samples[0], looks=looks))
