"""The user's samples as a term of the field, for any target.

Each decides the pixels that it marks, and the patch of like ground that it lies on. Together they
also teach an offset of the threshold, for the ground that was not clicked.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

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
        term = np.zeros(shape, np.float32)
        if self.lessons is not None:
            offset = self.lessons.offset(image.window)
            term += offset.resampled(image.origin, shape) * field.trust * np.float32(unit)
            levels = offset.values * (target.sign * unit / target.slope)
            field = field.with_threshold_raised(offset._replace(values=levels))
        taught = term.copy()
        if self.patches is not None:
            term += self._of_patches(self.patches, (field.log_odds + term) / unit, image) * unit
        marks = self.marks.of(image.window)
        decided = marks * np.float32(_MARKED * unit) - field.log_odds
        term = np.nan_to_num(np.where(marks != 0, decided, term))
        terms = {**field.terms, "taught": Surface(taught, 1, image.origin)}
        terms["samples"] = Surface(term - taught, 1, image.origin)
        return field._replace(log_odds=field.log_odds + term, terms=terms, marks=marks)

    def marks_alone(self) -> "SampleTerm":
        return replace(self, patches=None, lessons=None)

    @staticmethod
    def _of_patches(
        patches: Patches, log_odds: NDArray[np.float32], image: Image
    ) -> NDArray[np.float32]:
        """What the ground lacks of being clearly as its sample; so its own speckle is kept."""
        pull = patches.pull(image.window)
        if not pull.any():
            return pull
        lacking = CLEAR - np.sign(pull) * local_mean(log_odds, SMOOTHING * patches.side)
        return np.sign(pull) * np.clip(lacking, 0, np.abs(pull))
