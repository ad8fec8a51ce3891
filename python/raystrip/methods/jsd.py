"""Change points by the Jensen-Shannon divergence, after Aguirre Varela, Re and Masuelli (2019)."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raystrip._jit import fast_kernel
from raystrip.errors import InputError
from raystrip.grid.image import Image
from raystrip.grid.outline import Outline
from raystrip.methods.star import outline_star
from raystrip.options import Options
from raystrip.pipeline.method import Method
from raystrip.pipeline.untiled import AroundSeeds
from raystrip.strips.radial import MARGIN
from raystrip.strips.splits import Splits

# The trapezoid rule over log z, for a mean under the exponential distribution of mean 1.
_NODES = np.exp(np.arange(-20, 3.3, 0.25))
_WEIGHTS = _NODES * np.exp(-_NODES) / (_NODES * np.exp(-_NODES)).sum()
_BINS_A_BANDWIDTH = 2
_KERNEL_BINS = 10  # either way
_WINDOW_SHARE = 4  # by default the window is this part of the sequence


def jensen_shannon_profile(
    intensity: ArrayLike, variant: str = "cursor", window: int | None = None
) -> NDArray[np.float64]:
    """The Jensen-Shannon divergence, in nats, across every place in a sequence of intensities.

    Element i compares the values before index i with those from i on, so `numpy.nanargmax` of
    the result is the index at which the sequence changes. It is NaN where there is no room for
    the comparison, and at NaN values, which are passed over.

    `variant` is "cursor" (all values on each side, as exponential distributions weighted by their
    numbers), "window" (half a moving window on each side, as exponential distributions) or "kernel"
    (the same halves, as kernel densities of amplitude). `window` counts the values in both halves;
    its default is a quarter of the sequence, and "cursor" has none.
    """
    variant = Options(jsd_variant=variant).jsd_variant
    try:
        real = np.ma.asarray(intensity).astype(np.float64, casting="same_kind")
        values = np.ma.filled(real, np.nan)
    except (TypeError, ValueError):
        raise InputError("the sequence is not of real numbers; give linear intensities") from None
    if values.ndim != 1:
        raise InputError(f"the sequence has {values.ndim} dimensions; give one row of values")
    valid = np.flatnonzero(np.isfinite(values))
    kept = values[valid]
    if len(kept) < 2 or kept.min() < 0 or kept.max() == 0:
        raise InputError(
            "the sequence is too short, all zero or partly negative; "
            "give two or more linear intensities, not dB"
        )
    if window is None:
        window = max(len(kept) // _WINDOW_SHARE, 2)
    if not (isinstance(window, numbers.Integral) and 2 <= window <= len(kept)):
        raise InputError(
            f"window {window!r} does not fit; give a whole number from 2 to {len(kept)}"
        )
    half = 1 if variant == "cursor" else int(window) // 2
    cursors = np.arange(half, len(kept) - half + 1)
    profile = np.full(len(values), np.nan)
    floor = kept[kept > 0].min()
    profile[valid[cursors]] = _divergences(np.maximum(kept, floor), cursors, variant, half)
    return profile


def outline(image: Image, options: Options, seed: tuple[float, float]) -> Outline:
    """On each ray, the edge is where the strip's pixels, read row by row, diverge most."""

    def choose(splits: Splits) -> int:
        length, width = splits.rows.shape
        half = MARGIN
        if options.jsd_variant != "cursor":
            half = max(length // (2 * _WINDOW_SHARE), MARGIN)
        rows = np.arange(half, length - half + 1)
        found = _divergences(splits.rows.ravel(), width * rows, options.jsd_variant, width * half)
        return int(rows[found.argmax()])

    return outline_star(image, options, seed, choose)


def _divergences(
    values: NDArray[np.float64], cursors: NDArray[np.int64], variant: str, half: int
) -> NDArray[np.float64]:
    found = np.empty(len(cursors))
    if variant == "kernel":
        # Over log amplitude, which leaves the divergence as it is and lets one bandwidth serve
        # dark and bright stretches. Silverman's rule, with a spread that ignores the change.
        logs = np.log(values / values.min()) / 2
        lag = min(MARGIN, half)
        spread = np.abs(logs[lag:] - logs[:-lag]).mean() * math.sqrt(math.pi) / 2
        bandwidth = max(1.06 * spread * half**-0.2, logs.max() / 500, 1e-9)
        places = logs * (_BINS_A_BANDWIDTH / bandwidth) + _KERNEL_BINS
        _between_densities(places, int(places.max()) + _KERNEL_BINS + 2, cursors, half, found)
        return found
    values = values / values.max()
    if variant == "cursor":
        before = values.cumsum()[cursors - 1] / cursors
        after = values[::-1].cumsum()[::-1][cursors] / (len(values) - cursors)
        weights = cursors / len(values)
    else:
        sums = np.lib.stride_tricks.sliding_window_view(values, half).sum(1)
        before, after, weights = sums[cursors - half], sums[cursors], np.full(len(cursors), 0.5)
    _between_exponentials(before / after, weights, found)
    return found


@fast_kernel
def _to_mixture(ratio: float, weight: float) -> float:
    """Kullback-Leibler divergence of an exponential distribution from its mixture with another.

    `ratio` is its mean over the other's, and `weight` its share of the mixture.
    """
    odds = math.log(ratio * (1 - weight) / weight)
    total = -math.log(weight)
    for node in range(len(_NODES)):
        exponent = odds + _NODES[node] * (1 - ratio)
        total -= _WEIGHTS[node] * (max(exponent, 0.0) + math.log(1 + math.exp(-abs(exponent))))
    return total


@fast_kernel
def _between_exponentials(
    ratios: NDArray[np.float64], weights: NDArray[np.float64], found: NDArray[np.float64]
) -> None:
    for i in range(len(ratios)):
        first = weights[i] * _to_mixture(ratios[i], weights[i])
        found[i] = max(first + (1 - weights[i]) * _to_mixture(1 / ratios[i], 1 - weights[i]), 0.0)


@fast_kernel
def _add_kernel(density: NDArray[np.float64], place: float, mass: float) -> None:
    height = mass / (_BINS_A_BANDWIDTH * math.sqrt(2 * math.pi))
    for index in range(int(place) - _KERNEL_BINS + 1, int(place) + _KERNEL_BINS + 1):
        density[index] += height * math.exp(-(((index - place) / _BINS_A_BANDWIDTH) ** 2) / 2)


@fast_kernel
def _between_densities(
    places: NDArray[np.float64],
    bins: int,
    cursors: NDArray[np.int64],
    half: int,
    found: NDArray[np.float64],
) -> None:
    """Slide both halves along, each value entering the second, moving to the first and leaving."""
    first, second = np.zeros(bins), np.zeros(bins)
    entered = 0
    for i in range(len(cursors)):
        while entered < cursors[i] + half:
            _add_kernel(second, places[entered], 1 / half)
            if entered >= half:
                _add_kernel(second, places[entered - half], -1 / half)
                _add_kernel(first, places[entered - half], 1 / half)
            if entered >= 2 * half:
                _add_kernel(first, places[entered - 2 * half], -1 / half)
            entered += 1
        total = 0.0
        for index in range(bins):
            p, q = max(first[index], 1e-15), max(second[index], 1e-15)
            total += p * math.log(2 * p / (p + q)) + q * math.log(2 * q / (p + q))
        found[i] = max(total / 2, 0.0)


search: Method = AroundSeeds(outline)
