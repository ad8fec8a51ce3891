"""G0 distributions from the mean and variance of log intensity, which add up over any pixels.

The method of log-cumulants (Nicolas 2002): with a = -alpha, the mean is
log(gamma / L) + digamma(L) - digamma(a), and the variance is trigamma(L) + trigamma(a).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

_SHAPES = np.geomspace(1000, 0.3, 400)
_TRIGAMMAS = special.zeta(2, _SHAPES)


def speckle_cumulants(looks: float) -> tuple[float, float]:
    """Mean and variance of the logarithm of speckle whose own mean is 1."""
    return float(special.digamma(looks) - np.log(looks)), float(special.zeta(2, looks))


def g0_from_cumulants(
    mean: NDArray[Any], variance: NDArray[Any], looks: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Alpha, between -1000 and -0.3, and gamma."""
    speckle_mean, speckle_variance = speckle_cumulants(looks)
    shape = np.interp(variance - speckle_variance, _TRIGAMMAS, _SHAPES)
    return -shape, np.exp(mean - speckle_mean + special.digamma(shape))
