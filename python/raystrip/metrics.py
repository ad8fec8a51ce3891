"""How well one segmentation matches another.

Masks are 2-D arrays on one grid, in which positive or True marks the target. A pixel that is
negative, NaN or masked in either mask is unknown, and left out. Distances are in pixels. A figure
that is undefined, such as the IoU of two empty masks, is NaN.
"""

from raystrip.assess.overlap import (
    ErrorMatrix,
    error_matrix,
    hausdorff,
    iou,
    outline_within,
    region_fitting_error,
)
from raystrip.assess.stochastic import (
    cross_region_fitting,
    difficulty_of_segmentation,
    segmentation_distance,
)

__all__ = [
    "ErrorMatrix",
    "cross_region_fitting",
    "difficulty_of_segmentation",
    "error_matrix",
    "hausdorff",
    "iou",
    "outline_within",
    "region_fitting_error",
    "segmentation_distance",
]
