"""A scene in coarse blocks, and the way from such a grid back to pixels."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel
from raystrip.grid.cells import block_sums
from raystrip.grid.image import Image
from raystrip.grid.window import Window

_CACHED_SIDE = 512  # pixels
_FEWEST_CACHED = 128  # such squares, for seeds, which come back to a place


class Surface(NamedTuple):
    """Values on a coarse grid over the scene, as (..., row, column)."""

    values: NDArray[np.float32]
    spacing: int = 1
    origin: tuple[int, int] = (0, 0)

    def resampled(
        self, origin: tuple[int, int], shape: tuple[int, ...], spacing: int = 1
    ) -> NDArray[np.float32]:
        """Bilinearly, on a grid of that shape and spacing which starts at `origin` in the scene."""
        rows, columns = (
            (start - own + spacing * (np.arange(count) + 0.5)) / self.spacing - 0.5
            for count, start, own in zip(shape, origin[::-1], self.origin[::-1], strict=True)
        )
        grids = np.ascontiguousarray(self.values, np.float32).reshape(-1, *self.values.shape[-2:])
        resampled = np.empty((len(grids), *shape), np.float32)
        _interpolate(grids, rows, columns, resampled)
        return resampled.reshape(*self.values.shape[:-2], *shape)

    def at(self, xy: NDArray[np.number]) -> NDArray[np.float32]:
        """The nearest value to each place of the scene, as (..., place)."""
        *others, height, width = self.values.shape
        columns, rows = (
            np.clip((xy[:, axis] - self.origin[axis]) / self.spacing, 0, count - 1).astype(int)
            for axis, count in enumerate((width, height))
        )
        return self.values.reshape(*others, -1).take(rows * width + columns, -1)


class Overview:
    """Each band's sum of intensity over square blocks, then the count of their valid pixels.

    The blocks are fixed to the scene. A row of windows is kept, so a sweep reads each block once.
    """

    def __init__(
        self, read: Callable[[Window], NDArray[np.float32]], frame: Window, bands: int, side: int
    ) -> None:
        self._read, self.frame, self._bands, self._side = read, frame, bands, side
        self._span = _CACHED_SIDE // side  # blocks along a cached square
        self._across = frame.shape[1] // (self._span * side) + 2
        self._cached: dict[Window, NDArray[np.float32]] = {}  # the least recently used first

    @staticmethod
    def of(image: Image, side: int) -> Surface:
        """The same of one image."""
        return Surface(block_sums(image.intensity, side), side, image.origin)

    def __call__(self, window: Window) -> Surface:
        """The window must be of whole blocks. It may reach beyond the frame."""
        wanted, span = Window(*(edge // self._side for edge in window)), self._span
        sums = np.zeros((self._bands + 1, *wanted.shape), np.float32)
        tops = range(wanted.top // span * span, wanted.bottom, span)
        for top in tops:
            for left in range(wanted.left // span * span, wanted.right, span):
                square = Window(left, top, left + span, top + span)
                part = square.grown(0, wanted)
                if (own := self._square(square)) is not None:
                    sums[(..., *part.slices_in(wanted))] = own[(..., *part.slices_in(square))]
        for square in list(self._cached)[: -max(len(tops) * self._across, _FEWEST_CACHED)]:
            del self._cached[square]
        return Surface(sums, self._side, (window.left, window.top))

    def forget(self) -> None:
        """A small scene's blocks are kept, for another sweep."""
        if len(self._cached) > _FEWEST_CACHED:
            self._cached.clear()

    def _square(self, square: Window) -> NDArray[np.float32] | None:
        whole = Window(*(edge * self._side for edge in square))
        seen = whole.grown(0, self.frame)
        if min(seen.shape) <= 0:
            return None
        if (sums := self._cached.pop(square, None)) is None:
            sums = block_sums(whole.take(self._read(seen), seen), self._side)
        self._cached[square] = sums
        return sums


@fast_kernel
def _interpolate(
    grids: NDArray[np.float32],
    rows: NDArray[np.float64],
    columns: NDArray[np.float64],
    resampled: NDArray[np.float32],
) -> None:
    """Along the few coarse rows first, so that the many fine ones vectorise."""
    count, height, width = grids.shape
    wide = np.empty((height, len(columns)), np.float32)
    for grid in range(count):
        for column in range(len(columns)):
            x = min(max(columns[column], 0.0), width - 1.0)
            left, right, across = int(x), min(int(x) + 1, width - 1), np.float32(x % 1)
            for row in range(height):
                first = grids[grid, row, left]
                wide[row, column] = first + across * (grids[grid, row, right] - first)
        for row in range(len(rows)):
            y = min(max(rows[row], 0.0), height - 1.0)
            top, bottom, down = int(y), min(int(y) + 1, height - 1), np.float32(y % 1)
            for i in range(np.uint64(len(columns))):
                resampled[grid, row, i] = wide[top, i] + down * (wide[bottom, i] - wide[top, i])
