"""Seams: where a burst's edge was resampled with the zeros beyond it, a mosaic has a dark line.

It is ruler-straight, as a canal may be, but narrower than anything that a radar images.
"""

import math

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import kernel

_SEAM = -2  # among the sides of lines
_STRAIGHT = 0.9  # pixels from one line, within which four vertices in five lie
_SHORTEST = 40  # pixels, under a blur of 1 pixel; a sharper image has narrower canals too
_SHOULDER = 0.12  # of the contrast, 1 to 2 pixels off the middle; the radar's blur leaves 0.25
_ZONES = (0, 0.5), (1.25, 2.25), (3, 6)  # pixels off the middle: core, shoulder and flank


def erase_seam(
    path: NDArray[np.float64], field: NDArray[np.float32], sides: NDArray[np.int8], blur: float
) -> bool:
    """If the path is a seam, give it the evidence of its flanks and take it out of any region."""
    if 2 * _on_seams(path, sides) > len(path):  # the tail of one that is erased already
        return True
    if 4 * len(path) * min(max(blur, 0.4), 1) ** 2 < _SHORTEST:
        return False
    offsets, limit = np.zeros(len(path)), 0.0
    for _ in range(2):  # without its ends, which may have wandered off
        x, y, angle = _fit_line(path, offsets, limit)
        rank, ranked = 0.8 * (len(path) - 1), np.sort(offsets)
        limit = ranked[int(rank)] + rank % 1 * (ranked[int(rank) + 1] - ranked[int(rank)])
    if limit > _STRAIGHT:
        return False
    cosine, sine = math.cos(angle), math.sin(angle)
    middle, along, across = np.array([(x, y), (cosine, sine), (-sine, cosine)])
    ends = (path - middle) @ along
    steps = np.arange(ends.min() - _SHORTEST / 2, ends.max() + _SHORTEST / 2, 0.7)[:, None, None]
    xy = np.floor(middle + steps * along + np.arange(-5, 5.1, 0.5)[:, None] * across).reshape(-1, 2)
    xy = xy[((xy >= 0) & (xy < field.shape[::-1])).all(1)]
    pixels = tuple(xy.astype(int).T[::-1])
    values, offsets = field[pixels], np.abs((xy + 0.5 - middle) @ across)
    seen = np.isfinite(values)
    zones = [values[seen & (low <= offsets) & (offsets < high)] for low, high in _ZONES]
    core, shoulder, flank = (own.mean() if len(own) else np.nan for own in zones)
    if not shoulder - flank < _SHOULDER * (core - flank) or not core > flank:
        return False
    near = tuple(axis[offsets < 3] for axis in pixels)
    field[near], sides[near] = flank + 0 * field[near], _SEAM
    return True


@kernel
def _on_seams(path: NDArray[np.float64], sides: NDArray[np.int8]) -> int:
    height, width = sides.shape
    count = 0
    for x, y in path:
        count += sides[int(min(y, height - 1)), int(min(x, width - 1))] == _SEAM
    return count


@kernel
def _fit_line(
    path: NDArray[np.float64], offsets: NDArray[np.float64], limit: float
) -> tuple[float, float, float]:
    """The middle and the angle of the vertices whose offsets, which it renews, are in the limit."""
    count = x = y = xx = xy = yy = 0.0
    for vertex in range(len(path)):
        if offsets[vertex] <= limit:
            px, py = path[vertex, 0], path[vertex, 1]
            count, x, y = count + 1, x + px, y + py
            xx, xy, yy = xx + px * px, xy + px * py, yy + py * py
    angle = math.atan2(2 * (count * xy - x * y), count * (xx - yy) - x * x + y * y) / 2
    x, y, cosine, sine = x / count, y / count, math.cos(angle), math.sin(angle)
    for vertex in range(len(path)):
        offsets[vertex] = abs((path[vertex, 1] - y) * cosine - (path[vertex, 0] - x) * sine)
    return x, y, angle
