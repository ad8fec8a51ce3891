from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
from pytest import approx

import raystrip
from dated import COLUMN, NOTHING, ROW, backscatter, disc, place, scene
from inputs import write

LINES = {
    "across": [(10, 30), (150, 30)],
    "oblique": [(60, 10), (120, 70)],
    "past a lagoon": [(10, 64), (200, 64)],
    "from the sea": [(150, 40), (10, 40)],
    "inland": [(10, 10), (50, 10)],
    "hidden": [(10, 115), (150, 115)],
    "far away": [(1000, 0), (1100, 0)],
}


def table(lines):
    shapes = {n: shapely.LineString([place(*xy) for xy in v]) for n, v in lines.items()}
    rows = "".join(f'{name},32633,"{shape}"\n' for name, shape in shapes.items())
    Path("lines.csv").write_text(f"name,epsg,wkt\n{rows}")
    return "lines.csv"


def coast():
    lagoon, gap = disc(40, radius=14), (ROW > 105) & (abs(COLUMN - 92) < 20)
    return [scene(1, (COLUMN > 90) | lagoon, gap), scene(2, (COLUMN > 84) | lagoon, gap)]


def test_the_shore_is_measured_along_each_line_with_its_interval():
    result = raystrip.series(coast(), "out", transects=table(LINES))
    rows = result.transects
    assert result.message.endswith("from the land: 'from the sea'")
    assert result.rates["net_movement_m"][[0, 2, 3]] == approx([-60] * 3, abs=8)
    assert list(rows["transect"]) == list(LINES) * 2
    truth = [
        [10 * (x - 10), 10 * 2**0.5 * (x - 60), 10 * (x - 10), 10 * (x - 10)] for x in (90, 84)
    ]
    position, low, high = (rows[f"position{end}_m"].reshape(2, -1) for end in ("", "_low", "_high"))
    assert position[:, :4] == approx(np.array(truth), abs=6) and np.isnan(position[:, 4:]).all()
    assert np.all((low[:, :4] < truth) & (truth < high[:, :4]) & (high - low < 25)[:, :4])
    assert (high - low)[:, 1] == approx(2**0.5 * (high - low)[:, 0], rel=0.15)

    assert raystrip.series(coast(), "out").transects is None
    assert not Path("out/transects.csv").exists() and not Path("out/rates.csv").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lon,lat\n15.01,45.14", "holds no lines"),
        ("LINESTRING (45.15 15.001, 45.15 15.01)", "swapped"),
        ("LINESTRING (5 5, 6 6)", "outside the scenes"),
        ("LINESTRING (15.001 45.15, 15.001 45.15)", "no length"),
        (
            'name,wkt\na,"MULTILINESTRING ((15 45.15, 15.01 45.15), (5 5, 6 6))"',
            "2 lines named 'a'",
        ),
    ],
)
def test_unusable_lines_are_refused_before_the_work(text, cause):
    Path("lines.csv").write_text(text)
    with pytest.raises(raystrip.InputError, match=cause):
        raystrip.series(coast(), "out", transects="lines.csv")
    assert not Path("out").exists()


def layer(name):
    meta, _, blobs, columns = pyogrio.raw.read("out/shorelines.gpkg", name)
    return dict(zip(meta["fields"], columns, strict=True), geometry=shapely.from_wkb(blobs))


@pytest.mark.parametrize("column", [60, 88, 130])
@pytest.mark.parametrize("way", [1, -1])
def test_transects_are_cast_from_a_baseline_on_the_land_the_shore_or_the_sea(column, way):
    shores = 90, 87, 84, 81
    files = [scene(n, (x < COLUMN) | disc(30, radius=14)) for n, x in enumerate(shores, 1)]
    baseline = table({"": [(column, 14), (column, 114)][::way]})
    result = raystrip.series(files, "out", baseline=baseline, spacing=200)
    positions = result.transects["position_m"].reshape(4, 6)
    assert positions == approx(10 * np.tile(np.subtract(shores, column), (6, 1)).T, abs=7)
    assert result.rates["weighted_rate_m_yr"] == approx([-360] * 6, rel=0.1)
    assert list(result.rates["differs_from_zero"]) == ["yes"] * 6
    assert layer("rates")["envelope_m"] == approx(result.rates["envelope_m"], abs=0.01)
    start, end = (
        shapely.get_coordinates(layer("transects")["geometry"]).reshape(6, 2, 2).swapaxes(0, 1)
    )
    assert np.all(start[:, 0] < end[:, 0]) and start[:, 1] == approx(end[:, 1], abs=0.1)
    assert np.diff(start[:, 1]) == approx([-200 * way] * 5, rel=1e-3)


