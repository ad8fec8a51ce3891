"""Why a body was left out, in words."""

import numpy as np
from numpy.typing import NDArray

from raystrip.evidence.field import OVERRULING, TERMS, Target
from raystrip.pipeline.pieces import Pieces
from raystrip.shore.confidence import shortfalls, term_means

_USUAL_LEVEL = 3.0  # log-odds that water has by its level

# By the term of the field, or the feature of the confidence, that counted most against it.
_WORDS = {
    "level": "level: too bright for the threshold",
    "contrast": "contrast: not dark enough beside the ground around it",
    "texture": "texture: uneven, or beside bright slopes, as dry ground and shadow are",
    "terrain": "terrain: it lies on a slope",
    "shadow": "shadow: the product marks it as radar shadow",
    "known water": "known water: it lies off the map's water",
    "other dates": "other dates: it was land then, and has not grown darker",
    "taught": "samples: it looks like the background samples",
    "samples": "samples: it lies in the patch of a background sample",
    "edge, if small": "edge: it is small, and its shore is faint",
    "water nearby, if small": "size: it is small, with no sure water near it",
    "damping": "damping: hardly darker than the sea's own clutter",
    "length": "shape: a blot, not drawn out as oil is",
    "size": "size: too small to tell from speckle",
    "width": "width: too thin to tell from speckle",
    "edge": "edge: it fades out, as low wind does",
    "steep edge, if round": "edge: it fades out, as low wind does",
    "not straight": "edge: it is one straight line, as a front or a seam is",
    "even edge": "edge: sharp in places only, as low wind is",
    "enclosed": "frame: much of it is out of sight, as a front is",
    "even sea": "sea: uneven around it, as among lulls and rain cells",
    "darker than any sea": "sea: as dark elsewhere nearby",
    "alone": "film: many faint spots lie near it, as with natural film",
}
_NO_EDGE = "edge: too few of its strips pass the test"


def of_doubtful(bodies: Pieces, target: Target) -> NDArray[np.object_]:
    lacks = shortfalls(bodies, target)
    if not lacks:
        return np.full(len(bodies), "", object)
    for name in [own for own in lacks if own not in _WORDS and own.partition(",")[0] in lacks]:
        plain = name.partition(",")[0]
        lacks[plain] = lacks.get(plain, 0) + lacks.pop(name)
    names = [name for name in lacks if name in _WORDS]
    words = np.array([_WORDS[name] for name in names], object)
    worst = words[np.argmax([lacks[name] for name in names], 0)]
    if "evidence" not in lacks:
        return np.asarray(worst)
    # Its shape is to blame only where the field itself is in no doubt.
    return np.where(bodies.mean_log_odds < _USUAL_LEVEL, _worst_term(bodies), worst)


def of_failed(bodies: Pieces, is_overruled: NDArray[np.bool_]) -> NDArray[np.object_]:
    means = term_means(bodies)
    worst = np.argmin([means[name] for name in OVERRULING], 0)
    words = np.array([_WORDS[name] for name in OVERRULING], object)
    return np.where(is_overruled, words[worst], _NO_EDGE)


def _worst_term(bodies: Pieces) -> NDArray[np.object_]:
    means = list(term_means(bodies).values())
    level = bodies.mean_log_odds - np.sum(means, 0) - _USUAL_LEVEL
    words = np.array([_WORDS[name] for name in ("level", *TERMS)], object)
    return np.asarray(words[np.argmin([level, *means], 0)])
