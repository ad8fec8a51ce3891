"""The region that is like the ground at a seed, in the mean and the variance of log intensity."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import special

from raystrip.evidence.blend import DECIBEL, Blend
from raystrip.evidence.field import Field, Target
from raystrip.grid.cells import enlarge, halve, smooth
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface
from raystrip.pipeline.placement import Seed
from raystrip.speckle.cumulants import speckle_cumulants

_BLOCK_SIDES = (15, 9, 5, 3, 2)  # a trial window has 3 x 3 such blocks
_TOLERANCE = 0.25 * DECIBEL  # no real surface is more even than this
_JUDGED_PIXELS = 150  # independent ones, from which a place is compared with the seed


@dataclass(frozen=True, kw_only=True)
class Likeness(Target):
    means: NDArray[np.float32]  # in each band
    variances: NDArray[np.float32]
    pixels: int  # from which they were taken

    @classmethod
    def at(cls, seed: Seed, image: Image) -> "Likeness":
        blend = Blend.of(image)
        column, row = int(seed.x) - image.origin[0], int(seed.y) - image.origin[1]
        sample = _even_window(image, blend, column, row)
        floors = [0.7 * speckle_cumulants(looks)[1] for looks in image.looks]
        return cls(
            name="likeness",
            blend=blend,
            length_penalty=2,
            sign=0,
            refits=3,
            line_scales=(),
            means=sample.mean(1),
            variances=np.maximum(sample.var(1), floors, dtype=np.float32),
            pixels=sample.shape[1],
        )

    def field(
        self, image: Image, logs: NDArray[np.float32], surroundings: Surface | None = None
    ) -> Field:
        area = self.blend.area
        sigma = max(np.sqrt(min(_JUDGED_PIXELS * area, self.pixels) / (4 * np.pi)) / 2, 0.4)
        valid = ~np.isnan(logs[0])
        count = np.maximum(smooth(halve(valid.astype(np.float32)), sigma), 1e-6)
        noise = area * (1 / np.maximum(2 * count, 4) + 1 / self.pixels)
        misfit = np.zeros_like(count)
        for band, mean, variance in zip(logs, self.means, self.variances, strict=True):
            centred = np.where(valid, band - np.float32(mean), np.float32(0))
            shift, square = smooth(np.stack([halve(centred), halve(centred**2)]), sigma) / count
            roughness = np.log(np.maximum(square - shift**2, 1e-9) / variance)
            misfit += shift**2 / (variance * noise + _TOLERANCE**2)
            misfit += roughness**2 / (3 * noise + 0.005)
        evidence = np.clip(1 - misfit / (5 + 4 * len(logs)), -1, 1)
        return Field(enlarge(np.where(count > 1e-3, evidence, 0).astype(np.float32), 2))


def _even_window(image: Image, blend: Blend, column: int, row: int) -> NDArray[np.float32]:
    """Log intensity, as (band, pixel), of the largest even window that holds the seed."""
    reach = 3 * _BLOCK_SIDES[0]
    top, left = max(row - reach, 0), max(column - reach, 0)
    logs = np.log(image.intensity[:, top : row + reach + 1, left : column + reach + 1])
    level = blend.level(logs)
    row, column = row - top, column - left

    def around(radius: int) -> tuple[slice, slice]:
        return np.s_[
            max(row - radius, 0) : row + radius + 1, max(column - radius, 0) : column + radius + 1
        ]

    nearest = [patch[~np.isnan(patch)] for patch in (level[around(1)], level[around(3)])]
    for side in _BLOCK_SIDES:
        trials = []
        offsets = {round(share * (3 * side - 1)) for share in (0.06, 0.28, 0.5, 0.72, 0.94)}
        for down, across in product(offsets, repeat=2):
            window = np.s_[
                row - down : row - down + 3 * side, column - across : column - across + 3 * side
            ]
            if min(row - down, column - across) >= 0 and level[window].size == 9 * side**2:
                trials.append((_unevenness(level[window], nearest, blend), window))
        unevenness, best = min(trials, key=lambda trial: trial[0], default=(np.inf, around(1)))
        if unevenness < special.chdtri(18, 0.01):
            break
    else:
        best = around(1)
    sample = logs[:, best[0], best[1]].reshape(len(logs), -1)
    return sample[:, ~np.isnan(sample[0])]


def _unevenness(
    level: NDArray[np.float32], nearest: list[NDArray[np.float32]], blend: Blend
) -> float:
    """About chi-square with 18 degrees of freedom where the blocks and the seed are alike."""
    if np.isnan(level).any():
        return np.inf
    side = len(level) // 3
    blocks = level.reshape(3, side, 3, side)
    means, variances = blocks.mean((1, 3)), blocks.var((1, 3), ddof=1) + 1e-9
    variance = max(float(np.median(variances)), blend.noise**2)

    def noise(pixels: int) -> float:
        return blend.area / (pixels + blend.area - 1)

    total = 9 * means.var() / (variance * noise(side**2) + _TOLERANCE**2)
    total += 9 * np.log(variances).var() / (4 * noise(side**2 - 1) + 0.005)
    for patch in nearest[: 1 + (side > 3)]:
        total += (patch.mean() - means.mean()) ** 2 / (variance * noise(len(patch)) + _TOLERANCE**2)
    return float(total)
