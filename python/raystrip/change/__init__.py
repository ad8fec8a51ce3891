"""Water gained and lost since earlier scenes, or against known water."""

from collections.abc import Sequence
from dataclasses import replace

from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.options import Options
from raystrip.pipeline.method import Progress
from raystrip.pipeline.placement import Placement
from raystrip.pipeline.stitching import stitch_as_they_come
from raystrip.reading.dates import acquired
from raystrip.results.delineation import Delineation
from raystrip.run import finished, reader_of, run, search

_SEARCH_SHARE = 85  # percent of the progress


def run_with_change(
    source: Source,
    options: Options,
    placement: Placement,
    progress: Progress | None = None,
    earlier: Sequence[Source] = (),
) -> Delineation:
    """As `run`, and with the change since the `earlier` dates, or else against --known-water."""
    if options.layer == "zones" and placement.zones is None:
        raise InputError("--layer zones needs --zones")
    if earlier or options.asks_for_change:
        result = _compared(source, earlier, options, placement, progress or (lambda *_: None))
    elif options.layer in ("change", "hints"):
        raise InputError(
            f"--layer {options.layer} needs --before or --known-water, and --target water"
        )
    else:
        result = run(source, options, placement, progress)
    if placement.zones is None:
        return result
    from raystrip.change.zones import zone_layer

    return replace(result, zones=zone_layer(placement.zones, result, options.threads))


def _compared(
    source: Source,
    earlier: Sequence[Source],
    options: Options,
    placement: Placement,
    progress: Progress,
) -> Delineation:
    if not options.can_compare_dates:
        raise InputError("two dates are compared for water by the default method; use that")
    from raystrip.change import dates, extents, layers, overlay  # SciPy is slow to load
    from raystrip.change.reference import reference_for

    def during(start: int, stop: int) -> Progress:
        return lambda done, total: progress(start + (stop - start) * done // max(total, 1), 100)

    reader = reader_of(source, options, placement)
    guesses: dict[str, str] = {}
    notes: list[str] = []
    if earlier:
        progress(0, 100)
        other, guesses, notes = reference_for(reader, earlier, options, placement)
        reader.others, reader.outlines_other = (other,), True
    found = search(reader, options, placement, during(0, _SEARCH_SHARE))
    assert found.views is not None
    (earlier_bodies, bodies), found.pair = found.pair or (None, found.bodies), None
    least, seeded = options.min_confidence, len(found.bodies) if placement.seeds else 0
    before: extents.Extent = (
        extents.Mapped(placement)
        if earlier_bodies is None
        else extents.Outlined(earlier_bodies, least)
    )
    now = extents.Outlined(bodies, least, seeded)
    del earlier_bodies, bodies  # a flood's strips fill much memory
    parts, blank = overlay.compare(
        before, now, found.views(), reader, options.threads, during(_SEARCH_SHARE, 100)
    )
    del before, now
    result = finished(found, reader, options, placement)
    # Only now, so that they never stand in memory beside the two extents.
    pieces = {kind: stitch_as_they_come(own, reader.tiles()) for kind, own in parts.items()}
    provenance = result.provenance | {"guesses": result.provenance["guesses"] | guesses}
    result = replace(result, provenance=provenance, views=found.views if earlier else None)
    later = acquired(source, reader.backscatter.indices[0])
    notes = [*dates.on_order(later, earlier), *notes]
    result = layers.with_change(
        result, pieces, blank, placement.seeds, options, dates.title(earlier), notes
    )
    return dates.stamped(result, later, earlier)
