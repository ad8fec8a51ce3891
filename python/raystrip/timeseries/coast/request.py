"""The lines along which the user wants the shore measured."""

import math
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from raystrip.errors import InputError
from raystrip.options import Given, given
from raystrip.reading.objects import held
from raystrip.timeseries import SPACING
from raystrip.timeseries.coast.baseline import Baseline, read_baseline
from raystrip.timeseries.coast.transects import Transects, read_transects
from raystrip.timeseries.frames import Frame


@dataclass(frozen=True)
class Request:
    transects: Any = None  # a file's name, or lines
    baseline: Any = None
    spacing: float | None = None

    def __post_init__(self) -> None:
        if self.transects is not None and self.baseline is not None:
            raise InputError("--baseline casts the transects; leave it or --transects out")
        if self.spacing is None:
            return
        if self.baseline is None:
            raise InputError("--spacing is between the transects of --baseline; give that too")
        if not isinstance(self.spacing, Real) or not 0 < self.spacing < math.inf:
            raise InputError(f"--spacing {self.spacing} is no distance; give metres, over 0")

    @property
    def lines(self) -> Given | None:
        lines = self.baseline if self.transects is None else self.transects
        return None if lines is None else given(held(lines))

    @property
    def files(self) -> list[Path]:
        return [own for own in [self.lines] if isinstance(own, Path)]

    def read(self, frame: Frame) -> Transects | Baseline:
        if (lines := self.lines) is None:
            return Transects.of([], np.empty(0, object), frame)
        if self.baseline is None:
            return read_transects(lines, frame)
        return read_baseline(lines, self.spacing or SPACING, frame)
