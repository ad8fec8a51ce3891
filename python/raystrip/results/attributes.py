"""The three output layers and their columns."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.geo.georeference import Georeference
from raystrip.grid.rasterize import parts_of
from raystrip.grid.shelf import batches, collected
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline.pieces import AROUND, COUNT, INSIDE, LOG_SQUARES, LOG_TOTAL, TOTAL, Pieces
from raystrip.pipeline.tiling import in_threads, thread_count
from raystrip.results.darkspots import darkspot_features
from raystrip.results.delineation import Layer
from raystrip.results.shorelines import shorelines
from raystrip.speckle.cumulants import g0_from_cumulants
from raystrip.strips.significance import correlation_area

# For the published methods: the area's error has a part that averages out along the shore and a
# part that does not.
_ERROR_LENGTH = 7.0
_PIXEL_ERROR = 0.34
_COMMON_SHARE = 0.06

# Standard deviation, in pixels, by which a whole shore seems to move from one date to another, with
# wind, wet banks and the radar's heading. Set on real ponds; see docs/series.md.
DATE_SHIFT = 0.3

_POINTS_AT_ONCE = 50_000


def area_columns(
    area: NDArray[np.float64], pixels: NDArray[np.float64], margin: NDArray[np.float64]
) -> dict[str, NDArray[np.float64]]:
    """In square metres and in pixels, with the interval that a `margin` of pixels gives."""
    low, high = np.maximum(pixels - margin, 0), pixels + margin
    return {
        "area_m2": area,
        "area_low_m2": area * low / pixels,
        "area_high_m2": area * high / pixels,
        "area_px": pixels,
        "area_low_px": low,
        "area_high_px": high,
    }


def layers(
    bodies: Pieces,
    sizes: NDArray[np.float64],
    seed_names: list[str],
    window: Window,
    georeference: Georeference,
    looks: float,
    correlation: tuple[float, float],
    options: Options,
) -> tuple[Layer, Layer, Layer]:
    """Contours, shorelines and edge points. `sizes` is what `measure` gives for the bodies."""
    lines, owners, by_frame, by_nodata = shorelines(bodies, window)
    lengths = shapely.length(lines)
    pixels = shapely.area(bodies.geometry)
    margin = _area_margin(bodies, np.bincount(owners, lengths, len(bodies)), correlation)
    area, perimeter = sizes
    metres = perimeter[owners]
    is_part = (np.bincount(owners, minlength=len(bodies)) > 1) | by_frame | by_nodata
    metres[is_part[owners]] = measure(lines[is_part[owners]], georeference, options.threads)[1]
    parts, body_of_part = parts_of(bodies.geometry)
    islands = np.bincount(body_of_part, shapely.get_num_interior_rings(parts), len(bodies))
    strips, share_passed = _strip_counts(bodies)
    columns: dict[str, NDArray[Any]] = {
        "body": np.arange(1, len(bodies) + 1, dtype=np.int32),
        "seed": np.array(seed_names, object),
        "confidence": bodies.confidence,
        **area_columns(area, pixels, margin),
        "perimeter_m": perimeter,
        "islands": islands.astype(np.int32),
        **_laws(bodies.sums[:, INSIDE], looks, ("mean_db", "alpha", "gamma")),
        **_laws(bodies.sums[:, AROUND], looks, ("around_db", "around_alpha", "around_gamma")),
        "strips": strips.astype(np.int32),
        "share_passed": share_passed,
        "cut_by_frame": by_frame,
        "cut_by_nodata": by_nodata,
    }
    if options.target == "oil":
        columns |= darkspot_features(bodies)
    line_columns = {
        "body": (owners + 1).astype(np.int32),
        "length_m": metres,
        "length_px": lengths,
    }
    return Layer(bodies.geometry, columns), Layer(lines, line_columns), _edge_points(bodies.points)


def measure(
    shapes: NDArray[np.object_], georeference: Georeference, threads: int | None
) -> NDArray[np.float64]:
    """Areas and lengths."""
    runs = batches(shapes)
    jobs = (shapes[run] for run in runs)
    return np.hstack(list(in_threads(georeference.measure, jobs, thread_count(threads, len(runs)))))


def _strip_counts(bodies: Pieces) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Each body's number of strips, and the share that passed (NaN where it has none)."""
    owner = bodies.points["body"]
    strips = np.bincount(owner[owner >= 0], minlength=len(bodies))
    return strips, bodies.mean_over_points(bodies.points["accepted"])


def _area_margin(
    bodies: Pieces, shore: NDArray[Any], correlation: tuple[float, float]
) -> NDArray[np.float64]:
    """Half the width of the area's 95 % interval, in pixels, from the errors of the edge points."""
    points = bodies.points
    variance, common = 1.96**2 * points["area_variance"], 1.96 * points["common_error"]
    if not variance.any():  # the published methods give each strip's own interval, and no more
        half = np.maximum((points["high"] - points["low"]) / 2, _PIXEL_ERROR)
        variance = half**3 * _ERROR_LENGTH * correlation_area(correlation) ** 0.12
        common = _COMMON_SHARE * half
    local, shared = (bodies.mean_over_points(error) * shore for error in (variance, common))
    return np.where(shore > 0, np.sqrt(local + shared**2), 0.0)


def _laws(
    sums: NDArray[np.float64], looks: float, names: tuple[str, str, str]
) -> dict[str, NDArray[np.float64]]:
    count = np.where(sums[:, COUNT] > 0, sums[:, COUNT], np.nan)
    centre = sums[:, LOG_TOTAL] / count
    alpha, gamma = g0_from_cumulants(centre, sums[:, LOG_SQUARES] / count - centre**2, looks)
    return dict(zip(names, (10 * np.log10(sums[:, TOTAL] / count), alpha, gamma), strict=True))


def _edge_points(points: NDArray[np.void]) -> Layer:
    columns = {
        "body": points["body"] + np.int32(1),
        **{name: points[name] for name in ("distance", "statistic", "p_value")},
        **{name: points[name] for name in ("accepted", "outlier")},
        "low_px": points["low"],
        "high_px": points["high"],
    }
    runs = np.array_split(points, len(points) // _POINTS_AT_ONCE + 1)
    return Layer(collected(shapely.points(run["x"], run["y"]) for run in runs), columns)
