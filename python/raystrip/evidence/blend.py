"""One level for each pixel, however many bands there are. Levels are natural logarithms."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raystrip.backscatter.bands import CROSS_POLARISED
from raystrip.grid.image import Image
from raystrip.speckle.cumulants import speckle_cumulants
from raystrip.strips.significance import correlation_area

DECIBEL = math.log(10) / 10


@dataclass(frozen=True)
class Blend:
    """A level is the weighted mean of the bands' log intensity, less the speckle's bias."""

    weights: NDArray[np.float64]
    bias: float
    noise: float  # standard deviation of one pixel's level
    area: float  # pixels that are worth one independent pixel

    @classmethod
    def of(cls, image: Image, weights: ArrayLike | None = None) -> "Blend":
        shares = np.ones(len(image.looks)) if weights is None else np.asarray(weights, float)
        shares = shares / shares.sum()
        biases, variances = np.array([speckle_cumulants(looks) for looks in image.looks]).T
        noise = float(np.sqrt(shares**2 @ variances))
        return cls(shares, float(shares @ biases), noise, correlation_area(image.correlation))

    def level(self, logs: NDArray[Any]) -> NDArray[np.float32]:
        level = logs[0] * np.float32(self.weights[0])
        for weight, band in zip(self.weights[1:], logs[1:], strict=True):
            level += band * np.float32(weight)
        level -= np.float32(self.bias)
        return level

    @property
    def speckle(self) -> float:
        """The standard deviation of the level over a large patch, times the patch's side."""
        return self.noise * math.sqrt(self.area)


def by_polarisation(polarisations: tuple[str, ...]) -> list[NDArray[np.bool_]]:
    """Which bands are co-polarised or unknown, then which are cross-polarised; if any are."""
    crossed = np.isin(polarisations, CROSS_POLARISED)
    return [own for own in (~crossed, crossed) if own.any()]
