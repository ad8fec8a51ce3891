"""Water gained and lost since an earlier scene, or against known water."""

from dataclasses import replace

import shapely

from raystrip.backscatter import bands
from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.options import Options
from raystrip.pipeline.method import Progress
from raystrip.pipeline.placement import Placement
from raystrip.reading.places.from_options import place
from raystrip.reading.places.resampling import Resampler
from raystrip.results.delineation import Delineation
from raystrip.run import run


def run_with_change(
    source: Source,
    options: Options,
    placement: Placement,
    progress: Progress | None = None,
    earlier: Source | None = None,
) -> Delineation:
    """As `run`, and with the change since `earlier`, or else against --known-water."""
    if earlier is None and not options.asks_for_change:
        if options.layer == "change":
            raise InputError("--layer change needs --before or --known-water, and --target water")
        return run(source, options, placement, progress)
    if not options.can_compare_dates:
        raise InputError("two dates are compared for water by the default method; use that")
    from raystrip.change.dates import Date, Mapped, Outlined  # SciPy is slow to load
    from raystrip.change.layer import with_change

    def stage(number: int) -> Progress:
        steps = 2 + (earlier is not None)
        report = progress or (lambda done, total: None)
        return lambda done, total: report(100 * number + 100 * done // max(total, 1), 100 * steps)

    asked = earlier and _for_earlier(earlier, source, options, placement)
    found = run(source, options, placement, stage(0))
    crossed = [name in bands.CROSS_POLARISED for name in found.backscatter.polarisations]
    used = list(range(len(crossed)))
    if earlier and asked:
        then = run(earlier, *asked, stage(1))
        used, theirs = _common(crossed, then.backscatter.polarisations)
        before: Date = Outlined(then, theirs, source, options.min_confidence)
        note = {
            "before": "{} ({bands}; {units})".format(earlier.name, **then.provenance["guesses"])
        }
        guesses = found.provenance["guesses"] | note
        found = replace(found, provenance=found.provenance | {"guesses": guesses})
    else:
        assert placement.known_water is not None
        before = Mapped(placement.known_water, len(used))
    dates = before, Outlined(found, used, source, options.min_confidence)
    is_crossed = any(crossed[band] for band in used)
    last = stage(1 + (earlier is not None))
    return with_change(found, dates, is_crossed, placement.seeds, options, last)


def _for_earlier(
    earlier: Source, source: Source, options: Options, placement: Placement
) -> tuple[Options, Placement]:
    """Every body is sought on the same ground, since a seed may then have lain dry."""
    frame, own = (shapely.box(0, 0, *scene.shape[::-1]) for scene in (source, earlier))
    ground = frame if placement.region is None else frame.intersection(placement.region).envelope
    rim = shapely.get_coordinates(shapely.segmentize(ground, ground.length / 200))
    rim = Resampler(earlier, f"--before {earlier.name}", source).locate(rim)
    shared = shapely.multipoints(rim[(abs(rim) < 1e9).all(1)]).convex_hull.intersection(own)
    if shared.area < 1:
        raise InputError(f"--before {earlier.name} shows none of the ground of {source.name}")
    same = [band.name for band in earlier.bands] == [band.name for band in source.bands]

    def has(name: str | None, scene: Source = earlier) -> bool:
        try:
            return name is not None and bands.find(scene.bands, name) >= 0
        except InputError:
            return False

    lacks_map = has(options.known_water, source) and not has(options.known_water)
    options = replace(
        options,
        **dict.fromkeys(("seed", "seed_pixel", "seeds", "roi", "roi_pixel", "exclude")),  # type: ignore[arg-type]
        target_samples=(),  # they show the later date
        background_samples=(),
        band=options.band if all(map(has, options.band)) else (),
        polarisation=options.polarisation if same else (),
        known_water=None if lacks_map else options.known_water,
        min_area="0",  # a pond that has grown past --min-area was not dry
    )
    region = shared.envelope.buffer(2, join_style="mitre")
    return options, replace(place(earlier, options), region=region)


def _common(crossed: list[bool], others: tuple[str, ...]) -> tuple[list[int], list[int]]:
    """The bands of each date that are alike in being co- or cross-polarised, or else the first."""
    theirs = [name in bands.CROSS_POLARISED for name in others]
    pairs = [(n, theirs.index(own)) for n, own in enumerate(crossed) if own in theirs] or [(0, 0)]
    return [own for own, _ in pairs], [other for _, other in pairs]
