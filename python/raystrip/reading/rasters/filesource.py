"""What the sources that read files have in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from raystrip.backscatter.source import Band
from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window

PATIENCE = 30  # seconds that a server may take to answer


class FileSource(ABC):
    name: str
    shape: tuple[int, int]
    bands: Sequence[Band]
    georeference: Georeference
    files: tuple[Path, ...]  # all that belongs to the input, so that no output replaces it
    kind: str = ""  # what a provider's product or a mosaic was taken for
    acquired: datetime | None = None
    is_remote = False
    focus: Window | None = None  # the part that is to be worked on, once that is known
    like: Any = None  # the DataArray whose coordinates its pixels have, if it is one

    @abstractmethod
    def read(self, band: int, window: Window) -> NDArray[Any]: ...

    def close(self) -> None:  # noqa: B027 (not every source keeps a file open)
        pass

    def __enter__(self) -> "FileSource":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def require_bytes(path: Path, size: int) -> None:
    """Refuse a file that is missing or too short, of which a reader might make zeros."""
    if not path.is_file():
        raise InputError(f"the data file {path} is missing; copy the whole product again")
    if (actual := path.stat().st_size) < size:
        raise InputError(
            f"{path} is truncated: it has {actual:,} of {size:,} bytes; copy or download it again"
        )


def is_remote(name: str) -> bool:
    """Whether a name is an address, also after `Path` has merged its two slashes."""
    form = r"\b(https?|ftps?|s3|gs|az):/|/vsi(curl|s3|gs|az|adls|oss|swift|hdfs|webhdfs)"
    return bool(re.search(form, name))
