"""Doing a piece of work for each of many scenes, here or on a Dask cluster. None is done twice."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from raystrip.errors import InputError
from raystrip.options import Options
from raystrip.pipeline.method import Progress

STATUSES = ("done", "skipped", "failed")
UNUSED = "unused"  # the status of an input that is sound, but adds nothing

_CONNECTION_SECONDS = 15

Stamps = dict[str, list[int] | None]


@dataclass(frozen=True)
class Row:
    """What became of one scene. A batch stores these, so a field is never renamed."""

    input: str
    status: str
    message: str = ""
    date: str = ""
    output: str = ""
    bodies: int | None = None
    area_m2: float | None = None
    area_px: float | None = None
    read: Stamps = field(default_factory=dict)
    guesses: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Job:
    row: Row  # its status is "skipped" if an earlier run did the work
    files: Sequence[Path]  # that the work writes
    work: Callable[[Options, Progress | None], Row | None]


def outcomes(
    jobs: Sequence[Job],
    options: Options,
    scheduler: str | None,
    progress: Progress,
    begin: Callable[[Job], None] = lambda job: None,
) -> Generator[tuple[Job, Row], None, None]:
    """Each job with its row, as soon as that is known. A failure stops no other job."""
    yield from ((job, job.row) for job in jobs if job.row.status == "skipped")
    waiting = [job for job in jobs if job.row.status != "skipped"]
    before, finished = {job: _versions(job.files) for job in waiting}, 0

    def advance(done: int, total: int) -> None:
        progress(round(100 * (finished + done / max(total, 1))), 100 * len(waiting))

    def begun() -> Iterator[Job]:
        for job in waiting:
            begin(job)
            yield job

    if is_remote := scheduler is not None and bool(waiting):
        rows = _on_cluster(begun(), str(scheduler), options)
    else:
        rows = ((job, _attempt(job, options, advance)) for job in begun())
    with closing(rows):
        for job, row in rows:
            if is_remote and row.status == "done" and not _has_arrived(job.files, before[job]):
                why = f"what the worker wrote is not in {job.files[0].parent} here"
                fix = "share that folder with the workers, under the same path"
                row = _failed(job, InputError(f"{why}; {fix}"))
            yield job, row
            finished += 1
            advance(0, 1)


def cause(error: BaseException) -> str:
    """Why a job failed, in one line."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())


def _attempt(job: Job, options: Options, progress: Progress | None = None) -> Row:
    try:
        return job.work(options, progress) or job.row
    except Exception as error:
        if progress is not None:
            progress(0, 1)  # raises if this error was only the form that an interruption took
        return _failed(job, error)


def _failed(job: Job, error: BaseException) -> Row:
    return replace(job.row, status="failed", message=cause(error))


def _on_cluster(
    jobs: Iterable[Job], address: str, options: Options
) -> Generator[tuple[Job, Row], None, None]:
    """The scheduler hands a lost worker's jobs to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; install raystrip with its extra [dask]") from None
    try:
        client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); start one, or check the address"
        ) from None
    # A worker already runs one scene on each of its threads.
    options = replace(options, threads=options.threads or 1)
    with client:
        futures = {client.submit(_attempt, job, options, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                row = future.result()
            except Exception as error:  # it may have killed several workers, or the cluster is gone
                row = _failed(futures[future], error)
            yield futures[future], row


def _has_arrived(files: Sequence[Path], before: dict[Path, Any]) -> bool:
    """A worker with a folder of its own under the same path takes its job for done."""
    with suppress(OSError):
        os.scandir(files[0].parent).close()  # NFS then forgets what it has cached
    now = _versions(files)
    return all(path in now and now[path] != before.get(path) for path in files)


def _versions(files: Sequence[Path]) -> dict[Path, Any]:
    versions = {}
    for path in files:
        with suppress(OSError):
            status = path.stat()
            versions[path] = status.st_ino, status.st_size, status.st_mtime_ns
    return versions
