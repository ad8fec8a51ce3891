"""Windows of a lazy array, with each chunk kept so that it is not computed again and again."""

from collections import OrderedDict
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip.grid.window import Window

_MOST_BYTES = 512 << 20  # beyond what one window needs


class Chunks:
    """Of a Dask array whose last axes are rows and columns."""

    def __init__(self, array: Any) -> None:
        self._array, self._edges = array, [np.cumsum([0, *sizes]) for sizes in array.chunks]
        self._kept: OrderedDict[tuple[int, ...], NDArray[Any]] = OrderedDict()

    def read(self, layer: tuple[int, ...], window: Window) -> NDArray[Any]:
        """`layer` is the place along the other axes."""
        import dask

        spans = [*((n, n + 1) for n in layer), window[1::2], window[::2]]
        ranges = (
            range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop))
            for edges, (start, stop) in zip(self._edges, spans, strict=True)
        )
        keys = list(product(*ranges))
        new = [key for key in keys if key not in self._kept]
        self._kept.update(
            zip(new, dask.compute(*map(self._array.blocks.__getitem__, new)), strict=True)
        )
        values = np.ma.empty(window.shape, self._array.dtype)
        for key in keys:
            self._kept.move_to_end(key)
            *first, top, left = (int(edges[n]) for edges, n in zip(self._edges, key, strict=True))
            chunk = self._kept[key][tuple(n - start for n, start in zip(layer, first, strict=True))]
            own = Window(left, top, left + chunk.shape[1], top + chunk.shape[0])
            part = own.grown(0, window)
            values[part.slices_in(window)] = chunk[part.slices_in(own)]
        while (
            len(self._kept) > len(keys) and sum(o.nbytes for o in self._kept.values()) > _MOST_BYTES
        ):
            self._kept.popitem(last=False)
        return values
