"""Whether a mask has 1 on water or on land, as the image tells."""

from typing import NamedTuple

import numpy as np

from raystrip.backscatter.intensity import Backscatter
from raystrip.evidence.sensor import Sensor
from raystrip.grid.cells import CELL, block_sums, cell_means
from raystrip.grid.window import Window
from raystrip.pipeline.tiling import tiles
from raystrip.reading.places.resampling import Read

_ENOUGH, _FEWEST = 1000, 10  # cells of each class
_SIDE, _MOST_TILES = 256, 600
_ODD, _PLAIN = 3.0, 6.0  # dB by which the mask's water is brighter than its land


class Sense(NamedTuple):
    excess: float = 0.0  # those dB; 0 unless they are odd
    is_inverted: bool = False


def sense_of(shares: Read, scene: Backscatter) -> Sense:
    """A gale also makes the sea brighter than a desert, but leaves it the more even of the two."""
    sensor, windows = Sensor.of_scene(scene), tiles(Window.whole(scene.source.shape), _SIDE)
    classes = [np.empty(0), np.empty(0)]
    for index in np.random.default_rng(0).permutation(len(windows))[:_MOST_TILES]:
        mapped = cell_means(shares(windows[index]))
        wanted = [n for n in (0, 1) if len(classes[n]) < _ENOUGH and (mapped == n).any()]
        if wanted:  # the last level is the cross-polarised one, which wind moves least
            levels = sensor.over_threshold(block_sums(scene.read(windows[index]), CELL))[-1]
            for n in wanted:
                classes[n] = np.r_[classes[n], levels[(mapped == n) & ~np.isnan(levels)]]
        if min(map(len, classes)) >= _ENOUGH:
            break
    if min(map(len, classes)) < _FEWEST:
        return Sense()
    land, water = (np.quantile(own, [0.25, 0.5, 0.75]) for own in classes)
    if (excess := water[1] - land[1]) < _ODD:
        return Sense()
    is_even = np.ptp(water) < np.ptp(land) / 2
    return Sense(float(excess), bool(excess > _PLAIN and land[1] < 0 and not is_even))
