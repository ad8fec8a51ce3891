"""The rule for water in calibrated data, from what is known of its backscatter."""

import numpy as np
from numpy.typing import NDArray

from raystrip.methods.base import Image
from raystrip.methods.rays.blend import Blend
from raystrip.methods.rays.cells import CELL, DECIBEL
from raystrip.methods.rays.rules import Demands, Effort, Latitude, Rule, Threshold

_CO_POLARISED, _CROSS_POLARISED = -15.5, -22.5  # dB; open water is mostly darker
_ROUGHEST = 3.5  # dB above that, for a sea that wind has roughened
_WIDEST = 12.0  # dB that water spans above a sea's darkest parts
_SEA_SHARE = 0.1  # of the scene


def water_rule(sample: list[Image]) -> Rule:
    blend = Blend.of(sample[0])
    crossed = np.isin(sample[0].polarisations, ("VH", "HV"))
    usual = float(blend.weights @ np.where(crossed, _CROSS_POLARISED, _CO_POLARISED))
    # One band cannot tell a dark field from rough water; two that agree can be trusted further.
    threshold = usual + (2.5 if crossed.any() and not crossed.all() else 0.3)
    levels = np.concatenate([blend.overview(image.intensity, CELL).ravel() for image in sample])
    threshold = _adapted(threshold, levels / DECIBEL, usual)
    sure = min(usual, threshold) - 1.0
    return Rule(
        blend,
        1,
        Threshold.flat(threshold * DECIBEL),
        Latitude(
            sharp=0.3 * DECIBEL,
            blurred=1.6 * DECIBEL,
            contrast=2.5 * DECIBEL,
            certain=(threshold - sure) * DECIBEL,
        ),
        Demands(step=4.5 * DECIBEL, sure_level=sure * DECIBEL, ship_peak=4.0),
        Effort(steps=14),
    )


def _adapted(threshold: float, decibels: NDArray[np.float32], usual: float) -> float:
    """Move the threshold where a large dark class, a sea, is far darker or rougher than usual."""
    edges = usual + np.arange(-30, 16.1, 0.5)
    counts = np.convolve(np.histogram(decibels[~np.isnan(decibels)], edges)[0], [1, 2, 1], "same")
    centres = edges[:-1] + 0.25
    darkest = float(centres[np.searchsorted(np.cumsum(counts), _SEA_SHARE * counts.sum())])
    if counts.any() and darkest + _WIDEST < threshold:
        return darkest + _WIDEST
    dark = int(np.argmax(np.where(centres <= usual + _ROUGHEST, counts, 0)))
    bright = int(np.argmax(np.where(centres >= centres[dark] + 5, counts, -1)))
    valley = dark + int(counts[dark:bright].argmin())
    is_sea = counts[:valley].sum() > _SEA_SHARE * counts.sum()
    shallowest = 0.5 if centres[dark] < usual + 0.5 else 0.12  # a brighter class may be fields
    if is_sea and counts[valley] < shallowest * min(counts[dark], counts[bright]):
        return max(threshold, float(centres[dark]) + 2.5)
    return threshold
