"""Slicks and bright spots: whatever stands out of the clutter around it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from raystrip.evidence import sea
from raystrip.evidence.blend import DECIBEL, Blend, by_polarisation
from raystrip.evidence.field import Field, Target
from raystrip.grid.cells import CELL, cell_means, local_mean
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window
from raystrip.pipeline import tiling
from raystrip.pipeline.reader import Reader

_MOST_BLOCKS = 1024**2
_STANDING_OUT = 3.0  # standard deviations of clutter from the background to the threshold
_SURE = 5.0  # those of a wide spot that is surely there, and so may have a nearer threshold
_LEAST_CLUTTER = 0.7  # of what speckle alone gives, for a picture with saturated or filled parts
_FRINGE = 0.48  # of a spot's contrast, where its threshold lies: a fainter fringe stays out; tuned
_FRINGE_REACH = 7  # blocks across the window in which that contrast is taken; tuned

Kind = TypeVar("Kind", bound="Spots")


@dataclass(frozen=True, kw_only=True)
class Spots(Target):
    """The grids are all alike, with spots low."""

    name: str = "bright"
    sign: int = -1
    line_scales: tuple[int, ...] = (1, 2)
    background: NDArray[np.float32]
    clutter: NDArray[np.float32]
    margins: Surface  # from the background to the threshold
    given: float | None = None  # the user's threshold, as a level

    @classmethod
    def of(
        cls: type[Kind],
        reader: Reader,
        image: Image,
        window: Window,
        tick: Callable[[], None],
        given: NDArray[np.float32] | None = None,
    ) -> Kind:
        """Within `window`, all of which is read, as a tile inside a wide slick cannot tell it."""
        # Over the sea a cross-polarised band shows little but noise.
        used = by_polarisation(image.polarisations)[0] if given is None else ~np.isnan(given)
        blend, spacing = Blend.of(image, used), CELL
        while np.prod(window.shape) > _MOST_BLOCKS * spacing**2:
            spacing *= 2
        rows: dict[int, list[NDArray[np.float32]]] = {}
        for tile in tiling.tiles(window, max(1024, spacing)):
            level = blend.level(np.log(reader.intensity(tile)))
            rows.setdefault(tile.top, []).append(cell_means(level, spacing))
            tick()
        levels = cls.sign * np.block(list(rows.values()))
        if np.isnan(levels).all():  # too few pixels for any block
            levels.fill(cls.sign * np.nanmedian(blend.level(np.log(image.intensity))))
        speckle = _LEAST_CLUTTER * blend.speckle / np.sqrt(blend.area + spacing**2)
        background = sea.background(levels, speckle)
        below = background - levels
        wide = np.where(np.isnan(below), below, local_mean(below, 0.8))
        clutter = sea.clutter(below, spacing, speckle)
        # Around a spot that is surely there, the threshold lies about half way down to it.
        deepest, widest = (
            ndimage.maximum_filter(np.nan_to_num(own), _FRINGE_REACH) for own in (below, wide)
        )
        is_sure = widest > _SURE * sea.clutter(wide, spacing, speckle / 3)
        least = np.where(is_sure, 0, _STANDING_OUT * clutter)
        margins = local_mean(
            np.maximum(least, _FRINGE * np.maximum(widest, deepest - clutter)), 1.5
        )
        margin = float(np.median(margins))
        return cls(
            blend=blend,
            length_penalty=blend.speckle / 2,
            # Where a few pixels cannot tell the two sides apart, an outline settles slowly.
            refits=3 if margin < 1.5 * blend.noise else 1,
            unit=margin / _STANDING_OUT,
            least_island_step=0.8 * margin,
            background=background,
            clutter=clutter,
            margins=Surface(margins, spacing, window[:2]),
            given=None if given is None else DECIBEL * float(np.nanmean(given)),
        )

    def field(
        self, image: Image, logs: NDArray[np.float32], surroundings: Surface | None = None
    ) -> Field:
        shape = logs.shape[1] // CELL, logs.shape[2] // CELL
        background, margins = (
            self.margins._replace(values=own).resampled(image.origin, shape, CELL)
            for own in (self.background, self.margins.values)
        )
        if self.given is not None:
            background = self.sign * self.given + margins
        inner, threshold, outer = (self.sign * (background - n * margins) for n in (2, 1, 0))
        evidence = Surface(threshold, CELL).resampled((0, 0), logs.shape[1:])
        evidence -= self.blend.level(logs)
        evidence *= self.sign
        stated = np.stack(np.broadcast_arrays(threshold, self.blend.weights[:, None, None]))
        expected = Surface(np.stack([inner, outer]), CELL, image.origin)
        return Field(evidence, expected, expected._replace(values=stated))
