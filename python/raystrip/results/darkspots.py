"""Features for telling slicks from look-alikes. docs/attributes.md has the formulas."""

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.grid.contouring import disassemble
from raystrip.pipeline.pieces import AROUND, COUNT, INSIDE, LOG_TOTAL, TOTAL, Pieces


def darkspot_features(bodies: Pieces) -> dict[str, NDArray[np.float64]]:
    shape, scale = _fit_gamma(bodies.sums[:, INSIDE])
    around_shape, around_scale = _fit_gamma(bodies.sums[:, AROUND])
    disc = 2 * np.sqrt(np.pi * shapely.area(bodies.geometry))
    return {
        "shape": shape,
        "scale": scale,
        "around_shape": around_shape,
        "around_scale": around_scale,
        "contrast_db": 10 * np.log10(around_shape * around_scale / (shape * scale)),
        "complexity": shapely.length(bodies.geometry) / disc,
        "elongation": _elongation(bodies.geometry),
        "border_gradient": bodies.mean_over_points(bodies.gradients),
    }


def _fit_gamma(sums: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Minka's (2002) closed form, within 1.5 % of the maximum-likelihood shape."""
    count = np.where(sums[:, COUNT] > 0, sums[:, COUNT], np.nan)
    mean = sums[:, TOTAL] / count
    gap = np.maximum(np.log(mean) - sums[:, LOG_TOTAL] / count, 1e-7)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    return shape, mean / shape


def _elongation(geometry: NDArray[np.object_]) -> NDArray[np.float64]:
    """From the polygons' second moments, by Green's theorem."""
    (xy, starts, _), body_of_ring = disassemble(geometry)
    body = np.repeat(body_of_ring, np.diff(starts))
    xy = xy - shapely.get_coordinates(shapely.centroid(geometry))[body]
    (x0, y0), (x1, y1) = xy[:-1].T, xy[1:].T
    cross = x0 * y1 - x1 * y0
    cross[starts[1:-1] - 1] = 0

    def moment(terms: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(body[:-1], terms * cross, len(geometry)).astype(float)

    xx, yy = moment(x0 * x0 + x0 * x1 + x1 * x1), moment(y0 * y0 + y0 * y1 + y1 * y1)
    split = np.hypot(xx - yy, moment(x0 * y1 + 2 * x0 * y0 + 2 * x1 * y1 + x1 * y0))
    return np.sqrt((xx + yy + split) / (xx + yy - split))
