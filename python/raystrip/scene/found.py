"""What a search of a scene returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.scene.pieces import Pieces
from raystrip.scene.placement import Seed
from raystrip.scene.source import Window

Progress = Callable[[int, int], None]

_SEED_SLACK = 2.0  # pixels; a seed on the very shore still means that body


@dataclass
class Found:
    bodies: Pieces
    window: Window
    reason: str = ""  # why nothing was found, or what the user should know of the seeds
    facts: dict[str, float | int | str] = field(default_factory=dict)
    maps: dict[str, NDArray[np.float32]] = field(default_factory=dict)


def holder(bodies: Pieces, seed: Seed) -> int | None:
    left, top, right, bottom = shapely.bounds(bodies.geometry).T
    gap = np.maximum.reduce([left - seed.x, seed.x - right, top - seed.y, seed.y - bottom])
    near = np.flatnonzero(gap <= _SEED_SLACK)
    gaps = shapely.distance(bodies.geometry[near], shapely.Point(seed.x, seed.y))
    return int(near[gaps.argmin()]) if len(near) and gaps.min() <= _SEED_SLACK else None
