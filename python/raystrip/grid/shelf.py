"""Geometries that wait in a temporary file, since a flood's outlines can fill gigabytes."""

import ctypes
import errno
import os
import pickle
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any, Generic, TypeVar, cast

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.errors import InputError

MOST_IN_MEMORY = 32_000_000  # bytes
_VERTEX_BYTES, _SHAPE_BYTES = 24.0, 250.0
_BATCH_BYTES = 2_000_000  # as WKB
_TRIM_BYTES = 16_000_000  # put away between two calls of give_memory_back, which is slow
_SIZES = "area", "bounds", "get_num_coordinates", "length", "get_type_id"

Item = TypeVar("Item")


def collected(parts: Iterable[NDArray[np.object_]]) -> NDArray[np.object_]:
    """All in one array or, if they are many, in a `Shelved`, which stands in for one."""
    parts, held, size = iter(parts), [np.empty(0, object)], 0
    for part in parts:
        held.append(part)
        size += np.sum(_VERTEX_BYTES * shapely.get_num_coordinates(part) + _SHAPE_BYTES)
        if size > MOST_IN_MEMORY:
            shelf = _Shelf()
            places = [shelf.put(shapely.to_wkb(held.pop(0))) for _ in range(len(held))]
            places += (shelf.put(shapely.to_wkb(part)) for part in parts)
            return cast(NDArray[np.object_], Shelved(shelf, np.concatenate(places)))
    return np.concatenate(held)


def joined(parts: Iterable[NDArray[np.object_]]) -> NDArray[np.object_]:
    """As np.concatenate, which would read whole shelves back."""
    filled = [part for part in parts if len(part)]
    if len(filled) == 1:
        return filled[0]
    return collected(part[run] for part in filled for run in batches(part))


def batches(shapes: "NDArray[np.object_] | Shelved") -> list[slice]:
    """Runs of about equal size, so that working copies of them stay small."""
    if isinstance(shapes, Shelved):
        sizes = shapes.stored_bytes
    else:
        sizes = 16 * shapely.get_num_coordinates(shapes)
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // _BATCH_BYTES)) + 1
    return [slice(*ends) for ends in pairwise([0, *cuts.tolist(), len(shapes)])]


class Shelved:
    """A slice is read back as an array; a mask or a list of indices gives a view.

    Shapely's elementwise functions work on it a batch at a time, and sizes are remembered. Whatever
    needs a true array reads all of it back.
    """

    def __init__(self, shelf: "_Shelf", places: NDArray[np.int64]) -> None:
        self._shelf, self._places = shelf, places
        self._sizes: dict[str, NDArray[Any]] = {}

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, key: Any) -> Any:
        places = self._places[key]
        if isinstance(key, slice):
            return self._read(places)
        if places.ndim == 1:
            return self._read(places[None])[0]
        view = Shelved(self._shelf, places)
        view._sizes = {name: own[key] for name, own in self._sizes.items()}
        return view

    def __setitem__(self, key: slice, shapes: NDArray[np.object_]) -> None:
        self._places[key] = self._shelf.put(shapely.to_wkb(shapes))
        for name, own in self._sizes.items():
            own[key] = getattr(shapely, name)(shapes)

    def __iter__(self) -> Iterator[shapely.Geometry]:
        return chain.from_iterable(self[batch] for batch in batches(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.object_]:
        return self._read(self._places)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or inputs[0] is not self or any(map(np.ndim, inputs[1:])):
            whole = (np.asarray(own) if isinstance(own, Shelved) else own for own in inputs)
            return getattr(ufunc, method)(*whole, **options)
        if ufunc.__name__ in _SIZES:
            if not self._sizes:
                runs = (self[run] for run in batches(self))
                found = [[getattr(shapely, name)(run) for name in _SIZES] for run in runs]
                self._sizes = dict(
                    zip(_SIZES, map(np.concatenate, zip(*found, strict=True)), strict=True)
                )
            return self._sizes[ufunc.__name__].copy()
        return np.concatenate([ufunc(self[run], *inputs[1:], **options) for run in batches(self)])

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (np.asarray(self),)

    def _read(self, places: NDArray[np.int64]) -> NDArray[np.object_]:
        return np.asarray(shapely.from_wkb(np.array(list(self._shelf.get(places)), object)))

    @property
    def stored_bytes(self) -> NDArray[np.int64]:
        return self._places[:, 1]


class Stash:
    """Rows that can wait. They go to disk once they are many, and come back as one array."""

    def __init__(self, dtype: np.dtype[np.void]) -> None:
        self._dtype, self._shelf, self._places = dtype, _Shelf(), np.empty((0, 2), np.int64)

    def put(self, rows: NDArray[np.void]) -> None:
        self._places = np.r_[self._places, self._shelf.put([rows.tobytes()])]

    def take(self) -> NDArray[np.void]:
        data = np.empty(self._places[:, 1].sum(), np.uint8)
        for (start, size), blob in zip(self._places, self._shelf.get(self._places), strict=True):
            data[start : start + size] = np.frombuffer(blob, np.uint8)
        return data.view(self._dtype)


class Spool(Generic[Item]):
    """A list of anything, to append to and to go through. It goes to disk once it is large."""

    def __init__(self) -> None:
        self._shelf, self._places = _Shelf(), np.empty((0, 2), np.int64)

    def append(self, item: Item) -> None:
        self._places = np.r_[self._places, self._shelf.put([pickle.dumps(item, -1)])]

    def __iter__(self) -> Iterator[Item]:
        return map(pickle.loads, self._shelf.get(self._places))

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


class _Shelf:
    """Bytes in a file that has no name, and so goes with the process. A place is (start, size)."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(MOST_IN_MEMORY // 4, buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def put(self, blobs: Sequence[bytes]) -> NDArray[np.int64]:
        sizes = np.array([len(blob) for blob in blobs], np.int64)
        data = memoryview(b"".join(blobs))
        with self._lock:
            start = self._file.seek(0, os.SEEK_END)
            try:
                while data:
                    data = data[self._file.write(data) :]
                if self._file.seek(0, os.SEEK_END) != start + sizes.sum():  # the move to disk
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            except OSError as error:
                raise InputError(
                    f"the outlines cannot be kept in {tempfile.gettempdir()} ({error.strerror}); "
                    "make room there, or name another folder in TMPDIR"
                ) from None
        if start // _TRIM_BYTES < (start + sizes.sum()) // _TRIM_BYTES:
            give_memory_back()
        return np.c_[start + np.cumsum(sizes) - sizes, sizes]

    def get(self, places: NDArray[np.int64]) -> Iterator[bytes]:
        for start, size in places.tolist():
            with self._lock:
                self._file.seek(start)
                blob = self._file.read(size)
            yield blob


def give_memory_back() -> None:
    """The GNU allocator keeps freed pages among live ones, unless it is asked to return them."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
