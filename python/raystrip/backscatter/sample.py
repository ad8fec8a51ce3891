"""A bounded look at a scene, from which its units and its fill value are judged."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter.source import Source
from raystrip.grid.window import Window

Patches = NDArray[np.float32]  # (patch, row, column)

_SIDE = 64
_LATTICES = (6, 18, 54)  # patches along a side; the finer ones only where data is scarce
_ENOUGH = 8  # patches with data
_MOST = 36
_LARGEST_SEARCH = 500_000_000  # pixels that are searched one by one for any data
_SENTINELS = np.array([-99_999, -32_768, -32_767, -9_999, -999, -99], np.float32)
HUGE = 1e30


def blank_sentinels(values: NDArray[np.float32], below: float = 0) -> None:
    """Set infinities and the customary stand-ins for "no value" to NaN."""
    np.copyto(values, np.nan, where=~(np.abs(values) <= HUGE))
    low = values <= min(_SENTINELS.max(), below)
    if low.any():
        suspects = values[low]
        suspects[np.isin(suspects, _SENTINELS)] = np.nan
        values[low] = suspects


def measurements(patches: Patches, usable: NDArray[np.bool_]) -> NDArray[np.float32]:
    """The usable values, without the runs of one value that fill makes, unless all are such."""
    varied = usable & (patches != np.roll(patches, 1, axis=2))
    return patches[varied if varied.any() else usable]


def blocks(patches: Patches, side: int) -> NDArray[np.float32]:
    """The patches cut into squares, as (square, pixel)."""
    count, rows, columns = len(patches), *(length // side for length in patches.shape[1:])
    squares = patches[:, : rows * side, : columns * side].reshape(count, rows, side, columns, side)
    return squares.swapaxes(2, 3).reshape(-1, side**2)


def read_real(source: Source, band: int, window: Window) -> NDArray[np.float32]:
    """A band's values; of complex samples, the intensity."""
    values = source.read(band, window)
    if np.iscomplexobj(values):
        with np.errstate(all="ignore"):
            values = values.real**2 + values.imag**2
    return np.asarray(values, np.float32)


def sample(source: Source, band: int) -> tuple[list[Window], Patches]:
    """Patches spread over the scene, its corners included. There are none if it has no data."""
    rows, columns = source.shape
    lattices = [(Window.whole(source.shape), count) for count in _LATTICES]
    # Each patch of an address costs a tile, so the region of interest stands for the scene.
    if getattr(source, "is_remote", False) and (focus := getattr(source, "focus", None)):
        lattices.insert(0, (focus.grown(_SIDE, lattices[0][0]), _LATTICES[0]))
    for part, count in lattices:
        corner = Window(-part.left, -part.top, 0, 0)
        windows = [own.counted_from(corner) for own in spread(part.shape, count)]
        found = {window: _read(source, band, window) for window in windows}
        with_data = [window for window in windows if _has_data(found[window])]
        varied = [window for window in with_data if _varies(found[window])]
        if len(varied) >= min(_ENOUGH, len(windows)) or count * _SIDE >= max(rows, columns):
            break
    if not with_data and rows * columns <= _LARGEST_SEARCH:
        found = dict(_search(source, band))
        with_data = list(found)
    if len(with_data) > _MOST:
        flat = [window for window in with_data if not _varies(found[window])]
        with_data = varied[:: len(varied) // _MOST + 1] + flat[:1]
    patches = np.array([found[window] for window in with_data], np.float32)
    return with_data, patches.reshape(-1, min(_SIDE, rows), min(_SIDE, columns))


def spread(shape: tuple[int, int], count: int) -> Iterator[Window]:
    """Patches of one size from corner to corner, at most `count` along a side."""
    height, width = min(_SIDE, shape[0]), min(_SIDE, shape[1])
    tops = np.linspace(0, shape[0] - height, min(count, -(-shape[0] // height)))
    lefts = np.linspace(0, shape[1] - width, min(count, -(-shape[1] // width)))
    for top in map(round, tops):
        for left in map(round, lefts):
            yield Window(left, top, left + width, top + height)


def _search(source: Source, band: int) -> Iterator[tuple[Window, NDArray[np.float32]]]:
    """One patch around the first data in the scene, if there is any."""
    rows, columns = source.shape
    height, width = min(_SIDE, rows), min(_SIDE, columns)
    step = max(_SIDE, 4_000_000 // columns)
    for start in range(0, rows, step):
        values = _read(source, band, Window(0, start, columns, min(start + step, rows)))
        present = np.abs(values) > 0
        if present.any():
            row, column = divmod(int(present.argmax()), columns)
            top, left = min(start + row, rows - height), min(column, columns - width)
            window = Window(left, top, left + width, top + height)
            yield window, _read(source, band, window)
            return


def _read(source: Source, band: int, window: Window) -> NDArray[np.float32]:
    values = read_real(source, band, window)
    blank_sentinels(values)
    return values


def _has_data(values: NDArray[np.float32]) -> bool:
    return bool((np.abs(values) > 0).any())


def _varies(values: NDArray[np.float32]) -> bool:
    return bool(np.fmin.reduce(values, axis=None) < np.fmax.reduce(values, axis=None))
