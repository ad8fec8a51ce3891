"""A file of polygons in any system, as the pixels of a source that they cover."""

from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window
from raystrip.options import Given, Held
from raystrip.reading.objects import is_vector
from raystrip.reading.places import vectors
from raystrip.reading.places.shapes import Shapes, overlay

_MARGINS = (-0.37, -0.37, 0.37, 0.37)  # odd, as clipping dislikes vertices on its box


def is_vector_file(path: Given) -> bool:
    if isinstance(path, Held):
        return is_vector(path.value)
    return path.suffix.lower() in vectors.SUFFIXES and not _is_tiled_geopackage(path)


def read_polygons(path: Given, flag: str) -> Shapes:
    shapes = vectors.read_shapes(path, flag)
    polygons = shapes.parts(2)
    if shapes and not polygons:
        raise InputError(f"{shapes.name} has only points or lines; give polygons, or a raster")
    return polygons


class Cover:
    """True where a pixel's centre is in a polygon."""

    def __init__(self, polygons: Shapes, source: Source) -> None:
        self._tree = shapely.STRtree(overlay(polygons, source) if polygons else polygons.geometry)

    def __call__(self, window: Window) -> NDArray[np.bool_]:
        near = self._tree.geometries[self._tree.query(shapely.box(*window))]
        near = shapely.clip_by_rect(near, *np.add(window, _MARGINS))
        # Where polygons overlap, their numbers add up, and stay above zero.
        return rasterize(near, window) != 0

    def reaches(self, window: Window) -> bool:
        return len(self._tree.query(shapely.box(*window), "intersects")) > 0


def _is_tiled_geopackage(path: Path) -> bool:
    if path.suffix.lower() != ".gpkg":
        return False
    import sqlite3
    from contextlib import closing

    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            kinds = {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents")}
    except sqlite3.Error:
        return False
    return bool(kinds) and "features" not in kinds
