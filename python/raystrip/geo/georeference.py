"""Where pixels lie on the Earth. The centre of the top-left pixel is (0.5, 0.5)."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
from numpy.typing import ArrayLike, NDArray

from raystrip.errors import InputError
from raystrip.geo import geodesy
from raystrip.geo.controls import ControlGrid

Points = NDArray[np.float64]

_FINEST = 0.005  # metres; no radar's pixel is smaller


class Georeference:
    """Pixel coordinates to map coordinates and back, on (n, 2) arrays of x and y.

    Map coordinates run on across the antimeridian, so that polygons stay whole; longitudes from
    `to_lonlat` lie within 180 degrees. With no georeference, map coordinates are pixel coordinates.
    """

    spacing = 32  # pixels over which it is as good as affine

    def __init__(
        self,
        crs: pyproj.CRS | None = None,
        transform: tuple[float, ...] | None = None,
        controls: tuple[Points, Points] | None = None,
    ) -> None:
        # With heights over the ellipsoid. Nothing else of a third axis matters to outlines.
        self.is_3d = crs is not None and len(crs.axis_info) == 3 and not crs.is_compound
        self.crs = crs.to_2d() if crs is not None and len(crs.axis_info) == 3 else crs
        self.transform = transform
        self.controls = controls
        self._grid = ControlGrid(*controls) if controls is not None else None
        self._matrix = np.reshape(transform or (1.0, 0.0, 0.0, 0.0, 1.0, 0.0), (2, 3))

    @classmethod
    def none(cls) -> "Georeference":
        return cls()

    @classmethod
    def affine(cls, transform: Sequence[float], crs: Any = None) -> "Georeference":
        """x = a column + b row + c and y = d column + e row + f, from (a, b, c, d, e, f)."""
        a, b, _, d, e, _ = numbers = tuple(float(number) for number in tuple(transform)[:6])
        if not all(map(math.isfinite, numbers)) or a * e == b * d:
            raise InputError(
                f"the geotransform {numbers} gives pixels no area; fix the georeference"
            )
        try:
            return cls(pyproj.CRS.from_user_input(crs) if crs else None, numbers)
        except pyproj.exceptions.CRSError:
            raise InputError(
                f"the coordinate system {str(crs).strip()[:60]!r} is unknown; assign a valid one"
            ) from None

    @classmethod
    def control_points(cls, pixels: ArrayLike, lonlat: ArrayLike) -> "Georeference":
        """Interpolate between pixel positions whose WGS 84 longitude and latitude are known."""
        return cls(pyproj.CRS.from_epsg(4326), None, (as_points(pixels), as_points(lonlat)))

    @property
    def located(self) -> bool:
        """Whether pixels have a longitude and a latitude."""
        return self._to_degrees is not None

    @property
    def level(self) -> "Georeference":
        """As if the ground were level, as water is: for sizes, and for rough extents."""
        return self

    @property
    def by_controls(self) -> "Georeference":
        """As other programs place the image."""
        return self

    def to_map(self, xy: ArrayLike) -> Points:
        if self._grid is not None:
            return self._grid.forward(as_points(xy))
        x, y = as_points(xy).T  # a matrix product of this shape is several times as slow
        return np.column_stack([a * x + b * y + c for a, b, c in self._matrix])

    def from_map(self, xy: ArrayLike) -> Points:
        if self._grid is not None:
            return self._grid.inverse(as_points(xy))
        offsets = as_points(xy) - self._matrix[:, 2]
        with np.errstate(invalid="ignore"):  # a place that the projection cannot show is infinite
            if self.crs is not None and self.crs.is_geographic:
                offsets[:, 0] = geodesy.wrap(offsets[:, 0])
            return offsets @ np.linalg.inv(self._matrix[:, :2]).T

    def to_lonlat(self, xy: ArrayLike) -> Points:
        lonlat = self._project(self.to_map(xy), "FORWARD")
        lonlat[:, 0] = geodesy.wrap(lonlat[:, 0])
        return lonlat

    def from_lonlat(self, lonlat: ArrayLike) -> Points:
        return self.from_map(self._project(as_points(lonlat), "INVERSE"))

    def objection(self, shape: tuple[int, int]) -> str:
        """Why an image of this shape cannot lie so on the Earth, or ""."""
        if self.transform is None or self.crs is None or not self.located:
            return ""
        unit = self.crs.axis_info[0].unit_conversion_factor
        if self.crs.is_geographic:
            centres = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]) / 2 % shape[::-1]
            x, y = abs(np.degrees(self.to_map(centres) * unit)).max(0)
            if x > 720 or y > 91:
                return f"coordinates of {x:,.0f}, {y:,.0f} degrees, as if metres were called so"
        elif (side := unit * abs(np.linalg.det(self._matrix[:, :2])) ** 0.5) < _FINEST:
            return f"pixels of {side:.2g} m, as if degrees were called metres"
        return ""

    def measure(self, geometries: ArrayLike) -> tuple[Points, Points]:
        """Geodesic areas (m2) and lengths (m) of pixel-space geometries; NaN if not located."""
        shapes = np.asarray(geometries, dtype=object).reshape(-1)
        if not self.located:
            return np.full(len(shapes), np.nan), np.full(len(shapes), np.nan)
        return geodesy.measure(shapes, self.level.to_lonlat)

    @cached_property
    def _to_degrees(self) -> pyproj.Transformer | None:
        if self.crs is None:
            return None
        try:
            return pyproj.Transformer.from_crs(self.crs, 4326, always_xy=True)
        except pyproj.exceptions.ProjError:  # a local system, or another planet's
            return None

    def _project(self, points: Points, direction: str) -> Points:
        if self._to_degrees is None:
            raise InputError("the image has no georeference; give positions in pixels")
        # pyproj takes an array of one number for a scalar, which NumPy warns of.
        x, y = points.T.tolist() if len(points) == 1 else points.T
        return np.column_stack(self._to_degrees.transform(x, y, direction=direction))


def even_axis(centres: NDArray[Any], may_wrap: bool) -> tuple[float, float] | None:
    """The step and the outer edge of evenly spaced pixel centres."""
    if centres.dtype.kind not in "iuf" or len(centres) < 2:
        return None
    rounding = float(np.spacing(np.abs(centres).max())) if centres.dtype.kind == "f" else 0.0
    centres = centres.astype(np.float64)
    if may_wrap and np.abs(centres).max() <= 180:
        centres = np.unwrap(centres, period=360)
    step, first = np.polyfit(np.arange(len(centres)), centres - centres[0], 1)
    even = centres[0] + first + step * np.arange(len(centres))
    if step == 0 or not np.abs(centres - even).max() <= 0.1 * abs(step) + rounding:
        return None
    return float(step), float(even[0] - step / 2)


def as_points(values: ArrayLike) -> Points:
    return np.asarray(values, dtype=np.float64).reshape(-1, 2)
