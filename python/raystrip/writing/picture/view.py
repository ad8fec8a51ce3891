"""The part of the scene that a picture shows."""

import math

import numpy as np
import shapely

from raystrip.grid.window import Window
from raystrip.results.delineation import Delineation
from raystrip.writing.picture import strips


def view_of(delineation: Delineation) -> Window:
    """What was looked at; with seeds, only the surroundings of what they gave."""
    options, tested = delineation.provenance["options"], delineation.strips
    if not any(options.get(name) for name in ("seed", "seed_pixel", "seeds")):
        return delineation.window
    shown = (own for own in (delineation.contours, delineation.change) if own is not None)
    bounds = np.vstack([shapely.bounds(own.geometry) for own in shown]).reshape(-1, 2)
    places = np.vstack([bounds, strips.ends(tested[:: 1 + len(tested) // 10_000]).reshape(-1, 2)])
    if not len(places := places[np.isfinite(places).all(axis=1)]):
        return delineation.window
    tight = Window(*map(math.floor, places.min(axis=0)), *map(math.ceil, places.max(axis=0)))
    frame = Window.whole(delineation.backscatter.source.shape)
    return tight.grown(max(20, max(tight.shape) // 6), frame)
