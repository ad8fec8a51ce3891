"""The G0 distribution of intensity (Frery et al. 1997): roughness alpha < 0, scale gamma, looks.

Z (-alpha) / gamma follows the F distribution with 2 looks and -2 alpha degrees of freedom.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from raystrip._jit import kernel


def distribution(
    z: ArrayLike, alpha: ArrayLike, gamma: ArrayLike, looks: float
) -> NDArray[np.float64]:
    """The probability of an intensity up to z."""
    shape = np.negative(alpha)
    return special.fdtr(2 * looks, 2 * shape, np.maximum(z, 0.0) * shape / gamma)


@kernel
def softplus(x: float) -> float:
    """log(1 + exp(x)), with no overflow."""
    return x if x > 36 else math.log1p(math.exp(x))


@kernel
def log_beta(looks: float, shape: float) -> float:
    """log B(looks, shape). For a large shape, Stirling's series avoids a cancellation."""
    if shape < 1000:
        return math.lgamma(looks) + math.lgamma(shape) - math.lgamma(looks + shape)
    rise = (shape - 0.5) * math.log1p(looks / shape) + looks * (math.log(shape + looks) - 1)
    return math.lgamma(looks) - rise + looks / (12 * shape * (shape + looks))
