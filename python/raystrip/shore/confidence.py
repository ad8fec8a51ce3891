"""The probability that a body is the target: a logistic model of a few of its features."""

import json
from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip._jit import fast_kernel
from raystrip.evidence.field import Target
from raystrip.grid.window import Window
from raystrip.pipeline.pieces import Pieces
from raystrip.shore.rings import NEAR


@cache
def coefficients() -> dict[str, dict[str, float]]:
    """For each target that has a confidence. benchmarks/fit_confidence.py writes them."""
    return dict(json.loads(resources.files(__package__).joinpath("coefficients.json").read_text()))


def confidence(bodies: Pieces, frame: Window, target: Target) -> NDArray[np.float64]:
    if not len(bodies) or target.name not in coefficients():
        return np.full(len(bodies), np.nan)
    weights, features = coefficients()[target.name], target.features(bodies, frame)
    # A new feature counts for nothing until it is fitted, which needs this very run.
    log_odds = sum(weights.get(name, 0) * own for name, own in features.items())
    return special.expit(weights["constant"] + log_odds)


@fast_kernel
def sum_evidence(
    evidence: NDArray[np.float32],
    distance: NDArray[np.float32],
    labels: NDArray[np.int32],
    totals: NDArray[np.float64],
) -> None:
    """Add up each body's weight and weighted evidence. The shore's mixed pixels count little."""
    for row in range(labels.shape[0]):
        for column in range(labels.shape[1]):
            body = labels[row, column] - 1
            if body >= 0 and distance[row, column] > 0:
                weight = (distance[row, column] / NEAR) ** 4 + 1e-6
                totals[body, 0] += weight
                totals[body, 1] += weight * evidence[row, column]
