"""The page's pictures, as data URLs: each date's radar image, and how often water was seen."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from numpy.typing import NDArray

from raystrip.geo.controls import mesh
from raystrip.timeseries.folder import SeriesFolder
from raystrip.timeseries.observation import Date
from raystrip.timeseries.occurrence import Occurrence
from raystrip.writing.notebook import data_url, encoded

_LONGEST_SIDE = 1200
_ALL_IMAGES = 60e6  # pixels, which come to about 20 MB
_NODE_STEP = 16  # between exactly converted positions


def cell_side(dates: Sequence[Date]) -> float:
    """In pixels of the series. It doubles as dates are added, so that the page stays small."""
    height, width = dates[0].frame.shape
    side = max(height / _LONGEST_SIDE, width / _LONGEST_SIDE, 1)
    while len(dates) * height * width > _ALL_IMAGES * side**2:
        side *= 2
    return side


def radar(date: Date, step: float, folder: SeriesFolder) -> str:
    grid = date.frame.shape, date.frame.georeference.transform, str(date.frame.georeference.crs)
    shifts = [own.frame.shift_to(date.frame) for own in date.observations]
    kept = folder.derived(date.observations, "image", grid, shifts, step)
    if not kept.exists():
        jpeg = np.frombuffer(encoded(_greys(date, step), "jpeg"), np.uint8)
        kept.save(date.observations[0].record(), jpeg=jpeg)
    return data_url(kept.array("jpeg").tobytes(), "jpeg")


def how_often(occurrence: Occurrence, shape: tuple[int, int]) -> str:
    percent = occurrence.thinned(math.ceil(max(shape) / _LONGEST_SIDE))
    colours = colormaps["viridis_r"](percent / 100, bytes=True)
    colours[(percent == 0) | (percent > 100)] = 0
    return data_url(encoded(colours, "png"), "png")


def _greys(date: Date, step: float) -> NDArray[np.uint8]:
    """The date's scenes on the series' frame, one cell for each `step` pixels."""
    shape = np.maximum(np.round(np.divide(date.frame.shape, step)).astype(int), 1)
    counts = shape // _NODE_STEP + 2
    rows, columns = (
        np.linspace(0.5, cells - 0.5, count) * side / cells
        for cells, count, side in zip(shape, counts, date.frame.shape, strict=True)
    )
    nodes = mesh(columns, rows)
    down, across = map(_interpolation, shape, counts)
    greys = np.zeros(shape, np.uint8)
    for observation in date.observations:
        own, cell, window = map(observation.array, ("greys", "cell", "window"))
        places = (observation.frame.points_from(date.frame, nodes) - window[:2]) / cell
        places = np.nan_to_num(places, nan=-1, posinf=-1, neginf=-1).T.reshape(2, *counts)
        x, y = (np.floor(down @ axis @ across.T).astype(np.int32) for axis in places)
        free = (greys == 0) & (x >= 0) & (x < own.shape[1]) & (y >= 0) & (y < own.shape[0])
        greys[free] = own[y[free], x[free]]
    return np.dstack([greys] * 3)


def _interpolation(cells: int, nodes: int) -> NDArray[np.float64]:
    """The weight of each of evenly spread nodes in each cell."""
    places = np.linspace(0, nodes - 1, cells)
    return np.maximum(1 - np.abs(places[:, None] - np.arange(nodes)), 0)
