"""From the field to a pixel's probability of being the target."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip.evidence.field import Field, Target
from raystrip.grid.cells import local_mean
from raystrip.shore.confidence import coefficients

_NOISE = 0.9, 0.25  # log-odds of speckle that the two means leave
_WIDEST = 14.0  # pixels; a tile's margin holds three times that


def probability(field: Field, target: Target) -> NDArray[np.float32]:
    """A logistic model, which benchmarks/fit_confidence.py fits to labelled pixels."""
    weights, features = (
        coefficients()[f"{target.kind}, pixels"],
        pixel_features(field.log_odds, target),
    )
    log_odds = sum(np.float32(weights[name]) * own for name, own in features.items())
    chances = special.expit(log_odds + np.float32(weights["constant"]))
    if field.marks is not None:
        np.copyto(chances, field.marks > 0, where=(field.marks != 0) & ~np.isnan(chances))
    return np.asarray(chances, np.float32)


def pixel_features(log_odds: NDArray[np.float32], target: Target) -> dict[str, NDArray[np.float32]]:
    """One pixel's log-odds are mostly speckle, so they are taken over a few, and over more."""
    speckle = target.blend.speckle * target.slope / target.unit
    held = np.clip(log_odds / np.float32(target.unit), -12, 12)
    close, wide = (
        local_mean(held, float(np.clip(speckle / (2 * np.sqrt(np.pi) * noise), 0.8, _WIDEST)))
        for noise in _NOISE
    )
    return {"close": close + 0 * held, "close, saturating": np.tanh(close / 2), "wide": wide}
