"""The labelled real images of water, and the treatments that users give theirs."""

import multiprocessing
import tempfile
import warnings
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import rasterio
from scipy import ndimage

from raystrip.backscatter.intensity import Backscatter
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.reading.rasters.sources import open_source

FOLDS = 5
ROUGHEST_OPEN_SEA = -15.0  # dB in VV; with no shore in sight, a brighter sea is like a grassland


@dataclass(frozen=True)
class Chip:
    source: str
    group: str  # left out together: a chip, a site or a region
    name: str
    bands: np.ndarray  # intensity: co-polarised, then cross-polarised if there is one
    label: np.ndarray  # 1 on water, 0 off it, -1 where unknown
    metres: float = 10.0
    calibrated: bool = True
    heights: np.ndarray | None = None  # metres
    hidden: np.ndarray | None = None  # for each band, the water that it cannot show

    @property
    def is_like_sentinel1(self):
        return len(self.bands) == 2 and self.calibrated and self.metres == 10


def in_parallel(work, jobs):
    """Forked, so that what has been read and simulated already is shared."""
    with multiprocessing.get_context("fork").Pool() as pool:
        return pool.map(work, jobs, 1)


def read(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path) as source:
            return source.read(1)


def labelled(folder):
    for path in sorted(folder.glob("*.label.tif")):
        yield path.with_name(path.name.replace(".label", "")), read(path)


def opened(source, group, path, label, metres=10.0, **options):
    with open_source(path) as raster:
        scene = Backscatter(raster, Options(**options))
        bands = scene.read(Window.whole(raster.shape))
    dem = path.with_suffix(".dem.tif")
    label = np.where(np.isnan(bands[0]), -1, label).astype(np.int8)
    heights = read(dem).astype(np.float32) if dem.exists() else None
    chip = Chip(source, group, path.stem, bands, label, metres, scene.calibrated, heights)
    # Flood labels also mark water under trees and crops, which is no darker than the land.
    calm = filtered(chip, 9, in_decibels=True).bands
    brightest = np.array([10 ** (ROUGHEST_OPEN_SEA / 10), np.inf])
    if np.mean(label == 0) > 0.05:
        brightest = np.median(calm[:, label == 0], axis=1) / 2
    inner = ndimage.binary_erosion(label == 1, iterations=3, border_value=1)
    return replace(chip, hidden=inner & (calm > brightest[: len(bands), None, None]))


@cache
def real_chips(data):
    return list(_real_chips(data))


def folds(data):
    groups = dict.fromkeys(chip.group for chip in real_chips(data))
    return {group: index % FOLDS for index, group in enumerate(groups)}


def _real_chips(data):
    for path, label in labelled(data / "labelled/sentinel1"):
        yield opened("Sentinel-1", path.stem, path, label)
    for path, label in labelled(data / "labelled/uncalibrated"):
        yield opened("KOMPSAT-5", path.stem, path, label, 1.11, units="intensity")
    for source in ("optical", "dry"):
        for path, label in labelled(data / source):
            yield opened(source, path.stem, path, label)
    for path, label in labelled(data / "large"):
        is_palsar = "palsar" in path.name
        yield opened(
            "PALSAR" if is_palsar else "8-bit", path.stem, path, label, 10 + 14 * is_palsar
        )
    for path in sorted(data.glob("sea_or_land/*/*.tif")):
        kind = path.parent.name
        yield opened(f"open {kind}", path.name.split("_")[0], path, int(kind == "sea"), 30.0)
    for path in sorted(data.glob("maria/*/S1_*.tif")):
        yield opened("coast", "maria", path, read(path.with_name("label.tif")))
    for path in sorted(data.glob("series/finland_*/*/S1_*.tif")):
        yield opened("seasons", path.parents[1].name, path, read(path.parents[1] / "label.tif"))
    for site in ("jeddah", "tsukui"):
        label = read(data / "series" / site / "label.tif")
        dates = [opened(site, site, p, label) for p in sorted(data.glob(f"series/{site}/S1_*.tif"))]
        yield from dates
        for merge in (np.min, np.median):
            composite = merge([date.bands for date in dates], axis=0)
            yield replace(dates[0], name=merge.__name__, bands=composite)


