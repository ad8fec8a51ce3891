"""Slicks and bright spots: whatever stands out of the clutter around it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from raystrip.backscatter.bands import CROSS_POLARISED
from raystrip.evidence import hollows, sea
from raystrip.evidence.blend import DECIBEL, Blend, by_polarisation
from raystrip.evidence.field import Field, Target
from raystrip.evidence.hollows import Blocks
from raystrip.grid.cells import CELL, cell_means, dilate, local_mean
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window
from raystrip.pipeline import tiling
from raystrip.pipeline.reader import Reader

_MOST_BLOCKS = 1024**2
_FEWEST_BLOCKS = 10  # of sea, to take its level from
_BRIGHTEST_SEA = -9.0, -19.0  # dB; co-polarised, cross-polarised
_USUAL_LOOKS = 4.4  # of Sentinel-1's pixel of 10 m
_STANDING_OUT = 3.0  # standard deviations of clutter from the background to the threshold
_SURE = 6.0  # those of a wide spot that is surely there, and so may have a nearer threshold
_LEAST_CLUTTER = 0.7  # of what speckle alone gives, for a picture with saturated or filled parts
_FRINGE = 0.44  # of a spot's contrast, where its threshold lies: a fainter fringe stays out; tuned
_WIDE_FRINGE = 0.27  # the same in a wide spot, whose oil is of all thicknesses; tuned
_FRINGE_REACH = 7  # blocks across the window in which that contrast is taken; tuned

Kind = TypeVar("Kind", bound="Spots")


def in_blocks(
    reader: Reader, image: Image, blend: Blend, window: Window, sign: int, tick: Callable[[], None]
) -> tuple[Blocks, int]:
    """Also their side. `image` is any of the scene."""
    spacing = CELL
    while np.prod(window.shape) > _MOST_BLOCKS * spacing**2:
        spacing *= 2
    is_judged = image.calibrated and sign > 0
    has_crossed = image.polarisations[-1] in CROSS_POLARISED
    rows: dict[int, list[NDArray[np.float32]]] = {}
    for tile in tiling.tiles(window, max(1024, spacing)):
        intensity, times = reader.intensity(tile), spacing // CELL
        fine = cell_means(blend.level(np.log(intensity)))
        steps = hollows.steps_of(fine)
        if times > 1:  # a block of the rim may lie beside the one that holds the edge
            steps = ndimage.maximum_filter(np.nan_to_num(steps), 2 * times)
            fine, steps = cell_means(fine, times), cell_means(steps, times)
        crossed = cell_means(intensity[-1], spacing) if has_crossed else 0 * fine
        rows.setdefault(tile.top, []).append(np.stack([sign * fine, steps, crossed]))
        tick()
    levels, steps, crossed = np.block(list(rows.values()))
    is_land = is_judged & (
        (levels > _BRIGHTEST_SEA[0] * DECIBEL) | (crossed > 10 ** (_BRIGHTEST_SEA[1] / 10))
    )
    if np.isnan(levels).all():  # too few pixels for any block
        levels.fill(sign * np.nanmedian(blend.level(np.log(image.intensity))))
    speckle = float(_LEAST_CLUTTER * blend.speckle / np.sqrt(blend.area + spacing**2))
    metres = reader.pixel_metres
    if not reader.backscatter.source.georeference.located:  # a pixel of many looks is a large one
        metres *= float(np.clip(np.sqrt(image.looks[0] / _USUAL_LOOKS), 1, 6))
    return Blocks(levels, np.nan_to_num(steps), is_land, speckle, metres, is_judged), spacing


@dataclass(frozen=True, kw_only=True)
class Spots(Target):
    """The grids are all alike, with spots low."""

    name: str = "bright"
    sign: int = -1
    line_scales: tuple[int, ...] = (1, 2)
    background: NDArray[np.float32]
    is_seen: NDArray[np.bool_]
    clutter: NDArray[np.float32]
    wide_chances: NDArray[np.float32]  # of each block lying in a wide spot
    metres: float  # of a pixel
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
        blend = Blend.of(image, used)
        blocks, spacing = in_blocks(reader, image, blend, window, cls.sign, tick)
        levels, speckle = blocks.levels, blocks.speckle
        chances = hollows.wide_slicks(blocks)
        is_spot = chances > 0
        is_sea = ~np.isnan(levels) & ~dilate(is_spot, 1)
        is_sea = is_sea if is_sea.sum() >= _FEWEST_BLOCKS else ~np.isnan(levels) & ~is_spot
        background = sea.background(levels, is_sea, speckle)
        below, on_sea = background - levels, np.where(is_sea, np.float32(1), np.float32("nan"))
        wide = np.where(np.isnan(below), below, local_mean(below, 0.8))
        clutter = sea.clutter(below * on_sea, spacing, speckle)
        # Around a spot that is surely there, the threshold lies about half way down to it.
        deepest, widest = (
            ndimage.maximum_filter(np.nan_to_num(own), _FRINGE_REACH) for own in (below, wide)
        )
        is_sure = widest > _SURE * sea.clutter(wide * on_sea, spacing, speckle / 3)
        depth, clear = np.maximum(widest, deepest - clutter), _STANDING_OUT * clutter
        least = np.where(is_sure, np.minimum(_FRINGE * depth, clear), clear)
        is_wide = np.clip(2.5 * local_mean(is_spot.astype(np.float32), 4) - 1, 0, 1)
        fringe = _FRINGE + (_WIDE_FRINGE - _FRINGE) * is_wide
        margins = local_mean(np.maximum(least, fringe * depth), 1.5)
        margin = float(np.median(margins[is_sea]))
        return cls(
            blend=blend,
            length_penalty=blend.speckle / 2,
            # Where a few pixels cannot tell the two sides apart, an outline settles slowly.
            refits=3 if margin < 1.5 * blend.noise else 1,
            unit=margin / _STANDING_OUT,
            least_island_step=0.8 * margin,
            background=background,
            is_seen=~np.isnan(levels),
            clutter=clutter,
            wide_chances=chances,
            metres=blocks.metres,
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
