"""The mask of a whole scene, a few hundred rows at a time."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from raystrip.scene.delineation import Delineation
from raystrip.scene.source import Window

_ROWS, _COLUMNS = 512, 8192


def mask_rows(delineation: Delineation) -> Iterator[NDArray[np.uint8]]:
    """Blocks as wide as the source, from the top down."""
    height, width = delineation.backscatter.source.shape
    for top in range(0, height, _ROWS):
        bottom = min(top + _ROWS, height)
        windows = (
            Window(left, top, min(left + _COLUMNS, width), bottom)
            for left in range(0, width, _COLUMNS)
        )
        yield np.hstack([delineation.mask(window) for window in windows])
