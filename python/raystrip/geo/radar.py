"""The georeference of an image in radar geometry, where a place's height decides its pixel."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any, Protocol

import numpy as np
import pyproj
from numpy.typing import ArrayLike, NDArray

from raystrip.geo.controls import mesh
from raystrip.geo.geodesy import wrap
from raystrip.geo.georeference import Georeference, Points, as_points
from raystrip.geo.range_doppler import RangeDoppler

_NODES = 256  # along the side of a block of heights
_COARSE = 8  # nodes between those that are solved exactly
_LOWEST, _ABOVE_GRID = -500.0, 2500.0  # metres; the ground that a block may show
_STEEPEST = 2.9  # metres of range for a metre of height, at 19 degrees of incidence
_HEIGHT_STEP = 0.5  # metres
_CHUNK = 1 << 16
_NEAR = 5000  # pixels within which the geolocation grid tells of the relief


Mapping = Callable[[Points], Points]


class Terrain(Protocol):
    @property
    def spacing(self) -> int:
        """Pixels over which it is as good as a plane."""

    def __call__(self, lonlat: Points) -> NDArray[np.float64]:
        """Metres over the ellipsoid; NaN where it does not know."""


@dataclass(frozen=True, eq=False)
class GridHeights:
    """Those of a product's geolocation grid, whose nodes are 10 to 20 km apart."""

    ties: Georeference
    nodes: NDArray[np.float64]
    spacing: int = 32

    def __call__(self, lonlat: Points) -> NDArray[np.float64]:
        x, y = self.ties.from_lonlat(lonlat).T
        lines = np.unique(self.nodes[:, 1])
        along = np.interp(y, lines, np.arange(len(lines)))
        heights = np.zeros(len(lonlat))
        for index, line in enumerate(lines):
            weight, own = 1 - abs(along - index), self.nodes[self.nodes[:, 1] == line]
            near = weight > 0
            heights[near] += weight[near] * np.interp(x[near], own[:, 0], own[:, 4])
        return heights


class RadarGeoreference(Georeference):
    """Its `controls` are the product's own, for the rasters that are written on its grid."""

    def __init__(self, model: RangeDoppler, terrain: Terrain | None = None) -> None:
        super().__init__(
            pyproj.CRS.from_epsg(4326), None, (model.nodes[:, :2], model.nodes[:, 2:4])
        )
        self.model, self._own = model, GridHeights(self.by_controls, model.nodes)
        self.terrain: Terrain = terrain or self._own
        self.spacing = self.terrain.spacing

    def over(self, terrain: Terrain) -> "RadarGeoreference":
        return self if terrain is self.terrain else RadarGeoreference(self.model, terrain)

    @property
    def has_dem(self) -> bool:
        return not isinstance(self.terrain, GridHeights)

    @cached_property
    def by_controls(self) -> Georeference:
        assert self.controls is not None
        return Georeference.control_points(*self.controls)

    @cached_property
    def level(self) -> Georeference:
        steps = np.linspace(0, 1, 33)
        xy = mesh(steps, steps) * self.model.shape[::-1]
        height = float(np.median(self.model.nodes[:, 4]))
        return Georeference.control_points(xy, self.model.to_ground(xy, height))

    def to_map(self, xy: ArrayLike) -> Points:
        def solve(own: Points) -> Points:
            return self.model.to_ground(own, self._heights(own))

        lonlat = self._solved(as_points(xy), as_points(xy), solve, self.level.to_map)
        middle = self.level.to_map(np.divide(self.model.shape[::-1], 2))[0, 0]
        lonlat[:, 0] = middle + wrap(lonlat[:, 0] - middle)  # on across the antimeridian
        return lonlat

    def from_map(self, xy: ArrayLike) -> Points:
        def solve(own: Points) -> Points:
            heights = self.terrain(own)
            if (unknown := np.isnan(heights)).any():
                heights[unknown] = self._own(own[unknown])
            return self.model.to_pixels(own, heights)

        rough = directions(lonlat := as_points(xy)) @ self._from_directions
        rough[~(directions(lonlat) @ directions(self.model.nodes[:1, 2:4])[0] > 0.9)] = np.nan
        return self._solved(lonlat, rough, solve, self.level.from_map)

    def error_without_dem(self, box: tuple[int, int, int, int]) -> float:
        """Metres by which places in this box of pixels may be off, going by the relief around."""
        xy, heights = self.model.nodes[:, :2], self.model.nodes[:, 4]
        away = np.maximum(np.subtract(box[:2], xy), np.subtract(xy, box[2:])).max(1)
        return float(1.4 * np.ptp(heights[away <= max(_NEAR, away.min())]))

    def _solved(self, given: Points, xy: Points, exactly: Mapping, roughly: Mapping) -> Points:
        """Far from the image the equations have other solutions, or none."""
        is_near = (abs(xy / self.model.shape[::-1] - 0.5) < 0.7).all(1)
        near, solved = np.flatnonzero(is_near), np.empty_like(given)
        solved[~is_near] = roughly(given[~is_near])
        for part in (near[start : start + _CHUNK] for start in range(0, len(near), _CHUNK)):
            solved[part] = exactly(given[part])
        return solved

    @cached_property
    def _from_directions(self) -> NDArray[np.float64]:
        nodes = self.model.nodes
        return np.asarray(np.linalg.lstsq(directions(nodes[:, 2:4]), nodes[:, :2], None)[0])

    def _heights(self, xy: Points) -> NDArray[np.float64]:
        """Of the ground that each pixel shows."""
        nodes = np.clip(xy, 0, self.model.shape[::-1]) / self.spacing
        return _HEIGHT_STEP * between_nodes(nodes, _NODES, partial(_block, self), float)


