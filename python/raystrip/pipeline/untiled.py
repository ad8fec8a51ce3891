"""Methods made from a function that outlines one image, held whole in memory."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from raystrip.errors import InputError
from raystrip.grid.image import Image
from raystrip.grid.outline import Outline
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline.method import Found, Progress
from raystrip.pipeline.pieces import measure
from raystrip.pipeline.placement import Seed
from raystrip.pipeline.reader import Reader
from raystrip.pipeline.seeding import holders, seed_by_seed
from raystrip.strips.crossing import cross_outline

_RAY_REACH = 1024
_MOST_UNTILED_PIXELS = 4096**2


@dataclass(frozen=True)
class AroundSeeds:
    """One body from each seed; with no seed, from the centre of the region."""

    outline: Callable[[Image, Options, tuple[float, float]], Outline]

    def __call__(
        self, reader: Reader, options: Options, seeds: tuple[Seed, ...], progress: Progress
    ) -> Found:
        starts = seeds or (_centre(reader, options),)
        found = seed_by_seed(
            starts, lambda seed, tick: self._around(reader, options, seed), reader, progress
        )
        if not seeds:
            start = f"with no seed, the rays start at pixel {int(starts[0].x)},{int(starts[0].y)}"
            found.reason = "; ".join(filter(None, (found.reason, start)))
        return found

    def _around(self, reader: Reader, options: Options, seed: Seed) -> Found:
        given = options.roi or options.roi_pixel
        window = _untiled(reader.window, options) if given else reader.around(seed, _RAY_REACH)
        image = reader.image(window)
        outline = self.outline(image, options, (seed.x - window.left, seed.y - window.top))
        return Found(measure(image, outline), window, outline.reason, outline.facts)


@dataclass(frozen=True)
class WholeWindow:
    """Segments the window, then tests the outlines with strips. Seeds pick among the bodies."""

    outline: Callable[[Image, Options], Outline]

    def __call__(
        self, reader: Reader, options: Options, seeds: tuple[Seed, ...], progress: Progress
    ) -> Found:
        window = _untiled(reader.window, options)
        progress(0, 1)
        image = reader.image(window)
        outline = self.outline(image, options)
        outline.points = cross_outline(image, outline.bodies, options)
        bodies = measure(image, outline)
        reason = outline.reason
        if seeds and len(bodies):
            held = [body for body in holders(bodies, seeds) if body >= 0]
            bodies = bodies.where(np.isin(np.arange(len(bodies)), held))
            missed = len(seeds) - len(held)
            which = f"{missed} of the {len(seeds)} seeds" if held else "a seed"
            reason = f"no body of --target {options.target} holds {which}" if missed else ""
        progress(1, 1)
        return Found(bodies, window, reason, outline.facts, outline.maps)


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


def _untiled(window: Window, options: Options) -> Window:
    height, width = window.shape
    if height * width > _MOST_UNTILED_PIXELS:
        raise InputError(
            f"--method {options.method} takes at most 4096 x 4096 pixels, not {width} x {height}; "
            "narrow it with --roi, or use the default method"
        )
    return window