@contextmanager
def saved(chip, form):
    """A GeoTIFF of the chip in one of its `forms`, and the options that go with it."""
    names = tuple(name for name in ("VV", "VH")[: len(chip.bands)] if name in form)
    bands = chip.bands[[("VV", "VH").index(name) for name in names]]
    gain = 1e6 if chip.calibrated and "uncalibrated" in form else 1
    grid = rasterio.Affine(chip.metres, 0, 500_000, 0, -chip.metres, 5_000_000)
    with tempfile.TemporaryDirectory() as folder:
        image, dem = Path(folder, "chip.tif"), Path(folder, "dem.tif")
        files = [(image, gain * bands, names)]
        files += [(dem, chip.heights[None], ("dem",))] if "DEM" in form else []
        for path, values, titles in files:
            size = values.shape[::-1]
            with rasterio.open(path, "w", "GTiff", *size, "EPSG:32633", grid, "float32") as out:
                out.write(values)
                out.descriptions = titles
        yield image, {"units": "intensity"} | ({"dem": dem} if "DEM" in form else {})


def forms(chip):
    """The ways in which a user might have it."""
    own = "VV and VH" if len(chip.bands) == 2 else "VV"
    if not chip.calibrated:
        return [f"{own}, uncalibrated"]
    others = ["VV", "VH"] if len(chip.bands) == 2 else []
    return [own, *others, "VV, uncalibrated"] + [f"{own}, DEM"] * (chip.heights is not None)


def _known_mean(bands, smooth):
    known = ~np.isnan(bands)
    total, count = smooth(np.where(known, bands, 0)), smooth(known.astype(np.float32))
    return np.where(known, total / np.maximum(count, 1e-6), np.nan).astype(np.float32)


def filtered(chip, side, in_decibels=False):
    boxcar = partial(ndimage.uniform_filter, size=(1, side, side))
    if in_decibels:
        return replace(chip, bands=np.exp(_known_mean(np.log(chip.bands), boxcar)))
    return replace(chip, bands=np.maximum(_known_mean(chip.bands, boxcar), np.nanmin(chip.bands)))


def amplified(chip, decibels):
    gains = 10 ** (np.resize(decibels, len(chip.bands)) / 10)
    return replace(chip, bands=chip.bands * gains[:, None, None].astype(np.float32))


def _regridded(chip, move, bands=None, **more):
    for name in ("label", "heights", "hidden"):
        more[name] = None if getattr(chip, name) is None else move(getattr(chip, name))
    return replace(chip, bands=move(chip.bands) if bands is None else bands, **more)


def cropped(chip, top, left, side):
    return _regridded(chip, lambda grid: grid[..., top : top + side, left : left + side])


def coarsened(chip, times):
    """Multilooked, with its pixel size to match."""
    rows, columns = np.array(chip.label.shape) // times
    blocks = chip.bands[:, : rows * times, : columns * times]
    bands = blocks.reshape(-1, rows, times, columns, times).mean((2, 4))
    middles = np.s_[times // 2 : rows * times : times, times // 2 : columns * times : times]
    return _regridded(chip, lambda grid: grid[(..., *middles)], bands, metres=chip.metres * times)


def repeated(chip, times):
    """As if it were a coarser sensor's image, exported by the nearest pixel."""
    return _regridded(chip, lambda grid: grid.repeat(times, -1).repeat(times, -2))


def part_of(rng, chip):
    """As a user might have cut it out; often all of it."""
    side = min(max(chip.label.shape), 1024)
    if rng.random() < 0.5:
        side = int(rng.uniform(0.35, 1) * min(*chip.label.shape, side))
    return cropped(
        chip, *rng.integers(0, np.maximum(np.array(chip.label.shape) - side, 0) + 1), side
    )


def treated(rng, chip):
    """As a user might have prepared it."""
    way = rng.choice(["filter", "coarse", "size", "repeat"], p=[0.5, 0.2, 0.15, 0.15])
    if way == "coarse" and chip.metres < 15:
        return coarsened(chip, rng.choice([2, 3, 3]))
    if way == "size":  # an image with no georeference is taken to have pixels of 10 m
        return replace(
            chip, metres=chip.metres * rng.choice([0.6, 1.5]) if chip.metres < 20 else 10
        )
    if way == "repeat" and chip.metres > 5 and max(chip.label.shape) < 520:
        return repeated(chip, rng.choice([2, 3]))
    return filtered(chip, rng.choice([3, 5, 7, 9]), rng.random() < 0.4)
