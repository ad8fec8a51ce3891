"""The real and simulated images of oil, each with what is left out together with it."""

from typing import NamedTuple

import chips
import fit_field
import numpy as np
import scenery

SIMULATED = 400
SPILL_FOLDS = 5


class Case(NamedTuple):
    source: str
    group: str
    image: object  # a path, or an array
    label: object  # each pixel's; or for the whole chip, whether it holds oil
    options: dict


def simulated(draw):
    bands, truth = scenery.seascape(np.random.default_rng(draw))
    return Case("seascapes", f"draws {draw % 4}", bands[0], truth, {})


def cases(data, cache):
    """The spills are all of the Persian Gulf, and name no scene; runs of their numbers stand in."""
    found = [
        Case("oil or not", path.name.split("_")[0], path, int(path.parent.name == "oil"), {})
        for path in sorted(data.glob("oil_or_not/*/*.jpg"))
    ]
    for path, label in chips.labelled(data / "labelled/oil"):
        found.append(Case("labelled slicks", path.stem, path, label, {"units": "amplitude"}))
    spills = list(chips.labelled(data / "spills"))
    for number, (path, label) in enumerate(spills):
        if np.mean(label == 1) < 0.8:  # with no clean sea, nothing tells oil from a calm
            found.append(
                Case("spills", f"spills {number * SPILL_FOLDS // len(spills)}", path, label, {})
            )
    return found + fit_field.kept(
        cache / "seascapes.pickle", lambda: chips.in_parallel(simulated, range(SIMULATED))
    )
