"""Simulations of what the default method promises: its test's level, and its intervals' cover."""

import numpy as np
import shapely

from raystrip.options import Options
from raystrip.speckle.looks import estimate_speckle
from raystrip.strips.cross import REACH, WIDTH
from raystrip.strips.significance import judge
from speckled import blob, delineate, imaged, speckle, texture

# looks, correlated, alpha, rows on the two sides
DISTRIBUTIONS = {
    "1 look": (1, False, None, (12, 12)),
    "1 look, alpha -3": (1, False, -3, (12, 12)),
    "4 looks, alpha -8": (4, False, -8, (12, 12)),
    "4 looks, alpha -1.5": (4, False, -1.5, (12, 12)),
    "4 looks, alpha -20, 3 and 12 rows": (4, False, -20, (3, 12)),
    "4 looks, correlated": (4, True, None, (12, 12)),
    "4 looks, correlated, 6 and 3 rows": (4, True, None, (6, 3)),
    "1 look, correlated, 12 and 6 rows": (1, True, None, (12, 6)),
}
LAKES = {
    "6 dB, 4 looks": {"water": -18.5, "land": -12.5},
    "12 dB, 4 looks": {"water": -21, "land": -9},
    "18 dB, 4 looks": {"water": -24, "land": -6},
    "12 dB, 1 look": {"water": -22, "land": -10, "looks": 1},
}


def cut_strips(image):
    rows, columns = image.shape[0] // (2 * REACH), image.shape[1] // (2 * WIDTH)
    blocks = image[: rows * 2 * REACH, : columns * 2 * WIDTH].reshape(rows, 2 * REACH, columns, -1)
    strips = blocks[..., :WIDTH].transpose(0, 2, 1, 3).reshape(-1, 2 * REACH, WIDTH)
    return strips.astype(np.float32)


def strips_of_one_distribution(distribution, draw, shape):
    looks, correlated, alpha, rows = distribution
    rng = np.random.default_rng(draw)
    image = speckle(rng, shape, looks, correlated)
    correlation = estimate_speckle([image.astype(np.float32)])[1:]
    strips = cut_strips(image * (texture(rng, shape, alpha) if alpha else 1))
    return strips, np.tile(rows, (len(strips), 1)), looks, correlation


def rejected(strips, distance):
    return np.mean(judge(*strips, Options(distance=distance)).p_value <= 0.05)


def coverage(case, draw, treatment=lambda intensity: intensity):
    """Of 49 blurred lakes: the shore's outward bias and error, and how the intervals do."""
    rng = np.random.default_rng(draw)
    centres = np.mgrid[48:672:96, 48:672:96].reshape(2, -1).T + rng.random((49, 2))
    lakes = np.array([blob(rng, centre, rng.uniform(9, 32)) for centre in centres])
    found = delineate(treatment(imaged(rng, shapely.MultiPolygon(list(lakes)), (672, 672), **case)))
    assert abs(len(found.contours) - 49) <= 2
    lakes = lakes[shapely.STRtree(lakes).nearest(found.contours.geometry)]

    points, columns, areas = found.strips, found.contours.columns, shapely.area(lakes)
    places, own = found.edge_points.geometry, lakes[points["body"]]
    errors = shapely.distance(places, shapely.boundary(own)) * (
        1 - 2 * shapely.contains(own, places)
    )
    return {
        "bias": errors.mean(),
        "error": np.sqrt(np.mean(errors**2)),
        "half width": points["high"].mean(),
        "position": np.mean((points["low"] <= -errors) & (-errors <= points["high"])),
        "area": np.mean((columns["area_low_px"] <= areas) & (areas <= columns["area_high_px"])),
    }
