"""Wide dark areas, and the odds that each is a slick and not the sea's own level.

A lull fades out, a seam is straight, and land is too bright for a sea. A slick
has a steep edge, however much of it the frame cuts off. Every hollow is tried at every depth;
benchmarks/fit_hollows.py fits the odds.
"""

import json
from collections.abc import Iterator
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from raystrip.evidence.blend import DECIBEL
from raystrip.grid.cells import CELL, local_mean

Grid = NDArray[np.float32]

_DEPTHS = 20
_SMALLEST = 12  # blocks; the sea's level bridges a smaller one by itself
_TREND_LAG = 3  # blocks
_LARGEST = 0.92  # of the scene; with less sea in sight, what is bright is a ship or an island
_AROUND_SLICK = 0.7  # of a slick's chance, under which the hollow around it is only its sea
_LEAST_CHANCE = 0.2  # from which a hollow is kept out of the sea's level
_BRIGHTEST_SLICK = -19.0  # dB, where that is calibrated
_USUAL_DAMPING = 6.0  # dB


class Blocks(NamedTuple):
    """A scene in blocks, with spots low."""

    levels: Grid
    steps: Grid  # the largest in each, over three blocks of CELL pixels
    is_land: NDArray[np.bool_]  # by a calibrated level that no sea has in a wind that shows oil
    speckle: float  # the least standard deviation of a block's level
    metres: float  # of a pixel
    calibrated: bool


class Hollows(NamedTuple):
    """Those at one depth."""

    labels: NDArray[np.int32]  # 1 + the hollow of each block, or 0
    features: dict[str, NDArray[np.float64]]


@cache
def coefficients() -> dict[str, float]:
    return dict(json.loads(resources.files(__package__).joinpath("hollows.json").read_text()))


def steps_of(levels: Grid) -> Grid:
    calm = local_mean(levels, 0.8) + 0 * levels
    return _highest(calm, 3) + _highest(-calm, 3)


def wide_slicks(blocks: Blocks) -> Grid:
    """Each block's chance of lying in one, or 0.

    Of hollows that lie within each other, those count which hold the most likely oil.
    """
    chances = np.zeros(blocks.levels.shape, np.float32)
    for labels, features in at_each_depth(blocks):
        odds = sum(coefficients()[name] * own for name, own in features.items())
        if (own := np.r_[0, special.expit(odds)]).max() > _LEAST_CHANCE:
            sizes, is_held = np.bincount(labels.ravel()), chances > 0
            count, total = (
                np.bincount(labels[is_held], w, len(own)) for w in (None, chances[is_held])
            )
            is_better = (own - _LEAST_CHANCE) * sizes > total - _LEAST_CHANCE * count
            is_better &= own * count >= _AROUND_SLICK * total
            np.copyto(chances, own[labels], where=is_better[labels])
    return chances


def at_each_depth(blocks: Blocks) -> Iterator[Hollows]:
    levels, seen = _without_trend(blocks.levels), ~np.isnan(blocks.levels)
    calm = local_mean(levels, 0.8) + 0 * levels
    noise = max(2 * float(np.nanmedian(np.abs(levels - calm))), blocks.speckle, 1e-4)
    beside, crest = _highest(calm, 3), _highest(calm, 7)
    is_blind = seen & ~ndimage.binary_erosion(seen)
    # A mask that was painted over the land has no grain.
    is_flat = (_highest(levels, 3) + _highest(-levels, 3) < noise / 25) & (calm >= crest - noise)
    grids: tuple[np.ndarray, ...] = (
        crest,
        beside + _highest(-calm, 3),
        blocks.steps,
        ndimage.maximum_filter(is_flat | blocks.is_land, 7),
    )
    lowest, highest = np.nanquantile(calm, [0.005, _LARGEST])
    for depth in np.linspace(lowest, highest, _DEPTHS + 1)[1:]:
        inside = calm < depth
        labels, count = ndimage.label(inside)
        rim, owners = np.nonzero(inside & (beside >= depth)), labels[inside]
        sizes, lengths, unseen = (
            np.bincount(own, minlength=count + 1) for own in (owners, labels[rim], labels[is_blind])
        )
        if not (kept := (sizes >= _SMALLEST) & (lengths >= 4)).any():
            continue
        floors = [
            np.bincount(owners, own[inside])[kept] / sizes[kept] for own in (calm, blocks.levels)
        ]
        labels = (np.cumsum(kept) * kept).astype(np.int32)[labels]
        rim = rim[0][labels[rim] > 0], rim[1][labels[rim] > 0]
        share = sizes[kept] / seen.sum()
        rims = _Rims(labels[rim] - 1, *rim, *(own[rim] for own in grids))
        yield Hollows(labels, _features(rims, floors, unseen[kept], share, noise, blocks))


