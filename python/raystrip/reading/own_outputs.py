"""Telling raystrip's outputs from scenes, as a folder or a wildcard takes in both."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from raystrip.errors import InputError

RECORDS = ".raystrip"  # the folder in which a batch or a series keeps its work

_RECORD = rb'\{\s*"format_version":\s*\d+,\s*"version":'
_PRODUCER = rb"<DATASET_PRODUCER_NAME>raystrip</DATASET_PRODUCER_NAME>\s*<PRODUCT_TYPE>mask<"
_UPKEEP = re.compile(r"^\.(.*\.)?raystrip(-|$)|^raystrip-(earlier|incomplete)-")
_HEAD_BYTES = 1 << 16
_PDF_BYTES = 1 << 26  # its metadata comes last


def is_own_output(path: Path) -> bool:
    """Whether it has raystrip's record, even if it was edited since. A simulated scene has none."""
    if _UPKEEP.search(path.name) or not path.is_file():
        return bool(_UPKEEP.search(path.name))
    if path.suffix.lower() in (".tif", ".tiff"):
        from raystrip.reading.rasters import gdal

        with suppress(InputError), gdal.open_dataset(str(path)) as raster:
            return "raystrip" in raster.tags()
    return has_mark(path, _PRODUCER if path.suffix.lower() == ".dim" else _RECORD)


def without_own_outputs(names: Sequence[str]) -> list[str]:
    """If there is nothing else, they are what the user meant."""
    if len(names) < 2:
        return list(names)
    return [name for name in names if not is_own_output(Path(name).expanduser())] or list(names)


def has_mark(path: Path, mark: bytes) -> bool:
    """Whether the file has the regular expression in its first bytes."""
    within = _PDF_BYTES if path.suffix.lower() == ".pdf" else _HEAD_BYTES
    with suppress(OSError), path.open("rb") as stream:
        return bool(re.search(mark, stream.read(within)))
    return False
