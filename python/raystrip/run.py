"""From a source to a delineation: the one path that the command, library and operator share."""

from dataclasses import asdict

import numpy as np
import shapely

from raystrip import methods
from raystrip._version import __version__
from raystrip.backscatter.intensity import Backscatter
from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference
from raystrip.grid.shelf import Shelved, give_memory_back
from raystrip.options import Options, parse_area
from raystrip.pipeline.land import without_land
from raystrip.pipeline.method import Found, Progress
from raystrip.pipeline.pieces import Pieces
from raystrip.pipeline.placement import Placement, Seed
from raystrip.pipeline.reader import Reader
from raystrip.pipeline.seeding import held_by
from raystrip.results import attributes, blanked, rejection, sea_state, slicks
from raystrip.results.delineation import Delineation


def run(
    source: Source, options: Options, placement: Placement, progress: Progress | None = None
) -> Delineation:
    """`progress(done, total)` is called on this thread, and may raise in order to cancel."""
    reader = reader_of(source, options, placement)
    return finished(search(reader, options, placement, progress), reader, options, placement)


def reader_of(source: Source, options: Options, placement: Placement) -> Reader:
    if parse_area(options.min_area)[1] and not source.georeference.located:
        raise InputError(f"{source.name} has no georeference; give --min-area in pixels")
    if options.target == "oil":
        placement = without_land(placement, source.shape)
    return Reader(Backscatter(source, options, placement.excluded), options, placement)


def search(
    reader: Reader, options: Options, placement: Placement, progress: Progress | None
) -> Found:
    method = methods.load(options.method)
    return method(reader, options, placement.seeds, progress or (lambda done, total: None))


def finished(found: Found, reader: Reader, options: Options, placement: Placement) -> Delineation:
    """Uses `found.bodies` up."""
    backscatter, source = reader.backscatter, reader.backscatter.source
    large, sizes = _large_enough(found.bodies.geometry, options, source.georeference)
    if isinstance(found.bodies.geometry, Shelved):  # a small scene would only lose time by it
        give_memory_back()
    is_sure = ~(found.bodies.confidence < options.min_confidence)
    kept = large & (is_sure | bool(placement.seeds))
    rejected = rejection.layer(found, large, kept, source.georeference, options)
    notes = [found.reason]
    if placement.seeds and (dropped := np.sum(~large)):
        notes.append(f"left out {dropped} under --min-area {options.min_area}")
    if (doubtful := large & ~is_sure).any():
        notes.append(_doubts(found.bodies, doubtful, placement.seeds, options))
    if len(large) and not large.any() and is_sure.any():
        notes = [found.reason, f"all that was found is smaller than --min-area {options.min_area}"]
    elif not kept.any() and found.failed is not None:
        notes.append(rejection.nearest(rejected, found.advice, source.georeference, options))
    bodies, sizes = found.bodies.where(kept), sizes[:, kept[large]]
    del found.bodies  # a flood's strips are too many to be held twice
    looks, correlation = reader.speckle
    layers = attributes.layers(
        bodies,
        sizes,
        _seed_names(bodies, placement.seeds),
        found.window,
        source.georeference,
        looks[0],
        correlation,
        options,
    )
    contours, facts, cautions = layers[0], dict(found.facts), list(placement.cautions)
    if is_oil := options.target == "oil":
        contours = slicks.described(contours, bodies, found.sea, reader, placement)
        facts["date"] = placement.date_of(backscatter.indices[0])
        if wind := found.sea and sea_state.in_words(found.sea, backscatter, placement):
            cautions.append(wind)
    if (
        not is_oil
        and placement.excluded is None
        and (blank := blanked.caution(contours, layers[1], reader))
    ):
        cautions.append(blank)
    guesses = backscatter.guesses | placement.guesses
    if options.looks is None:
        guesses["looks"] = ", ".join(f"{number:.3g}" for number in looks)
    guesses |= found.guesses
    provenance = {
        "version": __version__,
        "source": source.name,
        "options": asdict(options),
        "guesses": guesses,
        "facts": {"correlation": round(float(np.mean(correlation)), 3), **facts},
    }
    said = "; ".join(filter(None, [*notes, *cautions]))
    message = _message(contours.columns["area_px"], contours.columns["area_m2"], said, is_oil)
    unused = options.unused()
    if "geocoding" in guesses:
        unused.pop("--dem", None)
    if unused:
        message += "; not used: " + ", ".join(f"{flag} (for {use})" for flag, use in unused.items())
    return Delineation(
        contours,
        *layers[1:],
        bodies.points,
        backscatter,
        found.window,
        provenance,
        message,
        found.maps,
        placement.region,
        rejected,
        found.probability,
        cautions=cautions,
    )


def _large_enough(
    shapes: np.ndarray, options: Options, georeference: Georeference
) -> tuple[np.ndarray, np.ndarray]:
    """Which are, and their geodesic areas and perimeters, which are too slow to measure twice."""
    least, in_metres = parse_area(options.min_area)
    if in_metres:
        sizes = attributes.measure(shapes, georeference, options.threads)
        large = sizes[0] >= least
        return large, sizes[:, large]
    large = shapely.area(shapes) >= least
    return large, attributes.measure(shapes[large], georeference, options.threads)


def _doubts(bodies: Pieces, which: np.ndarray, seeds: tuple[Seed, ...], options: Options) -> str:
    if not seeds:
        count = f"{which.sum():,} doubtful {'body' if which.sum() == 1 else 'bodies'}"
        return f"left out {count} under --min-confidence {options.min_confidence:g}"
    if len(doubtful := bodies.where(which)) > 1:
        return f"the regions at {len(doubtful):,} seeds do not look like {options.target}"
    where = f"seed {_seed_names(doubtful, seeds)[0]}" if len(seeds) > 1 else "the seed"
    return (
        f"the region at {where} does not look like {options.target} "
        f"(confidence {doubtful.confidence[0]:.2f})"
    )


def _seed_names(bodies: Pieces, seeds: tuple[Seed, ...]) -> list[str]:
    names: list[list[str]] = [[] for _ in range(len(bodies))]
    for index, held in enumerate(held_by(bodies, seeds) if seeds else ()):
        for body in held:
            names[body].append(seeds[index].label or str(index + 1))
    return ["; ".join(held) for held in names]


def _message(pixels: np.ndarray, square_metres: np.ndarray, reason: str, is_oil: bool) -> str:
    if not len(pixels):
        return f"No body found: {reason or 'nothing stands out from its surroundings'}"
    area = square_metres.sum()
    size = f"{area / 1e6:,.4f} km2" if np.isfinite(area) else f"{pixels.sum():,.0f} pixels"
    found = f"Found {len(pixels):,} {'body' if len(pixels) == 1 else 'bodies'}"
    found += f"{' of possible oil' * is_oil}, {size}"
    return f"{found}; {reason}" if reason else found
