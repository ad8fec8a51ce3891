"""Where the water of one date lies: by its outlines, or by a map."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import spatial

from raystrip.grid.rasterize import coverage, rasterize
from raystrip.grid.window import Window
from raystrip.pipeline.pieces import Pieces
from raystrip.pipeline.placement import Placement
from raystrip.results.attributes import DATE_SHIFT

Grid = NDArray[np.float32]

LIKELY = 0.5  # confidence, from which a body stands in the way of a change
_MAP_ERRORS = 1.5, 2.0, 0.5  # see Water.errors; a map's shore is good to a pixel or two


class Water(NamedTuple):
    """One date's, on a window."""

    kept: Grid  # the share of each pixel in the bodies that the result holds
    likely: Grid  # and in those that are more likely water than not
    confidence: Callable[[], Grid]  # of the body at each pixel, a doubtful one too; or 0
    # At places, for the nearest shore: half its interval, its area's variance, its common error.
    errors: Callable[[NDArray[np.float64]], NDArray[np.float64]]


class Outlined:
    spacing = 0.0  # pixels along the side of its own cells

    def __init__(self, bodies: Pieces, least: float, seeded: int = 0) -> None:
        """The first `seeded` bodies are kept whatever their confidence."""
        self._confidence, strips = bodies.confidence, bodies.points
        self._is_kept = (bodies.confidence >= least) | (np.arange(len(bodies)) < seeded)
        self._bounds = shapely.bounds(bodies.geometry)
        # No method, whose cache would keep this object alive until cycles are collected.
        self._row = lru_cache(1)(partial(_in_row, bodies.geometry, self._bounds))
        common = np.hypot(strips["common_error"], DATE_SHIFT)
        errors = np.c_[np.hypot(strips["high"], 1.96 * DATE_SHIFT), strips["area_variance"], common]
        known = np.isfinite(errors).all(1)
        self._strips = spatial.KDTree(np.c_[strips["x"], strips["y"]][known], balanced_tree=False)
        self._errors = np.r_[errors[known], np.array([_MAP_ERRORS], errors.dtype)]

    def on(self, window: Window) -> Callable[[], Water]:
        """Called on the reading thread; the rest is left to any other."""
        shapes, numbers = self._row(window.top, window.bottom)
        near = (self._bounds[numbers, 0] < window.right) & (self._bounds[numbers, 2] > window.left)
        shapes, is_kept = shapes[near], self._is_kept[numbers[near]]
        chances = self._confidence[numbers[near]]

        def water() -> Water:
            cut = shapely.clip_by_rect(shapes, *np.add(window, (-1.3, -1.3, 1.3, 1.3)))
            kept = _cover(cut[is_kept], window)
            is_same = np.array_equal(is_kept, chances >= LIKELY)
            return Water(
                kept,
                kept if is_same else _cover(cut[chances >= LIKELY], window),
                lambda: np.r_[0, chances].astype(np.float32)[rasterize(cut, window)],
                lambda xy: self._errors[self._strips.query(xy)[1]].astype(float),
            )

        return water


class Mapped:
    def __init__(self, placement: Placement) -> None:
        assert placement.known_water is not None
        self._shares, self.spacing = placement.known_water, placement.known_water_spacing
        # A cell's error is even over its side, and alike along it.
        side = max(self.spacing, 1)
        self._errors = np.maximum(_MAP_ERRORS, (side, side**3 / 12, 0))

    def on(self, window: Window) -> Callable[[], Water]:
        shares = self._shares(window)
        is_water = np.where(np.isnan(shares), shares, shares >= 0.5)
        errors = self._errors
        water = Water(
            is_water, is_water, lambda: is_water, lambda xy: np.tile(errors, (len(xy), 1))
        )
        return lambda: water


Extent = Outlined | Mapped


def _in_row(
    shapes: NDArray[np.object_], bounds: NDArray[np.float64], top: int, bottom: int
) -> tuple[NDArray[np.object_], NDArray[np.intp]]:
    """A flood may reach into every tile, and is then cut down once for each row."""
    near = (bounds[:, 1] < bottom) & (bounds[:, 3] > top)
    shapes, bounds = shapes[near][:], bounds[near]
    tall = bounds[:, 3] - bounds[:, 1] > 2 * (bottom - top)
    shapes[tall] = shapely.clip_by_rect(shapes[tall], -9, top - 2.3, 1e9, bottom + 2.3)
    return shapes, np.flatnonzero(near)


def _cover(shapes: NDArray[np.object_], window: Window) -> Grid:
    """Over a half just where a pixel's centre is inside, so a change ends with its water."""
    shares, is_inside = coverage(shapes, window), rasterize(shapes, window) > 0
    np.maximum(shares, 0.51, out=shares, where=is_inside)
    return np.minimum(shares, 0.49, out=shares, where=~is_inside)
