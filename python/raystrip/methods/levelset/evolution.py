"""Algorithm 2: a level set that parts high energy from low."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel

# Section 4.1.1. The Dirac function's epsilon is 1.
_TIME_STEP = 0.05
_SIGMA = 0.5
_MEMORY = 50
_STANDSTILL = 1e-7

_SIDE = np.float32(1 / (2 + math.exp(0.5 / _SIGMA**2)))  # outer weights of the Gaussian filter


class Front(NamedTuple):
    level: NDArray[np.float32]  # positive on the side of high energy; NaN where no-data
    cost: float  # the difference of the sides' mean energies; 0 if one side has vanished
    steps: int
    converged: bool


def evolve(energy: NDArray[np.float32], start: NDArray[np.bool_], most_steps: int) -> Front:
    """`start` is the first guess at the side of high energy."""
    valid = (~np.isnan(energy)).astype(np.float32)
    energy = np.nan_to_num(energy)
    count, total = valid.sum(dtype=np.float64), energy.sum(dtype=np.float64)
    level = np.where(start, np.float32(1), np.float32(-1))
    scratch = np.empty_like(level)
    area, inner = valid[start].sum(dtype=np.float64), energy[start].sum(dtype=np.float64)
    costs: list[float] = []
    converged = False
    while 0 < area < count and len(costs) < most_steps and not converged:
        high, low = inner / area, (total - inner) / (count - area)
        costs.append(float(high - low))
        area, inner = _step(level, energy, valid, np.float32((high + low) / 2), scratch)
        if len(costs) > _MEMORY:  # the change of the mean cost over the last steps
            converged = abs(costs[-1] - costs[-1 - _MEMORY]) / _MEMORY < _STANDSTILL
    level[valid == 0] = np.nan
    if not 0 < area < count:
        return Front(level, 0.0, len(costs), True)
    return Front(level, costs[-1], len(costs), converged)


@fast_kernel
def _step(
    level: NDArray[np.float32],
    energy: NDArray[np.float32],
    valid: NDArray[np.float32],
    middle: np.float32,
    scratch: NDArray[np.float32],
) -> tuple[float, float]:
    """Move and smooth the level set. Gives the area and total energy of its positive side.

    The speed is equation 33 with both areas held at one half. With the true areas, the cost is
    highest when one side shrinks to the few most extreme pixels, and the front heads for that.
    """
    height, width = level.shape
    one, rate = np.float32(1), np.float32(4 * _TIME_STEP / math.pi)
    centre = one - _SIDE - _SIDE
    moved = np.empty(width + 2, np.float32)
    for row in range(height):
        for column in range(width):
            here = level[row, column]
            speed = (energy[row, column] - middle) * valid[row, column]
            moved[column + 1] = here + rate * speed / (one + here * here)
        moved[0], moved[width + 1] = moved[1], moved[width]
        for column in range(width):
            sides = moved[column] + moved[column + 2]
            scratch[row, column] = centre * moved[column + 1] + _SIDE * sides
    area = inner = 0.0
    for row in range(height):
        above, below = scratch[max(row - 1, 0)], scratch[min(row + 1, height - 1)]
        row_area = row_inner = np.float32(0)
        for column in range(width):
            here = centre * scratch[row, column] + _SIDE * (above[column] + below[column])
            level[row, column] = here
            inside = np.float32(here > 0)
            row_area += inside * valid[row, column]
            row_inner += inside * energy[row, column]
        area += float(row_area)
        inner += float(row_inner)
    return area, inner
