"""The measures of Marques et al. (2012) that compare samples of intensity instead of outlines."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from raystrip.errors import InputError
from raystrip.options import DISTANCES
from raystrip.speckle.distances import distance
from raystrip.speckle.fitting import fit

_MOST_PIXELS = 250_000  # of a sample; more would not change the fit


def segmentation_distance(found: ArrayLike, reference: ArrayLike, *, looks: float) -> float:
    """SD: the arithmetic-geometric distance between the G0 distributions of two foregrounds."""
    if not 0 < looks < math.inf:
        raise InputError(f"looks {looks} is out of range; give a positive number")
    first, second = _fitted(found, looks), _fitted(reference, looks)
    if first is None or second is None:
        return math.nan
    return distance(DISTANCES.index("arithmetic-geometric"), *first, *second, float(looks), 0.5)


def difficulty_of_segmentation(
    foreground: ArrayLike, background: ArrayLike, *, looks: float
) -> float:
    """DoS: one over the distance between foreground and background."""
    contrast = segmentation_distance(foreground, background, looks=looks)
    return 1 / contrast if contrast else math.inf


def cross_region_fitting(
    found: Sequence[ArrayLike], reference: Sequence[ArrayLike], *, looks: float
) -> float:
    """CRF, from 0 to 1 for the best. Each argument is a pair: foreground and background."""
    (found_inside, found_outside), (inside, outside) = found, reference
    imbalance = abs(
        segmentation_distance(inside, found_outside, looks=looks)
        - segmentation_distance(found_inside, outside, looks=looks)
    )
    return 1 / (1 + math.sqrt(difficulty_of_segmentation(inside, outside, looks=looks) * imbalance))


def _fitted(sample: ArrayLike, looks: float) -> tuple[float, float] | None:
    values = np.ma.compressed(sample)
    values = values[(values > 0) & (values < np.inf)]
    if len(values) < 2:
        return None
    alpha, gamma = fit(values[:: -(-len(values) // _MOST_PIXELS)].astype(np.float64), looks)
    return alpha, gamma
