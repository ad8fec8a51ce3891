"""A lake that rises over its fields, on two dates."""

import numpy as np
import rasterio
import shapely

import raystrip
from inputs import write
from speckled import blob, pixels_of, scene

SHAPE = (256, 256)
ROW, COLUMN = np.indices(SHAPE)
LAKE = blob(np.random.default_rng(0), (90, 128), 45)
RISEN = LAKE.union(blob(np.random.default_rng(1), (140, 140), 60))
USUAL, HIGH = pixels_of(LAKE, SHAPE), pixels_of(RISEN, SHAPE)
CALM, LAND = (-21, -27), (-9, -15.5)
PARCELS = np.kron(np.random.default_rng(5).uniform(-2.5, 2.5, (20, 20)), np.ones((13, 13)))
FIELDS = tuple(level + PARCELS[:256, :256] for level in LAND)


def bands(draw, water, levels=CALM, land=LAND):
    rng = np.random.default_rng(draw)
    pairs = zip(levels, land, strict=False)
    return np.array([scene(rng, water, *own, correlated=True) for own in pairs])


def save(name, values, **profile):
    return write(name, values, ("VV", "VH")[: len(values)], **profile)


def compared(before, after, **options):
    return raystrip.delineate(save("b.tif", after), before=save("a.tif", before), **options)


def in_pixels(result, kind):
    shapes = result.change["geometry"][result.change["kind"] == kind]
    return shapely.transform(shapely.union_all(shapes), lambda xy: (xy - (5e5, 5e6)) / (10, -10))


def on_map(shape):
    return shapely.transform(shape, lambda xy: xy * (10, -10) + (5e5, 5e6))


def overlap(first, second):
    return first.intersection(second).area / first.union(second).area


def classes(before, after, **options):
    compared(before, after, layer="change", **options).write("classes.tif")
    with rasterio.open("classes.tif") as written:
        return written.read(1)
