"""Two Gamma regions on a Voronoi tessellation, by reversible-jump MCMC.

After Sensors 13(11), 14484-14499 (2013), doi:10.3390/s131114484.
"""

from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, spatial, special

from raystrip.grid.contouring import polygons
from raystrip.grid.image import Image
from raystrip.grid.outline import Outline
from raystrip.methods.voronoi.chain import Model, State, gamma_weights, sample
from raystrip.options import Options
from raystrip.pipeline.method import Method
from raystrip.pipeline.untiled import WholeWindow
from raystrip.strips.significance import correlation_area

_ITERATIONS = 4000
_CELLS = 96  # expected on 256 x 256 pixels
_MEAN_LEVEL = 128.0  # the paper's priors are for 8-bit values


def outline(image: Image, options: Options) -> Outline:
    values = image.intensity[0].astype(np.float64)
    unit = np.nanmean(values) / _MEAN_LEVEL
    if not np.nanstd(values) > 1e-4 * _MEAN_LEVEL * unit:
        return Outline([], reason="the image is constant")
    values /= unit
    iterations = options.iterations or _ITERATIONS
    model = _model(image)
    states = sample(values, model, np.random.default_rng(options.random_state))
    best = max(islice(states, iterations), key=lambda state: state.log_posterior)
    # Mean log intensity, as a few ships or roofs can lift the plain mean of the dark region.
    levels = special.digamma(best.gammas[:, 0]) + np.log(best.gammas[:, 1])
    inside = int(levels.argmax() if options.target == "bright" else levels.argmin())
    facts: dict[str, float | int | str] = {"iterations": iterations, "cells": len(best.sites)}
    for side, label in (("inside", inside), ("outside", 1 - inside)):
        facts[f"gamma_shape_{side}"] = float(best.gammas[label, 0])
        facts[f"gamma_scale_{side}"] = float(best.gammas[label, 1] * unit)
    if not _has_two_regions(best, model):
        return Outline([], facts=facts, reason="one Gamma distribution fits as well as two")
    return Outline(polygons(_margin(best, inside, np.isnan(values))), facts=facts)


def _model(image: Image) -> Model:
    """Table 1, which is for four looks and 256 x 256 independent pixels, carried over to others."""
    shape = image.looks[0]
    scale = _MEAN_LEVEL / shape
    return Model(
        cells=_CELLS * max(image.intensity[0].size / 256**2, 1.0),
        coupling=1.0,
        prior_mean=(float(shape), scale),
        prior_deviation=(max(shape / 4, 1.0), max(scale / 4, 8.0)),
        step=(shape / 8, scale / 32),
        weight=1 / correlation_area(image.correlation),
    )


def _has_two_regions(state: State, model: Model) -> bool:
    """The model splits even pure speckle. Each cell of the rarer label must earn its keep."""
    pixels, total, logs = sums = state.sums.sum(0)
    spread = np.log(total / pixels) - logs / pixels
    shape = optimize.brentq(lambda a: np.log(a) - special.digamma(a) - spread, 1e-6, 1e12)
    one = sums @ gamma_weights(shape, total / pixels / shape)
    two = sum(state.sums[label] @ gamma_weights(*state.gammas[label]) for label in range(2))
    rarer = np.bincount(state.labels, minlength=2).min()
    return bool(model.weight * (two - one) > 2 * np.log(pixels) + rarer)


def _margin(state: State, inside: int, missing: NDArray[np.bool_]) -> NDArray[np.float32]:
    """Squared distance to the nearest site outside, less that to the nearest one inside."""
    field = np.full(missing.shape, np.nan, np.float32)
    trees = [spatial.KDTree(state.sites[state.labels == label]) for label in (1 - inside, inside)]
    for top in range(0, len(field), 256):
        rows, columns = np.nonzero(~missing[top : top + 256])
        centres = np.column_stack([columns, rows + top]) + 0.5
        outer, inner = (tree.query(centres)[0] for tree in trees)
        field[rows + top, columns] = outer**2 - inner**2
    return field


search: Method = WholeWindow(outline)
