"""Between the ground and a ground-range radar image, by the range-Doppler equations.

A place is imaged when the line of sight to it is square to the satellite's velocity, and at the
ground range that the product assigns to its distance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pyproj
from numpy.polynomial import Polynomial, polynomial
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_ORBIT_DEGREE = 7
_ORBIT_STEP, _ORBIT_MARGIN = 0.05, 30.0  # seconds; a straight step strays by 3 mm


@dataclass(frozen=True, eq=False)
class RangeDoppler:
    """Times are seconds after the first line, and heights are metres over the ellipsoid."""

    start: np.datetime64
    shape: tuple[int, int]
    line_seconds: float
    column_metres: float
    states: Floats  # rows of a time, and the satellite's Earth-centred x, y and z
    ranges: Floats  # rows of a time, a slant range, and ground range as a polynomial from that
    nodes: Floats  # the geolocation grid, as rows of x, y, longitude, latitude and height

    @classmethod
    def joined(cls, slices: Sequence["RangeDoppler"]) -> "RangeDoppler":
        """The slices of one pass, in their order, as one image."""
        first, last = slices[0], slices[-1]

        def table(name: str, column: int, scale: float) -> Floats:
            parts = [getattr(own, name).copy() for own in slices]
            for own, part in zip(slices, parts, strict=True):
                part[:, column] += scale * first.line_of(own)
            if name == "ranges":  # each slice's hold for its own lines
                starts = [-np.inf, *(scale * first.line_of(own) for own in slices[1:]), np.inf]
                parts = [
                    part[(part[:, 0] >= start) & (part[:, 0] < stop)]
                    for part, start, stop in zip(parts, starts, starts[1:], strict=False)
                ]
            return np.vstack(parts)

        shape = round(first.line_of(last)) + last.shape[0], max(own.shape[1] for own in slices)
        timed = (table(name, 0, first.line_seconds) for name in ("states", "ranges"))
        sampling = first.line_seconds, first.column_metres
        return cls(first.start, shape, *sampling, *timed, table("nodes", 1, 1))  # type: ignore[call-arg]

    def line_of(self, other: "RangeDoppler") -> float:
        """That on which another slice begins."""
        return float((other.start - self.start) / np.timedelta64(1, "s") / self.line_seconds)

    def to_pixels(self, lonlat: Floats, heights: Floats | float) -> Floats:
        places = _between_systems(np.array(np.broadcast_arrays(*lonlat.T, heights)), "FORWARD")
        time = np.full(len(lonlat), self.shape[0] / 2 * self.line_seconds)
        for _ in range(4):
            position, velocity, acceleration = self._satellite(time, 3)
            sight = places - position
            time -= (sight * velocity).sum(0) / (sight * acceleration - velocity**2).sum(0)
        slant = np.linalg.norm(places - self._satellite(time, 1)[0], axis=0)
        ground = self._ground_range(slant, *self._polynomials(time))
        return np.c_[ground / self.column_metres, time / self.line_seconds] + 0.5

    def to_ground(self, xy: Floats, heights: Floats | float) -> Floats:
        """Longitude and latitude, to the right of the track."""
        time, ground = (xy[:, 1] - 0.5) * self.line_seconds, (xy[:, 0] - 0.5) * self.column_metres
        origin, terms = self._polynomials(time)
        slant, slopes = origin + 0.6 * ground, np.asarray(polynomial.polyder(terms), float)
        for _ in range(4):
            excess = self._ground_range(slant, origin, terms) - ground
            slant -= excess / self._ground_range(slant, origin, slopes)
        position, velocity = self._satellite(time, 2)
        right = np.cross(velocity, position, axis=0)
        down = np.cross(velocity, right, axis=0)
        right, down = (own / np.linalg.norm(own, axis=0) for own in (right, down))
        # The place lies on a circle about the track. The Earth's radius there is not yet known.
        squared, depth = (position**2).sum(0) + slant**2, -(position * down).sum(0)
        radius = self._radius + heights
        for _ in range(3):
            cosine = np.clip((squared - radius**2) / (2 * slant * depth), -1, 1)
            places = position + slant * (cosine * down + np.sqrt(1 - cosine**2) * right)
            found = _between_systems(places, "INVERSE")
            radius = radius + heights - found[2]
        return found[:2].T

    def _satellite(self, time: Floats, derivatives: int) -> Floats:
        """Its position, velocity and acceleration, as (derivative, axis, time)."""
        start, table = self._track
        steps = (time - start) / _ORBIT_STEP
        index = np.clip(np.nan_to_num(steps), 0, table.shape[2] - 2).astype(np.intp)
        before, after = table[:derivatives, :, index], table[:derivatives, :, index + 1]
        return np.asarray(before + (steps - index) * (after - before))

    @cached_property
    def _track(self) -> tuple[float, Floats]:
        stop = self.shape[0] * self.line_seconds + _ORBIT_MARGIN
        times, degree = np.arange(-_ORBIT_MARGIN, stop, _ORBIT_STEP), len(self.states) - 1
        fits = [
            Polynomial.fit(self.states[:, 0], axis, min(degree, _ORBIT_DEGREE))
            for axis in self.states[:, 1:].T
        ]
        return times[0], np.array([[own.deriv(n)(times) for own in fits] for n in range(3)])

    @cached_property
    def _radius(self) -> float:
        middle = self.nodes[[len(self.nodes) // 2], 2:] * (1, 1, 0)
        return float(np.linalg.norm(_between_systems(middle.T, "FORWARD")))

    def _polynomials(self, time: Floats) -> tuple[Floats, Floats]:
        """Each time's origin and terms, linearly between the stated ones."""
        origin, *terms = (np.interp(time, self.ranges[:, 0], own) for own in self.ranges[:, 1:].T)
        return origin, np.array(terms)

    @staticmethod
    def _ground_range(slant: Floats, origin: Floats, terms: Floats) -> Floats:
        return np.asarray(polynomial.polyval(slant - origin, terms, tensor=False))


def _between_systems(places: Floats, direction: str) -> Floats:
    """From longitude, latitude and height to Earth-centred metres, or back."""
    # pyproj takes an array of one number for a scalar, which NumPy warns of.
    x, y, z = places.tolist() if places.shape[1] == 1 else places
    return np.array(_earth_centred().transform(x, y, z, direction=direction))


@cache
def _earth_centred() -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(4979, 4978, always_xy=True)
