"""Metrics of two masks, which are as `raystrip.metrics` describes them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage, spatial

from raystrip.errors import InputError

Mask = NDArray[np.bool_]


class ErrorMatrix(NamedTuple):
    """Pixel counts. The accuracies are those of the target class, as shares from 0 to 1."""

    true_positive: int
    false_positive: int
    false_negative: int
    true_negative: int

    @property
    def producers_accuracy(self) -> float:
        """The share of the reference's target that was found."""
        return _share(self.true_positive, self.true_positive + self.false_negative)

    @property
    def users_accuracy(self) -> float:
        """The share of what was found that is the reference's target."""
        return _share(self.true_positive, self.true_positive + self.false_positive)

    @property
    def overall_accuracy(self) -> float:
        return _share(self.true_positive + self.true_negative, sum(self))

    @property
    def kappa(self) -> float:
        """Cohen's agreement beyond chance."""
        both, extra, missed, neither = self
        chance = (both + extra) * (extra + neither) + (both + missed) * (missed + neither)
        return _share(2 * (both * neither - extra * missed), chance)


def error_matrix(found: ArrayLike, reference: ArrayLike) -> ErrorMatrix:
    first, second, known = _pair(found, reference)
    both, in_first, in_second, pixels = (
        int(np.count_nonzero(mask)) for mask in (first & second, first, second, known)
    )
    return ErrorMatrix(
        both, in_first - both, in_second - both, pixels - in_first - in_second + both
    )


def iou(found: ArrayLike, reference: ArrayLike) -> float:
    """Intersection over union."""
    both, extra, missed, _ = error_matrix(found, reference)
    return _share(both, both + extra + missed)


def region_fitting_error(found: ArrayLike, reference: ArrayLike) -> float:
    """RFE (Marques et al. 2012): the share of the larger region that the other does not cover."""
    both, extra, missed, _ = error_matrix(found, reference)
    return _share(max(extra, missed), both + max(extra, missed))


def hausdorff(found: ArrayLike, reference: ArrayLike, *, directed: bool = False) -> float:
    """The widest gap between the outlines; if `directed`, only from the reference to the found."""
    first, second = _outlines(found, reference)
    gaps = _gaps(second, first) if directed else np.r_[_gaps(second, first), _gaps(first, second)]
    return float(gaps.max()) if len(gaps) else math.nan


def outline_within(found: ArrayLike, reference: ArrayLike) -> tuple[float, ...]:
    """The shares of the found outline within 0, 1, 2, 3 and 4 pixels of the reference's."""
    gaps = _gaps(*_outlines(found, reference))
    return tuple(_share(int((gaps <= reach).sum()), len(gaps)) for reach in range(5))


def _pair(found: ArrayLike, reference: ArrayLike) -> tuple[Mask, Mask, Mask]:
    """Both targets, where both masks are known; and where that is."""
    first: Any = np.ma.asarray(found)
    second: Any = np.ma.asarray(reference)
    if first.ndim != 2 or first.shape != second.shape:
        raise InputError(
            f"masks of shapes {first.shape} and {second.shape} cannot be compared; "
            "give two 2-D arrays on one grid"
        )
    if not {first.dtype.kind, second.dtype.kind} <= set("biuf"):
        raise InputError("a mask must hold real numbers or booleans; give 1 on the target, else 0")
    known = np.ma.filled((first >= 0) & (second >= 0), False)
    return (first.data > 0) & known, (second.data > 0) & known, known


def _outlines(found: ArrayLike, reference: ArrayLike) -> list[NDArray[np.intp]]:
    """Target pixels beside a known pixel off the target. The frame and no-data are no outline."""
    *masks, known = _pair(found, reference)
    return [np.argwhere(mask & ndimage.binary_dilation(known & ~mask)) for mask in masks]


def _gaps(starts: NDArray[np.intp], ends: NDArray[np.intp]) -> NDArray[np.float64]:
    return spatial.KDTree(ends).query(starts)[0]


def _share(part: int, whole: int) -> float:
    return part / whole if whole else math.nan
