"""What a method is to the rest of the project, and what it returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline.pieces import Pieces
from raystrip.pipeline.placement import Seed
from raystrip.pipeline.reader import Reader

Progress = Callable[[int, int], None]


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


class Method(Protocol):
    def __call__(
        self, reader: Reader, options: Options, seeds: tuple[Seed, ...], progress: Progress
    ) -> Found:
        """Every body in the reader's window or, with seeds, the bodies that hold them."""
