"""The blur and the clutter, measured once on a sample. They say how sure a result is."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from raystrip.evidence.blend import DECIBEL
from raystrip.evidence.field import Field, Target
from raystrip.grid.cells import CELL, block_means, cell_means, local_mean
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline.tiling import tiles
from raystrip.segment.lines import line_clutter
from raystrip.segment.regions import regions
from raystrip.shore import blur
from raystrip.shore.positioning import place, stride_for
from raystrip.strips.crossing import clutter_factor

_MOST_PIXELS = 1 << 19
_MOST_STRIPS = 7000  # which give the blur to a few hundredths of a pixel


@dataclass(frozen=True)
class SceneStatistics:
    blur: blur.Blur
    clutter: float  # see crossing.clutter_factor
    line_clutter: dict[int, NDArray[np.float32]]  # for each side of block that lines are sought in
    facts: dict[str, float | int | str]
    threshold: NDArray[np.float32]  # dB, as (low, median or high; band); NaN in one with no say
    shortfall: float  # dB from it to half way between the usual ground and the likeliest; or NaN


@dataclass(frozen=True)
class Segmented:
    """An image's field and regions, on its grid padded to whole cells."""

    image: Image
    logs: NDArray[np.float32]
    field: Field
    inside: NDArray[np.bool_]

    @classmethod
    def of(cls, image: Image, target: Target, surroundings: Surface | None = None) -> "Segmented":
        padded = in_whole_cells(image)
        logs = np.log(padded.intensity)
        field = target.field_with_samples(padded, logs, surroundings)
        return cls.by(image, padded, logs, field, target)

    @classmethod
    def by(
        cls, image: Image, padded: Image, logs: NDArray[np.float32], field: Field, target: Target
    ) -> "Segmented":
        return cls(image, logs, field, regions(padded, logs, field, target))


def in_whole_cells(image: Image) -> Image:
    left, top, right, bottom = image.window
    return image.cut(
        Window(left, top, right + (left - right) % CELL, bottom + (top - bottom) % CELL)
    )


def measure_scene(sample: list[Image], target: Target, options: Options) -> SceneStatistics:
    patches = [image.cut(part) for image in sample for part in tiles(image.window, 512)]
    # Every so many patches come first, and stand for the ground. The others may add shores.
    every = max(1, sum(patch.intensity[0].size for patch in patches) // _MOST_PIXELS)
    ground = [Segmented.of(patch, target) for patch in patches[::every]]
    others = (Segmented.of(patch, target) for index, patch in enumerate(patches) if index % every)
    widths, balance = blur.from_correlation(sample[0].correlation), np.empty((0, 2))
    seen = []
    for own in chain(ground, others):
        seen.append(_thresholds(own))
        if own.inside.any():
            shore = place(own.image, own.logs, own.inside, target.blend, own.field.expected, widths)
            balance = np.r_[balance, blur.power_balance(shore)]
        if len(balance) >= _MOST_STRIPS:
            break
    checked = blur.checked(widths, balance)
    finest = 2 ** min(round(np.log2(stride_for(checked.widths))), 1)
    lines = {
        side: line_clutter(
            [block_means(own.field.log_odds / own.field.trust, side) for own in ground]
        )
        for side in (finest * scale for scale in target.line_scales)
    }
    clutter = clutter_factor(patches[::every], [own.inside for own in ground], options)
    facts = {"blur_px": round(float(np.mean(checked.widths)), 2), "clutter": round(clutter, 2)}
    along, anywhere = (np.concatenate(own, -1) for own in zip(*seen, strict=True))
    levels, weights = along if along.size else anywhere
    facts["threshold_db"] = round(float(np.median((levels * weights).sum(0))) / DECIBEL, 1)
    spread = np.quantile(levels, [0.05, 0.5, 0.95], axis=1) / DECIBEL
    spread[:, ~weights.any(1)] = np.nan
    shares = {"band_weights": ", ".join(f"{own:.1f}" for own in np.median(weights, 1))}
    return SceneStatistics(
        checked, clutter, lines, {**facts, **shares}, spread, _shortfall(ground, target)
    )


def _shortfall(ground: list[Segmented], target: Target) -> float:
    cells = [cell_means(own.field.log_odds / own.field.trust) for own in ground]
    calm = np.concatenate([[], *(local_mean(own, 1)[~np.isnan(own)] for own in cells)])
    if not len(calm) or calm.max() - np.median(calm) < 2 * target.unit:
        return np.nan
    return float(-(calm.max() + np.median(calm)) / 2 / target.slope / DECIBEL)


def _thresholds(patch: Segmented) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Along its outlines, and all over its data."""
    threshold = patch.field.threshold
    assert threshold is not None
    along = np.argwhere(patch.inside[:, 1:] != patch.inside[:, :-1])
    anywhere = np.argwhere(~np.isnan(patch.logs[0, ::CELL, ::CELL])) * CELL
    first, second = (threshold.at(own[:, ::-1] + patch.image.origin) for own in (along, anywhere))
    return first, second if second.size else threshold.values[..., 0, :]
