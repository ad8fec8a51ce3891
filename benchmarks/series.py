"""Series: real winters and shores, simulated wind, ice, floods and coasts, and the time it takes.

python benchmarks/series.py [real] [events] [coast] [speed] [--draws N] [--data FOLDER]
"""

import argparse
import resource
import tempfile
import time
import warnings
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import rasterio
import shapely
from chips import in_parallel, read
from rasterio import features
from scenery import FINE, SIDE, cover, fields, imaged, pond, swell
from scipy import ndimage

import raystrip

GRID = rasterio.Affine(10, 0, 500_000, 0, -10, 5_000_000)
START = datetime(2022, 1, 5, 5, 30)
CALM = -21, -27
# VV and VH of the lake on the odd dates of eight, or None for the fields; and those dates.
EVENTS = {
    "wind, -15 dB": ((-15, -25), [3]),
    "wind, -12 dB": ((-12, -24), [3]),
    "wind, -9 dB": ((-9, -22), [3]),
    "ice": ((-7, -17), [3, 4, 5]),
    "ice to the end": ((-10, -19), [3, 4, 5, 6, 7]),
    "emptied once": (None, [3]),
    "emptied for good": (None, [4, 5, 6, 7]),
    "flooded once": (None, [0, 1, 2, 4, 5, 6, 7]),
}


def saved(folder, date, bands):
    path = Path(folder, f"{date:%Y%m%dT%H%M%S}.tif")
    height, width = bands[0].shape
    with rasterio.open(
        path, "w", "GTiff", width, height, len(bands), "EPSG:32633", GRID, "float32"
    ) as o:
        o.write(np.float32(bands))
        o.descriptions = ("VV", "VH")[: len(bands)]
    return path


def is_noted(notes):
    return np.array([bool(set(own.split()) - {"cut", "joined"}) for own in notes], bool)


def winter(job):
    """The most hectares of false water on a date, and the mean share of the true that is found."""
    folder, options = job
    scenes, label = sorted(folder.glob("S1_*.tif")), read(folder.parent / "label.tif")
    with rasterio.open(scenes[0]) as raster:
        grid = raster.transform

    def drawn(shapes):
        return (
            features.rasterize([*shapes], label.shape, transform=grid) if len(shapes) else 0 * label
        )

    rows = raystrip.series(scenes, threads=1, **options)
    own, noted = rows.contours, is_noted(rows.contours["notes"])
    dates = [own["date"] == date for date in np.unique(rows.areas["date"])]
    masks = np.array(
        [
            [raystrip.delineate(scene, threads=1, **options).mask() == 1 for scene in scenes],
            [drawn(own["geometry"][date]) for date in dates],
            [drawn(own["geometry"][date & ~noted]) for date in dates],
        ]
    )
    return masks[..., label == 0].sum(2).max(1) / 100, masks[:2, :, label == 1].mean((1, 2))


def real(data, draws):
    print("| site | bands | false ha: alone | series | with no note | found: alone | series |")
    folders = sorted(data.glob("series/finland_*/*sc"))
    jobs = [(folder, options) for options in ({}, {"band": "VV"}) for folder in folders]
    for (folder, options), (false, found) in zip(jobs, in_parallel(winter, jobs), strict=True):
        cells = [*(f"{own:.0f}" for own in false), *(f"{own:.0%}" for own in found)]
        name = f"{folder.parent.name}, {folder.name}"
        print(f"| {name} | {options.get('band', 'VV, VH')} | {' | '.join(cells)} |")
    areas = raystrip.series(data / "series/tsukui").areas
    total = areas["area_m2"].reshape(9, -1).sum(1)
    print(f"Tsukui's water scatters by {total.std(ddof=1) / total.mean():.2%}")
    for cell, latitude in (("cell06", 18.48), ("cell08", 18.485)):
        scenes = sorted((data / "maria" / cell).glob("S1_*.tif"))[:3]
        with rasterio.open(scenes[0]) as raster, tempfile.TemporaryDirectory() as folder:
            ends = (raster.bounds.left + 1e-3, latitude), (raster.bounds.right - 1e-3, latitude)
            (line := Path(folder, "baseline.wkt")).write_text(shapely.LineString(ends).wkt)
            positions = (
                raystrip.series(scenes, baseline=line).transects["position_m"].reshape(3, -1)
            )
        print(f"Maria's {cell}: a shore scatters by {np.nanmedian(positions.std(0, ddof=1)):.1f} m")


