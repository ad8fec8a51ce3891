"""A pixel's probability: its logistic model, and how often each stated value is right."""

import numpy as np
from scipy import optimize, special

from raystrip.shore.probability import pixel_features

PIXELS = 3000  # of each chip
BINS = np.array([0, 0.1, 0.3, 0.5, 0.7, 0.9, 1])
# Labels made by rule leave out the shores and the doubtful ground, where the odds are in question.
SOURCES = {
    "Sentinel-1": 1,
    "8-bit": 1,
    "KOMPSAT-5": 1,
    "optical": 0.3,
    "dry": 0.3,
    "labelled slicks": 1,
    "spills": 0.1,
}


def sampled(reader, target, label):
    image = reader.image(reader.window)
    field = target.field(image, np.log(image.intensity), target.surroundings(image.window))
    label = np.broadcast_to(label, field.log_odds.shape)
    known = np.flatnonzero((label >= 0) & ~np.isnan(field.log_odds))
    picks = np.random.default_rng(0).choice(known, PIXELS)
    features = pixel_features(field.log_odds, target) | {"constant": np.ones(label.shape)}
    return {name: own.ravel()[picks] for name, own in (features | {"truth": label}).items()}


def kind(chip):
    """As the product's target has it."""
    if "uncalibrated" in chip.form:
        return "water, uncalibrated"
    return {"": "oil", "VV": "water, co", "VH": "water, cross"}.get(chip.form, "water, both")


def fit(chips):
    """For each kind of image."""
    chips = [chip for chip in chips if chip.source in SOURCES]
    kinds = dict.fromkeys(map(kind, chips))
    return {own: _fit([chip for chip in chips if kind(chip) == own]) for own in kinds}


def _fit(chips):
    names = [name for name in chips[0].pixels if name != "truth"]
    features = np.vstack([np.transpose([c.pixels[name] for name in names]) for c in chips])
    truth = np.concatenate([chip.pixels["truth"] for chip in chips]) == 1
    own = [SOURCES[chip.source] for chip in chips]
    weight = np.repeat(own, PIXELS) / np.sum(own) / PIXELS

    def loss(slopes):
        odds = features @ slopes
        pull = weight * (special.expit(odds) - truth)
        return weight @ np.logaddexp(0, np.where(truth, -odds, odds)), features.T @ pull

    bounds = [(None if name == "constant" else 0, None) for name in names]
    slopes = optimize.minimize(loss, np.zeros(len(names)), jac=True, bounds=bounds).x
    return dict(zip(names, slopes.round(3).tolist(), strict=True))


def report(chips):
    """Each chip by a model that was fitted without a fifth of the chips, itself among them."""
    chips = [chip for chip in chips if chip.source in SOURCES]
    fold = {group: n % 5 for n, group in enumerate(dict.fromkeys(chip.group for chip in chips))}
    without = [fit([chip for chip in chips if fold[chip.group] != n]) for n in range(5)]
    print(f"\npixels, cross-validated: stated / true share, in the bins {BINS.tolist()}")
    for source, form in dict.fromkeys((chip.source, chip.form) for chip in chips):
        own = [chip for chip in chips if (chip.source, chip.form) == (source, form)]
        odds = [
            sum(w * c.pixels[n] for n, w in without[fold[c.group]][kind(c)].items()) for c in own
        ]
        stated = special.expit(np.concatenate(odds))
        truth, bins = np.concatenate([c.pixels["truth"] for c in own]), np.digitize(stated, BINS)
        cells = [
            f"{stated[bins == n].mean():.2f} / {truth[bins == n].mean():.2f}"
            if np.sum(bins == n) >= 100
            else "-"
            for n in range(1, len(BINS))
        ]
        print(f"| {source} ({len(own)}) {form} | {' | '.join(cells)} |")
