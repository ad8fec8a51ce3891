"""The default method: one field of evidence, and from it any shoreline, with or without seeds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from raystrip.evidence.dates import WaterInTime
from raystrip.evidence.field import Target
from raystrip.evidence.threshold import as_option, given_levels
from raystrip.evidence.water import Water
from raystrip.grid.image import Image
from raystrip.grid.window import Window
from raystrip.methods.rays import pair, reasons
from raystrip.methods.rays.scene_statistics import measure_scene
from raystrip.methods.rays.seeds import at_seeds
from raystrip.methods.rays.sweep import Sweep
from raystrip.options import Options, parse_threshold
from raystrip.pipeline.method import Found, Method, Progress
from raystrip.pipeline.pieces import Pieces, concatenate
from raystrip.pipeline.placement import Seed
from raystrip.pipeline.reader import Reader
from raystrip.shore.acceptance import is_overruled

_SEA_AROUND_SEEDS = 2048  # pixels


def _search(reader: Reader, options: Options, seeds: tuple[Seed, ...], progress: Progress) -> Found:
    sweep, notes = prepared(reader, options, seeds, lambda: progress(0, 1))
    if reader.outlines_other:
        found = _with_earlier(sweep, seeds, progress)
    else:
        found = at_seeds(sweep, seeds, progress) if seeds else _everywhere(sweep, progress)
        found.views = partial(pair.views_alone, sweep)
    guesses = {"threshold": _stated_threshold(sweep)}
    if (samples := reader.samples) is not None:
        counts = (
            f"{len(samples.target):,} of the target, {len(samples.background):,} of the background"
        )
        guesses["samples"] = ", ".join([counts, *notes])
    said = [found.reason, *(f"samples: {note}" for note in notes)]
    return replace(
        found,
        reason="; ".join(filter(None, said)),
        facts=sweep.scene.facts,
        guesses=guesses,
        probability=sweep.probability,
        sea=sweep.target.sea,
    )


def _with_earlier(sweep: Sweep, seeds: tuple[Seed, ...], progress: Progress) -> Found:
    assert isinstance(sweep.target, WaterInTime)
    (reader,), (water,), options = sweep.reader.others, sweep.target.others, sweep.options
    earlier = Sweep(reader, water, measure_scene(reader.sample(), water, options), options)
    for own in (sweep.reader, reader):
        own.forget_sample()
    (every, failed), former, views = pair.both_dates(sweep, earlier, progress)
    for date in (sweep.target, water):
        date.overview.forget()
    if not seeds:
        found = _with_reasons(sweep, every, failed)
    elif wet := pair.still_wet(seeds, every, former):
        found = at_seeds(sweep, wet, lambda *_: progress(1, 1))
        every = pair.with_unseeded(found.bodies, every)
    else:
        found = Found(concatenate([]), sweep.reader.window, "the seed's water has gone")
    return replace(found, views=views.__iter__, pair=(former, every))


def _everywhere(sweep: Sweep, progress: Progress) -> Found:
    return _with_reasons(sweep, *sweep.everywhere(progress))


def _with_reasons(sweep: Sweep, bodies: Pieces, failed: Pieces) -> Found:
    target, frame, scene = sweep.target, sweep.reader.window, sweep.scene
    why = reasons.of_failed(failed, is_overruled(failed, target))
    level, bands = (
        scene.threshold[1] + target.sign * scene.shortfall,
        sweep.reader.backscatter.polarisations,
    )
    return Found(
        bodies,
        frame,
        objections=reasons.of_doubtful(bodies, target),
        failed=(failed.geometry, why),
        advice=f"--threshold {as_option(level, bands)}" if scene.shortfall > 0 else "",
    )


def _stated_threshold(sweep: Sweep) -> str:
    """In the form that --threshold takes, with its range along the shores of the scene's sample."""
    low, median, high = sweep.scene.threshold
    stated = f"{as_option(median, sweep.reader.backscatter.polarisations)} dB"
    if sweep.options.threshold is not None:
        return f"{stated} (given)"
    ranges = [
        f"{one:.1f} to {other:.1f}"
        for one, other in zip(low, high, strict=True)
        if other - one > 0.1
    ]
    return f"{stated} (varies, {', '.join(ranges)})" if ranges else stated


def prepared(
    reader: Reader, options: Options, seeds: tuple[Seed, ...], tick: Callable[[], None]
) -> tuple[Sweep, list[str]]:
    """Also what the user should know of the samples."""
    tick()
    sample = reader.sample()
    notes: list[str] = []
    target = _target(options, reader, sample[0], seeds, tick)
    if options.threshold is not None:
        target = replace(target, leeway=0)  # the user's level stays
    if reader.samples is not None:
        from raystrip.methods.rays.teaching import learn  # SciPy's trees are slow to load

        term, notes = learn(reader.samples, target, reader, options.threads, tick)
        target = replace(target, samples=term)
    return Sweep(reader, target, measure_scene(sample, target, options), options), notes


def _target(
    options: Options,
    reader: Reader,
    image: Image,
    seeds: tuple[Seed, ...],
    tick: Callable[[], None],
) -> Target:
    given = None
    if options.threshold is not None:
        given = given_levels(parse_threshold(options.threshold), image.polarisations)
    if options.target == "water":
        water = Water.of(reader, image, given)
        others = [_target(options, own, own.sample()[0], (), tick) for own in reader.others]
        return WaterInTime(**vars(water), others=tuple(others)) if others else water  # type: ignore[arg-type]
    from raystrip.evidence.oil import Oil, Spots  # SciPy's filters are slow to load

    window = reader.window
    if seeds and not any(seed.area for seed in seeds):
        xy = np.array([(seed.x, seed.y) for seed in seeds], int)
        window = Window(*xy.min(0).tolist(), *xy.max(0).tolist()).grown(_SEA_AROUND_SEEDS, window)
    return (Oil if options.target == "oil" else Spots).of(reader, image, window, tick, given)


search: Method = _search