def event(job):
    """The figures of one row of `events`."""
    name, count, draw = job
    rng, (odd, dates) = np.random.default_rng(draw), EVENTS[name]
    wet = cover([pond(rng, SIDE / 2, SIDE / 2, 60)]) > 0.5
    land, truth = fields(rng, -13.5, -7), np.full(8, wet.sum() / FINE**2 * 100)
    with tempfile.TemporaryDirectory() as folder:
        for date in range(8):
            lake = CALM if date not in dates else odd or (land, land - 6.5)
            levels = [np.where(wet, *own) for own in zip(lake, (land, land - 6.5), strict=True)]
            bands = [imaged(rng, own, 4) for own in levels[:count]]
            saved(folder, START + timedelta(24 * date), bands)
        areas = raystrip.series(folder, seed_pixel=[(SIDE // 2,) * 2], threads=1).areas
    full, truth[dates] = truth[0], truth[dates] * bool(odd)
    area, low, high = (areas[f"area{end}_m2"] for end in ("", "_low", "_high"))
    dates = [3] if name == "flooded once" else dates
    return (
        area[dates].mean() / full,
        np.mean((low <= truth)[dates] & (truth <= high)[dates]),
        is_noted(areas["notes"])[dates].mean(),
        np.delete(is_noted(areas["notes"]), dates).mean(),
    )


def events(data, draws):
    print("| the lake | bands | area on those dates | truth in interval | noted | others noted |")
    for name in EVENTS:
        for count, bands in ((2, "VV, VH"), (1, "VV")):
            results = np.mean(in_parallel(event, [(name, count, n) for n in range(draws)]), 0)
            print(f"| {name} | {bands} | {' | '.join(f'{own:.0%}' for own in results)} |")


def stretch(draw):
    """A coast of 16 dates in three years, on two orbits. Each date is misplaced, and has a tide."""
    rng, (row, column) = np.random.default_rng(draw), (np.indices((SIDE * FINE,) * 2) + 0.5) / FINE
    land, phase, top = (
        fields(rng, -13.5, -7) + swell(rng, 2),
        rng.uniform(0, 6),
        rng.uniform(-15, 15),
    )

    def rate(row):  # metres a year, seaward
        return top * (2 * row / SIDE - 1)

    with tempfile.TemporaryDirectory() as folder:
        for date, days in enumerate(np.sort(rng.choice(180, 16, replace=False)) * 6):
            orbit = rng.random() < date / 15  # so that its bias would pass for a trend
            shore = SIDE / 2 + 10 * np.sin(row / 50 + phase) + rate(row) * days / 3652.5
            wet = column > shore + orbit + rng.normal(0, 0.3)
            levels = np.where(wet, rng.uniform(-23, -17), land)
            levels = ndimage.shift(levels, rng.normal(0, 0.7 * FINE, 2), order=0, mode="nearest")
            when = START + timedelta(int(days), hours=12 * int(orbit))
            saved(folder, when, [imaged(rng, levels, 4)])
        ends = [(500_000 + 3 * SIDE, 5_000_000 - 10 * row) for row in (10, SIDE - 10)]
        (line := Path(folder, "baseline.csv")).write_text(
            f'epsg,wkt\n32633,"{shapely.LineString(ends)}"'
        )
        rates = raystrip.series(folder, baseline=line, spacing=200, threads=1).rates
    truth = rate(10 + 20 * np.arange(len(rates["transect"])))
    errors = [rates[f"weighted_rate{end}_m_yr"] - truth for end in ("", "_low", "_high")]
    return np.array([truth, *errors])


def coast(data, draws):
    truth, error, low, high = np.hstack(in_parallel(stretch, range(5 * draws)))
    print(
        f"{len(error)} transects of {5 * draws} coasts: the true rate is within "
        f"{np.mean((low <= 0) & (high >= 0)):.1%} of the intervals, which reach "
        f"{np.median(high - low) / 2:.1f} m a year to each side; bias {error.mean():+.2f}, "
        f"and {np.polyfit(truth, error, 1)[0]:+.1%} of the rate"
    )


def speed(data, draws):
    def timed(work, *inputs):
        start = time.perf_counter()
        work(*inputs, threads=1)
        return time.perf_counter() - start

    rng = np.random.default_rng(0)
    wet = ndimage.gaussian_filter(rng.normal(size=(1000, 1000)), 14)
    wet, land = wet > 1.3 * wet.std(), np.kron(rng.uniform(-13.5, -7, (25, 25)), np.ones((40, 40)))
    levels = 10 ** (np.array([np.where(wet, -21, land), np.where(wet, -27, land - 6.5)]) / 10)
    with tempfile.TemporaryDirectory() as folder:
        scenes = [
            saved(folder, START + timedelta(12 * n), levels * rng.gamma(4, 0.25, levels.shape))
            for n in range(41)
        ]
        raystrip.series(scenes[:3])
        print(f"One scene alone takes {timed(raystrip.delineate, scenes[0]):.1f} s")
        for count in (10, 40):
            out = Path(folder, str(count))
            first, more = (timed(raystrip.series, scenes[:n], out) for n in (count, count + 1))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"| {count} | {first:.0f} s | {more:.1f} s | {peak:.0f} MB |")


def main():
    parts = {own.__name__: own for own in (real, events, coast, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--draws", type=int, default=8)
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data")
    given = parser.parse_args()
    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
    for name in given.parts:
        parts[name](given.data, given.draws)


if __name__ == "__main__":
    main()
