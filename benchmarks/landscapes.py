"""Random landscapes with known water, in VV and VH, for what the few real chips do not show.

Real chips hold one range of mountains, one dry plain and no frost. These hold all of them, under
every wind. Water is always darker than the land around it in one band, unless that is a mountain's
shadow or a dry plain, which only their look can tell from it.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from chips import ROUGHEST_OPEN_SEA, Chip, cropped, filtered
from scipy import ndimage, spatial

from raystrip.assess import simulate
from raystrip.grid.overview import Surface

SIDE = 448
ROW, COLUMN = np.indices((SIDE, SIDE), np.float32)
# Looks and correlation: as in Sentinel-1, as in the papers' simulations, and in a monthly mean.
SETTINGS = {
    "fields": 0.35,
    "estates": 0.17,
    "forest": 0.13,
    "town": 0.1,
    "hills": 0.14,
    "sand": 0.11,
}
SPECKLES = (4, 0.64), (1, 0), (2, 0), (4, 0), (16, 0.64)


def swell(rng, length):
    """A smooth field of standard deviation 1, which changes over so many pixels."""
    step = max(int(length / 5), 1)
    noise = rng.standard_normal((SIDE // step + 2,) * 2, np.float32)
    coarse = ndimage.gaussian_filter(noise, 0.4 * length / step)
    field = Surface(coarse, step).resampled((0, 0), (SIDE, SIDE))
    return (field - field.mean()) / field.std()


def between(rng, low, high):
    """Even in the logarithm."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def turned(rng):
    """Pixels along and across a random heading, from a random place."""
    turn, (x, y) = rng.uniform(0, 2 * np.pi), rng.uniform(0.2, 0.8, 2) * SIDE
    cos, sin = np.cos(turn), np.sin(turn)
    return (COLUMN - x) * cos + (ROW - y) * sin, (ROW - y) * cos - (COLUMN - x) * sin


