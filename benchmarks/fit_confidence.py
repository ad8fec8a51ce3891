"""Fit `confidence` and `--probability`, and score them on chips that they were not fitted on.

python benchmarks/fit_confidence.py [water] [oil] [--data DIR] [--cache DIR] [--write]

Water's bodies are those of a field that was fitted without their chip; run fit_field.py first.
"""

import argparse
import json
import warnings
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

import chips as real
import fit_field
import landscapes
import numpy as np
import oil_chips as slicks
import rasterio
import reliability
import shapely
from scipy import optimize, special, stats

from raystrip.backscatter.intensity import Backscatter
from raystrip.grid.rasterize import rasterize
from raystrip.methods import rays
from raystrip.options import Options
from raystrip.pipeline.reader import Reader
from raystrip.reading.places.from_options import place
from raystrip.reading.rasters.sources import open_source
from raystrip.shore import confidence

COEFFICIENTS = Path(confidence.__file__).with_name("coefficients.json")
LEAST = Options().min_confidence
DRY = 0.002  # a chip with a smaller labelled share counts as dry
FEWEST_PIXELS = 10  # labelled ones, for a body to count
RIDGE = 0.3  # precision of the prior on each coefficient, for a feature of unit spread
BODY_WEIGHT = 2.0  # of the labelled bodies, against the classed chips and the prior
# Real slicks are few among the chips. Simulated chips are all of one group, so they weigh little.
SOURCE_WEIGHTS = {
    "labelled slicks": 8,
    "seascapes": 3,
    "Sentinel-1": 2,
    "simulated": 3,
}
# Overlap is lost by the large slicks, and most of the spills' bodies are specks. These give the
# pixels of a body of weight 1, and the least and the most that one may weigh.
BY_SIZE = {"labelled slicks": (300, 0.3, 3), "spills": (500, 0, 1)}
SIMULATED = 240  # landscapes


class Chip(NamedTuple):
    """The bodies that were found on one chip."""

    source: str
    group: str  # left out together: a chip, a site or a region
    form: str
    features: dict
    right: np.ndarray  # each body's pixels that are labelled as the target
    wrong: np.ndarray
    totals: tuple[int, int]  # the same for the whole chip
    pixels: dict  # the features of some labelled pixels, and under "truth" their labels

    @property
    def is_classed(self):
        """Whether the label only says that the chip holds the target somewhere."""
        return self.source == "oil or not"


def outline(source, group, form, path, label, **given):
    options = Options(threads=1, **given)
    with open_source(path) as opened:
        placement = place(opened, options)
        reader = Reader(Backscatter(opened, options, placement.excluded), options, placement)
        sweep, _ = rays.prepared(reader, options, (), lambda: None)
        bodies, _ = sweep.everywhere(lambda done, total: None)
        pixels = reliability.sampled(reader, sweep.target, label) if np.ndim(label) or form else {}
    bodies = bodies.where(shapely.area(bodies.geometry) >= float(options.min_area))
    features = {"constant": np.ones(len(bodies))} if len(bodies) else {}
    features |= sweep.target.features(bodies, reader.window) if len(bodies) else {}
    numbers = rasterize(bodies.geometry, reader.frame)
    label = np.broadcast_to(label, reader.frame.shape)
    right, wrong = (np.bincount(numbers[label == own], minlength=len(bodies) + 1) for own in (1, 0))
    totals = right.sum(), wrong.sum()
    return tuple(Chip(source, group, form, features, right[1:], wrong[1:], totals, pixels))


def water_chip(arguments, index):
    """A real chip in every form or, beyond those, a landscape that no field was fitted on."""
    known = real.real_chips(arguments.data)
    rng = np.random.default_rng([1, index])
    chip = known[index] if index < len(known) else landscapes.chip(rng)
    found, forms = [], real.forms(chip)
    for form in forms if index < len(known) else [forms[index % 4]]:
        with (
            real.saved(chip, form) as (path, options),
            fit_field.without(chip.group, arguments.data, arguments.cache),
        ):
            found.append(outline(chip.source, chip.group, form, path, chip.label, **options))
    return found


