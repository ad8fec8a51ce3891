"""The small protocol behind which files, arrays and SNAP products look alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from raystrip.scene.georeference import Georeference


class Window(NamedTuple):
    """A block of pixels; `right` and `bottom` lie just outside it."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def grown(self, margin: int, within: "Window") -> "Window":
        return Window(
            max(self.left - margin, within.left),
            max(self.top - margin, within.top),
            min(self.right + margin, within.right),
            min(self.bottom + margin, within.bottom),
        )


@dataclass(frozen=True)
class Band:
    name: str = ""
    unit: str = ""  # as the source states it: "intensity", "intensity_db", "amplitude", "deg"...
    dtype: str = "float32"  # of the stored samples, before any scaling


class Source(Protocol):
    """A raster. `read` is only ever called on the thread that called the pipeline."""

    @property
    def name(self) -> str: ...

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""

    @property
    def bands(self) -> Sequence[Band]: ...

    @property
    def georeference(self) -> Georeference: ...

    def read(self, band: int, window: Window) -> NDArray[Any]:
        """A new float32 or complex64 array of geophysical values, NaN where declared invalid.

        Zeros stay in a band that says `zero_declared`; see bands.DescribedBand.
        """
