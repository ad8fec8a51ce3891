"""What every method takes: a window of a scene, and its speckle."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip.grid.window import Window


@dataclass(frozen=True)
class Ground:
    """What is known of the ground under an image, on its grid. NaN is unknown."""

    heights: NDArray[np.float32] | None = None  # in pixel sides, so that a difference is a slope
    dem_spacing: float = 1.0  # the side of the DEM's own pixel, in pixels
    shadow: NDArray[np.bool_] | None = None
    known_water: NDArray[np.float32] | None = None  # how usual water is, from 0 to 1
    incidence: NDArray[np.float32] | None = None  # degrees
    layover: NDArray[np.bool_] | None = None
    spread: NDArray[np.float32] | None = None  # dB between the dates, where the image is of several
    other_dates: NDArray[np.float32] | None = None  # the log-odds that those of a series add
    aspect: float = 1.0  # a pixel's width over its height, on the ground


@dataclass(frozen=True)
class Image:
    """Linear intensity as (band, row, column): positive, or NaN in every band where no-data.

    The first band is the co-polarised one, if there is one; single-band methods use it.
    """

    intensity: NDArray[np.float32]
    looks: tuple[float, ...]
    correlation: tuple[float, float]  # of neighbouring pixels' speckle, along x and along y
    polarisations: tuple[str, ...]  # "VV", "VH", "HH", "HV", or "" where unknown
    calibrated: bool
    origin: tuple[int, int] = (0, 0)  # left and top, in the scene
    ground: Ground = Ground()
    others: tuple["Image", ...] = ()  # other dates, on the same window

    @property
    def window(self) -> Window:
        (left, top), (_, height, width) = self.origin, self.intensity.shape
        return Window(left, top, left + width, top + height)

    def cut(self, window: Window) -> "Image":
        """The same on another window of the scene, with no-data beyond its own."""

        def moved(grid: Any) -> Any:
            return window.take(grid, self.window) if isinstance(grid, np.ndarray) else grid

        ground = Ground(*map(moved, vars(self.ground).values()))
        others = tuple(other.cut(window) for other in self.others)
        return replace(
            self, intensity=moved(self.intensity), origin=window[:2], ground=ground, others=others
        )
