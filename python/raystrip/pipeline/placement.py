"""Where to work, and what is known of the ground, all in the source's pixel coordinates."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.grid.window import Window


@dataclass(frozen=True)
class Seed:
    x: float  # the centre of the top-left pixel is (0.5, 0.5)
    y: float
    label: str = ""  # the user's name for it; copied to the body that holds it
    area: shapely.Geometry | None = None  # the polygon that it stands for, if it was given as one


@dataclass(frozen=True)
class Samples:
    """Points, lines and polygons that are the target, and that are not."""

    target: NDArray[np.object_]
    background: NDArray[np.object_]
    notes: tuple[str, ...] = ()  # on those that were left out


@dataclass(frozen=True)
class Zones:
    names: list[str]
    geometry: NDArray[np.object_]  # as far as each lies in or near the source
    areas: NDArray[np.float64]  # of the whole of each, in square metres; NaN with no georeference


@dataclass(frozen=True)
class Placement:
    """The functions are called on the reading thread, with a window that lies in the source."""

    seeds: tuple[Seed, ...] = ()
    region: shapely.Geometry | None = None
    excluded: Callable[[Window], NDArray[np.bool_]] | None = None
    heights: Callable[[Window], NDArray[np.float32]] | None = None  # metres; NaN where unknown
    dem_spacing: float = 1.0  # the side of the DEM's pixel, in pixels of the source
    shadow: Callable[[Window], NDArray[np.bool_]] | None = None  # by the product's own band
    # How usual water is, from 0 to 1; NaN where the map says nothing.
    known_water: Callable[[Window], NDArray[np.float32]] | None = None
    known_water_spacing: float = 1.0  # the side of the map's pixel, in pixels of the source
    incidence: Callable[[Window], NDArray[np.float32]] | None = None  # degrees
    layover: Callable[[Window], NDArray[np.bool_]] | None = None
    spread: Callable[[Window], NDArray[np.float32]] | None = None  # see Ground
    other_dates: Callable[[Window], NDArray[np.float32]] | None = None  # likewise
    samples: Samples | None = None
    zones: Zones | None = None
    date_of: Callable[[int], str] = lambda band: ""  # ISO, by a band's index
    cautions: tuple[str, ...] = ()  # for the message
    guesses: dict[str, str] = field(default_factory=dict)  # what was used or assumed unasked
