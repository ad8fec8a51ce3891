import numpy as np
import pytest
import shapely

from raystrip.grid.centreline import centreline, length_of

TURN = np.linspace(0, 1, 200)
LINES = {
    "straight": np.c_[300 * TURN, 100 * TURN],
    "winding": np.c_[400 * TURN, 30 * np.sin(12 * TURN)],
    "horseshoe": 80 * np.c_[np.cos(5 * TURN), np.sin(5 * TURN)],
}


@pytest.mark.parametrize("ragged", [0, 0.7])
@pytest.mark.parametrize("name", LINES)
def test_the_line_of_a_ribbon_is_found_again(name, ragged):
    line = shapely.LineString(LINES[name])
    shell = shapely.get_coordinates(line.buffer(4).segmentize(1.5))[:-1]
    found = centreline(
        shapely.Polygon(shell + np.random.default_rng(0).normal(0, ragged, shell.shape))
    )
    assert length_of(found) == pytest.approx(line.length + 8, rel=0.04)
    assert shapely.hausdorff_distance(shapely.LineString(found), line) < 7


def test_parts_are_followed_in_their_order_along_the_line():
    parts = [shapely.box(left, 0, right, 5) for left, right in ((100, 180), (0, 70), (200, 230))]
    assert length_of(centreline(shapely.MultiPolygon(parts))) == pytest.approx(230, rel=0.03)


def test_a_triangle_has_a_line():
    assert 1 < length_of(centreline(shapely.Polygon([(0, 0), (3, 0), (0, 1)]))) < 3.3


def test_a_branched_body_is_no_longer_than_its_farthest_points_allow():
    arms = shapely.MultiLineString([[(0, 0), end] for end in ((-40, -150), (40, -150), (5, 110))])
    assert length_of(centreline(arms.buffer(8))) == pytest.approx(280, rel=0.06)
