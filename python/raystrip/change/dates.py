"""Which scenes are the earlier ones, when each was acquired, and what to say of that."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.options import Options
from raystrip.reading.dates import acquired, acquisitions, date_in, is_one_pass, iso
from raystrip.reading.places.from_options import is_date
from raystrip.reading.products.joining import repetition
from raystrip.reading.rasters.sources import open_source
from raystrip.reading.rasters.stack import Stack
from raystrip.results.delineation import Delineation, Layer


def sorted_out(what: Any, options: Options) -> tuple[Any, Options]:
    """A shell hands all but the first file of `--before dry_*.tif` on as inputs.

    So the inputs whose names have an earlier date than the others' are earlier scenes too.
    """
    if not options.before or options.band or not isinstance(what, list | tuple):
        return what, options
    dates = [
        date_in(Path(own).name) if isinstance(own, str | os.PathLike) else None for own in what
    ]
    last = max(filter(None, dates), default=None)
    moved = [
        own for own, date in zip(what, dates, strict=True) if date and not is_one_pass(date, last)
    ]
    before = (*options.earlier, *map(os.fspath, moved))
    return [own for own in what if own not in moved], replace(options, before=before)


@contextmanager
def opened_dates(source: Source, options: Options) -> Iterator[tuple[Source, list[Source]]]:
    """The later scene, and one source for each earlier date."""
    with ExitStack() as opened:
        wanted = [own for own in options.earlier if is_date(own)]
        later, earlier = _of_stack(source, wanted) if wanted else (source, [])
        files = [own for own in options.earlier if own not in wanted]
        for names in _by_date(list(dict.fromkeys(files))):
            for group in [names] if _are_one_scene(names) else [[own] for own in names]:
                opened.push(scene := open_source(group))
                earlier += [own.source for own in acquisitions(scene)]
        yield later, earlier


def title(earlier: Sequence[Source]) -> str:
    if len(earlier) == 1:
        return earlier[0].name
    return f"the usual state on {len(earlier)} dates" if earlier else "known water"


def on_order(later: datetime | None, earlier: Sequence[Source]) -> list[str]:
    if later is None:
        return []
    dates = [date for own in earlier if (date := acquired(own))]
    if any(is_one_pass(date, later) for date in dates):
        return [f"--before has a scene of the input's own date, {later:%Y-%m-%d}"]
    if not (after := [date for date in dates if date > later]):
        return []
    day = f"{later:%Y-%m-%d}"
    said = f"--before ({after[0]:%Y-%m-%d}) is later than the input ({day})"
    return [f"{said}: gained is the water of {day} alone; if that is not meant, swap them"]


def stamped(result: Delineation, later: datetime | None, earlier: Sequence[Source]) -> Delineation:
    """Several earlier dates are given as an interval, from the first to the last."""
    known = sorted(date for own in earlier if (date := acquired(own)))
    stamps = {
        "date": iso(later),
        "date_before": "/".join(dict.fromkeys(map(iso, known[:1] + known[-1:]))),
    }

    def dated(layer: Layer | None, *names: str) -> Any:
        assert layer is not None
        more = {name: np.full(len(layer), stamps[name], object) for name in names}
        return Layer(layer.geometry, layer.columns | more)

    return replace(
        result,
        contours=dated(result.contours, "date"),
        shorelines=dated(result.shorelines, "date"),
        change=dated(result.change, *stamps),
        hints=dated(result.hints, *stamps),
        provenance=result.provenance | {"facts": result.provenance["facts"] | stamps},
    )


def _by_date(names: list[str]) -> list[list[str]]:
    """A folder or a product is a scene; loose files of one date, or of none, make one together."""
    groups: list[tuple[datetime | None, list[str]]] = []
    for name in names:
        with open_source(name) as source:
            date = acquired(source) or date_in(Path(name).name)
        alike = (
            own
            for when, own in groups
            if (is_one_pass(date, when) if date and when else date is when)
            and (date or not Path(name).is_dir())
        )
        if (group := next(alike, None)) is None:
            groups.append((date, group := []))
        group.append(name)
    return [own for _, own in sorted(groups, key=lambda group: group[0] or datetime.min)]


def _are_one_scene(names: list[str]) -> bool:
    """As polarisations or tiles are. Otherwise they are several dates that are not named."""
    if len(names) == 1:
        return True
    try:
        with open_source(names) as scene:
            parts = scene.parts if isinstance(scene, Stack) else ()
            twice = repetition(parts)
            has_pairs = any(not repetition([parts[0], own]) for own in parts[1:])
    except InputError:
        return False
    if twice and has_pairs:
        raise InputError(
            f"--before: {twice}, and their names do not tell their dates apart; put each date in "
            "its files' names, or give a folder for each date"
        )
    return not twice


def check_one_date(source: Source, options: Options) -> None:
    """Refuse inputs of several dates beside an earlier scene, unless --band chooses among them."""
    if options.band or not options.earlier or any(map(is_date, options.earlier)):
        return
    parts = source.parts if isinstance(source, Stack) else ()
    dates = sorted(date for part in parts if (date := acquired(part)))
    why = repetition(parts)
    if dates and not is_one_pass(dates[0], dates[-1]):
        why = f"they run from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
    if why:
        raise InputError(
            f"the inputs are of several dates, as {why}; put --before in front of each earlier file"
        )


def _of_stack(source: Source, wanted: list[str]) -> tuple[Source, list[Source]]:
    *others, latest = acquisitions(source)
    if not others:
        raise InputError(
            f"--before {wanted[0]} is no file, and {source.name} is no stack of several dates; "
            "name the earlier scene's file"
        )
    earlier = []
    for text in wanted:
        day = others[0].date if text.lower() == "first" else date_in(text)
        found = [own for date, own in others if date and day and date.date() == day.date()]
        if not found:
            listed = ", ".join(iso(own.date) for own in others if own.date)
            raise InputError(
                f"--before {text} is no earlier date of {source.name}, which has {listed}"
            )
        earlier += found[:1]
    return latest.source, list(dict.fromkeys(earlier))
