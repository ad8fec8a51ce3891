"""Whether there is an edge is for the strip test to say."""

import numpy as np
import pytest
import shapely

from speckled import blob, delineate, imaged

SHAPE = (256, 256)


def test_dark_ground_with_no_edge_is_no_body_though_a_lake_as_dark_is():
    rng = np.random.default_rng(0)
    distance = np.hypot(*(np.indices((400, 400)) - 200))
    hollow = imaged(rng, shapely.Polygon(), (400, 400), land=np.minimum(-21 + distance / 18, -10))
    assert delineate(hollow).contours.columns["area_px"].sum() < 500
    lake = imaged(rng, blob(rng, (200, 200), 100), (400, 400), -18, -10)
    assert len(delineate(lake, min_confidence=0).contours) == 1


def test_a_stricter_significance_keeps_the_clearer_bodies():
    rng = np.random.default_rng(1)
    centres = np.mgrid[32:256:64, 32:256:64].reshape(2, -1).T
    ponds = shapely.union_all([blob(rng, centre, 13) for centre in centres])
    levels = np.repeat([-17, -19, -22, -27], 64)
    intensity = imaged(rng, ponds, SHAPE, levels, -12)
    found = [
        delineate(intensity, significance=level, min_confidence=0) for level in (0.05, 1e-5, 1e-9)
    ]
    counts = [len(own.contours) for own in found]
    assert counts[0] >= 15
    assert counts[0] > counts[1] > counts[2] > 0
    assert found[2].contours.columns["mean_db"].max() < -18


def test_the_same_step_counts_for_less_among_uneven_fields():
    rng = np.random.default_rng(2)
    lake = blob(rng, (128, 128), 40)
    far = np.hypot(*(np.indices(SHAPE) - 128)) > 70
    fields = np.kron(rng.uniform(0, 9, (32, 32)), np.ones((8, 8)))
    plain, uneven = (
        delineate(imaged(rng, lake, SHAPE, -18, -12 + far * own)).edge_points.columns["p_value"]
        for own in (0, fields)
    )
    assert np.median(np.log(uneven)) > 0.7 * np.median(np.log(plain))


@pytest.mark.parametrize("side", [5, 60])
@pytest.mark.parametrize("seeds", [(), [(128, 190)]])
def test_what_was_not_seen_within_a_body_is_not_counted(side, seeds):
    rng = np.random.default_rng(3)
    lake = blob(rng, (128, 128), 95)
    intensity = imaged(rng, lake, SHAPE)
    intensity[100 : 100 + side, 100 : 100 + side] = np.nan
    found = delineate(intensity, seeds)
    (hole,) = found.contours.geometry[0].interiors
    assert shapely.Polygon(hole).area == pytest.approx(side**2, abs=1)
    assert found.contours.columns["area_px"] == pytest.approx([lake.area - side**2], rel=0.01)
    assert found.contours.columns["cut_by_nodata"].all()
    assert len(found.shorelines) == 1
