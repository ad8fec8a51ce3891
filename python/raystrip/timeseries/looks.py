"""Having every scene outlined and then reviewed, here or on a cluster; nothing is done twice."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import shapely

from raystrip.batch.workers import cause, not_shared, on_cluster
from raystrip.options import Options
from raystrip.pipeline.method import Progress
from raystrip.reading.dates import iso
from raystrip.timeseries.folder import Folder
from raystrip.timeseries.frames import Frame
from raystrip.timeseries.observation import Observation
from raystrip.timeseries.outlining import outline
from raystrip.timeseries.review import NEIGHBOURS, review
from raystrip.timeseries.scenes import Row, Scene, passes

_SHARED_GROUND = 0.1  # of the smaller frame, for another date to count as a neighbour


@dataclass(frozen=True)
class _Job:
    scene: Scene
    result: Observation
    work: Callable[..., None]  # takes the options and the progress


@dataclass
class Looks:
    folder: Folder
    options: Options
    fingerprint: str
    scheduler: str | None
    report: Callable[[Row, dict[str, str]], None]

    def __post_init__(self) -> None:
        self.rows: dict[Scene, Row] = {}

    def first(self, scenes: Sequence[Scene], progress: Progress) -> dict[Scene, Observation]:
        jobs = []
        for scene in scenes:
            result = self.folder.observation(scene, "alone", self.fingerprint, scene.content)
            jobs.append(_Job(scene, result, partial(outline, scene, result)))
        return self._do(jobs, progress)

    def second(
        self, first: dict[Scene, Observation], frame: Frame, progress: Progress
    ) -> dict[Scene, Observation]:
        boxes = {
            s: frame.shape_from(s.frame, shapely.box(*s.frame.window)).convex_hull for s in first
        }

        def nearest(scene: Scene, dates: Sequence[list[Scene]]) -> list[Scene]:
            def shared(other: Scene) -> float:
                own, box = boxes[scene], boxes[other]
                return float(own.intersection(box).area / min(own.area, box.area))

            best = (max(date, key=shared) for date in dates)
            near = (other for other in best if shared(other) > _SHARED_GROUND)
            return list(islice(near, NEIGHBOURS))

        jobs, dates = [], passes(list(first))
        for index, date in enumerate(dates):
            for scene in date:
                near = nearest(scene, dates[:index][::-1]), nearest(scene, dates[index + 1 :])
                sides = [first[own] for own in near[0]], [first[own] for own in near[1]]
                sources = [first[scene], *sides[0], *sides[1]]
                result = self.folder.derived(sources, "reviewed", len(sides[0]))
                only = (near[0] + near[1])[0] if len(sources) == 2 else None
                work = partial(review, scene, first[scene], sides, only, result)
                jobs.append(_Job(scene, result, work))
        reviewed = self._do(jobs, progress)
        for scene, observation in reviewed.items():
            record = observation.record()
            self.rows[scene] = replace(self.rows[scene], message=record["message"])
            self.report(self.rows[scene], record["guesses"])
        return reviewed

    def _do(self, jobs: list[_Job], progress: Progress) -> dict[Scene, Observation]:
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


def _attempt(job: _Job, options: Options, progress: Progress | None = None) -> str:
    """Why the job failed, or ""."""
    try:
        job.work(options, progress)
    except Exception as error:
        if progress is not None:
            progress(0, 1)  # raises if this error was only the form that an interruption took
        return cause(error)
    return ""


def _has_arrived(result: Observation) -> bool:
    with suppress(OSError):
        os.scandir(result.path.parent).close()  # NFS then forgets what it has cached
    return result.exists()
