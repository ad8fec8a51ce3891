"""How kernels are compiled: cached on disk, and free of the GIL so that threads can share work."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks no-data, so the flags that assume finite values stay off.
_REORDERING = {"reassoc", "contract", "arcp", "nsz", "afn"}
_CACHE_ERRORS = (OSError, EOFError, pickle.UnpicklingError)

cache_failures: set[str] = set()  # why kernels could not be kept for the next run


def _digest_of_code() -> str:
    digest = hashlib.sha256()
    for file in sorted(Path(__file__).parent.rglob("*.py"), key=str):
        digest.update(file.read_bytes())
    return digest.hexdigest()


_PACKAGE_STAMP = _digest_of_code()


def kernel(function: Function) -> Function:
    """Compile a loop over plain arrays, with exact floating-point order."""
    return _compiled(function)


def fast_kernel(function: Function) -> Function:
    """Compile a loop whose sums may be reordered, which lets it use vector instructions."""
    return _compiled(function, fastmath=_REORDERING)


def _compiled(function: Function, **flags: Any) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **flags)(function)
    try:
        compiled._cache = _Cache(function)  # what cache=True does, with Numba's own class
    except RuntimeError:
        cache_failures.add("no cache folder can be written")
    return cast(Function, compiled)


class _Cache(FunctionCache):
    """A cache that is full, locked or damaged costs time, and never the run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba looks at the kernel's own file alone, though others' code is compiled into it.
        self._cache_file._source_stamp = self._cache_file._source_stamp, _PACKAGE_STAMP

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except _CACHE_ERRORS:
            self._forget()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except _CACHE_ERRORS as error:
            cache_failures.add(getattr(error, "strerror", None) or "their cache is damaged")
            self._forget()  # the index is written first, and may now point at older code

    def _forget(self) -> None:
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()
