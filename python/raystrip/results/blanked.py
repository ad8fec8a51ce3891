"""A sea that Terrain-Correction blanked: only a fringe is left, between shore and no-data."""

import numpy as np
import shapely

from raystrip.pipeline.reader import Reader
from raystrip.results.delineation import Layer

_WIDEST = 15.0  # pixels, as far as a DEM's coast may be off
_SHORTEST = 100.0  # pixels of fringe
_BLIND = 1 / 3  # of a fringe's outline lies on no-data, at least


def caution(contours: Layer, shorelines: Layer, reader: Reader) -> str:
    cut = np.flatnonzero(contours.columns["cut_by_nodata"])
    if not len(cut) or reader.has_shape:
        return ""
    rims, shores = shapely.length(contours.geometry[cut]), shorelines.columns
    blind = rims - np.bincount(shores["body"] - 1, shores["length_px"], len(contours))[cut]
    is_fringe = (blind > _BLIND * rims) & (contours.columns["area_px"][cut] < _WIDEST * blind)
    # The edge of a swath cuts lakes anywhere, so few of them are thin.
    if blind[is_fringe].sum() < max(_SHORTEST, blind.sum() / 2):
        return ""
    return (
        "the water is a fringe along no-data, so the sea may be masked: in Terrain-Correction, "
        "untick 'Mask out areas without elevation' (nodataValueAtSea=false)"
    )