def between_nodes(
    xy: Points, side: int, square: Callable[[int, int], NDArray[Any]], kind: type, rim: float = 0
) -> NDArray[np.float64]:
    """Bilinearly in a grid that comes as `square(column, row)`, each starting `rim` before it."""
    from scipy.ndimage import map_coordinates  # slow to load

    squares, within = np.divmod(xy, side)
    values, keys = np.empty(len(xy)), squares @ (1, 1 << 20)
    for key in np.unique(keys):
        row, column = divmod(int(key), 1 << 20)
        own = keys == key
        values[own] = map_coordinates(square(column, row), within[own].T[::-1] + rim, kind, 1)
    return values


def directions(lonlat: Points) -> NDArray[np.float64]:
    """Unit vectors from the centre of the Earth."""
    with np.errstate(invalid="ignore"):
        (east, north), ring = np.radians(lonlat.T), np.cos(np.radians(lonlat[:, 1]))
        return np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)])


@lru_cache(512)  # a whole scene's, in 70 MB
def _block(place: RadarGeoreference, column: int, row: int) -> NDArray[np.int16]:
    """The steps of height under a block's nodes. In layover the lowest counts, which is water.

    Each line of the image is a profile across the terrain, on which higher ground is seen nearer.
    """
    model, step = place.model, place.spacing
    highest = min(model.nodes[:, 4].max() + _ABOVE_GRID, 9000)
    first, last = (
        int(np.ceil(abs(h) * _STEEPEST / model.column_metres / step)) for h in (_LOWEST, highest)
    )
    first = -(-first // _COARSE) * _COARSE
    shape = _NODES + 1, first + _NODES + last + 1
    coarse = [np.arange(0, count + _COARSE, _COARSE) for count in shape]
    x, y = step * (coarse[1] - first + _NODES * column), step * (coarse[0] + _NODES * row)
    xy = mesh(x, y).astype(float)
    lonlat = model.to_ground(xy, 0.0)
    lonlat[:, 0] = lonlat[0, 0] + wrap(lonlat[:, 0] - lonlat[0, 0])
    seen = [model.to_pixels(lonlat, share * highest)[:, 0] for share in (0, 0.5, 1)]
    # Each node's weight on the coarse ones, along each axis.
    down, across = (
        np.maximum(1 - abs(np.arange(count)[:, None] - own) / _COARSE, 0)
        for count, own in zip(shape, coarse, strict=True)
    )
    longitude, latitude, usual, low, middle, high = (
        down @ own.reshape(len(y), len(x)) @ across.T
        for own in (*lonlat.T, place._own(lonlat), *seen)
    )
    heights = place.terrain(np.c_[wrap(longitude.ravel()), latitude.ravel()]).reshape(shape)
    heights = np.where(np.isnan(heights), usual, heights)
    share = heights / highest
    columns = low + share * (high - low) + 2 * share * (share - 1) * (low + high - 2 * middle)
    is_first = columns >= np.maximum.accumulate(columns, 1)
    wanted = step * (np.arange(_NODES + 1) + _NODES * column)
    lines = zip(columns, heights, is_first, strict=True)
    heights = np.array([np.interp(wanted, at[kept], own[kept]) for at, own, kept in lines])
    return np.rint(heights / _HEIGHT_STEP).astype(np.int16)
