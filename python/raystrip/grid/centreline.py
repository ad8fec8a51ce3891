"""The line along the middle of a body, from one end to the other."""

import numpy as np
import shapely
from numpy.typing import NDArray

_STATIONS = 64  # around a shell, among which its ends are sought
_MOST_VERTICES = 200
_WITHIN = 0.85  # of a line, which must lie in the body


def centreline(body: shapely.Geometry) -> NDArray[np.float64]:
    """(vertex, 2). A body of several parts is followed through them, across the gaps."""
    parts = sorted(shapely.get_parts(body), key=lambda part: -part.area)
    line, *others = (_of_polygon(part) for part in parts)
    while others:
        ends = np.array([other[[0, -1]] for other in others])
        gaps = np.linalg.norm(ends[:, :, None] - line[[0, -1]], axis=-1)
        nearest, its_end, own_end = np.unravel_index(gaps.argmin(), gaps.shape)
        other = others.pop(nearest)
        line = np.r_[line if own_end else line[::-1], other[::-1] if its_end else other]
    return line


def length_of(line: NDArray[np.float64]) -> float:
    return float(_distances(line)[-1])


def along(line: NDArray[np.float64], distances: NDArray[np.float64]) -> NDArray[np.float64]:
    own = _distances(line)
    return np.stack([np.interp(distances, own, line[:, axis]) for axis in range(2)], 1)


def _of_polygon(polygon: shapely.Polygon) -> NDArray[np.float64]:
    """Between its farthest points, unless it curls. A branched one may have only their chord."""
    shell = shapely.get_coordinates(polygon.exterior)
    # From its farthest vertex, so that the line does not depend on where the tracing began.
    start = int(np.linalg.norm(shell - shell[:-1].mean(0), axis=1).argmax())
    shell = np.r_[shell[start:-1], shell[: start + 1]]
    far = int(np.linalg.norm(shell - shell[0], axis=1).argmax())
    body = shapely.Polygon(shell)
    shapely.prepare(body)

    def follows(line: NDArray[np.float64]) -> bool:
        places, steps = (
            along(line, np.linspace(0, length_of(line), _STATIONS)),
            np.diff(line, axis=0),
        )
        doubles_back = ((steps[1:] * steps[:-1]).sum(1) < 0).any()
        return not doubles_back and shapely.contains_xy(body, places[1:-1]).mean() >= _WITHIN

    if follows(line := _between(shell, 0, far, polygon.area)):
        return line
    line = _between(shell, *_folded_ends(shell), polygon.area)
    return line if follows(line) else shell[[0, far]]


def _folded_ends(shell: NDArray[np.float64]) -> tuple[int, int]:
    """Where the shell can be folded so that its two sides lie closest."""
    distances = _distances(shell)
    perimeter, half = distances[-1], _STATIONS // 2
    stations = along(shell, np.arange(_STATIONS) * perimeter / _STATIONS)
    folds, steps = np.ogrid[:half, 1:half]
    chords = np.linalg.norm(stations[folds + steps] - stations[folds - steps], axis=-1)
    fold = int(chords.sum(1).argmin())
    ends = []
    for station in (fold, fold + half):  # each moves to the very tip
        behind = stations[(station + np.array([-half, half]) // 3) % _STATIONS].mean(0)
        apart = np.abs((distances[:-1] / perimeter - station / _STATIONS + 0.5) % 1 - 0.5)
        reach = np.linalg.norm(shell[:-1] - behind, axis=1)
        ends.append(int(np.where(apart <= max(0.12, apart.min()), reach, -1).argmax()))
    return min(ends), max(ends)


def _between(shell: NDArray[np.float64], first: int, last: int, area: float) -> NDArray[np.float64]:
    sides = shell[first : last + 1], np.r_[shell[last:-1], shell[: first + 1]][::-1]
    # A vertex every few widths, so that a ragged edge adds no length.
    count = int(np.clip(length_of(shell) ** 2 / (12 * area + 1e-9), 1, _MOST_VERTICES)) + 1
    left, right = (along(side, np.linspace(0, length_of(side), count)) for side in sides)
    return (left + right) / 2


def _distances(line: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.r_[0, np.cumsum(np.hypot(*np.diff(line, axis=0).T))]
