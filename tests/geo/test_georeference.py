import numpy as np
import pyproj
import pytest
import shapely
from rasterio import Affine

from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference

GEOD = pyproj.Geod(ellps="WGS84")
GRIDS = {
    "utm": (Affine(10, 0, 500_000, 0, -10, 5_000_000), 32633),
    "rotated": (Affine(10, 0, 300_000, 0, -25, 5_000_000) @ Affine.rotation(33), 32633),
    "south-up": (Affine(10, 0, 500_000, 0, 10, 5_000_000), 32733),
    "degrees": (Affine(2e-4, 0, -70, 0, -1e-4, 64), 4326),
    "feet": (Affine(30, 0, 6_000_000, 0, -30, 2_100_000), 2227),
    "mercator": (Affine(20, 0, 0, 0, -20, 9_000_000), 3857),
    "antimeridian in degrees": (Affine(1e-4, 0, 179.95, 0, -1e-4, -16), 4326),
    "antimeridian in metres": (Affine(10, 0, 815_000, 0, -10, 8_200_000), 32760),
    "south pole": (Affine(40, 0, -20_010, 0, -40, 20_010), 3031),
    "north pole": (Affine(40, 0, -20_010, 0, -40, 20_010), 3413),
}
PIXELS = np.random.default_rng(0).uniform(0, 1000, (200, 2))


def true_lonlat(name, xy):
    transform, crs = GRIDS[name]
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    return np.column_stack(to_degrees.transform(*(transform @ tuple(np.transpose(xy)))))


def metres_apart(first, second):
    return GEOD.inv(*first.T, *second.T)[2].max()


@pytest.mark.parametrize("name", GRIDS)
def test_affine_grids_lead_to_the_map_and_back(name):
    georeference = Georeference.affine(*GRIDS[name])
    lonlat = georeference.to_lonlat(PIXELS)
    assert np.abs(lonlat[:, 0]).max() <= 180
    assert metres_apart(lonlat, true_lonlat(name, PIXELS)) < 1e-6
    np.testing.assert_allclose(georeference.from_lonlat(lonlat), PIXELS, atol=1e-3)
    np.testing.assert_allclose(georeference.from_lonlat(lonlat[:1]), PIXELS[:1], atol=1e-3)


@pytest.mark.parametrize("scattered", [False, True])
@pytest.mark.parametrize("name", GRIDS)
def test_control_points_reproduce_the_grid_they_came_from(name, scattered):
    rng = np.random.default_rng(1)
    controls = np.mgrid[0:1001:100, 0:1001:125].reshape(2, -1).T.astype(float)
    controls = rng.permutation(controls + scattered * rng.uniform(-20, 20, controls.shape))
    georeference = Georeference.control_points(controls, true_lonlat(name, controls))
    lonlat = georeference.to_lonlat(PIXELS)
    assert metres_apart(lonlat, true_lonlat(name, PIXELS)) < 1
    np.testing.assert_allclose(georeference.from_lonlat(lonlat), PIXELS, atol=1e-4)


def test_map_coordinates_run_on_across_the_antimeridian():
    corners = [(0, 0), (100, 0), (0, 100), (100, 100)]
    lonlat = [(179.9, 1), (-179.9, 1), (179.9, 0), (-179.9, 0)]
    x = Georeference.control_points(corners, lonlat).to_map([(0, 0), (50, 0), (100, 0)])[:, 0]
    np.testing.assert_allclose(np.diff(x), 0.1)


def test_a_place_far_from_the_control_points_lies_far_outside():
    controls = np.mgrid[0:1001:250, 0:1001:250].reshape(2, -1).T
    georeference = Georeference.control_points(controls, true_lonlat("rotated", controls))
    far = georeference.from_lonlat([(45, 12), (-170, -80), (0, 0)])
    assert np.isfinite(far).all() and (np.abs(far).max(axis=1) > 10_000).all()


@pytest.mark.parametrize("name", GRIDS)
def test_areas_and_lengths_agree_with_geographiclib(name):
    ring = shapely.Point(500, 500).buffer(400).difference(shapely.box(300, 300, 350, 420))
    speck = shapely.box(10, 10, 13, 14)
    line = shapely.LineString([(0, 0), (1000, 200), (900, 900)])
    turns = np.linspace(0, 2 * np.pi, 900)[:-1]
    shore = (90 + 3 * np.sin(40 * turns)) * np.exp(1j * turns)  # a vertex for each pixel
    ragged = shapely.Polygon(np.c_[shore.real, shore.imag] + 700)
    shapes = [ring, speck, shapely.MultiPolygon([ring, speck]), line, shapely.Polygon(), ragged]
    areas, lengths = Georeference.affine(*GRIDS[name]).measure(shapes)

    def truth(path):
        lonlat = true_lonlat(name, shapely.get_coordinates(path.segmentize(2)))
        return np.array(
            [abs(GEOD.polygon_area_perimeter(*lonlat.T)[0]), GEOD.line_length(*lonlat.T)]
        )

    expected = [truth(ring.exterior) + truth(ring.interiors[0]) * (-1, 1), truth(speck.exterior)]
    expected += [expected[0] + expected[1], truth(line) * (0, 1), (0, 0), truth(ragged.exterior)]
    np.testing.assert_allclose(np.column_stack([areas, lengths]), expected, rtol=2e-5)


def test_a_ring_of_very_many_vertices_is_measured_whole():
    circle = shapely.Point(0, 0).buffer(1000, quad_segs=50_000)
    georeference = Georeference.affine((1, 0, 0, 0, 1, 0), "+proj=laea +lat_0=50 +ellps=WGS84")
    np.testing.assert_allclose(georeference.measure([circle]), [[np.pi * 1e6], [np.pi * 2e3]], 1e-6)


@pytest.mark.parametrize("crs", [None, 'LOCAL_CS["site",UNIT["metre",1]]'])
def test_a_grid_that_is_not_on_earth_has_no_areas(crs):
    georeference = Georeference.affine((2, 0, 10, 0, -2, 20), crs)
    assert not georeference.located
    assert georeference.to_map([(1, 1)]).tolist() == [[12, 18]]
    assert np.isnan(georeference.measure([shapely.box(0, 0, 1, 1)])).all()
    with pytest.raises(InputError, match="no georeference"):
        georeference.from_lonlat([(0, 0)])


def test_empty_input_gives_empty_output():
    corners = [(0, 0), (9, 0), (0, 9)]
    for georeference in (
        Georeference.affine(*GRIDS["utm"]),
        Georeference.control_points(corners, corners),
    ):
        assert georeference.from_lonlat(georeference.to_lonlat(np.empty((0, 2)))).shape == (0, 2)
        assert [len(values) for values in georeference.measure([])] == [0, 0]


def test_unusable_georeferences_are_refused():
    with pytest.raises(InputError, match="no area"):
        Georeference.affine((10, 0, 0, 0, 0, 0), 32633)
    with pytest.raises(InputError, match="unknown"):
        Georeference.affine((1, 0, 0, 0, 1, 0), "nonsense")
    with pytest.raises(InputError, match="one line"):
        Georeference.control_points([(0, 0), (1, 1), (2, 2)], [(0, 0), (1, 0), (0, 1)])
