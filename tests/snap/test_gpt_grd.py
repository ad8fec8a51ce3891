"""The graphs that begin with a GRD, in a real SNAP.

RAYSTRIP_GRD names two small products of a coast, separated as in PATH: an earlier one, and one
with a flood and a slick. SNAP must have, or be able to fetch, their orbits and their DEM.
"""

import os

import numpy as np
import pytest

from raystrip.snap.setup.installer import GRAPH_FOLDER
from snap.realsnap import assert_equals_the_command


@pytest.fixture(scope="module")
def products():
    if not os.environ.get("RAYSTRIP_GRD"):
        pytest.skip("RAYSTRIP_GRD names no products")
    return os.environ["RAYSTRIP_GRD"].split(os.pathsep)


@pytest.fixture(scope="module")
def prepared(snap, products, tmp_path_factory):
    path = snap.userdir / GRAPH_FOLDER / "sentinel1-grd.xml"
    return [snap.make(path, own, tmp_path_factory.mktemp("grd") / "a.dim") for own in products]


def test_the_sea_the_angle_the_heights_and_the_shadow_reach_the_operator(prepared):
    for written in prepared:
        guesses = [written.guess(name) for name in ("incidence", "dem", "shadow")]
        assert guesses == [
            f"band {name}"
            for name in ("incidenceAngleFromEllipsoid", "elevation", "layoverShadowMask")
        ]
        assert "blank" not in written.header.findtext(".//MDATTR[@name='message']")
    assert_equals_the_command(prepared[1], prepared[1].path)


def test_two_products_give_the_classes_of_their_prepared_forms(snap, products, prepared, out):
    path = snap.userdir / GRAPH_FOLDER / "sentinel1-flood.xml"
    written = snap.make(path, products[1], out, f"-SsourceBefore={products[0]}")
    assert np.sum(written.band("flood_classes") == 2) > 100
    assert_equals_the_command(written, prepared[1].path, "--before", str(prepared[0].path))


def test_slicks_are_sought_off_the_high_ground(snap, products, prepared, out):
    written = snap.make(snap.userdir / GRAPH_FOLDER / "sentinel1-slicks.xml", products[1], out)
    assert_equals_the_command(written, prepared[1].path, "--target", "oil")
    assert np.ptp(written.band("elevation")[written.band("water_mask") < 255]) < 25