def water_chips(arguments):
    fit_field.fits(arguments.data, arguments.cache)
    count = len(real.real_chips(arguments.data)) + SIMULATED
    found = real.in_parallel(partial(water_chip, arguments), range(count))
    return [chip for own in found for chip in own]


def oil_chip(case):
    source, group, image, label, options = case
    return outline(source, group, "", image, label, target="oil", **options)


def oil_chips(arguments):
    return real.in_parallel(oil_chip, slicks.cases(arguments.data, arguments.cache))


CHIPS = {"water": water_chips, "oil": oil_chips}


def weights(chips):
    """A large body counts for more, but no chip or site swamps the others by its many bodies."""
    own = [
        (chip.right + chip.wrong) ** 0.125 * (chip.right + chip.wrong >= FEWEST_PIXELS)
        for chip in chips
    ]
    groups = Counter()
    for chip, weight in zip(chips, own, strict=True):
        groups[chip.group] += weight.sum()

    def by_source(chip):
        pixels, least, most = BY_SIZE.get(chip.source, (1, 1, 1))
        by_size = np.clip((chip.right + chip.wrong) / pixels, least, most)
        return SOURCE_WEIGHTS.get(chip.source, 1) * by_size

    return [
        weight * by_source(chip) / (groups[chip.group] + 1e-9) ** 0.5
        for chip, weight in zip(chips, own, strict=True)
    ]


def fit(chips):
    """Logistic regression in which no feature may count against the target.

    A chip that is only classed is one case, whose log-odds are a soft maximum over its bodies.
    """
    chips = [chip for chip in chips if chip.features]
    names = list(chips[0].features)
    features = np.vstack(
        [np.column_stack([chip.features[name] for name in names]) for chip in chips]
    )
    cases = [
        ([len(chip.right)], [chip.totals[0] > 0], [1])
        if chip.is_classed
        else (np.ones(len(weight), int), chip.right > chip.wrong, BODY_WEIGHT * weight)
        for chip, weight in zip(chips, weights(chips), strict=True)
    ]
    sizes, truth, weight = (np.concatenate(column) for column in zip(*cases, strict=True))
    starts, case = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    centre, spread = features.mean(0), features.std(0) + 1e-9
    centre[0], spread[0] = 0, 1  # the constant
    features, ridge = (features - centre) / spread, np.r_[0, np.full(len(names) - 1, RIDGE)]

    def loss(slopes):
        odds = features @ slopes
        most = np.maximum.reduceat(odds, starts)
        shares = np.exp(2 * (odds - most[case]))
        total = np.add.reduceat(shares, starts)
        odds = most + np.log(total) / 2
        pull = (weight * (special.expit(odds) - truth) / total)[case] * shares
        misfit = weight @ np.logaddexp(0, np.where(truth, -odds, odds))
        return misfit + ridge @ slopes**2 / 2, features.T @ pull + ridge * slopes

    bounds = [(None, None)] + [(0, None)] * (len(names) - 1)
    slopes = optimize.minimize(loss, np.zeros(len(names)), jac=True, bounds=bounds).x / spread
    slopes[0] -= slopes @ centre
    return dict(zip(names, slopes.round(3).tolist(), strict=True))


def predict(chip, coefficients):
    odds = sum(coefficients[name] * own for name, own in chip.features.items())
    return special.expit(odds + np.zeros(len(chip.right)))


def usual(chips, coefficients):
    """The features of the surer half of the kept bodies, against which a reason is told."""
    chips = [chip for chip in chips if chip.features]
    stated = np.concatenate([predict(chip, coefficients) for chip in chips])
    is_sure = stated > np.median(stated[stated >= LEAST])
    return {
        name: round(float(np.concatenate([c.features[name] for c in chips])[is_sure].mean()), 2)
        for name in list(coefficients)[1:]
    }


