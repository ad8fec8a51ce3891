"""How kernels are compiled: cached on disk, and free of the GIL so that threads can share work."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# NaN marks no-data, so the flags that assume finite values stay off.
_REORDERING = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: Function) -> Function:
    """Compile a loop over plain arrays, with exact floating-point order."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def fast_kernel(function: Function) -> Function:
    """Compile a loop whose sums may be reordered, which lets it use vector instructions."""
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=_REORDERING)
    return cast(Function, compile_(function))
