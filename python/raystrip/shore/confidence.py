"""The probability that a body is the target: a logistic model of a few of its features."""

import json
from dataclasses import replace
from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip._jit import fast_kernel
from raystrip.evidence.field import TERMS, Field, Target
from raystrip.grid.window import Window
from raystrip.pipeline.pieces import Pieces
from raystrip.shore.rings import NEAR

_MARKED, _COUNT, _COLUMNS = 2, 3, 4 + len(TERMS)  # of the totals; the terms' sums come last


@cache
def coefficients() -> dict[str, dict[str, float]]:
    """For each target that has a confidence. benchmarks/fit_confidence.py writes them."""
    return dict(json.loads(resources.files(__package__).joinpath("coefficients.json").read_text()))


def with_confidence(bodies: Pieces, frame: Window, target: Target) -> Pieces:
    if not len(bodies) or target.name not in coefficients():
        return replace(bodies, confidence=np.full(len(bodies), np.nan))
    weights, features = coefficients()[target.name], target.features(bodies, frame)
    # A new feature counts for nothing until it is fitted, which needs this very run.
    log_odds = sum(weights.get(name, 0) * own for name, own in features.items())
    confidence = np.where(is_marked(bodies), 1, special.expit(weights["constant"] + log_odds))
    return replace(bodies, confidence=confidence, features=features)


def shortfalls(bodies: Pieces, target: Target) -> dict[str, NDArray[np.float64]]:
    """The log-odds that each feature costs a body, beside a usual one that is surely the target."""
    weights, usual = (coefficients().get(target.name + end, {}) for end in ("", ", usual"))
    features = bodies.features.items()
    return {name: weights.get(name, 0) * (usual.get(name, 0) - own) for name, own in features}


def is_marked(bodies: Pieces) -> NDArray[np.bool_]:
    """Which hold a sample of the target."""
    return bodies.totals.reshape(-1, _COLUMNS)[:, _MARKED] > 0


def term_means(bodies: Pieces) -> dict[str, NDArray[np.float64]]:
    count, *sums = bodies.totals.reshape(-1, _COLUMNS)[:, _COUNT:].T
    return {name: own / np.maximum(count, 1) for name, own in zip(TERMS, sums, strict=True)}


def field_totals(
    field: Field,
    distance: NDArray[np.float32],
    labels: NDArray[np.int32],
    count: int,
    origin: tuple[int, int],
) -> NDArray[np.float64]:
    """For each of so many bodies, the sums from which its mean log-odds and terms are taken."""
    totals = np.zeros((count, _COLUMNS))
    _sum_evidence(field.log_odds, distance, labels, totals)
    if field.marks is not None:
        marked = labels[field.marks[: len(labels), : labels.shape[1]] > 0]
        totals[:, _MARKED] = np.bincount(marked, minlength=count + 1)[1:]
    rows, columns = (3 * own for own in np.nonzero(labels[::3, ::3]))  # a few pixels tell
    owner, xy = labels[rows, columns] - 1, np.c_[columns, rows] + origin
    totals[:, _COUNT] = np.bincount(owner, minlength=count)
    for name, term in field.terms.items():
        totals[:, _COUNT + 1 + TERMS.index(name)] = np.bincount(owner, term.at(xy), count)
    return totals


@fast_kernel
def _sum_evidence(
    evidence: NDArray[np.float32],
    distance: NDArray[np.float32],
    labels: NDArray[np.int32],
    totals: NDArray[np.float64],
) -> None:
    """Add up each body's weight and weighted evidence. The shore's mixed pixels count little."""
    for row in range(labels.shape[0]):
        for column in range(np.uint64(labels.shape[1])):
            body = labels[row, column] - 1
            if body >= 0 and distance[row, column] > 0:
                weight = (distance[row, column] / NEAR) ** 4 + 1e-6
                totals[body, 0] += weight
                totals[body, 1] += weight * evidence[row, column]
