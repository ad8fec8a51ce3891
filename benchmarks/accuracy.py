"""Score the default method beside thresholds, and check what it says of its own certainty.

python benchmarks/accuracy.py [real] [oil] [stages] [simulated] [certainty] [--chips DIR]
"""

import argparse
import sys
import warnings
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import numpy as np
import rasterio
import rasterio.features
import scenery
import shapely
from scipy import ndimage
from skimage.filters import threshold_otsu

import raystrip
from raystrip import metrics
from raystrip.assess import simulate
from raystrip.options import DISTANCES
from raystrip.segment import lines
from raystrip.shore import acceptance, blur

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
DRY = 0.002  # a chip with a smaller labelled share counts as dry
DRAWS = 10


def boxcar_decibels(intensity, side=5):
    filled = np.maximum(np.nan_to_num(intensity, nan=np.nanmedian(intensity)), 1e-10)
    return 10 * np.log10(ndimage.uniform_filter(filled.astype(float), side))


def otsu(side):
    def mask(bands):
        decibels = boxcar_decibels(bands[0], side)
        return decibels < threshold_otsu(decibels)

    return mask


def fixed(bands):
    return (boxcar_decibels(bands[0]) < -15.5) | (boxcar_decibels(bands[1]) < -23)


def under_local_mean(bands):
    """The rule of SNAP's Oil-Spill-Detection, after a boxcar, then clusters of 25 pixels."""
    dark = boxcar_decibels(bands[0], 3) < boxcar_decibels(bands[0], 61) - 2
    labels = ndimage.label(dark)[0]
    return dark & (np.bincount(labels.ravel()) >= 25)[labels]


# folder: options, how the stored values become intensity, peers
SETS = {
    "sentinel1": (
        {},
        lambda values: 10 ** (values / 10) if np.nanmedian(values) < 0 else values,
        {"Otsu, 5 px boxcar": otsu(5), "VV < -15.5 or VH < -23 dB, 5 px boxcar": fixed},
    ),
    "uncalibrated": (
        {"units": "intensity"},
        lambda values: values,
        {"Otsu, 5 px boxcar": otsu(5), "Otsu, 31 px boxcar": otsu(31)},
    ),
    "oil": (
        {"units": "amplitude", "target": "oil"},
        np.square,
        {"Otsu, 5 px boxcar": otsu(5), "SNAP's oil rule, re-implemented": under_local_mean},
    ),
}


def real(chips):
    print("| chips | method | mean IoU | pooled IoU | dry chips marked wet |\n" + "|---" * 5 + "|")
    for folder, (options, to_intensity, peers) in SETS.items():
        masks, labels = {name: [] for name in ("**raystrip**", *peers)}, []
        for label in sorted((chips / folder).glob("*.label.tif")):
            image = label.with_name(label.name.replace(".label", ""))
            with rasterio.open(label) as labelled, rasterio.open(image) as source:
                labels.append(labelled.read(1))
                bands = to_intensity(source.read(out_dtype="float32"))
            masks["**raystrip**"].append(raystrip.delineate(image, **options).mask() == 1)
            for name, peer in peers.items():
                masks[name].append(peer(bands))
        for name, found in masks.items():
            pairs = list(zip(found, labels, strict=True))
            wet = [metrics.iou(mask, label) for mask, label in pairs if np.mean(label == 1) >= DRY]
            dry = [mask[label == 0].mean() for mask, label in pairs if np.mean(label == 1) < DRY]
            pooled = metrics.iou(*(np.concatenate(own, None)[None] for own in (found, labels)))
            wrong = f"{100 * np.mean(dry):.2f} %" if dry else ""
            scores = f"{np.mean(wet):.2f} | {pooled:.2f} | {wrong}"
            print(f"| {folder} ({len(labels)}) | {name} | {scores} |")


def oil(chips):
    """SNAP's rule on the classed chips. fit_confidence.py gives ours, cross-validated."""
    print("| smallest cluster, px | oil chips flagged | other chips flagged |\n" + "|---" * 3 + "|")
    largest = {}
    for kind in ("oil", "none"):
        largest[kind] = []
        for path in sorted((chips.parent / "oil_or_not" / kind).glob("*.jpg")):
            with rasterio.open(path) as source:
                dark = under_local_mean(np.square(source.read(out_dtype="float32")))
            largest[kind].append(np.bincount(ndimage.label(dark)[0].ravel())[1:].max(initial=0))
    for least in (25, 250, 1000):
        shares = (f"{100 * np.mean(np.array(own) >= least):.0f} %" for own in largest.values())
        print(f"| {least} | {' | '.join(shares)} |")


