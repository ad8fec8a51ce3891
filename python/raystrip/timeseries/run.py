"""From the inputs to a series' folder."""

import os
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from raystrip._version import __version__
from raystrip.batch.scenes import fingerprint
from raystrip.errors import InputError
from raystrip.options import Options
from raystrip.pipeline.method import Progress
from raystrip.pipeline.placement import Seed
from raystrip.reading.dates import iso
from raystrip.reading.places.from_options import anchored, check_places, named_files, place
from raystrip.timeseries.folder import OUTPUTS, Folder
from raystrip.timeseries.frames import Frame, covering
from raystrip.timeseries.looks import Looks
from raystrip.timeseries.observation import Date
from raystrip.timeseries.outputs import counted, write
from raystrip.timeseries.scenes import Row, Scene, dated_scenes, passes
from raystrip.timeseries.transects import read_transects
from raystrip.writing.features import FORMAT_VERSION

_STEPS = (0, 80, 88, 100)  # percent done before outlining, reviewing and writing, and after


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
    transects: Path | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda done, total: None,
    report: Callable[[Row, dict[str, str]], None] = lambda row, guesses: None,
) -> Summary:
    """`report` gets each scene's row, with the bands and units that were used."""

    def during(step: int) -> Progress:
        start, stop = _STEPS[step : step + 2]
        return lambda done, total: progress(
            round(10 * (start + (stop - start) * done / max(total, 1))), 1000
        )

    options = anchored(options)
    check_places(options)
    shared = [*named_files(options), *filter(None, [transects])]
    inputs = [own for own in inputs if not _is_among(own, shared)]
    scenes, failures = dated_scenes(inputs, [path / name for name in OUTPUTS])
    _require(scenes, failures)
    for row in failures:
        report(row, {})
    # Seeds only name the lakes, so other seeds need no new outlines.
    unseeded = replace(options, seed=(), seed_pixel=(), seeds=())
    whole = covering([(scene.frame, scene.frame.window) for scene in scenes])
    naming = Options(seed=options.seed, seed_pixel=options.seed_pixel, seeds=options.seeds)
    seeds, lines = place(whole, naming).seeds, read_transects(transects, whole)
    files = [*shared, *(file for scene in scenes for file in scene.files)]
    folder = Folder(path.absolute(), files, transects is not None)

    settings = fingerprint(unseeded, list(named_files(unseeded)))
    looks = Looks(folder, unseeded, settings, scheduler, report)
    observations = looks.second(looks.first(scenes, during(0)), whole, during(1))
    rows = [*looks.rows.values(), *failures]
    _require(list(observations), rows)
    frame = covering([(own.frame, own.searched()) for own in observations.values()])
    seeds = tuple(_moved(seed, whole, frame) for seed in seeds)
    lines = replace(lines, lines=frame.shapes_from(whole, lines.lines))
    dates = [
        Date(iso(group[0].date), [observations[scene] for scene in group], frame)
        for group in passes(list(observations))
    ]
    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "source": f"{len(observations)} scenes, {dates[0].name} to {dates[-1].name}",
        "options": asdict(options),
        "guesses": next(iter(observations.values())).record()["guesses"],
        "facts": {"dates": len(dates)},
        "coordinates": "map" if frame.georeference.transform else "pixels",
    }
    message = write(folder, dates, seeds, lines, rows, record, during(2))
    if others := folder.tidy():
        message += f"; left out {counted(others, 'scene')} of earlier runs, not among the inputs"
    return Summary(rows, message, frame, transects is not None)


def _is_among(given: Any, files: Sequence[Path]) -> bool:
    """A wildcard takes in the DEM that lies beside the scenes."""
    is_path = isinstance(given, str | os.PathLike)
    return is_path and Path(given).expanduser().resolve() in [file.resolve() for file in files]


def _require(scenes: Sequence[Scene], rows: Sequence[Row]) -> None:
    if scenes:
        return
    if not rows:
        raise InputError("there is no scene; give the files of several dates, or a stack")
    more = f" (nor can the other {len(rows) - 1:,} be used)" if rows[1:] else ""
    raise InputError(f"{rows[0].input}: {rows[0].message}{more}")


def _moved(seed: Seed, start: Frame, end: Frame) -> Seed:
    x, y = end.points_from(start, np.array([(seed.x, seed.y)]))[0].tolist()
    return Seed(x, y, seed.label, seed.area and end.shape_from(start, seed.area))
