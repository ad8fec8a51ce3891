"""A level set on a map of G0 energy, after Marques, Medeiros and Nobre (2012)."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from raystrip.errors import InputError
from raystrip.grid.contouring import polygons
from raystrip.grid.image import Image
from raystrip.grid.outline import Outline
from raystrip.methods.levelset.energy import best_level, estimate_g0
from raystrip.methods.levelset.evolution import evolve
from raystrip.options import Options
from raystrip.pipeline.method import Method
from raystrip.pipeline.untiled import WholeWindow
from raystrip.speckle import g0

_MOST_STEPS = 3000
_START_BLUR = 3.0  # pixels
_LEAST_CONTRAST = 0.85  # in standard deviations of the energy; blotches of pure speckle reach 0.7


def outline(image: Image, options: Options) -> Outline:
    looks = float(image.looks[0])
    amplitude = np.sqrt(image.intensity[0], dtype=np.float64)
    if min(amplitude.shape) < 3:
        raise InputError("the region is too small for a 3 x 3 window; widen --roi")
    if np.isnan(amplitude).all():
        return Outline([], reason="there is only no-data")
    alpha, gamma = estimate_g0(amplitude, looks)
    level = best_level(amplitude, alpha, gamma, looks)
    energy = g0.distribution(level**2, alpha, gamma, looks).astype(np.float32)
    front = evolve(energy, _first_partition(energy), options.iterations or _MOST_STEPS)
    scale = np.minimum(gamma, np.finfo(np.float32).max).astype(np.float32)
    found = Outline(
        [],
        maps={"roughness": alpha.astype(np.float32), "scale": scale, "energy": energy},
        facts={
            "z_m": level,
            "cost": front.cost,
            "iterations": front.steps,
            "converged": "yes" if front.converged else "no",
        },
    )
    if front.cost <= _LEAST_CONTRAST * np.nanstd(energy):
        found.reason = "the energy map does not part into two regions"
    else:  # energy is the chance of being darker than z_m
        found.bodies += polygons(-front.level if options.target == "bright" else front.level)
    return found


def _first_partition(energy: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Where the blurred energy is above the threshold that parts it best (Otsu 1979)."""
    valid = ~np.isnan(energy)
    sums, weights = (
        ndimage.gaussian_filter(layer, _START_BLUR)
        for layer in (np.nan_to_num(energy), valid.astype(np.float32))
    )
    blurred = sums / np.maximum(weights, 1e-6)
    counts, edges = np.histogram(blurred[valid], 256, (0, 1))
    shares, moments = (counts / counts.sum()).cumsum(), (counts * edges[1:] / counts.sum()).cumsum()
    between = (moments[-1] * shares - moments) ** 2 / (shares * (1 - shares) + 1e-12)
    return blurred > edges[1 + between.argmax()]


search: Method = WholeWindow(outline)
