"""The incidence angle, wherever a source keeps it, and what it is good for."""

import numpy as np
import pytest

import raystrip
from inputs import ANGLE, SHAPE, VH, VV, write, write_dimap
from products import COLUMNS, ROWS, hyp3, incidence, safe
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.reading.places.from_options import place
from raystrip.reading.rasters.sources import open_source


def angles(what):
    with open_source(what) as source:
        return place(source, Options()).incidence(Window.whole(source.shape))


@pytest.mark.parametrize("name", ["angle", "incidenceAngleFromEllipsoid", "localIncidenceAngle"])
def test_a_band_is_known_by_its_name_and_is_no_backscatter(tmp_path, name):
    path = write(tmp_path / "a.tif", np.stack([VV, VH, ANGLE]), ["VV", "VH", name])
    np.testing.assert_allclose(angles(path), ANGLE)
    guesses = raystrip.delineate(path).guesses
    assert (guesses["bands"], guesses["incidence"]) == ("VV, VH", f"band {name}")


def test_hyp3s_map_is_in_radians(tmp_path):
    np.testing.assert_allclose(angles(hyp3(tmp_path)), ANGLE, rtol=1e-5)


def test_a_grd_has_it_in_its_geolocation_grid(tmp_path):
    np.testing.assert_allclose(angles(safe(tmp_path)[0]), incidence(ROWS, COLUMNS), rtol=1e-5)


def test_a_dimap_product_has_it_as_a_tie_point_grid(tmp_path):
    def grids(x, y):
        return 15 + x / 1e4, 45 - y / 1e4, incidence(y - 0.5, x - 0.5)

    path = write_dimap(tmp_path / "a.dim", {"VV": VV}, tie_points=grids)
    np.testing.assert_allclose(angles(path), incidence(ROWS, COLUMNS), rtol=1e-5)


@pytest.mark.parametrize(("degrees", "is_water"), [(22, True), (38, False), (0, False)])
def test_a_sea_may_be_brighter_at_a_steep_angle(tmp_path, degrees, is_water):
    sea = 10**-1.25 * np.random.default_rng(0).gamma(4, 1 / 4, SHAPE)
    path = write(tmp_path / "a.tif", np.float32([sea, np.full(SHAPE, degrees)]), ["VV", "angle"])
    assert (raystrip.delineate(path).mask() == 1).mean() == pytest.approx(1 * is_water, abs=0.02)
