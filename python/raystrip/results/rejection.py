"""The layer of what was proposed and left out, and the line on what came nearest."""

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.geo.georeference import Georeference
from raystrip.options import Options
from raystrip.pipeline.method import Found
from raystrip.results.attributes import measure
from raystrip.results.delineation import Layer

_SPECK = 12  # pixels; a smaller one is not worth a row


def layer(
    found: Found,
    large: NDArray[np.bool_],
    kept: NDArray[np.bool_],
    georeference: Georeference,
    options: Options,
) -> Layer:
    """A body that failed its test, or that a term overruled, has a confidence of 0."""
    shapes, confidence = found.bodies.geometry[~kept], found.bodies.confidence[~kept]
    reasons = np.full(len(kept), "", object) if found.objections is None else found.objections
    is_small = ~large[~kept] & ~(confidence < options.min_confidence)
    reasons = np.where(is_small, f"area: under --min-area {options.min_area}", reasons[~kept])
    failed, why = found.failed or (np.empty(0, object),) * 2
    shapes = np.concatenate([np.asarray(shapes[:], object), np.asarray(failed[:], object)])
    pixels = shapely.area(shapes)
    listed = (pixels >= _SPECK) | np.r_[large[~kept], np.zeros(len(failed), bool)]
    columns = {
        "confidence": np.r_[confidence, np.zeros(len(failed))][listed],
        "reason": np.concatenate([reasons.astype(object), why])[listed],
        "area_m2": measure(shapes[listed], georeference, options.threads)[0],
        "area_px": pixels[listed],
    }
    return Layer(shapes[listed], columns)


def nearest(rejected: Layer, advice: str, georeference: Georeference, options: Options) -> str:
    """Of the likeliest body and, among equals, the largest; and what to try."""
    tries = [advice, "--target-samples"]
    if not len(rejected):
        return f"nothing stands out with an edge that passes the test; try {_either(tries)}"
    own = rejected.columns
    best = np.lexsort([own["area_px"], np.nan_to_num(own["confidence"]).round(2)])[-1]
    confidence, reason, area = (own[name][best] for name in ("confidence", "reason", "area_m2"))
    xy = shapely.get_coordinates(shapely.point_on_surface(rejected.geometry[best]))
    size, place = f"{own['area_px'][best]:,.0f} pixels", "pixel {:.0f},{:.0f}".format(*xy[0] // 1)
    if georeference.located:
        size, place = (
            f"{area / 1e4:,.1f} ha",
            "{:.5f},{:.5f}".format(*georeference.to_lonlat(xy)[0]),
        )
    if reason.startswith(("terrain", "shadow", "samples")):  # no threshold would help
        tries = tries[1:]
    if 0.01 <= confidence < options.min_confidence:
        tries.insert(-1, f"--min-confidence {np.floor(confidence * 100) / 100:g}")
    return f"nearest came {size} at {place} ({reason}); try {_either(tries)}"


def _either(options: list[str]) -> str:
    return " or ".join(filter(None, options))
