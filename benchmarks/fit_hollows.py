"""Fit the odds that a wide dark area is a slick. Run fit_confidence.py oil afterwards.

python benchmarks/fit_hollows.py [--data DIR] [--cache DIR] [--write]
"""

import argparse
import json
import warnings
from pathlib import Path

import chips
import fit_field
import numpy as np
import oil_chips
from scipy import optimize, special

from raystrip.backscatter.intensity import Backscatter
from raystrip.evidence import hollows
from raystrip.evidence.blend import Blend
from raystrip.evidence.spots import in_blocks
from raystrip.grid.cells import cell_means
from raystrip.options import Options
from raystrip.pipeline.placement import Placement
from raystrip.pipeline.reader import Reader
from raystrip.reading.rasters.sources import open_source

WEIGHTS = {"oil or not": 0.5, "labelled slicks": 8, "spills": 2, "seascapes": 1.5}  # of one chip
RIDGE = 0.1


def measured(case):
    options = Options(**case.options)
    with open_source(case.image) as source:
        reader = Reader(Backscatter(source, options), options, Placement())
        image = reader.image(reader.window)
        blend, label = Blend.of(image), np.broadcast_to(case.label, reader.window.shape)
        blocks, side = in_blocks(reader, image, blend, reader.window, 1, lambda: None)
    return case.source, blocks, cell_means(np.float32(label == 1), side)


def examples(measures):
    """A hollow is a slick if it is mostly oil. It weighs by its size."""
    (source, blocks, oil), rows = measures, []
    for labels, features in hollows.at_each_depth(blocks):
        sizes, oiled = (np.bincount(labels.ravel(), own)[1:] for own in (None, oil.ravel()))
        weight = WEIGHTS[source] * np.sqrt(sizes / labels.size)
        rows.append(features | {"truth": np.clip(3 * oiled / sizes - 1.3, 0, 1), "weight": weight})
    return rows


def fit(rows):
    """Logistic regression in which no feature may count against a slick."""
    table = {name: np.concatenate([own[name] for own in rows]) for name in rows[0]}
    truth, weight = table.pop("truth"), table.pop("weight")
    features = np.column_stack(list(table.values()))

    def loss(slopes):
        odds = features @ slopes
        misfit = weight @ (np.logaddexp(0, odds) - truth * odds) + RIDGE * slopes @ slopes / 2
        return misfit, features.T @ (weight * (special.expit(odds) - truth)) + RIDGE * slopes

    bounds = [(None if name == "constant" else 0, None) for name in table]
    slopes = optimize.minimize(loss, np.zeros(len(table)), jac=True, bounds=bounds).x
    return dict(zip(table, slopes.round(3).tolist(), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    fit_field.add_arguments(parser)
    parser.add_argument("--write", action="store_true", help="replace the product's coefficients")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    # A chip that is only classed as oil does not say which of its hollows that is.
    cases = oil_chips.cases(arguments.data, arguments.cache)
    cases = [own for own in cases if np.ndim(own.label) or not own.label]
    found = fit_field.kept(
        arguments.cache / "hollows.pickle", lambda: chips.in_parallel(measured, cases)
    )
    text = json.dumps(
        fit([row for rows in chips.in_parallel(examples, found) for row in rows]), indent=2
    )
    print(text)
    if arguments.write:
        Path(hollows.__file__).with_name("hollows.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
