"""Fit the contrast's and the texture's terms of water's field. Needs `pip install -e ".[fit]"`.

python benchmarks/fit_field.py [--data DIR] [--cache DIR]

writes the product's numbers. The cache keeps the examples, and the fits that leave a fold of the
real chips out, by which fit_confidence.py and accuracy.py judge those chips.
"""

import argparse
import json
import pickle
import re
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import chips
import examples
import numpy as np

from raystrip.evidence import water
from raystrip.evidence.network import Network

# The statistics that each term may see, besides a place's own level.
TERMS = {
    "contrast": r"(all|dark|bright|edge) \w+ level|sharpness|share",
    "texture": r"texture|sharpness|foreslope|(all|edge) \w+ level",
}
MEMBERS, STEPS, BATCH = 3, 4000, 384
LEFT_OUT = [None, *range(chips.FOLDS)]
GAIN = 0.8  # dB by which calibration and incidence are taken to vary
HIDDEN_WATER = 0.03  # the chance that a real label has water which radar cannot see
MISSED = 1.3  # what a missed pixel costs, beside a false one; that suits the IoU
# The dB over the usual threshold beyond which a fit is penalised. VV alone has no second opinion.
HIGHEST = {"co": 1.5, "cross": 4.0, "both": 5.0, "uncalibrated": 5.0, "uncalibrated, both": 5.0}


class Design(NamedTuple):
    hidden: tuple[int, int]
    decay: float
    simulated: float  # the weight of the landscapes
    false_in_simulation: float  # the cost of a false pixel there, where the truth is sure


# By the number of bands. One leaves more to be told by the look of the ground.
DESIGNS = {1: Design((24, 12), 4e-5, 2, 1.9), 2: Design((20, 10), 1e-4, 1, 1.4)}


def fit(job):
    """Each term's inputs and layers: on all examples, then without each fold in turn."""
    import torch

    kind, found, folds = job
    torch.manual_seed(0)
    torch.set_num_threads(1)
    names, fits = found[0].names, len(LEFT_OUT) * MEMBERS
    values, truth, chances = (
        torch.tensor(np.concatenate([getattr(own, name) for own in found]))
        for name in ("values", "is_water", "weights")
    )
    fold = torch.tensor([folds.get(own.group, -1) for own in found])
    fold = fold.repeat_interleave(examples.POINTS)
    bands = values.shape[2] - len(names)  # whose levels are the first statistics
    design = DESIGNS[bands]
    chances[fold < 0] *= design.simulated
    centre, spread = (own(values[:, 0, :-bands].float(), 0) for own in (torch.mean, torch.std))
    seen = {
        term: [n for n, name in enumerate(names) if n < bands or re.search(pattern, name)]
        for term, pattern in TERMS.items()
    }
    nets = {term: _layers(fits, len(own), *design.hidden, 3) for term, own in seen.items()}
    layers = [layer for net in nets.values() for layer in net]
    scale = torch.tensor([4.0, 1.0, 1.0])  # the offset ranges further than the lean and the trust
    optimiser = torch.optim.Adam([own for layer in layers for own in layer], foreach=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.02, total_steps=STEPS)
    # Most places are plain to any threshold. Few of those are drawn, and each counts for more.
    margins = values[:, 0, -bands:].float() * torch.where(truth, 1, -1)[:, None]
    worth = 1 / (0.08 + torch.sigmoid(3.5 - margins.min(1).values))
    chances, worth = chances / worth, worth * (chances / worth).sum() / chances.sum()
    weights = [chances if own is None else chances * (fold != own) for own in LEFT_OUT]
    draws = [
        torch.multinomial(own, STEPS * BATCH, True).int().view(STEPS, -1)
        for own in weights
        for _ in range(MEMBERS)
    ]
    for picks in torch.stack(draws, 1):
        batch, is_real = values[picks].float(), fold[picks, None] >= 0
        if "uncalibrated" not in kind:  # the bands and the treated view have gains of their own
            gain = GAIN * (torch.randn(fits, BATCH, 1, 1) + torch.randn(fits, BATCH, 1, bands) / 2)
            gain = gain + 0.7 * torch.randn(fits, BATCH, 1, 1) * torch.tensor([[0.0], [1.0]])
            batch[..., :bands] += gain
            batch[..., -bands:] -= gain
        inputs = ((batch[..., :-bands] - centre) / spread).flatten(1, 2)
        outputs = scale * sum(_apply(nets[term], inputs[..., own]) for term, own in seen.items())
        offset, lean, trust = outputs.view(fits, BATCH, 2, 3).unbind(-1)
        below = torch.lerp(batch[..., -bands], batch[..., -1], torch.sigmoid(lean))
        trust = torch.sigmoid(trust)
        wet = torch.sigmoid(water.SLOPE * water.at_least(trust) * (below + offset))
        hidden, is_water = 1e-3 + HIDDEN_WATER * is_real, truth[picks, None]
        labelled = hidden + (0.999 - hidden) * wet
        cost = torch.where(is_water, MISSED, torch.where(is_real, 1, design.false_in_simulation))
        loss = -cost * torch.where(is_water, labelled, 1 - labelled).log()
        loss += (wet[..., :1] - wet[..., 1:]).square()  # a treatment should change nothing
        # Where the chips do not ask for more, a pixel is trusted and the threshold is the usual.
        loss += 0.01 * (1 - trust) + 0.001 * offset.square()
        loss += 0.2 * torch.relu(offset - HIGHEST[kind]).square()
        loss = (worth[picks, None] * loss).mean()
        loss = fits * loss + design.decay * sum(layer[0].square().sum() for layer in layers)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()

    fitted = [{} for _ in LEFT_OUT]
    for term, own in seen.items():
        plain = [torch.cat(layer, 1).detach().mT.double() for layer in nets[term]]
        plain[0][..., :-1] /= spread[own]
        plain[0][..., -1] -= plain[0][..., :-1] @ centre[own].double()
        plain[-1] *= scale[:, None]
        for index, terms in enumerate(fitted):
            members = [layer.split(MEMBERS)[index].round(decimals=3).tolist() for layer in plain]
            terms[term] = {"inputs": [names[n] for n in own], "layers": members}
    return dict(zip(LEFT_OUT, fitted, strict=True))


