"""What the samples teach: by how much the threshold is off, on the ground around them.

Each offset is a hypothesis, and they are averaged by their likelihood. A sample is taken to lie
anywhere within its class, so an offset that floods the scene explains a click on water poorly (the
size principle of Tenenbaum and Griffiths 2001). Some samples lie where radar cannot tell, and those
teach nothing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip.grid.overview import Surface
from raystrip.grid.window import Window

OFFSETS = np.linspace(-8, 8, 65)  # log-odds
_ASTRAY = 0.25  # the chance that a sample says nothing of the threshold
_MARGIN = 2.0  # log-odds by which a sample usually lies within its class
_LEAST_SHARE = 0.02  # of the ground around, that a class is taken to have
_REACH = 1500.0  # pixels; the standard deviation of a sample's weight with distance
_SPACING = 128  # pixels between the places at which the offset is worked out
_BINS = np.arange(-20, 20.1, 0.5)
_INSIDE = special.expit(_BINS[:, None] + OFFSETS)


def log_likelihoods(own: float, side: int, around: NDArray[np.float32]) -> NDArray[np.float64]:
    """Of each offset, by a sample's evidence and that of the ground around it."""
    bins = np.rint(np.interp(around[~np.isnan(around)], _BINS, range(len(_BINS)))).astype(int)
    inside = np.bincount(bins, minlength=len(_BINS)) @ _INSIDE / max(len(bins), 1)
    share = inside if side > 0 else 1 - inside
    share = np.maximum(share, share[len(OFFSETS) // 2]) + _LEAST_SHARE  # shrinking earns nothing
    return np.log(_ASTRAY + (1 - _ASTRAY) * special.expit(side * (own + OFFSETS) - _MARGIN) / share)


@dataclass(frozen=True)
class Lessons:
    xy: NDArray[np.float64]
    log_likelihoods: NDArray[np.float64]  # (place, offset)
    leeway: float  # the usual size of the offset, before any sample

    def offset(self, window: Window) -> Surface:
        left, top, right, bottom = (edge // _SPACING for edge in window)
        x, y = (
            (np.arange(first - 1, last + 2) + 0.5) * _SPACING
            for first, last in ((left, right), (top, bottom))
        )
        across, down = (
            np.exp(-0.5 * ((own[:, None] - self.xy[:, axis]) / _REACH) ** 2)
            for axis, own in enumerate((x, y))
        )
        sums = (down[:, None] * across) @ self.log_likelihoods
        prior = -2.5 * np.log1p((OFFSETS / self.leeway) ** 2 / 4)  # Student's: it may be far off
        chances = special.softmax(sums + prior, axis=-1)
        origin = (left - 1) * _SPACING, (top - 1) * _SPACING
        return Surface((chances @ OFFSETS).astype(np.float32), _SPACING, origin)
