"""Long, thin slicks: too narrow to pay for their outline pixel by pixel, but clear along a line."""

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel

_DIRECTIONS = 16
_LENGTH = 13  # pixels ahead of a pixel, and as many behind it
_FLANK = 3  # pixels to the sea on either side
_MARGIN = 2 * (_LENGTH + _FLANK)


def streak_noise(levels: list[NDArray[np.float32]]) -> tuple[float, ...]:
    """For each direction, the usual scatter of a line against its flanks; waves raise it."""
    padded = [np.pad(level, _MARGIN, constant_values=np.nan) for level in levels]
    noise = []
    for direction in range(_DIRECTIONS):
        offsets, (down, across) = _line(direction)
        gaps = []
        for level in padded:
            means = _line_means(level, offsets)
            gaps.append((means - np.roll(means, (down, across), (0, 1)))[::2, ::2].ravel())
        known = np.abs(np.concatenate(gaps))
        known = known[~np.isnan(known)]
        noise.append(1.48 * float(np.median(known)) if len(known) else np.inf)
    return tuple(noise)


def streaks(
    depth: NDArray[np.float32], noise: tuple[float, ...], least: float
) -> NDArray[np.bool_]:
    """Lines deeper than chance allows, whose halves both lie `least` below both of their flanks."""
    limit = 3 * least + 3 * min(noise)  # or every line through a blot would count
    held = np.pad(np.clip(np.nan_to_num(depth), -limit, limit, dtype=np.float32), _MARGIN)
    found = np.zeros(depth.shape, bool)
    for direction, scatter in enumerate(noise):
        offsets, flank = _line(direction)
        bar = max(1.5 * least, 2.2 * scatter)  # 4.4 standard deviations of a whole line
        means = _line_means(held, offsets)
        _mark(
            means,
            offsets,
            np.array(flank),
            np.float32(max(least, 0.7 * scatter)),
            np.float32(bar),
            found,
        )
    return found


def _line(direction: int) -> tuple[NDArray[np.int64], tuple[int, int]]:
    """Row and column offsets of a line's pixels, and of its flank."""
    angle = np.pi * direction / _DIRECTIONS
    along = np.array([np.sin(angle), np.cos(angle)])
    offsets = np.rint(np.arange(_LENGTH)[:, None] * along / np.abs(along).max()).astype(np.int64)
    return offsets, (round(_FLANK * along[1]), round(-_FLANK * along[0]))


def _line_means(padded: NDArray[np.float32], offsets: NDArray[np.int64]) -> NDArray[np.float32]:
    """From values padded by _MARGIN, on a grid that reaches half as far past the frame."""
    means = np.zeros((padded.shape[0] - _MARGIN, padded.shape[1] - _MARGIN), np.float32)
    _sum_along(padded, offsets + _MARGIN // 2, np.float32(1 / len(offsets)), means)
    return means


@fast_kernel
def _sum_along(
    values: NDArray[np.float32],
    offsets: NDArray[np.int64],
    weight: np.float32,
    sums: NDArray[np.float32],
) -> None:
    for row in range(sums.shape[0]):
        for step in range(len(offsets)):
            other, shift = row + offsets[step, 0], np.uint64(offsets[step, 1])
            for i in range(np.uint64(sums.shape[1])):
                sums[row, i] += weight * values[other, i + shift]


@fast_kernel
def _mark(
    means: NDArray[np.float32],
    offsets: NDArray[np.int64],
    flank: NDArray[np.int64],
    least: np.float32,
    bar: np.float32,
    found: NDArray[np.bool_],
) -> None:
    first = _MARGIN // 2
    back_y, back_x, flank_y, flank_x = offsets[-1, 0], offsets[-1, 1], flank[0], flank[1]
    ahead, behind = np.uint64(first), np.uint64(first - back_x)
    sides = np.uint64(first + flank_x), np.uint64(first - flank_x)
    sides_behind = np.uint64(first - back_x + flank_x), np.uint64(first - back_x - flank_x)
    for row in range(found.shape[0]):
        y, v = row + first, row + first - back_y
        for i in range(np.uint64(found.shape[1])):
            front, rear = means[y, i + ahead], means[v, i + behind]
            beside_front = max(means[y + flank_y, i + sides[0]], means[y - flank_y, i + sides[1]])
            beside_rear = max(
                means[v + flank_y, i + sides_behind[0]], means[v - flank_y, i + sides_behind[1]]
            )
            relief = min(front - beside_front, rear - beside_rear)
            found[row, i] |= (front + rear > bar + bar) & (relief > least)
