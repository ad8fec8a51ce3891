"""Scenes on which the field is wrong, and a user's samples on them."""

import numpy as np
import pyogrio.raw
import shapely

from inputs import UTM, write
from speckled import scene

SHAPE = (256, 384)
ROW, COLUMN = np.indices(SHAPE) + 0.5


def disc(x, y, radius):
    return np.hypot(COLUMN - x, ROW - y) < radius


def saved(*patches, land=-8.0, name="scene.tif", draw=0):
    """VV, with each patch as (where, dB)."""
    decibels = np.broadcast_to(land, SHAPE)
    for where, level in patches:
        decibels = np.where(where, level, decibels)
    values = scene(np.random.default_rng(draw), ROW > 0, decibels, correlated=True)
    return write(name, values, ("VV",))


def samples(name, *shapes):
    """From pixels: pairs for points, or geometries."""
    shapes = [shapely.Point(own) if isinstance(own, tuple) else own for own in shapes]
    placed = shapely.transform(np.array(shapes, object), lambda xy: xy * (10, -10) + (5e5, 5e6))
    pyogrio.raw.write(
        f"{name}.gpkg", shapely.to_wkb(placed), [], [], geometry_type="Unknown", crs=UTM["crs"]
    )
    return f"{name}.gpkg"


def found(result):
    return result.mask() == 1
