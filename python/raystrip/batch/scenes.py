"""A batch: each scene to files of its own, and a table of all."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from raystrip.api import process
from raystrip.batch.folder import Folder, fingerprint, stamps, write_table
from raystrip.batch.records import Records, Scene
from raystrip.batch.runner import Job, Row, outcomes
from raystrip.options import Options
from raystrip.pipeline.method import Progress
from raystrip.reading.own_outputs import RECORDS, without_own_outputs
from raystrip.reading.places.from_options import anchored, check_places, named_files
from raystrip.reading.rasters.sources import open_source
from raystrip.writing.ownership import objection

SUMMARY = "summary.csv"
_COLUMNS = ("input", "output", "status", "bodies", "area_m2", "area_px", "message")


def run(
    inputs: Sequence[str],
    path: Path,
    formats: Sequence[str],
    options: Options,
    scheduler: str | None = None,
    progress: Progress = lambda done, total: None,
    report: Callable[[Row], None] = lambda row: None,
) -> list[Row]:
    """Outline each input that is not done yet. `report` gets each row as soon as it is known."""
    options = anchored(options)
    shared = list(named_files(options))
    check_places(options)
    inputs = without_own_outputs(inputs)
    if not objection(table := (path / SUMMARY).resolve()):
        inputs = [own for own in inputs if Path(own).resolve() != table] or inputs
    folder = Folder(path.absolute(), [*shared, *map(Path, inputs)], options.overwrite)
    with folder.held([SUMMARY], folder.path / RECORDS):
        records = Records(folder, list(dict.fromkeys(formats)), fingerprint(options))
        scenes = {
            Job(row, scene.outputs, partial(outline, scene)): scene
            for scene in records.admit(inputs)
            for row in [records.finished(scene) or Row(scene.given, "done")]
        }
        rows: dict[Job, Row] = {}
        done = outcomes(
            list(scenes), options, scheduler, progress, lambda job: records.begin(scenes[job])
        )
        try:
            with closing(done):
                for job, row in done:
                    records.record(scenes[job], row)
                    rows[job] = row
                    report(row)
        finally:
            ordered = {scene.name: rows[job] for job, scene in scenes.items() if job in rows}
            _summarise(folder, [*ordered.values(), *records.others(ordered)])
    return list(ordered.values())


def outline(scene: Scene, options: Options, progress: Progress | None) -> Row:
    what = scene.paths if len(scene.paths) > 1 else scene.paths[0]
    with open_source(what) as source:
        read = stamps([*scene.paths, *source.files])
    delineation, _ = process(what, options, scene.outputs, None, progress)
    columns = delineation.contours.columns
    return Row(
        scene.given,
        "done",
        delineation.message,
        output=scene.outputs[0].name,
        bodies=len(delineation.contours),
        area_m2=float(np.sum(columns["area_m2"])) if delineation.georeference.located else None,
        area_px=float(np.sum(columns["area_px"])),
        read=read,
        guesses=delineation.provenance["guesses"],
    )


def _summarise(folder: Folder, rows: list[Row]) -> None:
    if rows:
        cells = ([getattr(row, column) for column in _COLUMNS] for row in rows)
        with folder.together() as stage:
            write_table(stage(folder.path / SUMMARY), _COLUMNS, cells, lambda n: n and round(n, 1))
