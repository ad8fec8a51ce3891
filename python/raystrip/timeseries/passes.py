"""The passes over the scenes, here or on a cluster: measure, align, outline. None is done twice."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import shapely

from raystrip.batch.workers import cause, not_shared, on_cluster
from raystrip.options import Options
from raystrip.pipeline.method import Progress
from raystrip.reading.dates import iso
from raystrip.timeseries.cells import Measurement, measure
from raystrip.timeseries.folder import Folder
from raystrip.timeseries.frames import Frame
from raystrip.timeseries.neighbours import lags, orbits, shift_between
from raystrip.timeseries.observation import Observation
from raystrip.timeseries.outlining import outline
from raystrip.timeseries.scenes import Row, Scene, overpasses

Kept = TypeVar("Kept", Measurement, Observation)

_SHARED_GROUND = 0.1  # of the smaller frame, for two scenes to be held against each other


@dataclass(frozen=True)
class _Job(Generic[Kept]):
    scene: Scene
    result: Kept
    work: Callable[..., None]  # takes the options and the progress


@dataclass
class Passes:
    folder: Folder
    frame: Frame  # of all scenes
    options: Options
    fingerprint: str
    scheduler: str | None
    report: Callable[[Row, dict[str, str]], None]

    def __post_init__(self) -> None:
        self.rows: dict[Scene, Row] = {}
        self._boxes: dict[Scene, shapely.Geometry] = {}

    def measure(self, scenes: Sequence[Scene], progress: Progress) -> dict[Scene, Measurement]:
        jobs = []
        for scene in scenes:
            result = self.folder.measurement(scene, self.fingerprint, scene.content)
            jobs.append(_Job(scene, result, partial(measure, scene, result)))
            box = self.frame.box_from(scene.frame, scene.frame.window)
            self._boxes[scene] = box.convex_hull
        return self._do(jobs, progress)

    def align(self, measured: dict[Scene, Measurement]) -> dict[Scene, Measurement]:
        """Each scene with the first that shows its ground, or else with one just before it."""
        aligned: dict[Scene, Measurement] = {}
        for scene, own in measured.items():
            earlier = [other for other in aligned if self._overlap(scene, other)]
            for other in dict.fromkeys(earlier[:1] + earlier[-2:][::-1]):
                kept = self.folder.derived([own, measured[other]], "shift")
                if not kept.exists():
                    kept.save({"shift": shift_between(own, measured[other])})
                if shift := kept.record()["shift"]:
                    own = replace(own, frame=own.frame.aligned(shift, aligned[other].frame))
                    break
            aligned[scene] = own
        return aligned

    def outline(
        self, measured: dict[Scene, Measurement], progress: Progress
    ) -> dict[Scene, Observation]:
        """With dates of the same orbit, as shadow lies elsewhere on another."""
        by_orbit, dates = defaultdict(list), overpasses(list(measured))
        for date, orbit in zip(dates, orbits([date[0] for date in dates]), strict=True):
            by_orbit[orbit].append(date)
        jobs = {
            scene: self._outlining(scene, dates, measured)
            for dates in by_orbit.values()
            for date in dates
            for scene in date
        }
        return self._do([jobs[scene] for scene in measured], progress)

    def _outlining(
        self, scene: Scene, dates: list[list[Scene]], measured: dict[Scene, Measurement]
    ) -> _Job[Observation]:
        near = [[other for other in date if self._overlap(scene, other)] for date in dates]
        near = [date for date in near if date]
        index = next(n for n, date in enumerate(near) if scene in date)
        others = [(lag, measured[o]) for lag in lags(index, len(near)) for o in near[index + lag]]
        own, only_other = measured[scene], near[1 - index][0] if len(near) == 2 else None
        places = [(lag, own.frame.shift_to(other.frame)) for lag, other in others]
        result = self.folder.derived([own, *(other for _, other in others)], "outlined", places)
        return _Job(scene, result, partial(outline, scene, own, others, only_other, result))

    def _overlap(self, one: Scene, other: Scene) -> bool:
        first, second = self._boxes[one], self._boxes[other]
        least = _SHARED_GROUND * min(first.area, second.area)
        return first == second or bool(first.intersection(second).area > least)

    def _do(self, jobs: list[_Job[Kept]], progress: Progress) -> dict[Scene, Kept]:
        """The results, in the order of the jobs. A scene that fails is reported, and left out."""
        waiting = [job for job in jobs if not job.result.exists()]
        for job in jobs:
            status = "done" if job in waiting else "skipped"
            self.rows.setdefault(job.scene, Row(iso(job.scene.date), job.scene.given, status, ""))
        finished = 0

        def advance(done: int, total: int) -> None:
            progress(round(100 * (finished + done / max(total, 1))), 100 * len(waiting))

        if self.scheduler is not None and waiting:
            options = replace(self.options, threads=self.options.threads or 1)
            outcomes = on_cluster(_attempt, waiting, self.scheduler, options)
        else:
            outcomes = ((job, _attempt(job, self.options, advance)) for job in waiting)
        with closing(outcomes):
            for job, failure in outcomes:
                if not failure and not _has_arrived(job.result):
                    failure = not_shared(self.folder.path)
                if failure:
                    why = failure if isinstance(failure, str) else cause(failure)
                    self.rows[job.scene] = replace(
                        self.rows[job.scene], status="failed", message=why
                    )
                    self.report(self.rows[job.scene], {})
                finished += 1
                advance(0, 1)
        return {job.scene: job.result for job in jobs if self.rows[job.scene].status != "failed"}


def _attempt(job: _Job[Kept], options: Options, progress: Progress | None = None) -> str:
    """Why the job failed, or ""."""
    try:
        job.work(options, progress)
    except Exception as error:
        if progress is not None:
            progress(0, 1)  # raises if this error was only the form that an interruption took
        return cause(error)
    return ""


def _has_arrived(result: Measurement | Observation) -> bool:
    with suppress(OSError):
        os.scandir(result.path.parent).close()  # NFS then forgets what it has cached
    return result.exists()