def parcels(rng, size):
    """The number of each pixel's field, under 1,600."""
    if rng.random() < 0.3:
        along, across = turned(rng)
        return ((along // size) % 40 * 40 + (across // (size * rng.uniform(0.4, 1))) % 40).astype(
            int
        )
    sites = rng.uniform(0, SIDE, (int((SIDE / size) ** 2), 2))
    owner = spatial.KDTree(sites).query(np.dstack([ROW, COLUMN])[::2, ::2])[1]
    return (owner % 1600).repeat(2, 0).repeat(2, 1)


def waters(rng):
    """The number of each pixel's body of water, or 0."""
    bodies = np.zeros((SIDE, SIDE), int)
    kind = rng.choice(["none", "lakes", "flood", "coast", "sea"], p=[0.18, 0.38, 0.24, 0.14, 0.06])
    if kind == "sea":
        return bodies + 1
    if kind == "coast":
        bodies[turned(rng)[0] + rng.uniform(3, 30) * swell(rng, 90) > rng.uniform(-130, 60)] = 1
    if kind == "flood":
        depth = swell(rng, between(rng, 25, 200))
        if rng.random() < 0.4:  # field by field, between dry tracks
            owner = parcels(rng, between(rng, 7, 40))
            depth += rng.standard_normal(1600)[owner]
            depth -= 9 * (ndimage.morphological_gradient(owner, 2) > 0) * rng.integers(2)
        else:  # among levees and woods
            depth += rng.uniform(0, 1.2) * swell(rng, between(rng, 5, 25))
        bodies[depth > rng.uniform(-0.9, 1.3)] = 1
    wobbles = swell(rng, 20), swell(rng, 70)
    for number in range(2, 2 + rng.choice([0, 1, 1, 2, 4, 12, 12]) * (kind == "lakes")):
        along, across = turned(rng)
        radius = between(rng, 5, 40) if number > 3 or rng.random() < 0.3 else rng.uniform(30, 150)
        rim = radius * (1 + 0.15 * wobbles[int(radius > 40)])
        bodies[np.hypot(along, across * rng.uniform(1, 1.5)) < rim] = number
    if kind != "none" and (rng.random() < 0.4 or not bodies.any()):
        bodies[(bodies == 0) & ribbon(rng, between(rng, 2.5, 24))] = 15
    if kind == "lakes" and rng.random() < 0.2:  # a dyke
        bodies[ribbon(rng, between(rng, 1.5, 8))] = 0
    return bodies


def ribbon(rng, width):
    along, across = turned(rng)
    wave = rng.uniform(12, 60)
    sway = rng.uniform(0, 0.7) * wave
    slope = sway / wave * np.cos(along / wave)
    return np.abs(across - sway * np.sin(along / wave)) < width / 2 * np.hypot(1, slope)


def relief(rng, is_water):
    """Heights in pixel sides, which rise from the water, and the decibels that their slopes add."""
    length = between(rng, 40, 130)
    rise = np.minimum(ndimage.distance_transform_edt(~is_water) / 50, 1) if is_water.any() else 1
    hills = swell(rng, length) + 0.15 * swell(rng, length / 4)
    heights = rise * length * rng.uniform(0.05, 0.25) * (hills + 3)
    look = rng.uniform(0, 2 * np.pi)
    facing = np.tensordot([np.cos(look), np.sin(look)], np.gradient(heights), 1)
    return heights, np.clip(facing * rng.uniform(12, 22), -18, rng.uniform(5, 12))


def land(rng):
    """Decibels in VV and VH, and the setting's name."""
    setting = rng.choice(list(SETTINGS), p=list(SETTINGS.values()))
    if setting == "sand":
        ground = rng.uniform(0.8, 1.8) * swell(rng, between(rng, 6, 40)) + 0.5 * swell(rng, 4)
        return rng.uniform((-17.5, -26.5), (-13, -22))[:, None, None] + ground, setting
    owner = parcels(rng, rng.uniform(120, 280) if setting == "estates" else between(rng, 14, 110))
    steps = rng.uniform(-1, 1, 1600)[owner]
    vv = rng.uniform(-11.5, -7) + rng.uniform(1.5, 4) * steps
    roughness = rng.choice([0, 1]) * rng.uniform(0, 1.6)
    if setting in ("forest", "hills"):
        vv = np.full(vv.shape, rng.uniform(-14, -6.5))
    elif setting == "estates":  # wide, even, and of any brightness, as in the papers
        vv = rng.uniform(-14, -9) + rng.uniform(2, 13) * (steps - steps.min()) ** 2 / 4
    elif setting == "town":
        roofs = rng.uniform(3, 9) + rng.uniform(2, 4.5) * swell(rng, between(rng, 4, 14))
        vv += (swell(rng, 150) > rng.uniform(-2, 0.5)) * roofs
    elif rng.random() < 0.3:  # frost, wet snow or drought
        vv -= rng.uniform(1.5, 3.5)
    vv += roughness * swell(rng, between(rng, 4, 30))
    if rng.random() < 0.1:  # damp ground, with no edge
        vv -= rng.uniform(3, 9) * np.exp(-((np.hypot(*turned(rng)) / rng.uniform(50, 140)) ** 2))
    if rng.random() < 0.15:  # a road
        vv[ribbon(rng, rng.uniform(2, 5))] = rng.uniform(-15, -13)
    ratio = rng.uniform(5.5, 7.5) + rng.choice([0, 1.5]) * rng.uniform(-1, 1, 1600)[owner]
    ratio += rng.uniform(1, 5) * (rng.random() < 0.08)  # bare ground
    return np.stack([vv, vv - ratio]), setting


def water(rng, bodies, darkest_land):
    """Decibels in VV and VH, and where each hides the water. Wind raises VV far more."""
    wind = rng.choice([0, 1, 2], p=[0.55, 0.35, 0.1])
    vv = rng.uniform(*[(-26, -19), (-19, -14), (-14, -7)][wind])
    vh = rng.uniform(*[(-32, -23), (-29, -23), (-26, -22)][wind])
    if wind < 2 and rng.random() < 0.3:  # more of those that are hard to tell
        vv = min(darkest_land[0] - rng.uniform(4, 6.5), -15)
    if darkest_land[0] > -8.5 and rng.random() < 0.5:  # in spate, or near the start of the swath
        vv = darkest_land[0] - rng.uniform(6, 9)
    if bodies.all():
        darkest_land = np.array([ROUGHEST_OPEN_SEA + 3.5, 0])
    lacking = 4 - max(darkest_land[0] - vv, darkest_land[1] - vh)
    gusts = rng.choice([0, 1]) * rng.uniform(0, 2.2) * swell(rng, between(rng, 50, 250))
    gusts = np.minimum(gusts + rng.normal(0, 1.5, 16)[bodies], max(1 - lacking, 1))
    if rng.random() < 0.12:  # surf, or one strong gust
        shore = ndimage.distance_transform_edt(bodies > 0) < rng.uniform(5, 20)
        patch = np.exp(-((np.hypot(*turned(rng)) / rng.uniform(15, 50)) ** 2))
        gusts += rng.uniform(4, 9) * (shore if rng.random() < 0.3 else patch) * (wind == 0)
    # Crops, sandbanks and trees stand out of shallow water.
    is_shallow = 0 < np.mean(bodies == 1) < 0.8 and rng.random() < 0.6
    plants = is_shallow * rng.uniform(0.5, 2.5) * (swell(rng, between(rng, 4, 25)) - 0.5)
    vv, vh = vv - max(lacking, 0), vh - max(lacking, 0)
    hidden = np.array([vv, vh]) > np.minimum(darkest_land - 3.5, (-10.5, -21))
    return np.stack([vv + gusts, vh + 0.25 * gusts]) + plants, hidden[:, None, None] & (bodies > 0)


@cache
def _speckle(looks, correlation):
    return simulate.speckle(np.random.default_rng(looks), (3 * SIDE, 3 * SIDE), looks, correlation)


def prepare():
    for speckle in SPECKLES:
        _speckle(*speckle)


def imaged(rng, decibels, looks, correlation):
    blur = rng.choice([0, 0.9]) if correlation else 0
    power = ndimage.gaussian_filter(10 ** (decibels / 10), (0, blur, blur))
    for band in power:
        top, left = rng.integers(0, 2 * SIDE, 2)
        band *= _speckle(looks, correlation)[top : top + SIDE, left : left + SIDE]
    return power.astype(np.float32)


def chip(rng):
    bodies = waters(rng)
    ground, setting = land(rng)
    is_water, heights = bodies > 0, 0.01 * swell(rng, 60) * (bodies == 0)
    sea, hidden = water(
        rng,
        bodies,
        np.quantile(ground[:, ::4, ::4], 0.03 + 0.12 * (setting == "town"), axis=(1, 2)),
    )
    if setting == "hills":
        heights, shading = relief(rng, is_water)
        noise = rng.uniform(-27, -21) + np.array([rng.uniform(1, 6), 0])[:, None, None]
        ground = np.logaddexp((ground + shading) / 4.34, noise / 4.34) * 4.34
    speckle = SPECKLES[rng.choice(len(SPECKLES), p=[0.64, 0.09, 0.09, 0.09, 0.09])]
    bands = imaged(rng, np.where(is_water, sea, ground), *speckle)
    if rng.random() < 0.08:  # another radar's pulses, which show mostly in VH
        along, across = turned(rng)
        ribs = (1 + 0.6 * np.sin(along / rng.uniform(1, 6))) * (
            np.abs(across) < rng.uniform(15, 70)
        )
        levels = rng.uniform(-20, -10) - np.array([rng.uniform(9, 16), 0])[:, None, None]
        bands += ribs.astype(np.float32) * imaged(rng, levels + 0 * ROW, *speckle)
    metres = rng.choice([10, 25], p=[0.8, 0.2])  # so that some places have no shore in sight
    label, heights = is_water.astype(np.int8), (metres * heights).astype(np.float32)
    return Chip("simulated", "simulated", setting, bands, label, metres, True, heights, hidden)


def flooded(rng, chip):
    """A part of a real chip under simulated water, so that real land meets every kind of it."""
    corner = rng.integers(0, np.maximum(np.array(chip.label.shape) - SIDE, 0) + 1)
    chip = cropped(chip, *corner, SIDE)
    own, is_seen = (..., *map(slice, chip.label.shape)), ~np.isnan(chip.bands[0])
    calm = 10 * np.log10(filtered(chip, 7).bands[:, is_seen & (chip.label < 1)])
    bodies = waters(rng)
    sea, hidden = water(rng, bodies, np.quantile(calm, 0.1, axis=1))
    cover = ndimage.gaussian_filter((bodies > 0).astype(np.float32), 0.9)[own]
    bands = chip.bands * (1 - cover) + imaged(rng, sea, *SPECKLES[0])[own] * cover
    label = np.where((cover > 0.5) & is_seen, 1, chip.label)
    hidden = np.where(cover > 0.5, hidden[own], chip.hidden)
    return replace(chip, bands=bands, label=label, heights=None, hidden=hidden)
