"""What water's terms are fitted on: places of real and simulated chips, with their statistics."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import chips
import landscapes
import numpy as np
from scipy import ndimage

from raystrip.evidence import neighbourhood
from raystrip.evidence.blend import DECIBEL
from raystrip.evidence.sensor import USUAL_THRESHOLD, Sensor
from raystrip.grid.cells import local_mean
from raystrip.grid.image import Image
from raystrip.grid.overview import Overview

# Each kind of image, and the bands of a chip that may stand for it.
KINDS = {
    "both": [[0, 1]],
    "co": [[0]],
    "cross": [[1]],
    "uncalibrated": [[0], [0], [0], [1]],
    "uncalibrated, both": [[0, 1]],
}
PARTS, FLOODED, LANDSCAPES = 30, 30, 2400  # of each group of real chips, and in all
POINTS = 250  # in each part
# Metres from a point to where its statistics are taken. A threshold must then suit all the ground
# near it, and so comes to lie between the two sides of a shore.
ASIDE = 60
# A group's weight, where it is not 1; the small and the all-water chips show less.
WEIGHTS = {"optical": 0.5, "dry": 0.5, "open sea": 0.5, "open land": 0.5, "PALSAR": 0.3}
WEIGHTS |= {"KOMPSAT-5": 3, "8-bit": 3, "seasons": 2, "jeddah": 2, "simulated": 20}
FLOODED_WEIGHT = 1.5  # of a group under simulated water, beside itself


class Example(NamedTuple):
    group: str
    names: list[str]
    # (point, as it is and after a treatment, column): the statistics, then each band's dB below
    # its usual threshold.
    values: np.ndarray
    is_water: np.ndarray
    weights: np.ndarray


def gather(data):
    """For each kind of image."""
    landscapes.prepare()
    real = chips.real_chips(data)
    dates, parts = Counter(chip.group for chip in real), []
    for index, chip in enumerate(real):
        weight = WEIGHTS.get(chip.source, 1)
        count = max(round(PARTS * max(weight, 1) / dates[chip.group]), 2)
        parts += [(index, False, weight / dates[chip.group] / count)] * count
        if np.mean(chip.label == 0) > 0.3 and chip.is_like_sentinel1:
            count = max(FLOODED // dates[chip.group], 1)
            parts += [(index, True, FLOODED_WEIGHT * weight / dates[chip.group] / count)] * count
    parts += [(None, False, WEIGHTS["simulated"] / LANDSCAPES)] * LANDSCAPES
    found = chips.in_parallel(partial(_of_part, data), list(enumerate(parts)))
    return {kind: [own[kind] for own in found if kind in own] for kind in KINDS}


def _of_part(data, job):
    draw, (index, is_flooded, weight) = job
    rng = np.random.default_rng(draw)
    chip = landscapes.chip(rng) if index is None else chips.real_chips(data)[index]
    part = chips.part_of(rng, landscapes.flooded(rng, chip) if is_flooded else chip)
    is_water = part.label == 1
    is_shore = ndimage.maximum_filter(is_water, 11) != ndimage.minimum_filter(is_water, 11)
    # The strips place a wide body's shore. In one band, its blurred pixels would only draw the
    # threshold up to the level of dark fields.
    wide = ndimage.maximum_filter(ndimage.minimum_filter(is_water, 7), 7)
    is_mixed = ndimage.maximum_filter(wide, 3) & ~ndimage.minimum_filter(wide, 7)
    chances = ((part.label >= 0) * (1 + 2 * is_shore))[:-3, :-3]
    if not chances.any():
        return {}
    picks = rng.choice(chances.size, POINTS, p=chances.ravel() / chances.sum())
    pixels = np.unravel_index(picks, chances.shape)
    xy, other = np.transpose(pixels[::-1]) + 0.5, chips.treated(rng, part)
    ratio = len(other.label) / len(part.label)
    moved = xy * (round(ratio) if ratio >= 1 else 1 / round(1 / ratio))
    views, found = (_viewer(rng, part, xy), _viewer(rng, other, moved)), {}
    for kind, choices in KINDS.items():
        used = choices[rng.integers(len(choices))]
        calibrated = "uncalibrated" not in kind
        if max(used) >= len(part.bands) or (calibrated and not part.calibrated):
            continue
        # The decibels in a picture's grey are only guessed.
        power = 1 if calibrated or rng.random() < 0.55 else rng.uniform(0.55, 1.35)
        if sensor := _sensor(rng, part, used, calibrated, power):
            (names, plain), (_, treated) = (view(sensor, used, power) for view in views)
            weights = np.full(POINTS, weight, np.float32)
            if len(used) == 1:
                weights *= ~(part.hidden[used[0]] | is_mixed)[pixels]
            values = np.stack([plain, treated], 1).astype(np.float16)
            found[kind] = Example(part.group, names, values, is_water[pixels], weights)
    return found


def _stretched(intensity, power):
    return intensity if power == 1 else 0.1 * (10 * intensity) ** np.float32(power)


def _sensor(rng, chip, used, calibrated, power):
    """None where the part cannot stand for that kind of image."""
    names = tuple(np.take(["VV", "VH"], used))
    if calibrated:
        return Sensor.of(names, chip.metres)
    sensor = Sensor.of(names, chip.metres, [_stretched(chip.bands[used], power)])
    is_sea = np.sum(chip.label == 1) > 0.9 * np.sum(chip.label >= 0)
    # As if from the rest of its scene. With no calibration, a plain as dark as a sea is one.
    if chip.calibrated and (is_sea or (sensor.gains.mean() > -4 and rng.random() < 0.4)):
        return replace(sensor, gains=np.full(len(used), rng.normal(0.5, 1.5), np.float32))
    return None if is_sea else sensor


def _viewer(rng, chip, xy):
    """A function that gives the columns' names and values at these places, for one sensor."""
    own = Sensor.of(("VV", "VH")[: len(chip.bands)], chip.metres)
    image, logs = Image(chip.bands, (), (0, 0), (), chip.calibrated), np.log(chip.bands)
    columns, rows = xy.astype(int).T
    levels = np.array([local_mean(band, max(15 / own.metres, 0.8))[rows, columns] for band in logs])
    levels = np.exp(levels + own.speckle_bias(image, logs).at(xy))
    around = neighbourhood.surroundings(image.window, image.window, own.metres)
    overview = Overview.of(image.cut(around), own.block)
    nearby = xy + rng.normal(0, ASIDE / own.metres, xy.shape)
    nearby = np.clip(nearby, 0.5, np.subtract(chip.label.shape[::-1], 0.5))
    nearby = np.where(np.isnan(logs[0][tuple(nearby.astype(int).T[::-1])])[:, None], xy, nearby)
    sums, counts = overview.values[:-1], overview.values[-1:]

    def view(sensor, used, power):
        means = _stretched(sums[used] / np.maximum(counts, 1), power)
        seen = overview._replace(values=np.concatenate([means * counts, counts]))
        statistics, grid = replace(sensor, metres=own.metres).statistics(seen, image)
        places = ((nearby - grid.origin) / grid.spacing - 0.5).T[::-1]
        at = partial(ndimage.map_coordinates, coordinates=places, order=1)
        decibels = np.log(_stretched(levels[used], power)) / DECIBEL + [*map(at, grid.values)]
        below = (USUAL_THRESHOLD[sensor.crossed] + sensor.gains)[:, None] - decibels
        return list(statistics), np.transpose([*map(at, statistics.values()), *below])

    return view
