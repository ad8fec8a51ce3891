"""A slick's length and width, and the bright point at its end that may be its source."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.pipeline.placement import Seed
from raystrip.pipeline.reader import Reader

_REACH = 40  # pixels from an end; a moving ship is imaged some hundred metres off its wake
_POINT = 3  # pixels along a side of the box in which a point's power is gathered
_PROMINENCE = 7.0  # standard deviations of that power's logarithm, over the sea around it
_LARGEST_POINT = 400  # pixels; more is land, or rain


def trail_features(
    shapes: NDArray[np.object_], lines: list[NDArray[np.float64]], reader: Reader
) -> dict[str, NDArray[Any]]:
    """`lines` are their centrelines."""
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
