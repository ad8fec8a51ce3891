"""A star-shaped body from one edge point on each ray: what `paper` and `jsd` share."""

from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from raystrip.errors import InputError
from raystrip.grid.contouring import polygons
from raystrip.grid.image import Image
from raystrip.grid.outline import EDGE_POINT, Outline
from raystrip.options import DISTANCES, Options
from raystrip.strips.radial import MARGIN, Strip, lay, reaches, strip_area
from raystrip.strips.splits import Splits

_FEWEST_POINTS = 3
_DETOUR = 2.0  # an outlier lengthens the tour of the points by more than so many usual steps
_LONGEST_STRAY_RUN = 200


def outline_star(
    image: Image, options: Options, seed: tuple[float, float], choose: Callable[[Splits], int]
) -> Outline:
    """`choose` picks one of a strip's allowed splits as its edge."""
    intensity = image.intensity[0]
    centre = int(seed[0]), int(seed[1])
    origin = complex(*centre) + (0.5 + 0.5j)
    area = strip_area(image.correlation)
    angles = 2 * np.pi * np.arange(options.rays) / options.rays
    lengths = np.full(options.rays, np.inf)
    if not (options.roi or options.roi_pixel):
        lengths = reaches(intensity, centre, angles, area)
    strips = [lay(intensity, centre, *ray) for ray in zip(angles, lengths, strict=True)]
    rays = np.flatnonzero([len(strip.rows) >= 2 * MARGIN for strip in strips])
    if len(rays) < _FEWEST_POINTS:
        raise InputError(
            f"the region is too small for a strip, which needs {2 * MARGIN} valid pixels outwards "
            "from the seed; widen --roi, or use the default method"
        )

    points = np.zeros(len(rays), EDGE_POINT)
    kind = DISTANCES.index(options.distance)
    for index, ray in enumerate(rays):
        splits = Splits(strips[ray].rows, image.looks[0], kind, options.renyi_order)
        _describe(points[index], strips[ray], splits, choose(splits), area)
    radii, normals = points["inward"].astype(np.float64), np.exp(1j * angles[rays])
    points["normal_x"], points["normal_y"] = normals.real, normals.imag
    points["x"] = origin.real + radii * normals.real
    points["y"] = origin.imag + radii * normals.imag
    passed = points["p_value"] <= options.significance
    if not options.keep_outliers and passed.sum() > _FEWEST_POINTS:
        points["outlier"][passed] = outliers(radii[passed], angles[rays[passed]])
    accepted = points["accepted"] = passed & ~points["outlier"]

    if accepted.sum() >= _FEWEST_POINTS:
        rim = origin + closed_spline(rays[accepted], radii[accepted], options.rays)
        body = _observed_part(shapely.Polygon(np.c_[rim.real, rim.imag]), intensity)
        if not body.is_empty:
            return Outline([body], points)
    points["body"] = -1
    reason = f"only {accepted.sum()} of {len(rays)} rays meet a significant edge"
    return Outline([], points, reason=reason)


def _describe(point: np.void, strip: Strip, splits: Splits, split: int, area: float) -> None:
    radius = strip.radius(split)
    point["inward"], point["outward"] = radius, strip.radii[-1] - radius
    point["distance"], point["statistic"], point["p_value"] = splits.test(split)
    # Widened to hold the point itself, which need not lie where the likelihood does.
    first, last = splits.interval(area)
    point["low"] = strip.radii[min(first, split) - 1] - radius
    point["high"] = strip.radii[max(last, split)] - radius


def outliers(radii: NDArray[np.float64], angles: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The points, alone or in runs, that are not worth the detour of visiting them in turn.

    Steps are relative to the distance from the centre, as the spacing of rays is. The cheapest
    tour is found over three laps and read from the middle one, so that it has no start.
    """
    count = len(radii)
    places = np.concatenate([np.log(radii) + 1j * (angles + 2 * np.pi * lap) for lap in range(3)])
    fee = _DETOUR * np.median(np.abs(np.diff(places)))
    longest = min(count // 4 + 1, _LONGEST_STRAY_RUN)
    costs = np.zeros(len(places))  # of the best tour up to each point, less the fees that it saves
    previous = np.full(len(places), -1)
    for index in range(1, len(places)):
        first = max(index - longest, 0)
        ways = costs[first:index] + np.abs(places[first:index] - places[index])
        previous[index] = first + ways.argmin()
        costs[index] = ways.min() - fee
    stray = np.ones(len(places), bool)
    index = len(places) - 1
    while index >= 0:
        stray[index] = False
        index = previous[index]
    return stray[count : 2 * count]


def closed_spline(
    rays: NDArray[np.intp], radii: NDArray[np.float64], count: int
) -> NDArray[np.complex128]:
    """A periodic cubic B-spline of radius over angle, which cannot cross itself.

    Its coefficients are the radii on `rays`, out of `count`; other rays are bridged.
    """
    coefficients = 1 / np.interp(np.arange(count), rays, 1 / radii, period=count)
    vertices = max(round(np.pi * radii.max()), 4 * count, 64)
    turns = np.arange(vertices) / vertices
    curve = ndimage.map_coordinates(
        coefficients, [turns * count], order=3, mode="grid-wrap", prefilter=False
    )
    return curve * np.exp(2j * np.pi * turns)


def _observed_part(body: shapely.Polygon, intensity: NDArray[np.float32]) -> shapely.Geometry:
    """Cut at the frame and at no-data."""
    size = intensity.shape[::-1]
    left, top = np.maximum(np.array(body.bounds[:2], int) - 1, 0).tolist()
    right, bottom = np.minimum(np.array(body.bounds[2:], int) + 2, size).tolist()
    observed = shapely.box(left, top, right, bottom)
    if np.isnan(intensity[top:bottom, left:right]).any():
        observed = shapely.MultiPolygon(polygons(np.sign(intensity), (left, top, right, bottom)))
    if observed.covers(body):
        return body
    parts = shapely.get_parts(body.intersection(observed))
    return shapely.union_all(parts[shapely.area(parts) > 0])
