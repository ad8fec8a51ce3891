"""The G0 laws on both sides of every split of a ray strip, and what follows from them."""

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import kernel
from raystrip.speckle import distances
from raystrip.speckle.distances import distance_within
from raystrip.speckle.fitting import ALPHA, GAMMA, LIKELIHOOD, fit_splits
from raystrip.strips.radial import MARGIN

# -alpha over looks. Against a yet smoother law, one bright pixel can make a distance unbounded.
_SMOOTHEST = 20.0
_COARSE = 0.02  # tolerance of a first pass over the splits
_FINE = 1e-6
# These rise with one another, and the second does not level off between unlike laws.
_UNBOUNDED = {
    distances.HELLINGER: distances.BHATTACHARYYA,
    distances.TRIANGULAR: distances.HARMONIC_MEAN,
}


class Splits:
    """Split p parts rows[:p] from rows[p:]. `kind` indexes options.DISTANCES."""

    def __init__(self, rows: NDArray[np.float64], looks: float, kind: int, order: float) -> None:
        self.rows = rows
        self.allowed = np.arange(MARGIN, len(rows) - MARGIN + 1)
        self._looks, self._kind, self._order = float(looks), kind, order
        before, after = fit_splits(rows, looks, _SMOOTHEST * looks)
        self._laws = np.column_stack([before[:, [ALPHA, GAMMA]], after[:, [ALPHA, GAMMA]]])
        self._likelihoods = before[:, LIKELIHOOD] + after[:, LIKELIHOOD]

    def farthest(self) -> int:
        """The allowed split with the largest distance. Only close rivals are measured finely."""
        kind = _UNBOUNDED.get(self._kind, self._kind)
        coarse = self._distances(self.allowed, kind, _COARSE)
        rivals = self.allowed[coarse >= (1 - _COARSE / 2) * coarse.max()]
        return int(rivals[self._distances(rivals, kind, _FINE).argmax()])

    def test(self, split: int) -> tuple[float, float, float]:
        """Distance, statistic, and its p-value under the chi-square law with two degrees."""
        distance = float(self._distances(np.array([split]), self._kind, _FINE)[0])
        m, n = float(self.rows[:split].size), float(self.rows[split:].size)
        statistic = distances.statistic(self._kind, distance, m, n, self._order)
        return distance, statistic, float(np.exp(-statistic / 2))

    def interval(self, area: float) -> tuple[int, int]:
        """The splits that hold the central 95 % of the likelihood.

        `area` is the number of pixels that are worth one independent pixel.
        """
        inner = self._likelihoods[2:-2]
        shares = np.exp((inner - inner.max()) / area).cumsum()
        first, last = 2 + np.searchsorted(shares, shares[-1] * np.array([0.025, 0.975]))
        return int(first), int(last)

    def _distances(
        self, splits: NDArray[np.int64], kind: int, tolerance: float
    ) -> NDArray[np.float64]:
        found = np.empty(len(splits))
        laws = np.ascontiguousarray(self._laws[splits])
        _measure(laws, kind, self._looks, self._order, tolerance, found)
        return found


@kernel
def _measure(
    laws: NDArray[np.float64],
    kind: int,
    looks: float,
    order: float,
    tolerance: float,
    found: NDArray[np.float64],
) -> None:
    for i in range(len(laws)):
        found[i] = distance_within(
            tolerance, kind, laws[i, 0], laws[i, 1], laws[i, 2], laws[i, 3], looks, order
        )
