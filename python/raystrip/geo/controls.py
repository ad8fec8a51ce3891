"""Longitude and latitude between control points, and the way back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip.errors import InputError
from raystrip.geo.geodesy import wrap

Points = NDArray[np.float64]

_POLAR = 80.0  # nearer to a pole, degrees bend too much to be interpolated
_LATTICE = 129
_MOST_SCATTERED = 1000
_CHUNK = 1 << 16


class ControlGrid:
    """Bilinear in a grid of points, as in SNAP. Scattered points get a thin-plate spline first."""

    def __init__(self, pixels: Points, lonlat: Points) -> None:
        usable = np.isfinite(pixels + lonlat).all(axis=1) & (np.abs(lonlat[:, 1]) <= 90)
        pixels, first = np.unique(pixels[usable], axis=0, return_index=True)
        lonlat = lonlat[usable][first]
        _require_spread(pixels)
        self._meridian = float(np.angle(np.exp(1j * np.radians(lonlat[:, 0])).sum(), deg=True))
        farthest = lonlat[np.abs(lonlat[:, 1]).argmax(), 1]
        self._pole = float(np.sign(farthest)) if abs(farthest) > _POLAR else 0.0
        plane = self._flatten(lonlat)
        _require_spread(plane)
        self._rough_inverse = np.linalg.lstsq(_with_ones(plane), pixels, rcond=None)[0]
        self._columns, self._rows = np.unique(pixels[:, 0]), np.unique(pixels[:, 1])
        if len(self._columns) * len(self._rows) != len(pixels):
            self._columns, self._rows, plane = _resample(pixels, plane)
        self._nodes = plane.reshape(len(self._columns), len(self._rows), 2)

    def forward(self, xy: Points) -> Points:
        plane = np.empty_like(xy)
        for start in range(0, len(xy), _CHUNK):
            plane[start : start + _CHUNK] = self._interpolate(xy[start : start + _CHUNK])
        if self._pole:
            longitude = np.degrees(np.arctan2(plane[:, 1], plane[:, 0]))
            plane = np.column_stack([longitude, self._pole * (90 - np.hypot(*plane.T))])
        plane[:, 0] += self._meridian
        return plane

    def inverse(self, lonlat: Points) -> Points:
        """Far outside the grid, where the iteration may stray, the best affine map answers."""
        goal = self._flatten(lonlat)
        rough = _with_ones(goal) @ self._rough_inverse
        xy = rough.copy()
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(60):
                step = (goal - self._interpolate(xy)) @ self._rough_inverse[:2]
                xy += step
                if not (np.abs(step) > 1e-7).any():
                    break
        return np.where((np.abs(step) < 1e-2).all(axis=1, keepdims=True), xy, rough)

    def _flatten(self, lonlat: Points) -> Points:
        """Coordinates that run smoothly over the scene, across the antimeridian or a pole."""
        longitude, latitude = wrap(lonlat[:, 0] - self._meridian), lonlat[:, 1]
        if not self._pole:
            return np.column_stack([longitude, latitude])
        angle, radius = np.radians(longitude), 90 - self._pole * latitude
        return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])

    def _interpolate(self, xy: Points) -> Points:
        i, across = _locate(self._columns, xy[:, 0])
        j, down = _locate(self._rows, xy[:, 1])
        upper = self._nodes[i, j] * (1 - across) + self._nodes[i + 1, j] * across
        lower = self._nodes[i, j + 1] * (1 - across) + self._nodes[i + 1, j + 1] * across
        return upper * (1 - down) + lower * down


def lattice(shape: tuple[int, int]) -> list[NDArray[np.intp]]:
    """Rows and columns at which to sample a longitude and latitude that every pixel has."""
    return [np.linspace(0, side - 1, min(side, _LATTICE)).round().astype(np.intp) for side in shape]


def mesh(x: NDArray[Any], y: NDArray[Any]) -> NDArray[Any]:
    """Each x with each y, row by row, as (point, 2)."""
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def _locate(knots: Points, values: Points) -> tuple[NDArray[np.intp], Points]:
    cell = (np.searchsorted(knots, values) - 1).clip(0, len(knots) - 2)
    return cell, ((values - knots[cell]) / (knots[cell + 1] - knots[cell]))[:, None]


def _with_ones(points: Points) -> Points:
    return np.column_stack([points, np.ones(len(points))])


def _require_spread(points: Points) -> None:
    if len(points) < 3 or np.linalg.matrix_rank(points - points.mean(axis=0), tol=1e-9) < 2:
        raise InputError(
            "the control points are fewer than three or lie on one line; add some, or remove them"
        )


def _resample(pixels: Points, plane: Points) -> tuple[Points, Points, Points]:
    from scipy.interpolate import RBFInterpolator

    chosen = np.random.default_rng(0).permutation(len(pixels))[:_MOST_SCATTERED]
    spline = RBFInterpolator(pixels[chosen], plane[chosen], kernel="thin_plate_spline")
    columns, rows = np.linspace(pixels.min(axis=0), pixels.max(axis=0), _LATTICE).T
    lattice = np.stack(np.meshgrid(columns, rows, indexing="ij"), axis=-1)
    return columns, rows, spline(lattice.reshape(-1, 2))
