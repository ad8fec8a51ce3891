"""The field of evidence, and what a target must bring in order to be sought."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystrip.evidence.blend import Blend
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window
from raystrip.pipeline.pieces import Pieces

if TYPE_CHECKING:
    from raystrip.evidence.samples import SampleTerm

OVERRULING = ("terrain", "shadow", "samples")  # terms that may outweigh any backscatter
# Besides the level's.
TERMS = ("contrast", "texture", "known water", "other dates", "taught", *OVERRULING)


class Field(NamedTuple):
    """The sum of a target's terms over one image. Levels are natural logarithms of intensity."""

    log_odds: NDArray[np.float32]  # of each pixel being the target; NaN on no-data
    expected: Surface | None = None  # the levels of the target's `blend`, inside and outside
    threshold: Surface | None = None  # (its level or its weight, band, row, column)
    trust: NDArray[np.float32] | float = 1.0  # the share of the target's slope that a pixel has
    terms: Mapping[str, Surface] = {}  # those of TERMS that it has
    marks: NDArray[np.int8] | None = None  # 1 or -1 where a sample decides

    @property
    def overruling(self) -> NDArray[np.float32] | None:
        """The sum of those terms, if it has any."""
        own = [self.terms[name].values for name in OVERRULING if name in self.terms]
        return np.sum(own, 0) if own else None

    def with_threshold_raised(self, levels: Surface) -> "Field":
        assert self.expected is not None and self.threshold is not None
        grid = self.threshold
        rise = levels.resampled(grid.origin, grid.values.shape[2:], grid.spacing)
        return self._replace(
            expected=self.expected._replace(values=self.expected.values + rise),
            threshold=grid._replace(values=np.stack([grid.values[0] + rise, grid.values[1]])),
        )


@dataclass(frozen=True, kw_only=True)
class Target(ABC):
    name: str  # of its confidence's coefficients
    blend: Blend
    length_penalty: float  # the log-odds, summed over pixels, that a pixel of outline costs
    slope: float = 1.0  # the field's rise for each unit of level beyond the threshold
    unit: float = 1.0  # the field's value for one of log-odds, where its slope is not fitted
    sign: int = 1  # 1 if it is darker than its surroundings, -1 if brighter, 0 if either
    refits: int = 0  # of G0 on both sides of the outline, for a target too faint to do without
    doubt: float = 0.0  # the log-odds that a body or a line may lack, and still be outlined
    leeway: float = 1.0  # log-odds by which the threshold is usually off, as samples may show
    line_scales: tuple[int, ...] = (1,)  # lines are sought in blocks of these sides
    least_island_step: float = 0.0  # in level; a hole that steps up by less is filled
    largest_hole: float = np.inf  # pixels, of one that may be filled
    needs_edge: bool = True  # or else strong evidence will do for a body whose strips fail
    has_gaps: bool = False  # whether its trails fade, and come in pieces
    samples: "SampleTerm | None" = None

    @property
    def kind(self) -> str:
        """Of image, where a pixel's probability depends on that."""
        return self.name

    @property
    def sea(self) -> Surface | None:
        """The level of the clean sea, where that is the background."""
        return None

    def surroundings(self, window: Window) -> Surface | None:
        """What `field` needs of the ground beyond a window. Called on the reading thread."""
        return None

    @abstractmethod
    def field(
        self, image: Image, logs: NDArray[np.float32], surroundings: Surface | None = None
    ) -> Field:
        """With no `surroundings`, by the image alone. `logs` is its log intensity."""

    def field_with_samples(
        self, image: Image, logs: NDArray[np.float32], surroundings: Surface | None = None
    ) -> Field:
        field = self.field(image, logs, surroundings)
        return field if self.samples is None else self.samples.added_to(field, image, self)

    def features(self, bodies: Pieces, frame: Window) -> dict[str, NDArray[np.float64]]:
        """Of whole bodies, for their confidence. Each is the larger, the likelier the target."""
        return {}
