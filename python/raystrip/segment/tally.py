"""Sums of log intensity in each cell, on each side of the current outline."""

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel
from raystrip.grid.cells import CELL, smooth

INSIDE, OUTSIDE = 0, 1
_WINDOW = 10.0  # pixels over which a distribution is fitted: about one field
_PRIOR = 12  # independent pixels that it borrows from three times as far
_COUNT, _TOTAL, _SQUARES = range(3)


class Tally:
    def __init__(self, logs: NDArray[np.float32]) -> None:
        self._logs = logs
        bands, height, width = logs.shape
        self._sums = np.zeros((2, 3, bands, height // CELL, width // CELL), np.float32)

    def recount(self, member: NDArray[np.float32], spans: NDArray[np.int64]) -> None:
        columns = np.zeros((2, 3, member.shape[1]), np.float32)
        _sum_cells(self._logs, member, spans, columns, self._sums)

    @property
    def sides(self) -> NDArray[np.bool_]:
        """Which cells have pixels inside, and which outside."""
        return self._sums[:, _COUNT, 0] > 0

    def cumulants(
        self, active: NDArray[np.bool_], correlation_area: float
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Mean and variance around each cell, as (side, band, active cell)."""
        cells = np.flatnonzero(active)
        near, wide = (
            smooth(self._sums, width).reshape(*self._sums.shape[:3], -1).take(cells, -1)
            for width in (_WINDOW / CELL, 3 * _WINDOW / CELL)
        )
        sums = near + wide * (
            _PRIOR * correlation_area / np.maximum(wide[:, :1], 1e-6, dtype=float)
        )
        # A side with no pixel within reach takes the other's, and so gives no evidence.
        sums += 1e-6 * sums[::-1]
        count = np.maximum(sums[:, _COUNT], 1e-12)
        mean = sums[:, _TOTAL] / count
        return mean, sums[:, _SQUARES] / count - mean**2


@fast_kernel
def _sum_cells(
    logs: NDArray[np.float32],
    member: NDArray[np.float32],
    spans: NDArray[np.int64],
    columns: NDArray[np.float32],
    sums: NDArray[np.float32],
) -> None:
    """Down the columns first, which vectorises, and then across each cell."""
    zero, one = np.float32(0), np.float32(1)
    for band in range(len(logs)):
        for span in range(len(spans)):
            cell_row, first, end = spans[span, 0], spans[span, 1], spans[span, 2]
            for side in range(2):
                for row in range(cell_row * CELL, (cell_row + 1) * CELL):
                    for i in range(np.uint64(first * CELL), np.uint64(end * CELL)):
                        value = logs[band, row, i]
                        counts = (value == value) & ((member[row, i] > 0.5) != side)
                        value = value if counts else zero
                        columns[side, _COUNT, i] += one if counts else zero
                        columns[side, _TOTAL, i] += value
                        columns[side, _SQUARES, i] += value * value
                for moment in range(3):
                    for cell in range(first, end):
                        total = zero
                        for k in range(CELL):
                            total += columns[side, moment, np.uint64(cell * CELL + k)]
                            columns[side, moment, np.uint64(cell * CELL + k)] = zero
                        sums[side, moment, band, cell_row, cell] = total
