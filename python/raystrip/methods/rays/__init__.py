"""The default method: one field of evidence, and from it any shoreline, with or without seeds."""

from collections.abc import Callable

import numpy as np

from raystrip.evidence.field import Target
from raystrip.evidence.water import Water
from raystrip.grid.image import Image
from raystrip.grid.window import Window
from raystrip.methods.rays.scene_statistics import measure_scene
from raystrip.methods.rays.seeds import at_seeds
from raystrip.methods.rays.sweep import Sweep
from raystrip.options import Options
from raystrip.pipeline.method import Found, Method, Progress
from raystrip.pipeline.placement import Seed
from raystrip.pipeline.reader import Reader

_SEA_AROUND_SEEDS = 2048  # pixels


def _search(reader: Reader, options: Options, seeds: tuple[Seed, ...], progress: Progress) -> Found:
    sweep = prepared(reader, options, seeds, lambda: progress(0, 1))
    if seeds:
        return at_seeds(sweep, seeds, progress)
    bodies = sweep.everywhere(progress)
    reason = "" if len(bodies) else "nothing stands out with an edge that passes the test"
    return Found(bodies, reader.window, reason, sweep.scene.facts)


def prepared(
    reader: Reader, options: Options, seeds: tuple[Seed, ...], tick: Callable[[], None]
) -> Sweep:
    tick()
    sample = reader.sample()
    target = _target(options.target, reader, sample[0], seeds, tick)
    return Sweep(reader, target, measure_scene(sample, target, options), options)


def _target(
    name: str, reader: Reader, image: Image, seeds: tuple[Seed, ...], tick: Callable[[], None]
) -> Target:
    if name == "water":
        return Water.of(reader, image)
    from raystrip.evidence.oil import Oil, Spots  # SciPy's filters are slow to load

    window = reader.window
    if seeds and not any(seed.area for seed in seeds):
        xy = np.array([(seed.x, seed.y) for seed in seeds], int)
        window = Window(*xy.min(0).tolist(), *xy.max(0).tolist()).grown(_SEA_AROUND_SEEDS, window)
    return (Oil if name == "oil" else Spots).of(reader, image, window, tick)


search: Method = _search
