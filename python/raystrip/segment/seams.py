"""Seams: where a burst's edge was resampled with the zeros beyond it, a mosaic has a dark line.

It is ruler-straight, as a canal may be, but narrower than anything that a radar images.
"""

import numpy as np
from numpy.typing import NDArray

_SEAM = -2  # among the sides of lines
_STRAIGHT = 0.9  # pixels from one line, within which four vertices in five lie
_SHORTEST = 40  # pixels, under a blur of 1 pixel; a sharper image has narrower canals too
_SHOULDER = 0.12  # of the contrast, 1 to 2 pixels off the middle; the radar's blur leaves 0.25


def erase_seam(
    path: NDArray[np.float64], field: NDArray[np.float32], sides: NDArray[np.int8], blur: float
) -> bool:
    """If the path is a seam, give it the evidence of its flanks and take it out of any region."""
    columns, rows = np.minimum(path, np.subtract(sides.shape[::-1], 1)).astype(int).T
    if np.mean(sides[rows, columns] == _SEAM) > 0.5:  # the tail of one that is erased already
        return True
    if 4 * len(path) * min(max(blur, 0.4), 1) ** 2 < _SHORTEST:
        return False
    on_line = path
    for _ in range(2):  # without its ends, which may have wandered off
        middle = on_line.mean(0)
        across, along = np.linalg.eigh(np.cov(on_line.T))[1].T
        offsets = np.abs((path - middle) @ across)
        on_line = path[offsets <= np.quantile(offsets, 0.8)]
    if np.quantile(offsets, 0.8) > _STRAIGHT:
        return False
    ends = (path - middle) @ along
    steps = np.arange(ends.min() - _SHORTEST / 2, ends.max() + _SHORTEST / 2, 0.7)[:, None, None]
    xy = np.floor(middle + steps * along + np.arange(-5, 5.1, 0.5)[:, None] * across).reshape(-1, 2)
    xy = xy[((xy >= 0) & (xy < field.shape[::-1])).all(1)]
    pixels = tuple(xy.astype(int).T[::-1])
    values, offsets = field[pixels], np.abs((xy + 0.5 - middle) @ across)
    core, shoulder, flank = (
        np.ma.masked_invalid(values[(low <= offsets) & (offsets < high)]).mean()
        for low, high in ((0, 0.5), (1.25, 2.25), (3, 6))
    )
    if not shoulder - flank < _SHOULDER * (core - flank) or not core > flank:
        return False
    near = tuple(axis[offsets < 3] for axis in pixels)
    field[near], sides[near] = flank + 0 * field[near], _SEAM
    return True
