"""Users' points and polygons, and their way from any coordinate system onto the image."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.geo.controls import mesh
from raystrip.geo.geodesy import wrap
from raystrip.geo.georeference import Georeference, Points

Box = tuple[float, float, float, float]

DEGREES = "EPSG:4326"
PIXELS = "pixels"
MAP = "map"  # the image's own system
MODEL = "model"  # SNAP's: the image's system if it is map-projected, or else pixels
UNSTATED = "unstated"  # degrees if the numbers can be, or else as MODEL

_MARGIN = 0.05  # of the image's size, kept around it when shapes are cut down
_EDGE_PARTS = 256


@dataclass(frozen=True)
class Shapes:
    name: str  # for messages
    geometry: NDArray[np.object_]
    labels: list[str]
    system: str  # one of the names above, or whatever pyproj.CRS takes

    def __len__(self) -> int:
        return len(self.geometry)

    def parts(self, *dimensions: int) -> "Shapes":
        """The single points (0), lines (1) or polygons (2), valid and in the plane."""
        parts, owners = shapely.get_parts(self.geometry, return_index=True)
        while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
            parts, inner = shapely.get_parts(parts, return_index=True)
            owners = owners[inner]
        kept = np.isin(shapely.get_dimensions(parts), dimensions) & ~shapely.is_empty(parts)
        parts = shapely.force_2d(parts[kept])
        if not np.isfinite(shapely.get_coordinates(parts)).all():
            raise InputError(f"{self.name} has a coordinate that is no number; fix or remove it")
        labels = [self.labels[owner] for owner in owners[kept]]
        return replace(self, geometry=_valid(parts), labels=labels)

    def swapped(self) -> "Shapes":
        return replace(self, geometry=shapely.transform(self.geometry, lambda xy: xy[:, ::-1]))


def locate(xy: Points, shapes: Shapes, source: Source) -> Points:
    """Pixel coordinates of places in the system of `shapes`; not finite where there are none."""
    system = _resolve(shapes, source)
    georeference = source.georeference
    if system == PIXELS:
        return xy
    if system == MAP:
        return georeference.from_map(xy)
    with np.errstate(invalid="ignore"):
        if system == DEGREES:
            return georeference.from_lonlat(np.where(np.abs(xy[:, 1:]) <= 90, xy, np.nan))
        return georeference.from_map(converter(system, georeference.crs)(xy))


def in_square_metres(shapes: Shapes, source: Source) -> NDArray[np.float64]:
    """Each whole polygon's geodesic area; NaN if the source has no georeference."""
    system, georeference = _resolve(shapes, source), source.georeference
    if system in (PIXELS, MAP):
        return np.asarray(georeference.measure(overlay(shapes, source))[0])
    same = Georeference.affine((1, 0, 0, 0, 1, 0), pyproj.CRS(system))
    edges = shapely.length(shapes.geometry) / _EDGE_PARTS + 1e-12
    return np.asarray(same.measure(shapely.segmentize(shapes.geometry, edges))[0])


def overlay(shapes: Shapes, source: Source) -> NDArray[np.object_]:
    """Polygons in pixel coordinates."""
    return _overlay(shapes, source)[0]


def overlay_each(shapes: Shapes, source: Source) -> list[shapely.Geometry | None]:
    """One geometry in pixel coordinates for each of `shapes`; None for all but polygons."""
    parts: list[list[shapely.Geometry]] = [[] for _ in shapes.geometry]
    for piece, owner in zip(*_overlay(shapes, source), strict=True):
        if piece.area > 0:
            parts[owner].append(piece)
    return [shapely.union_all(own) if own[1:] else own[0] if own else None for own in parts]


