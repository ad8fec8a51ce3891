"""The passes over the scenes, here or on a cluster: measure, align, outline. None is done twice."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import shapely

from raystrip.batch.runner import Job, Row, outcomes
from raystrip.options import Options
from raystrip.pipeline.method import Progress
from raystrip.timeseries.cells import Measurement, measure
from raystrip.timeseries.folder import SeriesFolder
from raystrip.timeseries.frames import Frame
from raystrip.timeseries.neighbours import lags, orbits, shift_between
from raystrip.timeseries.observation import Observation
from raystrip.timeseries.outlining import outline
from raystrip.timeseries.scenes import Scene, overpasses

Kept = TypeVar("Kept", Measurement, Observation)
Work = Callable[[Options, Progress | None], None]

_SHARED_GROUND = 0.1  # of the smaller frame, for two scenes to be held against each other


@dataclass
class Passes:
    folder: SeriesFolder
    frame: Frame  # of all scenes
    options: Options
    fingerprint: str
    scheduler: str | None
    report: Callable[[Row], None]

    def __post_init__(self) -> None:
        self.rows: dict[Scene, Row] = {}
        self._boxes: dict[Scene, shapely.Geometry] = {}

    def measure(self, scenes: Sequence[Scene], progress: Progress) -> dict[Scene, Measurement]:
        jobs: dict[Scene, tuple[Measurement, Work]] = {}
        for scene in scenes:
            result = self.folder.measurement(scene, self.fingerprint, scene.content)
            jobs[scene] = result, partial(measure, scene, result)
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
        return self._do({scene: jobs[scene] for scene in measured}, progress)

    def _outlining(
        self, scene: Scene, dates: list[list[Scene]], measured: dict[Scene, Measurement]
    ) -> tuple[Observation, Work]:
        near = [[other for other in date if self._overlap(scene, other)] for date in dates]
        near = [date for date in near if date]
        index = next(n for n, date in enumerate(near) if scene in date)
        others = [(lag, measured[o]) for lag in lags(index, len(near)) for o in near[index + lag]]
        own, only_other = measured[scene], near[1 - index][0] if len(near) == 2 else None
        places = [(lag, own.frame.shift_to(other.frame)) for lag, other in others]
        result = self.folder.derived([own, *(other for _, other in others)], "outlined", places)
        return result, partial(outline, scene, own, others, only_other, result)

    def _overlap(self, one: Scene, other: Scene) -> bool:
        first, second = self._boxes[one], self._boxes[other]
        least = _SHARED_GROUND * min(first.area, second.area)
        return first == second or bool(first.intersection(second).area > least)

    def _do(self, work: dict[Scene, tuple[Kept, Work]], progress: Progress) -> dict[Scene, Kept]:
        """A scene that fails is reported, and left out."""
        scenes = {
            Job(scene.row("skipped" if result.exists() else "done"), [result.path], make): scene
            for scene, (result, make) in work.items()
        }
        for job, scene in scenes.items():
            self.rows.setdefault(scene, job.row)
        with closing(outcomes(list(scenes), self.options, self.scheduler, progress)) as done:
            for job, row in done:
                if row.status == "failed":
                    self.rows[scenes[job]] = row
                    self.report(row)
        return {s: result for s, (result, _) in work.items() if self.rows[s].status != "failed"}
