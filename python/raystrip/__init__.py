"""Tested vector contours of water bodies and oil slicks in SAR backscatter."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from raystrip._version import __version__
from raystrip.errors import InputError

if TYPE_CHECKING:
    from raystrip import metrics
    from raystrip.api import delineate
    from raystrip.methods.jsd import jensen_shannon_profile
    from raystrip.result import Result
    from raystrip.timeseries.api import Series, series

__all__ = [
    "InputError",
    "Result",
    "Series",
    "__version__",
    "delineate",
    "jensen_shannon_profile",
    "metrics",
    "series",
]

# Loaded on first use, so that `raystrip --help` needs neither NumPy nor GDAL.
_HOMES = {
    "Result": "raystrip.result",
    "delineate": "raystrip.api",
    "jensen_shannon_profile": "raystrip.methods.jsd",
    "Series": "raystrip.timeseries.api",
    "series": "raystrip.timeseries.api",
}


def __getattr__(name: str) -> Any:
    if name == "metrics":
        return import_module("raystrip.metrics")
    if name not in _HOMES:
        raise AttributeError(f"module 'raystrip' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
