"""What every method gives: bodies and their tested strips.

Coordinates are (x, y) = (column, row) in the image handed to the method. The top-left pixel
spans 0 to 1, so its centre is (0.5, 0.5).
"""

from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import NDArray

# One row per tested strip. The strip runs along `normal`, which points out of the body.
EDGE_POINT = np.dtype(
    [
        ("body", np.int32),  # index into Outline.bodies; -1 for a strip that belongs to none
        ("x", np.float64),
        ("y", np.float64),
        ("normal_x", np.float32),
        ("normal_y", np.float32),
        ("inward", np.float32),  # length of the strip behind the point, in pixels
        ("outward", np.float32),  # and ahead of it
        ("distance", np.float32),
        ("statistic", np.float32),
        ("p_value", np.float64),
        ("accepted", np.bool_),  # passed the test, and is no outlier
        ("outlier", np.bool_),
        ("low", np.float32),  # 95 % position interval along the normal, from the point, in pixels
        ("high", np.float32),
        # What a pixel of shore adds to the error of the area: a variance, and a shift that all
        # shores share, as a standard deviation. Both are 0 where the method does not tell.
        ("area_variance", np.float32),
        ("common_error", np.float32),
        ("step", np.float32),  # rise of log intensity across the point (cross strips only)
        ("peak", np.float32),  # highest intensity just ahead, over the usual outside (likewise)
    ]
)


@dataclass
class Outline:
    """Valid bodies that do not overlap, with the strips that were tested."""

    bodies: list[shapely.Geometry]
    points: NDArray[np.void] | None = None  # EDGE_POINT rows; None has the outline tested later
    maps: dict[str, NDArray[np.float32]] = field(default_factory=dict)  # on the image's grid
    facts: dict[str, float | int | str] = field(default_factory=dict)  # stored with the output
    labels: NDArray[np.int32] | None = None  # the bodies rasterised, if the method has done so
    totals: NDArray[np.float64] | None = None  # the method's own sums over each body
    reason: str = ""  # why there is no body
