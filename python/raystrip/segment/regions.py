"""From the field to whole pixels: the regions with the most evidence for the least outline."""

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel
from raystrip.evidence.field import Field, Target
from raystrip.grid.cells import CELL, block_means, dilate, enlarge, halve, runs
from raystrip.grid.image import Image
from raystrip.segment.distributions import likelihood_terms
from raystrip.segment.likelihood import LIMIT, weigh
from raystrip.segment.regularise import regularise
from raystrip.segment.tally import Tally

_STEPS = 8  # of the solver; more change no score
_LIKELIHOOD_PENALTY = 1.6  # log-likelihood that a pixel of outline costs; tuned


def regions(
    image: Image, logs: NDArray[np.float32], field: Field, target: Target
) -> NDArray[np.bool_]:
    """The pixels inside. The image must be of whole cells."""
    scale, cells = 1 / target.length_penalty, np.floor_divide(field.log_odds.shape, CELL)
    coarse = halve(field.log_odds, scale / 2)
    inside = _best(coarse, np.ones(cells, bool), _STEPS * max(target.refits, 1))
    member = enlarge(inside.astype(np.float32), 2)
    if not target.refits:
        shares = block_means(inside.astype(np.float32), CELL // 2)
        shores = dilate(shares > 0, 1) & dilate(shares < 1, 1)
        regularise(_held(field.log_odds, scale), member, shores, 2 * _STEPS, levels=0)
    elif inside.any():
        _refit(image, logs, member, field, target)
    return member > 0.5


def doubtful_regions(
    evidence: NDArray[np.float32],
    trust: NDArray[np.float32] | float,
    inside: NDArray[np.bool_],
    target: Target,
) -> NDArray[np.bool_]:
    """Those of a more generous threshold. They keep their distance, and so change no other."""
    trust = trust if isinstance(trust, float) else trust[::2, ::2]
    evidence = halve(evidence, 0.25) + np.float32(target.doubt)
    evidence *= trust * (2 / target.length_penalty)
    taken = dilate(_any_in_cell(inside), 2)
    evidence[enlarge(taken, CELL // 2)] = -LIMIT
    return enlarge(
        _best(
            evidence, dilate(block_means(np.fmax(evidence, -LIMIT * 4), CELL // 2) > 0, 1), _STEPS
        ),
        2,
    )


def _best(
    evidence: NDArray[np.float32], active: NDArray[np.bool_], steps: int
) -> NDArray[np.bool_]:
    """Within the active cells, for blocks of 2 x 2 pixels."""
    member = ((evidence > 0) & enlarge(active, CELL // 2)).astype(np.float32)
    regularise(_held(evidence, 1.0), member, active, steps)
    return member > 0.5


def _any_in_cell(pixels: NDArray[np.bool_]) -> NDArray[np.bool_]:
    along_rows = np.ascontiguousarray(pixels).view(np.uint64)  # a cell's row is eight bytes
    return np.asarray(along_rows.reshape(-1, CELL, along_rows.shape[1]).any(1))


@fast_kernel
def _held(evidence: NDArray[np.float32], scale: float) -> NDArray[np.float32]:
    """No pixel says more than it costs to outline it, and no-data says nothing."""
    held, most = np.empty_like(evidence), np.float32(4)
    for row in range(len(evidence)):
        for i in range(np.uint64(evidence.shape[1])):
            own = evidence[row, i] * np.float32(scale)
            held[row, i] = min(max(own, -most), most) if own == own else np.float32(0)
    return held


def _refit(
    image: Image,
    logs: NDArray[np.float32],
    member: NDArray[np.float32],
    field: Field,
    target: Target,
) -> None:
    """Near the outline, by the likelihood of G0 distributions that are fitted on its two sides."""
    evidence = np.zeros_like(member)
    active = np.ones((len(member) // CELL, member.shape[1] // CELL), bool)
    levels = field.expected and field.expected.resampled(image.origin, active.shape, CELL)
    tally, spans = Tally(logs), runs(active)
    penalty = _LIKELIHOOD_PENALTY * np.sqrt(target.blend.area)
    for _ in range(target.refits):
        tally.recount(member, spans)
        inner, outer = tally.sides
        active = dilate(dilate(inner, 1) & dilate(outer, 1), target.refits - 1)
        spans = runs(active)
        mean, variance = tally.cumulants(active, target.blend.area)
        expected = None if levels is None else levels[:, active]
        terms = likelihood_terms(mean, variance, expected, image.looks, target)
        weigh(image.intensity, terms, spans, penalty, evidence)
        if (overruling := field.overruling) is not None:
            evidence += np.clip(overruling / target.length_penalty, -2 * LIMIT, 2 * LIMIT)
        regularise(evidence, member, active, (_STEPS - 1) * target.refits)