def _layers(fits, *sizes):
    """The weights and the constants of each layer, for many perceptrons that learn side by side."""
    import torch

    return [
        (
            ((2 * torch.rand(fits, before, after) - 1) / before**0.5).requires_grad_(),
            torch.zeros(fits, 1, after, requires_grad=True),
        )
        for before, after in pairwise(sizes)
    ]


def _apply(layers, values):
    for index, (weights, constants) in enumerate(layers):
        values = constants.baddbmm(values.relu() if index else values, weights)
    return values


def balance(terms, found):
    """Only the terms' sum is fitted. Giving each the same mean on water lets them be compared."""
    values = np.concatenate([own.values[own.is_water, 0][::5] for own in found]).astype("f4")
    statistics = dict(zip(found[0].names, values.T, strict=False))
    means = {name: float(Network.of(term)(statistics)[0].mean()) for name, term in terms.items()}
    for name, term in terms.items():
        for member in term["layers"][-1]:
            member[0][-1] = round(member[0][-1] + np.mean([*means.values()]) - means[name], 3)


def kept(path, make):
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


@cache
def fits(data, folder):
    """For each kind of image, and each fold that is left out or None."""

    def make():
        found = kept(folder / "examples.pickle", lambda: examples.gather(data))
        jobs = [(kind, own, chips.folds(data)) for kind, own in found.items()]
        return dict(zip(found, chips.in_parallel(fit, jobs), strict=True))

    return kept(folder / "fits.pickle", make)


@contextmanager
def without(group, data, folder):
    """Within this, the product has terms that were fitted without that group of chips."""
    fold = chips.folds(data).get(group)
    networks = {
        kind: {name: Network.of(term) for name, term in own[fold].items()}
        for kind, own in fits(data, folder).items()
    }
    with mock.patch.object(water, "networks", lambda: networks):
        yield


def add_arguments(parser):
    root = Path(__file__).resolve().parents[1]
    parser.add_argument("--data", type=Path, default=root.parent / "shared/data")
    parser.add_argument("--cache", type=Path, default=root / ".fits", help="delete it to fit anew")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    arguments = parser.parse_args()
    if not arguments.data.is_dir():
        parser.error("give --data with the folder of the chips")
    stored = {kind: own[None] for kind, own in fits(arguments.data, arguments.cache).items()}
    for kind, found in kept(arguments.cache / "examples.pickle", None).items():
        balance(stored[kind], found)
    text = json.dumps(stored, separators=(",", ":")).replace("],", "],\n")
    Path(water.__file__).with_suffix(".json").write_text(text + "\n")


if __name__ == "__main__":
    main()
