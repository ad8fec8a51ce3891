"""What the sources that read files have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from raystrip.scene.georeference import Georeference
from raystrip.scene.placement import Seed
from raystrip.scene.source import Band, Window


class FileSource(ABC):
    name: str
    shape: tuple[int, int]
    bands: Sequence[Band]
    georeference: Georeference
    files: tuple[Path, ...]  # all that belongs to the input, so that no output replaces it
    pins: tuple[Seed, ...] = ()

    @abstractmethod
    def read(self, band: int, window: Window) -> NDArray[Any]: ...

    def close(self) -> None:  # noqa: B027 (not every source keeps a file open)
        pass

    def __enter__(self) -> "FileSource":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
