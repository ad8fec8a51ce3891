"""Which dates lie far outside the history of a lake's area, or of a shore's position."""

import warnings

import numpy as np
from numpy.typing import NDArray

Figures = NDArray[np.float64]  # (date, lake or transect); NaN where a date has none

_FEWEST = 4  # dates that make a history
_FENCE = 3.0  # times the range between the quartiles: Tukey's "far out"


def jumps(values: Figures, low: Figures, high: Figures) -> NDArray[np.bool_]:
    """Those beyond the fences by more than their whole interval's width."""
    first, third = quantile(values, 0.25), quantile(values, 0.75)
    margin = _FENCE * (third - first) + np.nan_to_num(high - low)
    is_far = (values > third + margin) | (values < first - margin)
    return np.asarray(is_far & (np.isfinite(values).sum(0) >= _FEWEST))


def quantile(values: Figures, share: float, method: str = "linear") -> NDArray[np.float64]:
    if not values.size:
        return np.full(values.shape[1:], np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of one that no date saw
        return np.asarray(np.nanquantile(values, share, 0, method=method))  # type: ignore[call-overload]


def runs(flags: NDArray[np.bool_]) -> list[slice]:
    ends = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(start, stop) for start, stop in ends.reshape(-1, 2).tolist()]
