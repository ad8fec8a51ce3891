"""Running a method over a scene: tile by tile, from seed to seed, or on the whole window."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

import numpy as np
import shapely

from raystrip.errors import InputError
from raystrip.methods.base import Outline
from raystrip.methods.crossing import cross_outline
from raystrip.options import Options
from raystrip.scene.found import Found, Progress, holder
from raystrip.scene.pieces import Pieces, concatenate, measure
from raystrip.scene.placement import Seed
from raystrip.scene.reader import Reader
from raystrip.scene.source import Window
from raystrip.scene.sweep import grow, sweep

_RAY_REACH = 1024
_MOST_UNTILED_PIXELS = 4096**2


def search(reader: Reader, options: Options, seeds: tuple[Seed, ...], progress: Progress) -> Found:
    if options.method == "rays" and seeds:
        return _seed_by_seed(
            seeds, lambda seed, tick: grow(reader, options, seed, tick), reader, progress
        )
    if options.method == "rays":
        return sweep(reader, options, progress)
    if options.method in ("paper", "jsd"):
        starts = seeds or (_centre(reader, options),)
        found = _seed_by_seed(
            starts, lambda seed, tick: _cast_rays(reader, options, seed), reader, progress
        )
        if not seeds:
            start = f"with no seed, the rays start at pixel {int(starts[0].x)},{int(starts[0].y)}"
            found.reason = "; ".join(filter(None, (found.reason, start)))
        return found
    return _segment_window(reader, options, seeds, progress)


def _centre(reader: Reader, options: Options) -> Seed:
    left, top, right, bottom = reader.window
    centre = Seed((left + right) // 2 + 0.5, (top + bottom) // 2 + 0.5)
    try:
        reader.check(centre)
    except InputError:
        raise InputError(
            f"--method {options.method} starts at the region's centre, which is no-data or left "
            "out; give --seed or --seed-pixel"
        ) from None
    return centre


def _seed_by_seed(
    seeds: tuple[Seed, ...],
    outline: Callable[[Seed, Callable[[], None]], Found],
    reader: Reader,
    progress: Progress,
) -> Found:
    found = Found(concatenate([]), reader.window)
    reasons = []
    for done, seed in enumerate(seeds):
        progress(done, len(seeds))
        if shapely.intersects_xy(found.bodies.geometry, seed.x, seed.y).any():
            continue
        new = outline(seed, partial(progress, done, len(seeds)))
        found.facts = found.facts or new.facts
        found.bodies = concatenate([found.bodies, _apart(new.bodies, found.bodies)])
        if not len(new.bodies):
            reasons.append(new.reason)
    progress(len(seeds), len(seeds))
    if reasons:
        some = f"nothing at {len(reasons)} of {len(seeds)} seeds: " if len(seeds) > 1 else ""
        found.reason = some + reasons[0]
    return found


def _apart(new: Pieces, earlier: Pieces) -> Pieces:
    """Where two seeds' bodies overlap, the earlier seed keeps the overlap."""
    for index, body in enumerate(new.geometry):
        for other in earlier.geometry[shapely.intersects(earlier.geometry, body)]:
            new.geometry[index] = new.geometry[index].difference(other)
    return new.where(shapely.area(new.geometry) > 0)


def _cast_rays(reader: Reader, options: Options, seed: Seed) -> Found:
    given = options.roi or options.roi_pixel
    window = _untiled(reader.window, options) if given else reader.around(seed, _RAY_REACH)
    image = reader.image(window)
    method = import_module(f"raystrip.methods.{options.method}")
    outline: Outline = method.outline(image, options, (seed.x - window.left, seed.y - window.top))
    assert outline.points is not None
    bodies = measure(image, window, outline.bodies, outline.points)
    return Found(bodies, window, outline.reason, outline.facts)


def _segment_window(
    reader: Reader, options: Options, seeds: tuple[Seed, ...], progress: Progress
) -> Found:
    window = _untiled(reader.window, options)
    progress(0, 1)
    image = reader.image(window)
    outline: Outline = import_module(f"raystrip.methods.{options.method}").outline(image, options)
    bodies = measure(image, window, outline.bodies, cross_outline(image, outline.bodies, options))
    reason = outline.reason
    if seeds and len(bodies):
        held = [body for seed in seeds if (body := holder(bodies, seed)) is not None]
        bodies = bodies.where(np.isin(np.arange(len(bodies)), held))
        missed = len(seeds) - len(held)
        which = f"{missed} of the {len(seeds)} seeds" if held else "a seed"
        reason = f"no body of --target {options.target} holds {which}" if missed else ""
    progress(1, 1)
    return Found(bodies, window, reason, outline.facts, outline.maps)


def _untiled(window: Window, options: Options) -> Window:
    height, width = window.shape
    if height * width > _MOST_UNTILED_PIXELS:
        raise InputError(
            f"--method {options.method} takes at most 4096 x 4096 pixels, not {width} x {height}; "
            "narrow it with --roi, or use the default method"
        )
    return window