def _overlay(shapes: Shapes, source: Source) -> tuple[NDArray[np.object_], NDArray[np.intp]]:
    """Pieces of polygons in pixel coordinates, and the shape to which each belongs.

    They are first cut down to the image's surroundings, as a projection may fold or lose what is
    far away, and get more vertices, as it bends their edges.
    """
    shapes = replace(shapes, system=_resolve(shapes, source))
    if shapes.system in (PIXELS, MAP):
        placed = shapely.transform(shapes.geometry, lambda xy: locate(xy, shapes, source))
        return placed, np.arange(len(shapes))
    pieces, owners, place = [shapes.geometry[:0]], [np.arange(0)], source.georeference
    parts = _EDGE_PARTS if place.level is place else max(source.shape) / place.spacing
    for west, south, east, north in surroundings(shapes.system, source):
        box = shapely.box(west, south, east, north)
        near = np.flatnonzero(shapely.intersects(shapely.envelope(shapes.geometry), box))
        within = shapely.intersection(shapes.geometry[near], box)
        cut, of = shapely.get_parts(within, return_index=True)
        kept = (shapely.get_dimensions(cut) == 2) & ~shapely.is_empty(cut)
        pieces.append(shapely.segmentize(cut[kept], max(east - west, north - south) / parts))
        owners.append(near[of[kept]])
    placed = shapely.transform(np.concatenate(pieces), lambda xy: locate(xy, shapes, source))
    return _valid(placed), np.concatenate(owners)


def surroundings(system: str, source: Source) -> list[Box]:
    """Boxes in `system` that hold the image; in degrees, once for each way to count longitude."""
    georeference, size = source.georeference.level, np.array(source.shape[::-1])
    steps = np.linspace(-_MARGIN, 1 + _MARGIN, 23)
    pixels = mesh(steps, steps) * size
    xy = converter(georeference.crs, system)(georeference.to_map(pixels))
    if not len(xy := xy[np.isfinite(xy).all(axis=1)]):
        return []
    if not pyproj.CRS(system).is_geographic:
        return [(*xy.min(axis=0), *xy.max(axis=0))]
    middle = xy[len(xy) // 2, 0]
    longitude = middle + wrap(xy[:, 0] - middle)
    west, east = longitude.min(), longitude.max()
    south, north = max(xy[:, 1].min(), -90), min(xy[:, 1].max(), 90)
    if east - west > 180:  # around a pole
        return [(-360, south if north > 0 else -90, 360, 90 if north > 0 else north)]
    return [(west + turn, south, east + turn, north) for turn in (-360, 0, 360)]


@lru_cache(maxsize=16)
def converter(start: object, end: object) -> Callable[[Points], Points]:
    try:
        transformer = pyproj.Transformer.from_crs(start, end, always_xy=True)
    except pyproj.exceptions.ProjError:
        names = " to ".join(getattr(crs, "name", str(crs))[:40] for crs in (start, end))
        raise InputError(
            f"coordinates cannot be converted from {names}; save the file in WGS 84"
        ) from None
    # pyproj takes an array of one number for a scalar, which NumPy warns of.
    return lambda xy: np.column_stack(
        transformer.transform(*(xy.T.tolist() if len(xy) == 1 else xy.T))
    )


def _resolve(shapes: Shapes, source: Source) -> str:
    georeference, system = source.georeference, shapes.system
    if system == UNSTATED:
        small = np.abs(shapely.total_bounds(shapes.geometry)).max() <= 360
        system = DEGREES if small and georeference.located else MODEL
    if system == MODEL:
        return PIXELS if georeference.transform is None else MAP
    if system == MAP and (georeference.transform is None or _in_degrees(georeference.crs)):
        raise InputError(
            f"{shapes.name} has eastings and northings, but {source.name} is not map-projected; "
            "give degrees, or add a column epsg"
        )
    if system not in (PIXELS, MAP) and not georeference.located:
        raise InputError(
            f"{source.name} has no georeference, so {shapes.name} cannot be placed on it; "
            "give pixels (--seed-pixel, --roi-pixel, or a file without a coordinate system)"
        )
    return system


def _in_degrees(crs: pyproj.CRS | None) -> bool:
    return crs is not None and crs.is_geographic


def _valid(geometry: NDArray[np.object_]) -> NDArray[np.object_]:
    broken = ~shapely.is_valid(geometry)
    geometry[broken] = shapely.make_valid(geometry[broken], method="structure")
    return geometry
