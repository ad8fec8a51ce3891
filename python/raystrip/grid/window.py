"""A rectangle of whole pixels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Window(NamedTuple):
    """A block of pixels; `right` and `bottom` lie just outside it."""

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Window":
        """All of a raster of so many rows and columns."""
        return cls(0, 0, shape[1], shape[0])

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def counted_from(self, other: "Window") -> "Window":
        """The same block, with the corner of `other` as the origin."""
        left, top = other[:2]
        return Window(self.left - left, self.top - top, self.right - left, self.bottom - top)

    def slices_in(self, other: "Window") -> tuple[slice, slice]:
        return self.counted_from(other).slices

    def take(self, grids: NDArray[Any], theirs: "Window") -> NDArray[Any]:
        """This part of grids whose last two axes cover `theirs`; NaN, or False, beyond that."""
        if self == theirs:
            return np.ascontiguousarray(grids)
        blank = np.nan if grids.dtype.kind == "f" else False
        taken = np.full((*grids.shape[:-2], *self.shape), blank, grids.dtype)
        if min((both := self.grown(0, theirs)).shape) > 0:
            taken[(..., *both.slices_in(self))] = grids[(..., *both.slices_in(theirs))]
        return taken

    def grown(self, margin: int, within: "Window") -> "Window":
        return Window(
            max(self.left - margin, within.left),
            max(self.top - margin, within.top),
            min(self.right + margin, within.right),
            min(self.bottom + margin, within.bottom),
        )
