"""The earlier state on a scene's grid, and what the user should know of how well it fits."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.backscatter.source import Source
from raystrip.change.alignment import Alignment
from raystrip.change.regridded import LEAST_SHIFT, Regridded, Usual
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline.placement import Placement
from raystrip.pipeline.reader import Reader
from raystrip.reading.dates import acquired, is_one_track

_OPPOSITE = -0.2  # correlation of the ground's patterns


def reference_for(
    reader: Reader, others: Sequence[Source], options: Options, placement: Placement
) -> tuple[Reader, dict[str, str], list[str]]:
    """With its guesses and notes. Shadow and angles are each date's; other layers, the scene's."""
    dates, shifts, differ = [], [], []
    for source in others:
        date = Regridded(source, reader, options)
        alignment = date.align()
        dates.append(date)
        shifts.append(_in_words(alignment, reader))
        differ.append(_other_geometry(alignment, source, reader.backscatter.source))
    scene = dates[0] if len(dates) == 1 else Usual(dates)
    region = shapely.union_all([date.region for date in dates]).envelope
    own = replace(
        placement,
        seeds=(),
        samples=None,
        region=region if placement.region is None else region.intersection(placement.region),
        shadow=_any([date.mask(date.placement.shadow) for date in dates]),
        layover=_any([date.mask(date.placement.layover) for date in dates]),
        incidence=dates[0].layer(dates[0].placement.incidence),
        spread=scene.spread if isinstance(scene, Usual) else None,
    )
    looks = options.looks if scene is dates[0] and dates[0].is_untouched else None
    guesses = {
        "before": "; ".join(
            "{} ({bands}; {units})".format(date.own.source.name, **date.own.guesses)
            for date in dates
        ),
        "shift": "; ".join(shifts),
    }
    notes = []
    if any(not date.is_untouched and any(date.shift) for date in dates):
        largest = max(np.hypot(*date.shift) for date in dates)
        notes.append(f"took out a shift of {'up to ' * (len(dates) > 1)}{largest:.1f} pixels")
    if why := max(differ):
        fix = "use one orbit" + ", or give --dem" * (placement.heights is None)
        notes.append(f"the geometries differ ({why}), so shadow may pass for change: {fix}")
    return Reader(scene, replace(options, looks=looks), own), guesses, notes


def _any(masks: list[Callable | None]) -> Callable[[Window], NDArray[np.bool_]] | None:
    given = [own for own in masks if own is not None]
    return (lambda window: np.any([own(window) for own in given], 0)) if given else None


def _in_words(alignment: Alignment, reader: Reader) -> str:
    if alignment.shift is None:
        return "not measured, as the land has no pattern in common"
    pixels = np.hypot(*alignment.shift)
    is_located = reader.backscatter.source.georeference.located
    metres = f" ({pixels * reader.pixel_metres:.0f} m)" if is_located else ""
    return f"{pixels:.1f} pixels{metres}" + ", taken out" * bool(pixels >= LEAST_SHIFT)


def _other_geometry(alignment: Alignment, other: Source, source: Source) -> str:
    """Why the two seem to be of different orbits, or ""."""
    if alignment.likeness < _OPPOSITE:
        return "slopes are lit from opposite sides"
    times = [own for scene in (other, source) if (own := acquired(scene))]
    are_timed = len(times) == 2 and all(own.hour or own.minute or own.second for own in times)
    if not are_timed or is_one_track(*times):
        return ""
    return "other orbits, at {:%H:%M} and {:%H:%M} UTC".format(*times)
