"""Areas and lengths on the WGS 84 ellipsoid, for many geometries at once."""

import math
from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip._jit import kernel
from raystrip.grid.rasterize import parts_of

Floats = NDArray[np.float64]

_SEMI_MAJOR = 6_378_137.0
_ECCENTRICITY = math.sqrt(6.69437999014e-3)
_LONGEST_SIDE = 64.0  # pixels: a longer side, straight in the image, is no geodesic
_RUN_METRES = 200.0  # over which the scale of a map hardly changes
_STEP = 0.125  # pixels


def wrap(degrees: Floats) -> Floats:
    """The same angles, between -180 and 180."""
    with np.errstate(invalid="ignore"):
        return degrees - 360 * np.round(degrees / 360)


def measure(
    geometries: NDArray[np.object_], to_lonlat: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """The area in square metres and the length in metres of each pixel-space geometry."""
    parts, owners = parts_of(geometries)
    parts, within = parts_of(parts)  # collections nest
    owners = owners[within]
    rings, polygons = shapely.get_rings(parts, return_index=True)
    is_line = shapely.get_dimensions(parts) == 1
    is_shell = np.diff(polygons, prepend=-1) > 0
    signs = np.r_[np.where(is_shell, 1.0, -1.0), np.zeros(is_line.sum())]
    owners = np.r_[owners[polygons], owners[is_line]]
    areas, lengths = _measure_paths(np.r_[rings, parts[is_line]], to_lonlat)
    totals = np.zeros((2, len(geometries)))
    np.add.at(totals[0], owners, signs * np.abs(areas))
    np.add.at(totals[1], owners, lengths)
    return totals[0], totals[1]


def _measure_paths(
    paths: NDArray[np.object_], to_lonlat: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """Projecting is slow, so only the chords of short runs of vertices are measured on the Earth.

    What a run adds to its chord is measured in pixels, at the map's scale in its middle.
    """
    xy, path = shapely.get_coordinates(paths, return_index=True)
    if len(xy) < 2:
        return np.zeros(len(paths)), np.zeros(len(paths))
    steps = _pixel_steps(xy[:1], to_lonlat)[0]
    reach = _RUN_METRES / np.sqrt((steps**2).sum(1)).max()
    runs, ends = _runs(xy, path, min(reach, _LONGEST_SIDE))
    owner, (first, last) = path[runs[:, 0]], ends.transpose(1, 0, 2)
    anchors = _positions(to_lonlat(first[np.searchsorted(owner, owner)]))[1]
    (start, from_start), (end, from_end) = (_positions(to_lonlat(own)) for own in (first, last))
    lengths = np.sqrt(((end - start) ** 2).sum(0))
    areas = _spherical_excess(anchors, from_start, from_end)
    areas *= _SEMI_MAJOR**2 * _zone_area(np.ones(1))[0] / 2
    bent = np.flatnonzero(runs[:, 1] - runs[:, 0] > 1)
    middles = np.add.reduceat(xy, runs[bent].ravel())[::2] / np.diff(runs[bent])
    across, down = _pixel_steps(middles, to_lonlat).transpose(1, 0, 2)
    metric = np.c_[(across * across).sum(1), 2 * (across * down).sum(1), (down * down).sum(1)]
    slivers, detours = _beyond_chords(xy, runs[bent], metric)
    faces = np.cross(across, down)
    outward = np.sign((faces * start.T[bent]).sum(1))
    areas[bent] += slivers * outward * np.sqrt((faces**2).sum(1))
    lengths[bent] += detours
    totals = np.array([np.bincount(owner, own, len(paths)) for own in (areas, lengths)], float)
    return totals[0], totals[1]


def _pixel_steps(xy: Floats, to_lonlat: Callable[[Floats], Floats]) -> Floats:
    """Earth-centred metres for a pixel along x and along y, as (place, axis, 3)."""
    here, *there = (_positions(to_lonlat(xy + by))[0].T for by in ((0, 0), (_STEP, 0), (0, _STEP)))
    return np.stack([own - here for own in there], 1) / _STEP


@kernel
def _runs(xy: Floats, path: NDArray[np.intp], reach: float) -> tuple[NDArray[np.intp], Floats]:
    """The first and last vertex of each run, and its two ends. A long side makes several."""
    runs, ends, first = [(0, 0)][:0], [(0.0, 0.0, 0.0, 0.0)][:0], 0
    while first < len(xy) - 1:
        last, x, y = first + 1, xy[first, 0], xy[first, 1]
        if path[last] == path[first]:
            dx, dy = xy[last, 0] - x, xy[last, 1] - y
            parts = max(math.ceil(math.hypot(dx, dy) / _LONGEST_SIDE), 1)
            while parts == 1 and last + 1 < len(xy) and path[last + 1] == path[first]:
                if not (xy[last + 1, 0] - x) ** 2 + (xy[last + 1, 1] - y) ** 2 < reach**2:
                    break
                last += 1
            dx, dy = (xy[last, 0] - x) / parts, (xy[last, 1] - y) / parts
            for part in range(parts):
                runs.append((first, last))
                ends.append(
                    (x + part * dx, y + part * dy, x + (part + 1) * dx, y + (part + 1) * dy)
                )
        first = last
    return np.array(runs).reshape(-1, 2), np.array(ends).reshape(-1, 2, 2)


@kernel
def _beyond_chords(xy: Floats, runs: NDArray[np.intp], metric: Floats) -> Floats:
    """Each run's signed area beside its chord, in pixels; and the metres by which it is longer."""
    found = np.zeros((2, len(runs)))
    for run in range(len(runs)):
        first, last = runs[run, 0], runs[run, 1]
        a, b, c = metric[run, 0], metric[run, 1], metric[run, 2]
        for vertex in range(first, last):
            dx, dy = xy[vertex + 1, 0] - xy[vertex, 0], xy[vertex + 1, 1] - xy[vertex, 1]
            x, y = xy[vertex + 1, 0] - xy[first, 0], xy[vertex + 1, 1] - xy[first, 1]
            found[0, run] += (x * dy - y * dx) / 2
            found[1, run] += math.sqrt(a * dx * dx + b * dx * dy + c * dy * dy)
        found[1, run] -= math.sqrt(a * x * x + b * x * y + c * y * y)
    return found


def _positions(lonlat: Floats) -> tuple[Floats, Floats]:
    """Earth-centred positions in metres, and unit vectors on the sphere of equal area."""
    with np.errstate(invalid="ignore"):
        longitude, latitude = np.radians(lonlat.T)
        east, north = np.cos(longitude), np.sin(longitude)
        sine, cosine = np.sin(latitude), np.cos(latitude)
    radius = _SEMI_MAJOR / np.sqrt(1 - (_ECCENTRICITY * sine) ** 2)
    surface = radius * np.array([cosine * east, cosine * north, (1 - _ECCENTRICITY**2) * sine])
    height = _zone_area(sine) / _zone_area(np.ones(1))
    width = np.sqrt(np.maximum(1 - height**2, 0))
    return surface, np.array([width * east, width * north, height])


def _zone_area(sine: Floats) -> Floats:
    """Area between the equator and a latitude, over pi times the squared semi-major axis."""
    scaled = _ECCENTRICITY * sine
    return (1 - _ECCENTRICITY**2) * (sine / (1 - scaled**2) + np.arctanh(scaled) / _ECCENTRICITY)


def _spherical_excess(a: Floats, b: Floats, c: Floats) -> Floats:
    """Signed area of triangles of unit vectors. Differences keep small triangles exact."""
    volume = (a * np.cross(b - a, c - b, axis=0)).sum(axis=0)
    return 2 * np.arctan2(volume, 1 + (a * (b + c) + b * c).sum(axis=0))
