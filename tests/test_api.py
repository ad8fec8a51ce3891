import numpy as np
import psutil
import pytest
import shapely

import raystrip
from inputs import CENTRE, LAKE, UTM, VV, write
from raystrip.geo.georeference import Georeference
from raystrip.writing.outputs import FORMATS


def test_a_file_gives_layers_on_the_map_and_is_not_kept_open(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("scene.tif", VV)
    result = raystrip.delineate("scene.tif")
    assert not [file for file in psutil.Process().open_files() if "scene.tif" in file.path]
    assert result.crs == UTM["crs"] and "looks" in result.guesses
    assert "1 body" in result.message and result.message in repr(result)
    (lake,) = result.contours["geometry"]
    assert lake.centroid.distance(shapely.Point(500_960, 4_999_440)) < 3
    assert result.contours["area_m2"] == pytest.approx([lake.area], rel=0.002)
    assert shapely.distance(result.edge_points["geometry"], lake.boundary).max() < 30
    assert result.shorelines["length_m"].sum() == pytest.approx(lake.length, rel=0.002)
    (feature,) = result.__geo_interface__["features"]
    assert shapely.geometry.shape(feature).contains(shapely.Point(15.0122, 45.1484))

    monkeypatch.chdir(tmp_path.parent)
    assert ((result.mask() == 1) != LAKE).sum() < 40
    for extension in set(FORMATS) - {"png"}:
        result.write(tmp_path / f"out.{extension}")
        assert (tmp_path / f"out.{extension}").stat().st_size
    with pytest.raises(raystrip.InputError, match="overwrite the input"):
        result.write(tmp_path / "scene.tif")


def test_an_array_gives_pixel_coordinates(tmp_path):
    values = VV.copy()
    values[:4] = np.nan
    result = raystrip.delineate(values, seed_pixel=CENTRE)
    assert result.crs is None and result.contours["geometry"][0].contains(shapely.Point(CENTRE))
    np.testing.assert_equal(result.mask() == 255, np.isnan(values))
    assert result.plot(tmp_path / "out.svg").axes[0].images
    assert "<svg" in (tmp_path / "out.svg").read_text()
    with pytest.raises(raystrip.InputError, match="KML needs"):
        result.write(tmp_path / "out.kml")


def test_a_seed_file_is_an_input(tmp_path):
    raystrip.delineate(VV).write(seeds := tmp_path / "seeds.geojson")
    with pytest.raises(raystrip.InputError, match="overwrite the input"):
        raystrip.delineate(VV, seeds=seeds).write(seeds)


def test_a_misspelt_option_is_named():
    with pytest.raises(raystrip.InputError, match="did you mean looks"):
        raystrip.delineate(VV, look=4)


def test_a_least_area_in_metres_measures_each_body_once(tmp_path, monkeypatch):
    values = VV.copy()
    values[10:22, 10:22] /= 15
    scene, measure, measured = write(tmp_path / "ponds.tif", values), Georeference.measure, []
    both = raystrip.delineate(scene).contours
    monkeypatch.setattr(
        Georeference,
        "measure",
        lambda self, shapes: measured.extend(shapes) or measure(self, shapes),
    )
    large = raystrip.delineate(scene, min_area="5ha").contours
    assert len(both["body"]) == 2
    assert np.sum(shapely.area(measured) > 500) == 1
    for column in ("area_m2", "perimeter_m"):
        assert large[column].tolist() == [both[column].max()]
