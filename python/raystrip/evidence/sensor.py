"""How a scene's bands become levels in dB that can be held against the usual ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter.bands import CROSS_POLARISED
from raystrip.backscatter.intensity import Backscatter
from raystrip.evidence import ancillary, neighbourhood
from raystrip.evidence.blend import by_polarisation
from raystrip.evidence.neighbourhood import Grid
from raystrip.grid.cells import block_sums, smooth
from raystrip.grid.image import Image
from raystrip.grid.overview import Surface

# In dB, for a co-polarised and a cross-polarised band.
USUAL_THRESHOLD = np.array([-15.0, -22.0], np.float32)
_USUAL_LAND = np.array([-6.5, -13.0], np.float32)  # the level that a twentieth of it exceeds
_NOISE_FLOOR = np.array([-30.0, -33.0], np.float32)  # added, as not every product has kept it
_PIXEL_METRES = 2.5, 30.0  # a finer or a coarser pixel is taken to be of this size
_TREND = 6.0  # dB; land is seldom darker than this under the scene's, so that is open water


@dataclass(frozen=True)
class Sensor:
    """A scene has one level for each kind of polarisation in it."""

    mixing: Grid  # (level, band)
    crossed: NDArray[np.intp]  # 1 for a cross-polarised level, else 0
    gains: Grid  # dB to take from each level
    calibrated: bool
    metres: float

    @classmethod
    def of(
        cls, polarisations: tuple[str, ...], metres: float, sample: list[Grid] | None = None
    ) -> "Sensor":
        """Uncalibrated data needs a `sample` of its intensity, whose bright ground is land."""
        groups = by_polarisation(polarisations)
        mixing = np.array([own / own.sum() for own in groups], np.float32)
        crossed = np.array([polarisations[own.argmax()] in CROSS_POLARISED for own in groups], int)
        gains = np.zeros(len(groups), np.float32)
        if sample is not None:
            sums = np.hstack([block_sums(own, 16).reshape(len(own) + 1, -1) for own in sample])
            if (seen := sums[-1] > 0).any():
                means = mixing @ (sums[:-1, seen] / sums[-1, seen])
                gains += np.quantile(10 * np.log10(means), 0.95, axis=1) - _USUAL_LAND[crossed]
        return cls(mixing, crossed, gains, sample is None, float(np.clip(metres, *_PIXEL_METRES)))

    @classmethod
    def of_scene(cls, scene: Backscatter, metres: float = 10) -> "Sensor":
        sample = None if scene.calibrated else [scene.read(window) for window in scene.sampled]
        return cls.of(scene.polarisations, metres, sample)

    @property
    def gains_of_bands(self) -> Grid:
        return self.gains @ (self.mixing > 0)

    @property
    def kind(self) -> str:
        """Each kind has fitted terms of its own."""
        if not self.calibrated:
            return "uncalibrated, both" if len(self.crossed) > 1 else "uncalibrated"
        return "both" if len(self.crossed) > 1 else "cross" if self.crossed[0] else "co"

    @property
    def block(self) -> int:
        return neighbourhood.block_side(self.metres)

    def statistics(self, sums: Surface, image: Image) -> tuple[dict[str, Grid], Surface]:
        """From an overview of the image's surroundings. The grid has the dB added to each level.

        Uncalibrated levels are counted from the bright ground nearby, unless that is far darker
        than the scene's own, as on an open sea. Calibrated ones lean towards that as the ground
        gets brighter than any countryside, with nothing in sight as dark as usual water or shadow:
        in a town, at a steep angle, or under a wrong calibration.
        """
        seen = sums._replace(values=sums.values[-1] / sums.spacing**2)
        levels = self._levels(sums.values)
        found, grid = neighbourhood.statistics(levels, seen, image.window, self.metres)
        own, rise, mean, fall = (
            self.stacked(found, f"{name}level")
            for name in ("", "bright wide ", "all wide ", "dark wide ")
        )
        land = _USUAL_LAND[self.crossed, None, None]
        added = land - 2.5 - own - rise
        if self.calibrated:
            angle = ancillary.to_usual_incidence(image, grid, self.crossed)
            excess = np.minimum(mean - land, fall - USUAL_THRESHOLD[self.crossed, None, None])
            added = angle + np.clip(added - angle, -3 * np.maximum(own + angle + excess, 0), 0)
        else:
            added /= 1 + (np.maximum(added.mean(0), 0) / _TREND) ** 4
        return raised(found, added), grid._replace(values=added)

    def over_threshold(self, sums: Grid) -> Grid:
        """Each level's dB over the usual threshold, from `block_sums`; NaN on no-data."""
        levels = self._levels(sums) - USUAL_THRESHOLD[self.crossed, None, None]
        levels[:, sums[-1] == 0] = np.nan
        return levels

    def _levels(self, sums: Grid) -> Grid:
        power = np.einsum("lb,brc->lrc", self.mixing / 10 ** (self.gains[:, None] / 10), sums[:-1])
        power /= np.maximum(sums[-1], 1)
        power += 10 ** (_NOISE_FLOOR[self.crossed, None, None] / 10)
        return 10 * np.log10(np.minimum(power, 1e3))

    def stacked(self, statistics: dict[str, Grid], name: str) -> Grid:
        return np.stack([statistics[f"{name} {level}"] for level in range(len(self.crossed))])

    def speckle_bias(self, image: Image, logs: Grid) -> Surface:
        """The mean logarithm's shortfall in each band: measured, as looks may be misjudged."""
        power, own = block_sums(image.intensity, self.block), block_sums(logs, self.block)
        counts, least = np.maximum(power[-1], 1), np.float32(0.02)
        shortfall = np.log(power[:-1] / counts + 1e-37) - own[:-1] / counts
        # A geometric mean, since the few blocks on a shore fall far shorter.
        power[:-1] = np.log(np.maximum(shortfall, 0) + least) * power[-1]
        sums = smooth(block_sums(power, 2)[:-1], min(1.5, 12 / self.block))
        bias = np.exp(sums[:-1] / (sums[-1] + np.float32(1e-9))) - least
        return Surface(bias, 2 * self.block, image.origin)


def raised(statistics: dict[str, Grid], decibels: Grid) -> dict[str, Grid]:
    """As if the ground had been brighter by so much in each level."""
    own = {f"level {n}": statistics[f"level {n}"] + more for n, more in enumerate(decibels)}
    return statistics | own
