"""The user's samples as a term of the field, for any target.

Each decides the pixels that it marks, and the patch of like ground that it lies on. Together they
also teach an offset of the threshold, for the ground that was not clicked.
"""

from dataclasses import dataclass, replace

import numpy as np

from raystrip.evidence.field import Field, Target
from raystrip.evidence.samples.marks import Marks
from raystrip.evidence.samples.offset import Lessons
from raystrip.evidence.samples.patches import CLEAR, SMOOTHING, Patches
from raystrip.grid.cells import local_mean
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface

_MARKED = 20.0  # log-odds


@dataclass(frozen=True)
class SampleTerm:
    marks: Marks
    patches: Patches | None = None
    lessons: Lessons | None = None

    def added_to(self, field: Field, image: Image, target: Target) -> Field:
        shape, unit = field.log_odds.shape, target.unit
        taught, term = np.zeros((2, *shape), np.float32)
        if self.lessons is not None:
            offset = self.lessons.offset(image.window)
            taught = offset.resampled(image.origin, shape) * field.trust * np.float32(unit)
            levels = offset.values * (target.sign * unit / target.slope)
            field = field.with_threshold_raised(offset._replace(values=levels))
        log_odds = field.log_odds + taught
        if self.patches is not None and (pull := self.patches.pull(image.window)).any():
            # What the ground lacks of being clearly as its sample; so its own speckle is kept.
            calm = local_mean(log_odds / unit, SMOOTHING * self.patches.side)
            term = np.sign(pull) * np.clip(CLEAR - np.sign(pull) * calm, 0, np.abs(pull)) * unit
        marks = self.marks.of(image.window)
        own = np.unravel_index(np.flatnonzero(marks), shape)
        term[own] = np.nan_to_num(marks[own] * np.float32(_MARKED * unit) - log_odds[own])
        terms = {**field.terms, "taught": Surface(taught, 1, image.origin)}
        terms["samples"] = Surface(term, 1, image.origin)
        return field._replace(log_odds=log_odds + term, terms=terms, marks=marks)

    def marks_alone(self) -> "SampleTerm":
        return replace(self, patches=None, lessons=None)
