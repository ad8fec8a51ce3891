"""Accuracy and area from a sample of points (Olofsson et al. 2014, equations 1 to 7 and 9 to 11).

The strata are the map's classes, so this holds for points that were drawn at random, on a grid, or
at random within each class of the map.
"""

import numpy as np
from numpy.typing import ArrayLike

Estimate = tuple[float, float]  # and half the width of its 95 % interval


def stratified(counts: ArrayLike, mapped: ArrayLike) -> dict[str, Estimate]:
    """Of the first class. `counts` is (map's class, true class); `mapped` has each class's area."""
    weights = np.divide(mapped, np.sum(mapped))
    counts = np.asarray(counts, float)
    points = counts.sum(1, keepdims=True)
    is_mapped = weights[:, None] > 0  # a class that the map lacks needs no points
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = counts / points
        variances = shares * (1 - shares) / (points - 1)
        cells = np.where(is_mapped, weights[:, None] * shares, 0)
        errors = np.where(is_mapped, weights[:, None] ** 2 * variances, 0)
        area = cells[:, 0].sum()
        found = cells[0, 0] / area
        missed = (1 - found) ** 2 * errors[0, 0] + found**2 * errors[1:, 0].sum()
        figures = {
            "overall_accuracy": (cells.trace(), errors.trace()),
            "producers_accuracy": (found, missed / area**2),
            "users_accuracy": (shares[0, 0], variances[0, 0]),
            "estimated_share": (area, errors[:, 0].sum()),
        }
    return {name: (float(own), float(1.96 * var**0.5)) for name, (own, var) in figures.items()}