def test_transects_are_at_right_angles_on_the_ground_where_pixels_are_not_square():
    grid = {"crs": "EPSG:4326", "transform": rasterio.Affine(1e-4, 0, 20, 0, -1e-4, 65)}
    files = [write(f"2024010{n}.tif", backscatter(COLUMN > ROW + 16, n), **grid) for n in (1, 2)]
    Path("line.wkt").write_text("LINESTRING (20.002 64.998, 20.010 64.990)")
    raystrip.series(files, "out", baseline="line.wkt", spacing=300)
    azimuth = pyproj.Geod(ellps="WGS84").inv
    along = azimuth(20.002, 64.998, 20.010, 64.990)[0]
    across = [
        azimuth(*line.coords[0], *line.coords[-1])[0] for line in layer("transects")["geometry"]
    ]
    assert across == approx([along - 90] * 4, abs=0.5)


def test_a_misplaced_date_is_aligned_by_its_land_and_each_orbit_has_its_offset():
    land = np.kron(np.random.default_rng(0).uniform(-12, -5, (32, 40)), np.ones((4, 4)))
    files = []
    for month in range(1, 7):
        is_late, moved = month % 2, 3 * (month in (1, 4))
        water, ground = 110 + 2 * is_late + moved < COLUMN, np.roll(land, moved, 1)
        name = f"2024{month:02}05T{5 + 12 * is_late:02}3000.tif"
        files.append(write(name, backscatter(water, month, land=ground), ("VV",)))
    result = raystrip.series(files, transects=table({"a": [(10, 64), (150, 64)]}))
    assert result.transects["position_m"] == approx([1010] * 6, abs=5)
    assert result.transects["orbit_offset_m"] == approx([10, -10] * 3, abs=3)
    assert ["shift of 3." in own or "shift of 2." in own for own in result.scenes["message"]] == [
        month in (1, 4) for month in range(1, 7)
    ]


def test_shorelines_are_dated_lines_that_leave_out_the_edge_of_the_data():
    lines = raystrip.series(coast(), "out", seed_pixel=[(120, 30)]).shorelines
    assert list(lines["DSAS_date"]) == ["01/05/2024", "02/05/2024"]
    assert shapely.length(lines["geometry"]) == approx([1030] * 2, abs=25)
    assert shapely.bounds(lines["geometry"])[:, 0] == approx([500_900, 500_840], abs=10)
    assert np.all((lines["DSAS_uncy"] > 5.8) & (lines["DSAS_uncy"] < 12))


def test_dry_scenes_give_empty_rates_and_shorelines():
    files = [scene(month, NOTHING) for month in (1, 2, 3)]
    result = raystrip.series(files, "out", baseline=table({"": [(60, 14), (60, 114)]}))
    assert not result.rates["dates"].any() and not len(result.shorelines["date"])


def test_a_layer_that_the_user_added_to_the_shorelines_is_kept():
    raystrip.series(files := coast(), "out")
    lines = shapely.to_wkb([shapely.LineString([(0, 0), (1, 1)])])
    more = {"geometry_type": "LineString", "crs": "EPSG:32633"}
    pyogrio.raw.write("out/shorelines.gpkg", lines, [], [], layer="transects", **more)
    with pytest.raises(raystrip.InputError, match="was changed"):
        raystrip.series(files, "out")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"spacing": 50}, "give that too"),
        ({"baseline": "lines.csv", "transects": "lines.csv"}, "leave it or --transects out"),
        ({"baseline": "lines.csv", "spacing": 0}, "no distance"),
        ({"baseline": "lines.csv", "spacing": float("nan")}, "no distance"),
        ({"baseline": "lines.csv", "spacing": 1e-9}, "widen that"),
        ({"baseline": "absent.csv"}, "does not exist"),
    ],
)
def test_a_wrong_baseline_is_refused_before_the_work(given, cause):
    table({"": [(60, 14), (60, 114)]})
    with pytest.raises(raystrip.InputError, match=cause):
        raystrip.series(coast(), "out", **given)
    assert not Path("out").exists()