def stages(chips):
    """What is lost when each stage is taken out."""
    from reference import calibration

    def passes(points, owner, areas, *_):
        return np.ones(len(areas), bool)

    without = {
        "nothing": (nullcontext(), {}),
        "the strip test": (mock.patch.object(acceptance, "_passes", passes), {}),
        "the confidence": (nullcontext(), {"min_confidence": 0}),
        "both": (mock.patch.object(acceptance, "_passes", passes), {"min_confidence": 0}),
        "lines": (mock.patch.object(lines, "_SCALE", 1e9), {}),
        "the blur": (mock.patch.object(blur, "_BAND_LIMIT", 1e-3), {}),
    }
    print("| taken out | pooled IoU | bodies | false ones | rivers' IoU | shore's bias, px |")
    print("|---" * 6 + "|")
    for name, (patch, options) in without.items():
        with patch:
            pooled, bodies, false = on_chips(chips / "sentinel1", options)
            rivers = np.mean([river_iou(draw, options) for draw in range(DRAWS)])
            bias = calibration.coverage(calibration.LAKES["18 dB, 4 looks"], 100)["bias"]
        print(f"| {name} | {pooled:.3f} | {bodies} | {false} | {rivers:.2f} | {bias:+.2f} |")


def on_chips(folder, options):
    both = either = bodies = false = 0
    for path in sorted(folder.glob("*.label.tif")):
        image = path.with_name(path.name.replace(".label", ""))
        with rasterio.open(path) as labelled, rasterio.open(image) as source:
            label, grid = labelled.read(1), source.transform
        polygons = raystrip.delineate(image, **options).contours["geometry"]
        numbers = np.zeros(label.shape, np.int32)
        if len(polygons):
            shapes = [(polygon, number) for number, polygon in enumerate(polygons, 1)]
            rasterio.features.rasterize(shapes, out=numbers, transform=grid)
        wet, dry = (
            np.bincount(numbers[label == own], minlength=len(polygons) + 1) for own in (1, 0)
        )
        both, either = both + wet[1:].sum(), either + wet.sum() + dry[1:].sum()
        bodies, false = bodies + len(polygons), false + np.sum(dry[1:] > wet[1:])
    return both / either, bodies, false


def river_iou(draw, options):
    """Three rivers of 2.5 to 4 pixels, 13 dB under the land."""
    rng = np.random.default_rng(draw)
    rivers = [scenery.ribbon(rng, y, width) for y, width in ((55, 2.5), (160, 3), (265, 4))]
    decibels = np.where(scenery.cover(rivers), -21, scenery.swell(rng, 5) - 8)
    found = raystrip.delineate(scenery.imaged(rng, decibels, 4), **options).contours["geometry"]
    found, truth = shapely.union_all(found), shapely.union_all(rivers)
    return found.intersection(truth).area / found.union(truth).area


def simulated(_):
    print("| scene | seed | IoU | Hausdorff, px | IoU of Otsu, 9 px boxcar |\n" + "|---" * 5 + "|")
    for title, design, size, looks, correlation, options in (
        ("lagoon, 1 look", simulate.lagoon, 500, 1, 0, {"seed_pixel": (250, 250)}),
        ("lagoon, 2 looks", simulate.lagoon, 500, 2, 0, {"seed_pixel": (250, 250)}),
        ("lagoon, 4 looks, correlated", simulate.lagoon, 500, 4, 0.64, {}),
        ("slick of 1.9 dB, 4 looks", simulate.slick, 256, 4, 0, {"target": "oil"}),
    ):
        scores = []
        for draw in range(DRAWS):
            scene = design(np.random.default_rng(draw), size, looks, correlation)
            mask = raystrip.delineate(scene.intensity, units="intensity", **options).mask()
            plain = metrics.iou(otsu(9)([scene.intensity]), scene.truth)
            scores.append(
                [metrics.iou(mask, scene.truth), metrics.hausdorff(mask, scene.truth), plain]
            )
        iou, hausdorff, plain = np.mean(scores, 0)
        seed = "yes" if "seed_pixel" in options else "no"
        print(f"| {title} | {seed} | {iou:.3f} | {hausdorff:.1f} | {plain:.3f} |")


def certainty(_):
    from reference import calibration

    print("| strips with no edge | rejected at a stated 5 %, over the eight distances |\n|---|---|")
    for name, distribution in calibration.DISTRIBUTIONS.items():
        strips = calibration.strips_of_one_distribution(distribution, draw=100, shape=(1440, 1200))
        shares = [100 * calibration.rejected(strips, distance) for distance in DISTANCES]
        print(f"| {name} | {min(shares):.1f} to {max(shares):.1f} % |")
    print("\n| lakes | bias, px | error, px | half width, px | position covered | area covered |")
    print("|---" * 6 + "|")
    for name, case in calibration.LAKES.items():
        scores = [list(calibration.coverage(case, draw).values()) for draw in range(100, 110)]
        bias, error, half, *covers = np.mean(scores, 0)
        covered = " | ".join(f"{100 * cover:.0f} %" for cover in covers)
        print(f"| {name} | {bias:+.2f} | {error:.2f} | {half:.2f} | {covered} |")


def main():
    parts = {part.__name__: part for part in (real, oil, stages, simulated, certainty)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--chips", type=Path, default=ROOT.parent / "shared/data/labelled")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(unknown)}")
    if {"real", "oil", "stages"} & set(arguments.parts) and not arguments.chips.is_dir():
        parser.error(f"no labelled chips in {arguments.chips}; give --chips")
    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
    for name in arguments.parts:
        parts[name](arguments.chips)
        print()


if __name__ == "__main__":
    main()
