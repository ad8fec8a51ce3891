"""Laying an image in radar geometry on the user's DEM, and saying how well it then lies."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip.geo import geoid
from raystrip.geo.controls import mesh
from raystrip.geo.georeference import Georeference, Points
from raystrip.geo.radar import RadarGeoreference, between_nodes
from raystrip.grid.window import Window
from raystrip.options import Given, given
from raystrip.reading.places import terrain
from raystrip.reading.places.ancillary import HEIGHT_WORDS, opening

_SQUARE = 512  # of the DEM's pixels, that are read at once
_COAST = 50.0  # metres; a void beside lower ground is the sea
_LEAST_ERROR = 100.0  # metres, as the geolocation grid has the sea on the ellipsoid


@dataclass(frozen=True, eq=False)
class DemHeights:
    """It keeps no file open, and may be used from any thread or process."""

    dem: Given
    place: Georeference
    shape: tuple[int, int]
    is_over_geoid: bool
    spacing: int = 4

    def __call__(self, lonlat: Points) -> NDArray[np.float64]:

        heights, xy = np.full(len(lonlat), np.nan), self.place.from_lonlat(lonlat)
        inside = ((xy >= 0) & (xy < self.shape[::-1])).all(1)
        square = partial(_square, self)
        heights[inside] = between_nodes(xy[inside], _SQUARE, square, np.float32, rim=0.5)
        return heights


def geocode(source: Any, dem: str | None, like: Georeference | None = None) -> None:
    """With no DEM, it takes the heights of `like`, so that the two at least lie alike."""
    if not isinstance(place := source.georeference, RadarGeoreference) or place.has_dem:
        return
    if isinstance(like, RadarGeoreference) and (like.has_dem or dem is None):
        source.georeference = place.over(like.terrain)
    elif dem is not None:
        with opening(given(dem), "--dem", HEIGHT_WORDS) as heights, heights.raster as raster:  # type: ignore[attr-defined]
            own = raster.georeference
            is_over_geoid = not own.is_3d and not heights.says(r"\b(ellips\w*|hae)\b")
        if own.located:  # or else it lies on the image's own grid
            ground = DemHeights(given(dem), own, raster.shape, is_over_geoid)
            source.georeference = place.over(ground)


def accuracy(place: Georeference, window: Window) -> tuple[dict[str, str], list[str]]:
    """What a run says of the positions in a window: among its guesses, and in its message."""
    if not isinstance(place, RadarGeoreference):
        return {}, []
    if not isinstance(dem := place.terrain, DemHeights):
        metres = float(f"{max(place.error_without_dem(window), _LEAST_ERROR):.1g}")
        return {}, [f"in radar geometry with no --dem, positions may be {metres:,.0f} m off"]
    surface = "geoid" if dem.is_over_geoid else "ellipsoid"
    guesses = {"geocoding": f"range-Doppler, with the DEM's heights over the {surface}"}
    if not dem.is_over_geoid or geoid.installed_grid():
        return guesses, []
    return guesses, [
        "no geoid grid is installed, so positions may be up to 150 m off: "
        "run 'pyproj sync --file us_nga_egm96_15.tif' once"
    ]


@lru_cache(48)
def _square(heights: DemHeights, column: int, row: int) -> NDArray[np.float32]:
    """Over the ellipsoid, with a rim of one pixel."""
    left, top = _SQUARE * column - 1, _SQUARE * row - 1
    whole = Window(left, top, left + _SQUARE + 2, top + _SQUARE + 2)
    part = whole.grown(0, Window.whole(heights.shape))
    with opening(heights.dem, "--dem", HEIGHT_WORDS) as dem, dem.raster:  # type: ignore[attr-defined]
        values = terrain.in_metres(dem, part)
    lowest = np.fmin.reduce(values, None)
    is_inland = lowest > _COAST or (lowest == lowest and not heights.is_over_geoid)
    values[np.isnan(values)] = lowest if is_inland else 0
    if heights.is_over_geoid:
        from scipy.ndimage import zoom

        nodes = mesh(np.linspace(part.left, part.right, 9), np.linspace(part.top, part.bottom, 9))
        rise = geoid.undulation(heights.place.to_lonlat(nodes)).reshape(9, 9)
        values += zoom(rise, np.divide(part.shape, 9), order=1)
    rows = part.top - top, whole.bottom - part.bottom
    return np.pad(values, (rows, (part.left - left, whole.right - part.right)), "edge")