def cross_validate(chips):
    """Each chip's confidences, by coefficients that were fitted without its whole group."""
    without = {
        group: fit([chip for chip in chips if chip.group != group])
        for group in {chip.group for chip in chips}
    }
    return [predict(chip, without[chip.group]) for chip in chips]


def auc(stated, truth):
    pairs = truth.sum() * (~truth).sum()
    return stats.mannwhitneyu(stated[truth], stated[~truth]).statistic / pairs if pairs else np.nan


def scores(chips, stated, least=LEAST):
    """Of the map that --min-confidence `least` gives; AUC and gap are of all bodies."""
    if chips[0].is_classed:
        best = np.array([own.max(initial=0) for own in stated])
        has = np.array([chip.totals[0] > 0 for chip in chips])
        found, alarms = (np.mean(best[own] >= least) for own in (has, ~has))
        return {"found": found, "false alarms": alarms, "AUC": auc(best, has)}
    pairs = list(zip(chips, stated, strict=True))
    right, wrong = np.array([[c.right @ (p >= least), c.wrong @ (p >= least)] for c, p in pairs]).T
    target, ground = np.array([chip.totals for chip in chips]).T
    dry = target < DRY * (target + ground)
    figures = {}
    if not dry.all():
        figures["pooled IoU"] = right.sum() / (target + wrong).sum()
        figures["mean IoU"] = np.mean(right[~dry] / (target + wrong)[~dry])
    if dry.any():
        figures["dry chips marked"] = np.mean(wrong[dry] / ground[dry])
    counts = np.concatenate([chip.right + chip.wrong >= FEWEST_PIXELS for chip in chips])
    truth = np.concatenate([chip.right > chip.wrong for chip in chips])[counts]
    stated = np.concatenate(stated)[counts]
    if 3 <= truth.sum() < len(truth):
        thirds = np.array_split(np.argsort(stated), 3)
        figures["true of kept"] = truth[stated >= least].mean()
        figures["AUC"] = auc(stated, truth)
        figures["AUC of kept"] = auc(stated[stated >= least], truth[stated >= least])
        figures["gap"] = np.mean([abs(stated[own].mean() - truth[own].mean()) for own in thirds])
    return figures


def report(title, chips, stated, least=LEAST):
    print(f"\n{title}")
    for source, form in dict.fromkeys((chip.source, chip.form) for chip in chips):
        own = [n for n, chip in enumerate(chips) if (chip.source, chip.form) == (source, form)]
        figures = scores([chips[index] for index in own], [stated[index] for index in own], least)
        shown = ", ".join(f"{name} {value:.3f}" for name, value in figures.items())
        print(f"  {source} ({len(own)}) {form}: {shown}")


def outlined(target, arguments):
    path = arguments.cache / f"{target}.pickle"
    return [Chip(*own) for own in fit_field.kept(path, lambda: list(CHIPS[target](arguments)))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", default=list(CHIPS))
    fit_field.add_arguments(parser)
    parser.add_argument("--write", action="store_true", help="replace the product's coefficients")
    arguments = parser.parse_args()
    if not set(arguments.targets) <= set(CHIPS) or not arguments.data.is_dir():
        parser.error("give water or oil, and --data with the folder of the chips")
    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
    fitted = confidence.coefficients()
    for target in arguments.targets:
        chips = outlined(target, arguments)
        fitted[target] = fit(chips)
        fitted[f"{target}, usual"] = usual(chips, fitted[target])
        fitted |= {f"{kind}, pixels": own for kind, own in reliability.fit(chips).items()}
        reliability.report(chips)
        stated = cross_validate(chips)
        for least in (0, 0.1, 0.2, LEAST, 0.8) if target == "oil" else (LEAST,):
            report(f"{target}, cross-validated, from {least}", chips, stated, least)
    if arguments.write:
        COEFFICIENTS.write_text(json.dumps(fitted, indent=2) + "\n")


if __name__ == "__main__":
    main()
