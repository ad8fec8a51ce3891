"""Compiles the kernels ahead of the first run, which inside SNAP would look like a hang."""

import numpy as np

from raystrip.options import Options
from raystrip.scene.arrays import ArraySource
from raystrip.scene.pipeline import run
from raystrip.scene.placement import Placement, Seed


def warm_up(method: str) -> None:
    """Run `method` on a small simulated lake, which fills Numba's cache on disk."""
    rows, columns = np.indices((96, 96))
    mean = np.where(np.hypot(rows - 48, columns - 48) < 24, 0.004, 0.15)
    source = ArraySource(mean * np.random.default_rng(0).gamma(4, 1 / 4, mean.shape))
    for target, seeds in (("water", ()), ("water", (Seed(48.5, 48.5),)), ("oil", ())):
        result = run(source, Options(method=method, target=target), Placement(seeds))
        result.mask(result.window)
