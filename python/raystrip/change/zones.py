"""The areas within each of the user's zones, such as districts."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.grid.rasterize import polygons_of
from raystrip.pipeline.placement import Zones
from raystrip.results.attributes import measure
from raystrip.results.delineation import Delineation, Layer
from raystrip.results.masking import seen_ground

_OF_CHANGE = {"flood": "gained", "lost": "lost"}
_OF_HINTS = {"brighter": "brighter", "unclear": "cannot tell"}


def zone_layer(zones: Zones, result: Delineation, threads: int | None) -> Layer:
    """Each zone as far as it was searched. One that lies outside has no row."""
    searched = shapely.box(*result.window)
    if result.region is not None:
        searched = searched.intersection(result.region)
    shapes = np.array([polygons_of(own) for own in zones.geometry & searched], object)
    within = shapely.area(shapes) > 0
    shapes, georeference = shapes[within], result.georeference
    unit = "m2" if georeference.located else "px"
    pixels = shapely.area(shapes)
    areas = measure(shapes, georeference, threads)[0] if georeference.located else pixels
    if result.unknown is None:
        seen = shapely.area(shapely.intersection(shapes, seen_ground(result)))
    else:
        unseen = Layer(result.unknown, {"area_px": shapely.area(result.unknown)})
        seen = pixels - _sums(unseen, shapes, "px")[0]
    whole = np.where(np.isnan(zones.areas), shapely.area(zones.geometry), zones.areas)[within]
    columns: dict[str, NDArray[Any]] = {
        "zone": np.array(zones.names, object)[within],
        f"zone_{unit}": whole,
        "seen_share": np.clip(areas * seen / pixels / whole, 0, 1).round(4),
    }
    counted = {"area": result.contours}
    for layer, kinds in ((result.change, _OF_CHANGE), (result.hints, _OF_HINTS)):
        if layer is not None:
            for name, kind in kinds.items():
                counted[name] = layer.where(layer.columns["kind"] == kind)
    for name, layer in counted.items():
        area, *ends = _sums(layer, shapes, unit)
        columns[f"{name}_{unit}"] = area
        columns |= dict(zip((f"{name}_low_{unit}", f"{name}_high_{unit}"), ends, strict=False))
    facts = result.provenance["facts"]
    for name in filter(facts.__contains__, ("date", "date_before")):
        columns[name] = np.full(len(shapes), facts[name], object)
    return Layer(shapes, columns)


def _sums(layer: Layer, zones: NDArray[np.object_], unit: str) -> list[NDArray[np.float64]]:
    """The area in each zone; and its interval, by the share of each shore that lies there."""
    shapes = np.asarray(layer.geometry[:], object)
    zone, body = shapely.STRtree(shapes).query(zones, "intersects")
    shapely.prepare(zones)
    shares = np.ones((2, len(zone)))
    for pair in np.flatnonzero(~shapely.contains_properly(zones[zone], shapes[body])):
        own, whole = zones[zone[pair]], shapes[body[pair]]
        box = np.add(own.bounds, (-1.3, -1.3, 1.3, 1.3))  # a flood is far larger than a district
        part = shapely.make_valid(shapely.clip_by_rect(whole, *box), method="structure")
        shares[0, pair] = part.intersection(own).area / whole.area
        shares[1, pair] = polygons_of(part).boundary.intersection(own).length / whole.length
    areas = layer.columns[f"area_{unit}"][body]
    area = np.bincount(zone, areas * shares[0], len(zones)).astype(float)
    if f"area_high_{unit}" not in layer.columns:
        return [area]
    margins = (layer.columns[f"area_high_{unit}"][body] - areas) * shares[1]
    margin = np.bincount(zone, margins, len(zones))
    return [area, np.maximum(area - margin, 0), area + margin]
