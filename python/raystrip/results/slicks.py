"""What a pollution report asks of each slick."""

from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from raystrip.geo.georeference import Georeference
from raystrip.grid.centreline import centreline
from raystrip.grid.overview import Surface
from raystrip.pipeline.pieces import COUNT, LOG_TOTAL, Pieces
from raystrip.pipeline.placement import Placement, Seed
from raystrip.pipeline.reader import Reader
from raystrip.results import sea_state
from raystrip.results.coast import to_coast
from raystrip.results.delineation import Layer
from raystrip.speckle.cumulants import speckle_cumulants

_REPORT = (
    *("body", "confidence", "date", "centre_lat", "centre_lon", "length_m", "width_m"),
    *("heading_deg", "area_m2", "area_low_m2", "area_high_m2", "damping_db", "coast_m"),
    *("bright_lat", "bright_lon", "wind_ms", "wind_low_ms", "wind_high_ms", "wind_note"),
    *("cut_by_frame", "cut_by_nodata"),
)
_IN_PIXELS = {"_m": "_px", "_m2": "_px", "_lat": "_row", "_lon": "_col"}
_REACH = 40  # pixels from an end; a moving ship is imaged some hundred metres off its wake
_POINT = 3  # pixels along a side of the box in which a point's power is gathered
_PROMINENCE = 7.0  # standard deviations of that power's logarithm, over the sea around it
_LARGEST_POINT = 400  # pixels; more is land, or rain


def described(
    contours: Layer, bodies: Pieces, sea: Surface | None, reader: Reader, placement: Placement
) -> Layer:
    """`sea` has the level of the clean sea, if the method knows it."""
    scene, shapes = reader.backscatter, np.asarray(bodies.geometry[:], object)
    georeference, unknown = scene.source.georeference, np.full(len(shapes), np.nan)
    lines = [centreline(body) for body in shapes]
    centres = shapely.get_coordinates(shapely.centroid(shapes))
    degrees = georeference.to_lonlat(centres).T if georeference.located else (unknown, unknown)
    # Means of logarithms, which a ship does not outshine.
    sums, bias = bodies.sums.T, speckle_cumulants(reader.speckle[0][0])[0]
    inside, levels = sums[LOG_TOTAL] / np.where(sums[COUNT] > 0, sums[COUNT], np.nan) - bias
    if sea is not None and len(shapes):
        xy, owner = shapely.get_coordinates(shapes, return_index=True)
        seen = ~np.isnan(along := sea.at(xy))
        total, count = (np.bincount(owner[seen], own, len(shapes)) for own in (along[seen], None))
        levels = np.divide(total, count, out=levels, where=count > 0)
    on_slicks = shapely.get_coordinates(shapely.point_on_surface(shapes))
    speeds = sea_state.at(on_slicks, levels, scene, placement)
    coast = unknown
    if reader.excluded is not None and georeference.located:
        coast = to_coast(shapes, reader.excluded, reader.frame, georeference)
    columns: dict[str, NDArray[Any]] = {
        **_trail_features(shapes, lines, reader),
        "date": np.full(len(shapes), placement.date_of(scene.indices[0]), object),
        **dict(zip(("centre_lon", "centre_lat"), degrees, strict=True)),
        **dict(zip(("centre_col", "centre_row"), centres.T, strict=True)),
        "heading_deg": _headings(lines, georeference),
        "damping_db": (levels - inside) * 10 / np.log(10),
        "coast_m": coast,
        **dict(zip(("wind_ms", "wind_low_ms", "wind_high_ms"), speeds, strict=True)),
        "wind_note": sea_state.verdicts(speeds[0]),
    }
    return Layer(contours.geometry, contours.columns | columns)


def report(contours: Layer, is_located: bool) -> Layer:
    """The columns for people, largest slick first."""
    names = list(_REPORT)
    if not is_located:
        stems = (name.rpartition("_") for name in names)
        names = [stem + _IN_PIXELS.get(mark + end, mark + end) for stem, mark, end in stems]
    order = np.argsort(-contours.columns["area_px"], kind="stable")
    columns = {name: contours.columns[name][order] for name in names if name in contours.columns}
    return Layer(contours.geometry[order], columns)


def _trail_features(
    shapes: NDArray[np.object_], lines: list[NDArray[np.float64]], reader: Reader
) -> dict[str, NDArray[Any]]:
    """Length and width, by the centrelines, and the bright point at an end that may be a source."""
    georeference = reader.backscatter.source.georeference
    strings = np.array([shapely.LineString(line) for line in lines], object)
    points = np.array([_bright_end(reader, line) for line in lines]).reshape(-1, 2)
    is_bright = ~np.isnan(points[:, 0])
    degrees = np.full_like(points, np.nan)
    if georeference.located and is_bright.any():
        degrees[is_bright] = georeference.to_lonlat(points[is_bright])
    metres, pixels = georeference.measure(strings)[1], shapely.length(strings)
    return {
        "length_m": metres,
        "width_m": georeference.measure(shapes)[0] / metres,
        "length_px": pixels,
        "width_px": shapely.area(shapes) / pixels,
        "bright_end": is_bright,
        **dict(zip(("bright_lon", "bright_lat"), degrees.T, strict=True)),
        **dict(zip(("bright_col", "bright_row"), points.T, strict=True)),
    }


def _bright_end(reader: Reader, line: NDArray[np.float64]) -> NDArray[np.float64]:
    """The place of the most prominent point at either end; NaN if there is none."""
    found = [_point_near(reader, end) for end in line[[0, -1]]]
    return max(found, key=lambda point: point[0])[1]


def _point_near(reader: Reader, end: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    from scipy import ndimage  # slow to load

    none = 0.0, np.full(2, np.nan)
    window = reader.around(Seed(*end), _REACH + 20)
    intensity = reader.intensity(window)[0]
    levels = np.log(ndimage.correlate(intensity, np.ones((_POINT, _POINT))))
    if np.isnan(levels).all():
        return none
    # The upper half of the levels gives the scatter, as the slick lies in the lower one.
    middle, high = np.nanquantile(levels, (0.6, 0.89))
    heights = np.nan_to_num((levels - middle) / max(high - middle, 1e-3))
    patches = ndimage.label(heights > _PROMINENCE / 2, np.ones((3, 3)))[0]
    y, x = np.mgrid[window.top : window.bottom, window.left : window.right] + 0.5
    heights[np.hypot(x - end[0], y - end[1]) > _REACH] = 0
    heights[np.bincount(patches.ravel())[patches] > _LARGEST_POINT] = 0
    if heights.max() < _PROMINENCE:
        return none
    power = np.where(patches == patches.flat[heights.argmax()], intensity, 0) ** 2
    return float(heights.max()), np.array([np.sum(x * power), np.sum(y * power)]) / power.sum()


def _headings(lines: list[NDArray[np.float64]], georeference: Georeference) -> NDArray[np.float64]:
    """From end to end, clockwise from true north, or else from the image's top; under 180."""
    first, last = (np.reshape([line[end] for line in lines], (-1, 2)) for end in (0, -1))
    if not georeference.located:
        return np.degrees(np.arctan2(*((last - first) * (1, -1)).T)) % 180
    ends = (own.tolist() for xy in (first, last) for own in georeference.to_lonlat(xy).T)
    return np.array(pyproj.Geod(ellps="WGS84").inv(*ends)[0], float) % 180
