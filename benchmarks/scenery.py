"""Ponds, rivers and seascapes with known truth, imaged through a radar's impulse response."""

import numpy as np
import rasterio.features
import shapely
from scipy import ndimage, spatial

from raystrip.assess import imaging, simulate

SIDE = 320
FINE = 2  # cells of reflectivity along a pixel
RESOLUTION = 1.8  # pixels, which correlates speckle as in Sentinel-1 IW GRD


def pond(rng, x, y, radius):
    angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    waves = sum(
        rng.uniform(0, 0.25) / k * np.sin(k * angles + rng.uniform(0, 7)) for k in range(2, 8)
    )
    rim = radius * (1 + waves) * np.exp(1j * angles)
    return shapely.Polygon(np.c_[x + rim.real, y + rim.imag])


def ribbon(rng, y, width, length=SIDE - 40):
    """A river or a trail that winds from left to right."""
    x = (SIDE - length) * rng.uniform(0.2, 0.8) + np.linspace(0, length, 200)
    sway = sum(
        rng.uniform(0, 0.1) * wave * np.sin(2 * np.pi * x / wave + rng.uniform(0, 7))
        for wave in (70, 200)
    )
    return shapely.LineString(np.c_[x, y + sway]).buffer(width / 2)


def cover(shapes, fine=FINE):
    if not len(shapes):
        return np.zeros((SIDE * fine,) * 2, bool)
    grid = rasterio.Affine.scale(1 / fine)
    return rasterio.features.rasterize(shapes, (SIDE * fine,) * 2, transform=grid) > 0


def swell(rng, length):
    """A smooth field of standard deviation 1, which changes over so many pixels."""
    coarse = rng.standard_normal((int(SIDE / length) + 2,) * 2)
    field = ndimage.zoom(coarse, SIDE * FINE / len(coarse), order=2)
    return field / field.std()


def fields(rng, low, high):
    """Decibels of a mosaic of fields."""
    sites = rng.uniform(0, SIDE * FINE, (rng.integers(8, 80), 2))
    places = np.moveaxis(np.indices((SIDE * FINE // 2,) * 2) * 2, 0, -1)
    owner = spatial.KDTree(sites).query(places)[1].repeat(2, 0).repeat(2, 1)
    return rng.uniform(low, high, len(sites))[owner]


def imaged(rng, decibels, looks, resolution=RESOLUTION):
    """With no resolution, pixels are sharp and independent, as in the papers' simulations."""
    reflectivity = 10 ** (decibels / 10)
    if resolution is None:
        coarse = reflectivity[::FINE, ::FINE]
        return (coarse * simulate.speckle(rng, coarse.shape, looks)).astype(np.float32)
    return imaging.image(rng, reflectivity, FINE, resolution, looks)


def wide_slick(rng):
    """A ragged spill, which the frame may cut on any side."""
    x, y = rng.uniform(-0.2, 1.2, 2) * SIDE
    rows, columns = np.indices((SIDE * FINE,) * 2) / FINE
    radius = np.hypot(x - SIDE / 2, y - SIDE / 2) + rng.uniform(-0.2, 0.25) * SIDE
    edge = rng.uniform(10, 35) * swell(rng, 60) + rng.uniform(2, 10) * swell(rng, 15)
    return np.hypot(columns - x, rows - y) + edge < max(radius, 50)


def seascape(rng):
    """VV of a gusty sea, which may have slicks, a lull, natural film, a front or a coast."""
    looks, resolution = (
        rng.choice([2, 4, 4, 4, 20, 150]),
        rng.choice([None, RESOLUTION, RESOLUTION]),
    )
    resolution = None if looks > 20 else resolution  # which would take long
    unit = min((4 / looks) ** 0.4, 1)  # a smooth image shows fainter things, of either kind
    sea = rng.uniform(-18, -10) + unit * rng.uniform(0, 1.2) * swell(rng, rng.uniform(60, 200))
    count = rng.choice([0, 0, 0, 1, 1, 1, 2, 3, 4])
    slicks = [
        ribbon(
            rng, (row + 0.5) * SIDE / count, np.exp(rng.uniform(1.1, 3.1)), rng.uniform(120, 290)
        )
        for row in range(count)
    ]
    if count == 1 and rng.random() < 0.6:
        slicks = [pond(rng, SIDE / 2, SIDE / 2, rng.uniform(15, 110))]
    faintest = 3.5 if resolution else 1.8
    oiled = cover(slicks)
    if count == 1 and rng.random() < 0.4:
        oiled, faintest, sea = wide_slick(rng), 4.5, np.minimum(sea, sea - sea.mean() - 13)
    sea -= unit * rng.uniform(faintest, 9) * oiled
    extra = rng.choice(
        ["", "front", "coast", *([""] * 2 if count else ["lull", "lull", "film", "front"])]
    )
    rows, columns = np.indices(oiled.shape) / FINE - SIDE / 2
    turn, winding = rng.uniform(0, 7), rng.uniform(0, 1) ** 2 * (6 if extra == "front" else 30)
    inland = np.cos(turn) * columns + np.sin(turn) * rows + winding * swell(rng, 90)
    shore, truth = inland > rng.uniform(-0.25, 0.35) * SIDE, oiled[::FINE, ::FINE].copy()
    if extra == "lull":
        x, y = rng.uniform(-0.35, 0.35, 2) * SIDE
        reach = np.hypot(columns - x, rows - y) / np.exp(rng.uniform(2.9, 4.5)) + 0.15 * swell(
            rng, 70
        )
        sea -= unit * rng.uniform(3, 8) * np.exp(-(reach**2) / 2)
    elif extra == "film":  # faint filaments, drawn out by eddies
        sea -= unit * rng.uniform(1.5, 4) * np.exp(-((swell(rng, 50) / 0.1) ** 2))
    elif extra == "front":
        sea += unit * rng.choice([-1, 1]) * rng.uniform(1.5, 5) * shore
    elif extra == "coast":
        sea = np.where(shore, fields(rng, -13, -5) + rng.uniform(0, 1) * swell(rng, 5), sea)
        truth &= ~shore[::FINE, ::FINE]
    return imaged(rng, sea, looks, resolution)[None], truth
