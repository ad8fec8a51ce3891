"""What a method is to the rest of the project, and what it returns."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from raystrip.grid.cells import enlarge
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline.pieces import Pieces
from raystrip.pipeline.placement import Seed
from raystrip.pipeline.reader import Reader

Progress = Callable[[int, int], None]


class TileView(NamedTuple):
    """What a change needs to know of one tile's pixels, besides the outlines."""

    window: Window  # the tile and its margin
    unseen: NDArray[np.bool_]  # each pixel, on either date
    blank: int  # pixels of the tile itself that no date saw, such as a map grid's corners
    cell: int  # pixels along the side of the cells that follow
    shadow: NDArray[np.bool_]
    unclear: NDArray[np.bool_]  # a flood would not show: dark on both dates, or layover
    brighter: NDArray[np.bool_] | None = None
    may_be_wind: NDArray[np.bool_] | None = None  # the brighter date could be rough water
    drop: NDArray[np.float16] | None = None  # dB, beyond that of the land around
    earlier: NDArray[np.float16] | None = None  # that date's dB over the usual threshold

    def covered_by(self, cells: NDArray[Any]) -> Window:
        (left, top), (rows, columns) = self.window[:2], cells.shape
        return Window(left, top, left + self.cell * columns, top + self.cell * rows)

    def in_pixels(self, cells: NDArray[Any], window: Window) -> NDArray[Any]:
        return window.take(enlarge(cells, self.cell), self.covered_by(cells))


@dataclass
class Found:
    bodies: Pieces
    window: Window
    reason: str = ""  # why nothing was found, or what the user should know of the result
    facts: dict[str, float | int | str] = field(default_factory=dict)
    maps: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    # The rest is the default method's.
    guesses: dict[str, str] = field(default_factory=dict)
    objections: NDArray[np.object_] | None = None  # what counts most against each body, in words
    failed: tuple[NDArray[np.object_], NDArray[np.object_]] | None = None  # outlines, and why
    advice: str = ""  # an option that would find the likeliest ground
    probability: Callable[[], Iterator[tuple[Window, NDArray[np.float32]]]] | None = None
    sea: Surface | None = None  # for oil, the clean sea's level; NaN on no-data
    views: Callable[[], Iterable[TileView]] | None = None  # of water, tile by tile
    pair: tuple[Pieces, Pieces] | None = None  # all the water of an earlier date, and of this one


class Method(Protocol):
    def __call__(
        self, reader: Reader, options: Options, seeds: tuple[Seed, ...], progress: Progress
    ) -> Found:
        """Every body in the reader's window or, with seeds, the bodies that hold them."""
