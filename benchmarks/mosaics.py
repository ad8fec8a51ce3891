"""Large GeoTIFFs for the speed benchmark, written piece by piece from a few turned patterns."""

import numpy as np
import rasterio
import rasterio.windows
from scipy import ndimage, spatial

from raystrip.assess.simulate import speckle

FLOOD_CHIPS = ("India_900498", "Nigeria_812045", "Spain_7370579", "c2s_20170530")


def lakes(rng, side=1000, cell=250):
    """VV and VH of fields, with one lake in each cell, under Sentinel-1 speckle."""
    rows, columns = np.indices((side, side))
    sites = rng.uniform(0, side, (side**2 // 3000, 2))
    field = spatial.KDTree(sites).query(np.stack([rows, columns], -1))[1]
    decibels = rng.uniform(-12, -7, len(sites))[field]
    offset = (rows[:cell, :cell] - cell / 2) + 1j * (columns[:cell, :cell] - cell / 2)
    for top, left in np.mgrid[0:side:cell, 0:side:cell].reshape(2, -1).T:
        waves = [np.sin(k * np.angle(offset) + rng.uniform(0, 7)) / k for k in range(2, 9)]
        radius = np.exp(rng.uniform(np.log(8), np.log(85))) * (1 + 0.2 * sum(waves))
        decibels[top : top + cell, left : left + cell][abs(offset) < radius] = rng.uniform(-23, -18)
    bands = [
        10 ** ((decibels - lower) / 10) * speckle(rng, field.shape, 4, 0.64) for lower in (0, 7)
    ]
    return np.array(bands, np.float32)


def sea(rng, side=1000):
    """VV of a gusty sea with a trail and a patch of oil."""
    y, x = np.indices((side, side))
    gusts = np.sin(np.pi * x / side) * np.sin(2 * np.pi * y / side) * rng.uniform(1, 3)
    trail = (abs(y - 300 - 60 * np.sin(x / 90)) < rng.uniform(3, 12)) & (abs(x - 500) < 350)
    patch = np.hypot(x - 400, 2 * (y - 700)) < rng.uniform(40, 150)
    decibels = gusts - 15 - 6 * (trail | patch)
    return (10 ** (decibels / 10) * speckle(rng, x.shape, 4, 0.64)).astype(np.float32)[None]


def flood_chips(folder):
    """Real chips, VV and VH as linear intensity; a third of them is water."""
    chips = []
    for name in FLOOD_CHIPS:
        with rasterio.open(folder / f"{name}.tif") as source:
            chips.append(10 ** (source.read() / 10))
    return chips


def before_flood(chips):
    """The same ground with land in the place of all but the darkest water."""
    rng, dry = np.random.default_rng(0), []
    for chip in chips:
        level = ndimage.gaussian_filter(np.log10(np.nan_to_num(chip[0], nan=0.1)), 3)
        land = [own * speckle(rng, level.shape, 4, 0.64) for own in (0.13, 0.03)]
        dry.append(np.where((level < -1.5) & (level > -2.1), np.float32(land), chip))
    return dry


def write(path, patterns, width, height, bands):
    if path.exists():
        return path
    rng, side = np.random.default_rng(0), patterns[0].shape[1]
    grid = rasterio.Affine(10, 0, 400_000, 0, -10, 5_700_000)
    partial = path.with_suffix(".part")
    with rasterio.open(
        partial, "w", "GTiff", width, height, bands, "EPSG:32632", grid, "float32", tiled=True
    ) as out:
        out.descriptions = ("Sigma0_VV", "Sigma0_VH")[:bands]
        for top in range(0, height, side):
            picks = rng.integers((len(patterns), 4), size=(-(-width // side), 2))
            strip = np.dstack([np.rot90(patterns[i][:bands], turns, (1, 2)) for i, turns in picks])
            strip = strip[:, : height - top, :width]
            out.write(strip, window=rasterio.windows.Window(0, top, width, strip.shape[1]))
    return partial.replace(path)


def water_map(scene):
    """A map of 30 m cells, 1 where the scene's first band is darkest."""
    path = scene.with_name(f"{scene.stem}_water.tif")
    if not path.exists():
        with rasterio.open(scene) as source:
            shape = source.height // 3, source.width // 3
            means = source.read(1, out_shape=shape, resampling=rasterio.enums.Resampling.average)
            crs, grid = source.crs, source.transform * rasterio.Affine.scale(3)
        with rasterio.open(
            path, "w", "GTiff", *shape[::-1], 1, crs, grid, "uint8", tiled=True
        ) as out:
            out.write(means < 0.008, 1)
    return path
