"""Outlining scene after scene, here or on a Dask cluster."""

import hashlib
import json
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from raystrip._version import __version__
from raystrip.api import process
from raystrip.batch.folder import SUMMARY, Folder, Row, Scene, stamps
from raystrip.batch.workers import cause, not_shared, on_cluster
from raystrip.errors import InputError
from raystrip.options import Options
from raystrip.pipeline.method import Progress
from raystrip.reading.places.from_options import anchored, check_places, named_files
from raystrip.reading.rasters.sources import open_source
from raystrip.writing import outputs

Outcomes = Generator[tuple[Scene, Row], None, None]
Version = tuple[int, int, int]  # of a file: its number, size and time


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
    outputs.make_folder(path)
    if (path / SUMMARY).resolve() in {file.resolve() for file in (*shared, *map(Path, inputs))}:
        raise InputError(f"{path / SUMMARY} is an input, and would be overwritten; rename it")
    folder = Folder(path.absolute(), list(dict.fromkeys(formats)), fingerprint(options, shared))
    scenes = folder.admit(inputs, shared)
    rows = {scene: row for scene in scenes if (row := folder.finished(scene)) is not None}
    for row in rows.values():
        report(row)
    waiting = [scene for scene in scenes if scene not in rows]

    def advance(done: int, total: int) -> None:
        progress(round(100 * (len(rows) + done / max(total, 1))), 100 * len(scenes))

    if scheduler is not None and waiting:
        outcomes = _on_cluster(waiting, options, scheduler, folder.begin)
    else:
        outcomes = _in_turn(waiting, options, advance, folder.begin)
    try:
        with closing(outcomes):
            for scene, row in outcomes:
                folder.record(scene, row)
                rows[scene] = row
                report(row)
                advance(0, 1)
    finally:
        folder.close({scene: rows[scene] for scene in scenes if scene in rows})
    return [rows[scene] for scene in scenes]


def outline(scene: Scene, options: Options, progress: Progress | None = None) -> Row:
    """Whatever goes wrong with one scene becomes its row."""
    what = scene.paths if len(scene.paths) > 1 else scene.paths[0]
    try:
        with open_source(what) as source:
            read = stamps([*scene.paths, *getattr(source, "files", ())])
        delineation, _ = process(what, options, scene.outputs, None, progress)
    except Exception as error:
        if progress is not None:
            progress(0, 1)  # raises if this error was only the form that an interruption took
        return _failure(scene, error)
    columns = delineation.contours.columns
    return Row(
        scene.given,
        "done",
        delineation.message,
        scene.outputs[0].name,
        len(delineation.contours),
        float(np.sum(columns["area_m2"])) if delineation.georeference.located else None,
        float(np.sum(columns["area_px"])),
        read,
        delineation.provenance["guesses"],
    )


def _failure(scene: Scene, error: BaseException) -> Row:
    return Row(scene.given, "failed", cause(error))


def fingerprint(options: Options, shared: list[Path]) -> str:
    """Of everything but the scene itself on which a result depends."""
    facts = [__version__, asdict(replace(options, threads=None)), stamps(shared)]
    return hashlib.sha256(os.fsencode(json.dumps(facts))).hexdigest()


def _in_turn(
    scenes: list[Scene], options: Options, progress: Progress, begin: Callable[[Scene], None]
) -> Outcomes:
    for scene in scenes:
        begin(scene)
        yield scene, outline(scene, options, progress)


def _on_cluster(
    scenes: list[Scene], options: Options, address: str, begin: Callable[[Scene], None]
) -> Outcomes:
    # A worker already runs one scene on each of its threads.
    options = replace(options, threads=options.threads or 1)
    before = {scene: _versions(scene) for scene in scenes}

    def begun() -> Iterator[Scene]:
        for scene in scenes:
            begin(scene)
            yield scene

    with closing(on_cluster(outline, begun(), address, options)) as outcomes:
        for scene, outcome in outcomes:
            row = outcome if isinstance(outcome, Row) else _failure(scene, outcome)
            if row.status == "done" and not _has_arrived(scene, before[scene]):
                row = Row(scene.given, "failed", not_shared(scene.outputs[0].parent))
            yield scene, row


def _has_arrived(scene: Scene, before: dict[Path, Version]) -> bool:
    """A worker with a folder of its own under the same path takes its scene for done."""
    with suppress(OSError):
        os.scandir(scene.outputs[0].parent).close()  # NFS then forgets what it has cached
    now = _versions(scene)
    return all(path in now and now[path] != before.get(path) for path in scene.outputs)


def _versions(scene: Scene) -> dict[Path, Version]:
    versions = {}
    for path in scene.outputs:
        with suppress(OSError):
            status = path.stat()
            versions[path] = status.st_ino, status.st_size, status.st_mtime_ns
    return versions
