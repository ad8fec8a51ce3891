"""Each pixel's evidence for the inside: the log-likelihood ratio of its cell's two distributions.

For intensity z, held between LOWEST and HIGHEST, each band adds
CONSTANT - INNER_POWER log(1 + INNER_RATE z) + OUTER_POWER log(1 + OUTER_RATE z).
"""

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel
from raystrip.grid.cells import CELL, quick_log

CONSTANT, INNER_POWER, OUTER_POWER, INNER_RATE, OUTER_RATE, LOWEST, HIGHEST = range(7)

LIMIT = np.float32(3)  # about what it costs to outline one pixel
_ZERO, _ONE = np.float32(0), np.float32(1)


def weigh(
    intensity: NDArray[np.float32],
    terms: NDArray[np.float64],
    spans: NDArray[np.int64],
    length_weight: float,
    evidence: NDArray[np.float32],
) -> None:
    """Write the evidence over `length_weight` into the active cells. No-data has none."""
    by_cell = np.ascontiguousarray(terms.T, np.float32)
    by_column = np.empty((len(terms), intensity.shape[2]), np.float32)
    _weigh(intensity, by_cell, by_column, spans, np.float32(1 / length_weight), evidence)


@fast_kernel
def _weigh(
    intensity: NDArray[np.float32],
    by_cell: NDArray[np.float32],
    terms: NDArray[np.float32],
    spans: NDArray[np.int64],
    scale: np.float32,
    evidence: NDArray[np.float32],
) -> None:
    done = 0
    for span in range(len(spans)):
        cells = spans[span, 2] - spans[span, 1]
        left, right = np.uint64(spans[span, 1] * CELL), np.uint64(spans[span, 2] * CELL)
        for band in range(len(intensity)):
            limit = LIMIT if band == len(intensity) - 1 else np.float32(1e30)
            for cell in range(cells):
                for term in range(len(terms)):
                    value = by_cell[done + cell, band, term]
                    for k in range(CELL):
                        terms[term, left + np.uint64(cell * CELL + k)] = value
            for row in range(spans[span, 0] * CELL, (spans[span, 0] + 1) * CELL):
                for i in range(left, right):
                    value = intensity[band, row, i]
                    held = min(max(value, terms[LOWEST, i]), terms[HIGHEST, i])
                    ratio = terms[CONSTANT, i]
                    ratio -= terms[INNER_POWER, i] * quick_log(_ONE + terms[INNER_RATE, i] * held)
                    ratio += terms[OUTER_POWER, i] * quick_log(_ONE + terms[OUTER_RATE, i] * held)
                    total = scale * ratio + (evidence[row, i] if band else _ZERO)
                    evidence[row, i] = min(max(total, -limit), limit) if value > 0 else _ZERO
        done += cells
