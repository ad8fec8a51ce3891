"""The one way in for everything that can be outlined."""

import os
from pathlib import Path
from typing import Any

from raystrip.errors import InputError
from raystrip.formats.filesource import FileSource
from raystrip.scene.arrays import ArraySource


def open_source(what: Any) -> FileSource | ArraySource:
    if hasattr(what, "dtype"):
        return ArraySource(what)
    if isinstance(what, list | tuple):
        (what,) = what
    from raystrip.formats.rasters import RasterSource

    path = Path(os.fspath(what))
    if not path.exists():
        raise InputError(f"{path} does not exist; check the name")
    return RasterSource(path)
