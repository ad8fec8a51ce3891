"""The impulse response's width: from the speckle's autocorrelation, and checked on the shores."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip.shore.positioning import Shore

_BAND_LIMIT = 1.2  # a radar's response over the Gaussian with its speckle; seen in Sentinel-1
_DOUBT = 0.1  # relative, of that width, before the shores are asked
_BRIGHTEST = 8.0  # times the bright side's level; a roof or a ship counts for no more
_RUN = 48  # neighbouring strips whose errors go together
_FACTORS = np.linspace(0, 1.25, 126)  # of the estimated width


class Blur(NamedTuple):
    """Standard deviations, in pixels."""

    widths: tuple[float, float]  # of the response, along x and y
    error: float  # of those widths


def from_correlation(correlation: tuple[float, float]) -> tuple[float, float]:
    """A Gaussian response of width s correlates neighbouring pixels at exp(-1 / (4 s^2)).

    That holds whether the radar, a resampling or a linear filter did the blurring.
    """
    along_x, along_y = _BAND_LIMIT / np.sqrt(-4 * np.log(np.maximum(correlation, 0.02)))
    return float(along_x), float(along_y)


def power_balance(shore: Shore) -> NDArray[np.float64]:
    """For each strip: the width that it lacks, in pixels, times its weight; the weight.

    Blur moves power across a shore but keeps its sum, so the sum tells where the true shore is
    whatever the response's shape. It is too noisy for one strip, but good for a whole scene.
    """
    strips, sign = shore.strips, np.sign(shore.sensitivity)
    band = np.abs(shore.levels[..., 1] - shore.levels[..., 0]).argmax(1)
    clear = (strips.counts.min(1) > 0) & (np.abs(shore.sensitivity) > 0.05)
    vertices = np.flatnonzero(clear & np.isinf(strips.rooms).all(1))
    levels, width = shore.levels[vertices, band[vertices]], shore.blur[vertices, None]
    brightness = np.exp(strips.logs[band[vertices], vertices] - levels.max(1)[:, None])
    brightness = np.minimum(brightness, _BRIGHTEST)
    towards_bright = (strips.offsets[vertices] - shore.offset[vertices, None]) * sign[
        vertices, None
    ]
    spacing = np.abs(np.diff(strips.offsets[vertices, :: strips.offsets.shape[1] - 1])) / 15
    mixed = np.clip(2 * width + 1 - np.abs(towards_bright), 0, 1) * spacing
    unmixed = towards_bright > 2 * width + 0.5
    # Along a river, the few strips that seem clear of the other bank have missed the water.
    if not unmixed.any() or len(vertices) < len(clear) / 20:
        return np.empty((0, 2))
    contrast = 1 - np.exp(-np.abs(np.diff(levels)))
    brightness /= brightness[unmixed].mean()
    contrast = np.maximum(contrast, 0.1)
    shortfall = (((1 - brightness) / contrast - special.ndtr(-towards_bright / width)) * mixed).sum(
        1
    )
    sensitivity = np.abs(shore.sensitivity[vertices])
    # The error of that mean moves every strip. Charged to its own pixels, it shows in the scatter.
    leverage = sensitivity @ (brightness / contrast * mixed).sum(1) / unmixed.sum()
    shortfall += leverage * ((brightness - 1) * unmixed).sum(1) / sensitivity
    return np.c_[shortfall * sensitivity, sensitivity**2].astype(float)


def checked(widths: tuple[float, float], balance: NDArray[np.float64]) -> Blur:
    """The posterior, given the `power_balance` of shores that were placed with these widths.

    The speckle is mostly right. An edge-preserving filter, though, leaves shores far sharper.
    """
    mean = float(np.mean(widths))
    chances = np.exp(-0.5 * ((_FACTORS - 1) / _DOUBT) ** 2) + _DOUBT
    if (runs := len(balance) / _RUN) > 2:
        lacking = balance[:, 0].sum() / balance[:, 1].sum()
        residuals = balance[:, 0] - lacking * balance[:, 1]
        sums = np.convolve(np.r_[residuals, residuals[: _RUN - 1]], np.ones(_RUN), "valid")
        error = np.sqrt(np.sum(sums**2) / _RUN * runs / (runs - 1))
        misfit = ((_FACTORS - 1) * mean - lacking) ** 2 / (error / balance[:, 1].sum() + 1e-3) ** 2
        chances *= np.exp(-0.5 * (misfit - misfit.min()))
    factor = float(np.average(_FACTORS, weights=chances))
    spread = float(np.sqrt(np.average((_FACTORS - factor) ** 2, weights=chances)))
    return Blur((factor * widths[0], factor * widths[1]), spread * mean)
