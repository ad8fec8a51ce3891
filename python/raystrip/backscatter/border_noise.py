"""The dark, ragged strip that Sentinel-1 GRD has between its swath and its no-data.

It is darker than water, and far longer than it is deep. Each block of a fixed grid is judged from
the blocks around it, so a pixel is judged alike in whatever window it is read.
"""

import zlib
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from raystrip.backscatter.borders import Mask, opened, widened
from raystrip.grid.window import Window

_RUN = 8  # faint pixels in a row, which the speckle of water does not give
_RIM = 2  # pixels around the strip that are mixed with it
HALO = _RUN + _RIM
_BLOCK = 512
_OUTSIDE = 8  # no-data of this side is where the swath has ended
_SHORTEST = 48
_SLENDERNESS = 6  # length over depth; a round lake that the frame halves has 2


class BorderNoise:
    def __init__(
        self, whole: Window, read: Callable[[Window], tuple[Mask, Mask]], frame_counts: bool
    ) -> None:
        """`read` gives the pixels that are faint enough to be noise, and the absent ones."""
        self._whole, self._read, self._frame_counts = whole, read, frame_counts
        # Packed, a few rows of blocks of the widest scene take little room.
        self._pixels = lru_cache(512)(self._packed_pixels)
        self._noise = lru_cache(512)(self._packed_noise)

    def within(self, window: Window, faint: Mask) -> Mask | None:
        """`faint` is of the window grown by HALO; as a rule it settles that there is none."""
        if not _runs(faint).any():
            return None
        return self._joined(window, self._noise, 1)[0]

    def _packed_pixels(self, block: Window) -> bytes:
        return _packed(self._read(block))

    def _packed_noise(self, block: Window) -> bytes:
        noise = np.zeros(block.shape, np.bool_)
        if _runs(self._joined(block.grown(HALO, self._whole), self._pixels, 2)[0]).any():
            around = block.grown(_BLOCK, self._whole)
            faint, absent = self._joined(around, self._pixels, 2)
            outside = np.pad(opened(absent, (0, 1), _OUTSIDE), 1)
            if self._frame_counts:
                sides = outside[:, 0], outside[0], outside[:, -1], outside[-1]
                for side, own, frame in zip(sides, around, self._whole, strict=True):
                    side |= own == frame
            if outside.any():
                strips = _strips(np.pad(_runs(faint), 1), np.pad(absent, 1), outside)
                noise = strips[1:-1, 1:-1][block.slices_in(around)]
        return _packed([noise])

    def _joined(self, window: Window, packed: Callable[[Window], bytes], count: int) -> Mask:
        masks = np.empty((count, *window.shape), np.bool_)
        for top, left in product(
            range(window.top // _BLOCK * _BLOCK, window.bottom, _BLOCK),
            range(window.left // _BLOCK * _BLOCK, window.right, _BLOCK),
        ):
            block = Window(left, top, left + _BLOCK, top + _BLOCK).grown(0, self._whole)
            part = block.grown(0, window)
            bits = np.frombuffer(zlib.decompress(packed(block)), np.uint8)
            own = np.unpackbits(bits).reshape(count, block.shape[0], -1)
            masks[(..., *part.slices_in(window))] = own[(..., *part.slices_in(block))]
        return masks


def _packed(masks: Sequence[Mask]) -> bytes:
    return zlib.compress(np.packbits(masks, axis=2).tobytes(), 1)


def _runs(faint: Mask) -> Mask:
    return opened(faint, (0,), _RUN) | opened(faint, (1,), _RUN)


def _strips(faint: Mask, absent: Mask, outside: Mask) -> Mask:
    """The faint regions that cling to the outside, with their rims."""
    outside = outside | (absent & widened(outside, _OUTSIDE))  # with its teeth
    # One line of mixed pixels may lie between the two.
    contact = faint & widened(outside, _RIM) & ~widened(outside, _RIM - 1)
    strips = np.zeros_like(faint)
    if np.count_nonzero(contact) < _SHORTEST:
        return strips
    from scipy import ndimage  # slow to load, and most scenes never come here

    regions, _ = ndimage.label(faint, np.ones((3, 3)))
    lengths = np.bincount(regions[contact])
    for region in np.flatnonzero(lengths >= _SHORTEST):
        own = regions == region
        if not (own & ~widened(outside, lengths[region] // _SLENDERNESS)).any():
            strips |= own
    return widened(strips, _RIM)
