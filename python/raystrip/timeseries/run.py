"""From the inputs to a series' folder."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raystrip._version import __version__
from raystrip.batch.folder import fingerprint
from raystrip.batch.runner import UNUSED, Row
from raystrip.errors import InputError
from raystrip.options import Options
from raystrip.pipeline.method import Progress
from raystrip.pipeline.placement import Seed
from raystrip.reading.dates import iso
from raystrip.reading.places.from_options import anchored, check_places, named_files, place
from raystrip.timeseries import messages, occurrence
from raystrip.timeseries.cells import Measurement
from raystrip.timeseries.coast.request import Request
from raystrip.timeseries.findings import find
from raystrip.timeseries.folder import OUTPUTS, RATES, TRANSECTS, SeriesFolder
from raystrip.timeseries.frames import Frame, covering
from raystrip.timeseries.lakes import trace
from raystrip.timeseries.neighbours import orbits
from raystrip.timeseries.observation import Date, Observation
from raystrip.timeseries.outputs import write
from raystrip.timeseries.passes import Passes
from raystrip.timeseries.scenes import Scene, dated_scenes, overpasses
from raystrip.writing.features import FORMAT_VERSION

_STEPS = (0, 25, 85, 90, 100)  # percent done before measuring, outlining, tracing and gauging
_LEAST_NEW = 2.0  # pixels by which a frame must pass those before it, to add anything


@dataclass(frozen=True)
class Summary:
    rows: list[Row]
    message: str
    frame: Frame
    has_transects: bool


def run(
    inputs: Sequence[Any],
    path: Path,
    options: Options,
    coast: Request,
    scheduler: str | None = None,
    progress: Progress = lambda done, total: None,
    report: Callable[[Row], None] = lambda row: None,
) -> Summary:
    """`report` gets each scene's row."""

    def during(step: int) -> Progress:
        start, stop = _STEPS[step : step + 2]
        return lambda done, total: progress(
            round(10 * (start + (stop - start) * done / max(total, 1))), 1000
        )

    def in_turn(step: int) -> Iterator[Date]:
        for done, date in enumerate(dates):
            during(step)(done, len(dates))
            yield date

    options = anchored(options)
    check_places(options)
    shared = [*named_files(options), *coast.files]
    inputs = [own for own in inputs if not _is_among(own, shared)]
    scenes, others = dated_scenes(inputs, [path / name for name in OUTPUTS], options.dem)
    _require(scenes, others)
    for row in others:
        report(row)
    # Seeds only name the lakes, so other seeds need no new outlines.
    unseeded = replace(options, seed=(), seed_pixel=(), seeds=())
    whole = covering([(scene.frame, scene.frame.window) for scene in scenes])
    naming = Options(seed=options.seed, seed_pixel=options.seed_pixel, seeds=options.seeds)
    seeds, lines = place(whole, naming).seeds, coast.read(whole)
    files = [*shared, *(file for scene in scenes for file in scene.files)]
    folder = SeriesFolder(path.absolute(), files, options.overwrite)
    names = [name for name in OUTPUTS if coast.lines or name not in (TRANSECTS, RATES)]
    with folder.held(names, folder.kept):
        passes = Passes(folder, whole, unseeded, fingerprint(unseeded), scheduler, report)
        measured = passes.align(passes.measure(scenes, during(0)))
        observations = passes.outline(measured, during(1))
        _require(list(observations), [*passes.rows.values(), *others])
        frame = covering([(scene.frame, own.searched()) for scene, own in observations.items()])
        dates, used = _dates(observations, measured, frame)
        seeds = tuple(_moved(seed, whole, frame) for seed in seeds)

        lakes = trace((date.bodies("rough") for date in in_turn(2)), len(dates), seeds)
        count = sum(bool(lake.name) for lake in lakes) if seeds else len(lakes)
        record = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "source": f"{len(used)} scenes, {dates[0].name} to {dates[-1].name}",
            "options": asdict(options),
            "guesses": next(iter(observations.values())).record()["guesses"],
            "facts": {"dates": len(dates)},
            "coordinates": "map" if frame.georeference.transform else "pixels",
            "message": messages.followed(count, len(dates)),
        }
        if not seeds:
            folder.name_lakes(lakes, frame, record)
        with (
            folder.together() as stage,
            occurrence.counted(dates, lambda: during(3)(0, 1)) as often,
        ):
            found = find(in_turn(3), lakes, count, often, lines.on(frame))
            for scene, own in observations.items():
                row = passes.rows[scene]
                if scene in used:
                    row = replace(row, message=messages.of_scene(found, used[scene], own))
                else:
                    why = "it adds no ground to another scene of the same date"
                    row = replace(row, status=UNUSED, message=why)
                passes.rows[scene] = row
                report(replace(row, guesses=own.record()["guesses"]))
            write(folder, found, rows := [*passes.rows.values(), *others], record, stage)
        message = messages.of_series(found, folder.tidy(), [] if coast.lines else folder.stale()[1])
    return Summary(rows, message, frame, bool(coast.lines))


def _dates(
    observations: dict[Scene, Observation], measured: dict[Scene, Measurement], frame: Frame
) -> tuple[list[Date], dict[Scene, int]]:
    """And the date of each scene that adds to it. The series lies where most scenes do."""
    moves = [
        frame.points_from(own.frame, own.frame.centre) - frame.points_from(s.frame, s.frame.centre)
        for s, own in observations.items()
    ]
    if np.hypot(*(usual := np.median(moves, 0)[0])) > 0.5:
        frame = replace(frame, shift=tuple(usual.round(2).tolist()))
    dates, used, groups = list[Date](), {}, overpasses(list(observations))
    for group, orbit in zip(groups, orbits([own[0] for own in groups]), strict=True):
        kept, taken = list[Scene](), shapely.Polygon()
        for scene in group:
            seen = observations[scene].seen(frame)
            if not kept or not taken.buffer(_LEAST_NEW).covers(seen):
                kept.append(scene)
                taken, used[scene] = taken.union(seen), len(dates)
        parts = [observations[own] for own in kept], [measured[own] for own in kept]
        dates.append(Date(iso(group[0].date), orbit, *parts, frame))
    return dates, used


def _is_among(given: Any, files: Sequence[Path]) -> bool:
    """A wildcard takes in the DEM that lies beside the scenes."""
    is_path = isinstance(given, str | os.PathLike)
    return is_path and Path(given).expanduser().resolve() in [file.resolve() for file in files]


def _require(scenes: Sequence[Scene], rows: Sequence[Row]) -> None:
    if scenes:
        return
    if not rows:
        raise InputError("there is no scene; give the files of several dates, or a stack")
    first = min(rows, key=lambda row: row.status != "failed")
    more = f" (nor can the other {len(rows) - 1:,} be used)" if rows[1:] else ""
    raise InputError(f"{first.input}: {first.message}{more}")


def _moved(seed: Seed, start: Frame, end: Frame) -> Seed:
    x, y = end.points_from(start, np.array([(seed.x, seed.y)]))[0].tolist()
    return Seed(x, y, seed.label, seed.area and end.shape_from(start, seed.area))
