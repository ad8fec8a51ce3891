"""Changes between real dates: labelled floods, and ground that is known not to have changed.

    python benchmarks/pairs.py [--search] [--data FOLDER]

--search tries the constants of evidence/dates.py. For each site of floods it chooses on all the
other sites, and scores the one left out.
"""

import argparse
import itertools
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
from chips import in_parallel, labelled, read

import raystrip
from raystrip.evidence import dates
from raystrip.results.masking import FLOOD, LOST, class_rows

CONSTANTS = {"_DROP": (1.0, 2.0, 3.0), "_RISE": (0.0, -1.5), "_WIND": (0.0, 1.5)}


def floods(data):
    for folder in ("pairs", "pairs/ombria"):
        for path, label in labelled(data / folder):
            yield path.stem.partition("_")[0], path, path.with_suffix(".before.tif"), label, {}


def unchanged(data):
    """Successive dates. Maria's land was flooded, so only its sea counts."""
    folders = [*data.glob("maria/*"), *data.glob("series/*/asc")]
    for folder in sorted([*folders, data / "series/tsukui", data / "series/jeddah"]):
        label = read((folder.parent if folder.name == "asc" else folder) / "label.tif")
        scenes = sorted(folder.glob("S1_*.tif"))
        if folder.name == "asc":
            scenes = [own for own in scenes if "05" <= own.stem[7:9] <= "09"]  # no ice or snow
        elif folder.parent.name == "maria":
            label = np.where(label == 1, 1, -1)
        for before, after in itertools.pairwise(scenes):
            yield "VV", after, before, label, {"band": "1"}
            if folder.parent.name != "series":
                yield "VV and VH", after, before, label, {}


def counts(job):
    (_, after, before, label, options), constants = job
    vars(dates).update(constants)
    result = raystrip.delineate(after, before=before, threads=1, **options)
    classes = np.vstack(list(class_rows(result._delineation)))
    gained, changed, wet = classes == FLOOD, np.isin(classes, (FLOOD, LOST)), label == 1
    masks = gained & wet, gained | wet, changed & wet, wet, changed & (label == 0), label == 0
    return [own.sum() for own in masks]


def figures(data, constants):
    """Each site's IoU; and for each choice of bands, the shares of water and land that changed."""
    totals = []
    for cases in (list(floods(data)), list(unchanged(data))):
        totals.append(sums := defaultdict(int))
        for case, own in zip(
            cases, in_parallel(counts, [(case, constants) for case in cases]), strict=True
        ):
            sums[case[0]] += np.array(own)
    ious = {site: own[0] / own[1] for site, own in totals[0].items()}
    return ious, {bands: (own[2] / own[3], own[4] / own[5]) for bands, own in totals[1].items()}


def line(ious, false):
    changed = (f"{name}: water {wet:.2%}, land {dry:.2%}" for name, (wet, dry) in false.items())
    return "; ".join([*(f"{site} {iou:.3f}" for site, iou in ious.items()), *changed])


def search(data):
    tried = {}
    for values in itertools.product(*CONSTANTS.values()):
        tried[values] = figures(data, dict(zip(CONSTANTS, values, strict=True)))
        print(values, line(*tried[values]), flush=True)

    def worth(values, left_out):
        ious, false = tried[values]
        kept = [iou for site, iou in ious.items() if site != left_out]
        return np.mean(kept) - np.mean([wet + 5 * dry for wet, dry in false.values()])

    for site in [*next(iter(tried.values()))[0], None]:
        best = max(tried, key=lambda values, site=site: worth(values, site))
        print(f"without {site}: {best}, IoU {tried[best][0][site]:.3f}" if site else f"all: {best}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--search", action="store_true")
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    if given.search:
        search(given.data)
    else:
        print(line(*figures(given.data, {})))
