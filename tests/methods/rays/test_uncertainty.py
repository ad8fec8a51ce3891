"""The stated 95 % intervals against the truth of many simulated lakes."""

import numpy as np
import pytest
import shapely

from speckled import blob, delineate, pixels_of, scene

CASES = {
    "Sentinel-1": {"water": -21, "land": -9, "correlated": True},
    "Sentinel-1, low contrast": {"water": -18.5, "land": -12, "correlated": True},
    "one look": {"water": -19, "land": -11, "looks": 1},
    "four looks, low contrast": {"water": -17.5, "land": -13},
}


def simulate(case, draw=6):
    rng = np.random.default_rng(draw)
    centres = np.mgrid[48:1152:96, 48:1152:96].reshape(2, -1).T + rng.random((144, 2))
    lakes = np.array([blob(rng, centre, rng.uniform(9, 32)) for centre in centres])
    found = delineate(scene(rng, pixels_of(shapely.multipolygons(lakes), (1152, 1152)), **case))
    return lakes[shapely.STRtree(lakes).nearest(found.contours.geometry)], found


def position_coverage(lakes, found):
    points = found.strips
    xy, normal = np.c_[points["x"], points["y"]], np.c_[points["normal_x"], points["normal_y"]]
    ends = [xy + points[end][:, None] * normal for end in ("low", "high")]
    intervals = shapely.linestrings(np.stack(ends, 1))
    return shapely.intersects(shapely.boundary(lakes)[points["body"]], intervals).mean()


def area_coverage(lakes, found):
    columns, areas = found.contours.columns, shapely.area(lakes)
    return np.mean((columns["area_low_px"] <= areas) & (areas <= columns["area_high_px"]))


@pytest.mark.parametrize("case", CASES)
def test_intervals_cover_the_truth_90_to_98_percent_of_the_time(case):
    lakes, found = simulate(CASES[case])
    assert len(lakes) == 144
    assert 0.90 <= position_coverage(lakes, found) <= 0.98
    assert 0.90 <= area_coverage(lakes, found) <= 0.98
