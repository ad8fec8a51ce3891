"""The lines along which the user wants the shore measured."""

import math
import os
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

import numpy as np

from raystrip.errors import InputError
from raystrip.timeseries import SPACING
from raystrip.timeseries.coast.baseline import Baseline, read_baseline
from raystrip.timeseries.coast.transects import Transects, read_transects
from raystrip.timeseries.frames import Frame


@dataclass(frozen=True)
class Request:
    transects: str | os.PathLike[str] | None = None
    baseline: str | os.PathLike[str] | None = None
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
    def files(self) -> list[Path]:
        given = self.transects, self.baseline
        return [Path(name).expanduser() for name in given if name is not None]

    def read(self, frame: Frame) -> Transects | Baseline:
        if self.baseline is not None:
            return read_baseline(self.files[0], self.spacing or SPACING, frame)
        if self.transects is not None:
            return read_transects(self.files[0], frame)
        return Transects.of([], np.empty(0, object), frame)
