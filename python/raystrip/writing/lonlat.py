"""Polygons and lines in longitude and latitude as RFC 7946 and KML want them."""

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.geo.georeference import Georeference
from raystrip.grid.rasterize import polygons_of
from raystrip.writing.features import LONGEST_EDGE, Shapes, mended

_DECIMALS = 8  # a millimetre


def in_degrees(in_pixels: Shapes, georeference: Georeference) -> Shapes:
    """Valid, cut at the antimeridian, shells anticlockwise and holes clockwise."""
    dense = shapely.segmentize(in_pixels, LONGEST_EDGE)
    shapes = shapely.transform(dense, lambda xy: georeference.to_lonlat(xy).round(_DECIMALS))
    west, _, east, _ = shapely.bounds(shapes).T
    for index in np.flatnonzero(east - west > 180):
        # Near a pole, even an edge of a few pixels curves in degrees.
        fine = shapely.transform(shapely.segmentize(in_pixels[index], 1), georeference.to_lonlat)
        if isinstance(fine, shapely.LineString):
            shapes[index] = _split_line(shapely.get_coordinates(fine))
        else:
            shapes[index] = shapely.union_all([_split(part) for part in shapely.get_parts(fine)])
    return shapely.orient_polygons(mended(shapes))


def _split_line(lonlat: NDArray[np.float64]) -> shapely.MultiLineString:
    parts = np.split(lonlat, np.flatnonzero(np.abs(np.diff(lonlat[:, 0])) > 180) + 1)
    for index in range(1, len(parts)):
        (before, start), (after, stop) = parts[index - 1][-1], parts[index][0]
        near, far = 180 - abs(before), 180 - abs(after)
        latitude = start + (stop - start) * near / (near + far or 1)
        parts[index - 1] = np.vstack([parts[index - 1], (np.copysign(180, before), latitude)])
        parts[index] = np.vstack([(np.copysign(180, after), latitude), parts[index]])
    return shapely.MultiLineString([part.round(_DECIMALS) for part in parts])


def _split(polygon: shapely.Polygon) -> shapely.Geometry:
    shell, *holes = (_enclosed(shapely.get_coordinates(r)) for r in shapely.get_rings(polygon))
    return polygons_of(shell.difference(shapely.union_all(holes)) if holes else shell)


def _enclosed(ring: NDArray[np.float64]) -> shapely.Geometry:
    """What a ring encloses, within -180 to 180 degrees."""
    ring[:, 0] += 360 * np.r_[0, np.cumsum(np.round(np.diff(ring[:, 0]) / -360))]
    if abs(ring[-1, 0] - ring[0, 0]) > 180:  # it goes around a pole
        ring = _closed_over_pole(ring)
    area = shapely.make_valid(shapely.Polygon(ring), method="structure")
    turns = range(int((ring[:, 0].min() + 180) // 360), int((ring[:, 0].max() + 180) // 360) + 1)
    pieces = [
        shapely.transform(
            polygons_of(
                area.intersection(shapely.box(360 * turn - 180, -90, 360 * turn + 180, 90))
            ),
            lambda xy, turn=turn: xy - (360 * turn, 0),
        )
        for turn in turns
    ]
    return shapely.union_all(pieces, grid_size=10.0**-_DECIMALS)


def _closed_over_pole(ring: NDArray[np.float64]) -> NDArray[np.float64]:
    """Cut open at the vertex nearest to the pole, from where the way to it is free."""
    start = np.abs(ring[:, 1]).argmax()
    turn = np.sign(ring[-1, 0] - ring[0, 0]) * 360
    ring = np.vstack([ring[start:-1], ring[: start + 1] + np.array([turn, 0])])
    pole = np.sign(ring[0, 1]) * 90
    return np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole)])
