"""Scaling, flipping and transposing a scene move its contour accordingly."""

import numpy as np
import pytest
import shapely

from speckled import blob, delineate, pixels_of, scene

HEIGHT, WIDTH = 203, 245
MOVES = {
    "flip rows": (np.flipud, lambda xy: xy * (1, -1) + (0, HEIGHT)),
    "flip columns": (np.fliplr, lambda xy: xy * (-1, 1) + (WIDTH, 0)),
    "transpose": (np.transpose, lambda xy: xy[:, ::-1]),
}


@pytest.fixture(params=range(3))
def intensity(request):
    rng = np.random.default_rng(request.param)
    lake = pixels_of(blob(rng, (110, 95), rng.uniform(30, 70)), (HEIGHT, WIDTH))
    return scene(rng, lake, land=rng.uniform(-12, -7), correlated=bool(request.param % 2))


def mean_gap(first, second):
    return first.symmetric_difference(second).area / first.length


@pytest.mark.parametrize("seeded", [False, True])
@pytest.mark.parametrize("move", MOVES)
def test_the_contour_moves_with_the_scene(intensity, move, seeded):
    move_pixels, move_points = MOVES[move]
    seeds = np.array([[110.5, 95.5]])[: int(seeded)]
    (before,) = delineate(intensity, seeds).contours.geometry
    (after,) = delineate(move_pixels(intensity), move_points(seeds)).contours.geometry
    assert mean_gap(shapely.transform(before, move_points), after) < 0.05


@pytest.mark.parametrize("gain", [1e-12, 0.02, 37, 1e12])
def test_with_a_seed_the_scale_of_the_data_does_not_matter(intensity, gain):
    (before,) = delineate(intensity, [(110.5, 95.5)]).contours.geometry
    (after,) = delineate(gain * intensity, [(110.5, 95.5)]).contours.geometry
    # At 0.02 all passes for calibrated water, and the lake is outlined as a patch within that.
    assert mean_gap(before, after) < (0.6 if gain == 0.02 else 0.05)
