"""The grids of the scenes, the one grid of the series, and the way from one to another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csgraph
from scipy.spatial import distance

from raystrip.backscatter.intensity import check_size
from raystrip.backscatter.source import Band
from raystrip.geo.georeference import Georeference, Points
from raystrip.geo.radar import directions
from raystrip.grid.window import Window
from raystrip.reading.places.shapes import converter
from raystrip.writing.features import LONGEST_EDGE, Shapes, mended

_EARTH_RADIUS = 6.371e6
_WIDEST_GAP = 10_000  # pixels between frames; the series' raster spans all empty ground between


@dataclass(frozen=True, eq=False)
class Frame:
    """A grid with no pixels, on which places can be laid as on any source."""

    name: str
    shape: tuple[int, int]
    georeference: Georeference
    bands: Sequence[Band] = ()
    shift: tuple[float, float] = (0.0, 0.0)  # pixels to add, which align it with the other dates

    def read(self, band: int, window: Window) -> NDArray[Any]:
        return np.full(window.shape, np.nan, np.float32)

    @property
    def window(self) -> Window:
        return Window.whole(self.shape)

    @property
    def centre(self) -> Points:
        return np.array([self.shape[::-1]]) / 2

    @property
    def pixel_area(self) -> float:
        """At the centre, in square metres; 1 where there is no georeference."""
        x, y = self.centre[0]
        area = self.georeference.measure([shapely.box(x, y, x + 1, y + 1)])[0][0]
        return float(area) if self.georeference.located else 1.0

    def pixel_sides(self, xy: Points) -> Points:
        """The width and height of a pixel at each place, in metres; 1 with no georeference."""
        sides = shapely.linestrings([(own, own + step) for own in xy for step in np.eye(2)])
        return np.nan_to_num(self.georeference.measure(sides)[1].reshape(-1, 2), nan=1)

    def is_grid_of(self, other: "Frame") -> bool:
        corners = self.centre * [[0], [2]]
        if self.shape != other.shape or self.georeference.located != other.georeference.located:
            return False
        return bool(abs(other.points_from(self, corners) - corners).max() < 0.1)

    def points_from(self, other: "Frame", xy: Points) -> Points:
        start, end, xy = other.georeference, self.georeference, xy + other.shift
        if start is end or not end.located:
            return xy - self.shift
        on_map = start.to_map(xy)
        if start.crs != end.crs:
            on_map = converter(start.crs, end.crs)(on_map)
        return end.from_map(on_map) - self.shift

    def aligned(self, offset: Sequence[float], other: "Frame") -> "Frame":
        """`offset` leads from a place in this one to it in the other, as both were delivered."""
        place = replace(other, shift=(0, 0)).points_from(self, self.centre + offset)
        x, y = (self.points_from(other, place) - self.centre)[0].round(2).tolist()
        return replace(self, shift=(x, y))

    def shift_to(self, other: "Frame") -> tuple[float, float]:
        """That offset again, between any two frames."""
        own, theirs = (replace(frame, shift=(0, 0)) for frame in (self, other))
        place = own.points_from(theirs, other.points_from(self, self.centre))
        x, y = (place - self.centre)[0].round(2).tolist()
        return x + 0, y + 0

    def shapes_from(self, other: "Frame", shapes: Shapes) -> Shapes:
        if other.georeference is self.georeference or not self.georeference.located:
            move = np.subtract(other.shift, self.shift)
            return shapely.transform(shapes, lambda xy: xy + move) if move.any() else shapes
        shapes = shapely.segmentize(shapes, LONGEST_EDGE)
        return mended(shapely.transform(shapes, lambda xy: self.points_from(other, xy)))

    def box_from(self, other: "Frame", window: Window) -> shapely.Geometry:
        """The rim of a whole scene in radar geometry is not worth laying on the terrain."""
        if window == other.window:
            other = replace(other, georeference=other.georeference.by_controls)
        return self.shape_from(other, shapely.box(*window))

    def shape_from(self, other: "Frame", shape: shapely.Geometry) -> shapely.Geometry:
        return self.shapes_from(other, np.array([shape]))[0]


def strays(frames: Sequence[Frame]) -> NDArray[np.bool_]:
    """The frames that cannot be laid on one grid with most of the others."""
    located = np.array([frame.georeference.located for frame in frames])
    if not located.any():
        shapes = [frame.shape for frame in frames]
        usual = max(shapes, key=shapes.count)
        return np.array([shape != usual for shape in shapes])
    distinct = {(id(own.georeference), own.shape): own for own in compress(frames, located)}
    centres, reaches = map(np.array, zip(*map(_on_globe, distinct.values()), strict=True))
    links = distance.cdist(centres, centres) <= np.add.outer(reaches, reaches)
    groups = dict(zip(distinct, csgraph.connected_components(links)[1], strict=True))
    of_frame = [groups.get((id(own.georeference), own.shape), -1) for own in frames]
    usual = max(compress(of_frame, located), key=of_frame.count)
    return np.asarray(np.array(of_frame) != usual)


def _on_globe(frame: Frame) -> tuple[Points, float]:
    """Its centre, and how far from that it may meet another frame, in radii of the Earth."""
    centre = directions(frame.georeference.to_lonlat(frame.centre))[0]
    side = np.sqrt(frame.pixel_area) / _EARTH_RADIUS
    return centre, side * (np.hypot(*frame.shape) + _WIDEST_GAP) / 2


def covering(parts: Sequence[tuple[Frame, Window]]) -> Frame:
    """The first frame's grid, north up, cut or extended to hold each frame's window."""
    first = parts[0][0]
    if not first.georeference.located:
        return Frame("the series", first.shape, first.georeference)
    lattice = Frame("", first.shape, _upright(first))
    boxes = [lattice.box_from(frame, window) for frame, window in parts]
    bounds = shapely.total_bounds(boxes).round(2)
    left, top, right, bottom = map(int, (*np.floor(bounds[:2]), *np.ceil(bounds[2:])))
    shape = bottom - top, right - left
    check_size("the series", shape)
    georeference = lattice.georeference
    if left or top:
        a, b, _, d, e, _ = georeference.transform or ()
        c, f = georeference.to_map((left, top))[0]
        georeference = Georeference.affine((a, b, c, d, e, f), georeference.crs)
    return Frame("the series", shape, georeference)


def _upright(frame: Frame) -> Georeference:
    """Its own map projection where it has one; or else UTM, or the polar one that goes with it."""
    own = frame.georeference
    if own.transform is not None and own.transform[1] == own.transform[3] == 0:
        a, _, c, _, e, f = own.transform
        return own if a > 0 > e else Georeference.affine((abs(a), 0, c, 0, -abs(e), f), own.crs)
    longitude, latitude = own.level.to_lonlat(frame.centre)[0]
    zone = int((longitude + 180) // 6) % 60 + 1 if abs(latitude) < 80 else 61
    side = float(f"{frame.pixel_area**0.5:.2g}")
    crs = f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"
    return Georeference.affine((side, 0, 0, 0, -side, 0), crs)
