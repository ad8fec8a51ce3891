"""Strips three pixels wide along rays from a centre, and how far they should reach."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import kernel

MARGIN = 10  # fewest rows on each side of a split

_LONGEST_GAP = 5  # rows with no-data are passed over; more than so many on end stop the strip
_SCOUTS = 48
_SCOUT_PENALTY = 6.0  # log-likelihood that chance gives to the best split of independent pixels
_CLEAR_GAIN = 0.25  # log-likelihood for each pixel, at which a scout looks no farther


class Strip(NamedTuple):
    rows: NDArray[np.float64]  # (row, 3) intensities, outwards
    radii: NDArray[np.float64]  # of each row, from the middle of the centre pixel

    def radius(self, split: int) -> float:
        """Of the border between rows[:split] and rows[split:]."""
        return float(self.radii[split - 1] + self.radii[split]) / 2


def lay(
    intensity: NDArray[np.float32], centre: tuple[int, int], angle: float, reach: float
) -> Strip:
    """Bresenham's line from the pixel `centre` (column, row), with a neighbour on either side."""
    longest = max(intensity.shape)
    rows, radii = np.empty((longest, 3)), np.empty(longest)
    count = _walk(intensity, *centre, math.cos(angle), math.sin(angle), reach, rows, radii)
    return Strip(rows[:count], radii[:count])


def strip_area(correlation: tuple[float, float]) -> float:
    """How many pixels of a long strip are worth one independent pixel."""
    rho = float(np.mean(correlation))
    along = (rho ** np.arange(-20.0, 21.0) ** 2).sum()
    return float(along * (3 + 4 * rho + 2 * rho**4) / 3)


def reaches(
    intensity: NDArray[np.float32],
    centre: tuple[int, int],
    angles: NDArray[np.float64],
    area: float,
) -> NDArray[np.float64]:
    """How long a ray must be at each angle to hold the body and as much of its surroundings.

    Scout rays find the shore roughly; their median and then their maximum over neighbouring
    directions keep one scout's mistake from cutting a ray short. `area` is `strip_area`.
    """
    bearings = 2 * np.pi * np.arange(_SCOUTS) / _SCOUTS
    shores = np.zeros(_SCOUTS)
    for scout, bearing in enumerate(bearings):
        strip = lay(intensity, centre, bearing, math.inf)
        if len(strip.rows):
            logs = np.log(strip.rows / strip.rows[0, 1])
            sums, squares = logs.mean(1).cumsum(), (logs**2).mean(1).cumsum()
            shores[scout] = strip.radii[_clearest_change(sums, squares, _SCOUT_PENALTY * area / 3)]
    shores = np.median([np.roll(shores, shift) for shift in range(-3, 4)], 0)
    shores = np.max([np.roll(shores, shift) for shift in range(-2, 3)], 0)
    shores = np.interp(angles, bearings, shores, period=2 * np.pi)
    margin = (MARGIN + 2) / np.maximum(np.abs(np.cos(angles)), np.abs(np.sin(angles)))
    return 2 * np.maximum(shores, margin)


@kernel
def _walk(
    intensity: NDArray[np.float32],
    column: int,
    row: int,
    dx: float,
    dy: float,
    reach: float,
    rows: NDArray[np.float64],
    radii: NDArray[np.float64],
) -> int:
    height, width = intensity.shape
    major = max(abs(dx), abs(dy))
    across_x = int(abs(dx) < abs(dy) - 1e-9)
    across_y = 1 - across_x
    count = gap = 0
    for step in range(len(rows)):
        x, y = column + round(step * dx / major), row + round(step * dy / major)
        inside = across_x <= x < width - across_x and across_y <= y < height - across_y
        if not inside or step > reach * major:
            break
        whole = True
        for k in range(3):
            rows[count, k] = intensity[y + (k - 1) * across_y, x + (k - 1) * across_x]
            whole = whole and rows[count, k] > 0
        radii[count] = step / major
        count += whole
        gap = 0 if whole else gap + 1
        if gap > _LONGEST_GAP:
            break
    return count


@kernel
def _cost(total: float, squares: float, count: int) -> float:
    return count / 2 * math.log(max(squares / count - (total / count) ** 2, 0.0) + 1e-4)


@kernel
def _clearest_change(
    sums: NDArray[np.float64], squares: NDArray[np.float64], penalty: float
) -> int:
    """Over ever longer beginnings of a strip, the split with the most evidence for each row.

    The model is a normal law of log intensity on each side. With no evidence, the last row.
    """
    found, most = len(sums) - 1, 0.0
    length = 2 * MARGIN
    while True:
        length = min(length, len(sums))
        total, square = sums[length - 1], squares[length - 1]
        whole = _cost(total, square, length) - penalty
        for last in range(3, length - 4):
            gain = whole - _cost(sums[last], squares[last], last + 1)
            gain -= _cost(total - sums[last], square - squares[last], length - last - 1)
            if gain / length > most:
                found, most = last, gain / length
        if length == len(sums) or (most > _CLEAR_GAIN and 3 * found < 2 * length):
            return found
        length += length // 2