class _Rims(NamedTuple):
    """The blocks along the hollows' edges."""

    owner: NDArray[np.int32]
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    crest: Grid  # the highest level nearby
    step: Grid
    finest_step: Grid
    is_ashore: NDArray[np.bool_]

    def mean(self, values: np.ndarray) -> NDArray[np.float64]:
        return np.bincount(self.owner, values) / np.bincount(self.owner)

    def covariance(self, one: np.ndarray, other: np.ndarray) -> NDArray[np.float64]:
        return self.mean(one.astype(float) * other) - self.mean(one) * self.mean(other)


def _features(
    rims: _Rims,
    floors: list[NDArray[np.float64]],
    unseen: NDArray[np.intp],
    share: NDArray[np.float64],
    noise: float,
    blocks: Blocks,
) -> dict[str, NDArray[np.float64]]:
    """Each is the larger, the likelier a slick. `floors` are without the trend, and with it."""
    contrast = np.maximum(rims.mean(rims.crest) - floors[0], noise / 2)
    length = np.bincount(rims.owner)
    cut = unseen / (length + unseen)
    yy, xx, xy = map(
        rims.covariance,
        (rims.rows, rims.columns, rims.rows),
        (rims.rows, rims.columns, rims.columns),
    )
    winding = np.sqrt(np.maximum(xx + yy - np.hypot(xx - yy, 2 * xy), 0) / 2)
    unevenness = np.sqrt(np.maximum(rims.covariance(rims.step, rims.step), 0)) / (
        rims.mean(rims.step) + 1e-9
    )
    width = 2 * CELL * blocks.metres * contrast / (rims.mean(rims.finest_step) + contrast / 100)
    too_bright = np.clip(floors[1] / DECIBEL - _BRIGHTEST_SLICK, 0, 4) * blocks.calibrated
    return {
        "constant": np.ones(len(length)),
        "clear": np.minimum(np.log(contrast / noise), 1.5),
        "damping": np.clip(np.log(contrast / DECIBEL / _USUAL_DAMPING), -1.5, 0),
        "narrow edge": -np.log(np.maximum(width, 300) / 300),
        "narrow edge, if cut": -np.log(np.maximum(width, 300) / 300) * np.minimum(5 * cut, 1),
        "wide": np.minimum(np.log(share * blocks.levels.size / length), 1.5),
        "even edge": -np.log(unevenness + 0.1),
        "not straight": np.clip(winding - 0.5, 0, 1),
        "sea in sight": np.minimum(np.log(1 / share - 0.98), 0),
        "at sea": -rims.mean(rims.is_ashore),
        "dark, if cut": -too_bright * cut,
    }


def _without_trend(levels: Grid) -> Grid:
    """The sea darkens with the range. The median slope tells that, as edges are few."""
    for axis, places in enumerate(np.ogrid[: len(levels), : levels.shape[1]]):
        along = np.moveaxis(levels, axis, 0)
        steps = along[_TREND_LAG:] - along[:-_TREND_LAG]
        if len(steps := steps[~np.isnan(steps)]):
            levels = levels - np.float32(np.median(steps) / _TREND_LAG) * places.astype(np.float32)
    return levels


def _highest(values: Grid, side: int) -> Grid:
    """Within so many blocks; NaN where a block is."""
    return ndimage.maximum_filter(np.nan_to_num(values, nan=-1e9), side) + 0 * values
