"""The layers of change and of hints: whole polygons with their areas, and the line on them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.change import overlay
from raystrip.grid.shelf import batches, joined
from raystrip.options import Options, parse_area
from raystrip.pipeline.pieces import Pieces
from raystrip.pipeline.placement import Seed
from raystrip.results.attributes import area_columns, measure
from raystrip.results.delineation import Delineation, Layer

_BESIDE = 20  # pixels from a flood, within which brighter ground must begin
_SMALLEST = {"unsure": 0, "unclear": 30, "brighter": 300}  # pixels


def with_change(
    found: Delineation,
    pieces: dict[str, Pieces],
    blank: int,
    seeds: Sequence[Seed],
    options: Options,
    against: str,
    notes: list[str],
) -> Delineation:
    changes = {kind: pieces[kind] for kind in ("gained", "lost")}
    if seeds:
        places = (own.area or shapely.Point(own.x, own.y) for own in seeds)
        meant = np.array([*found.contours.geometry, *places], object)
        changes = {kind: own.where(_near(own.geometry, meant, 2)) for kind, own in changes.items()}
    change, is_windy = _change(changes, found, options)
    least, in_metres = parse_area(options.min_area)
    is_small = change.columns["area_m2" if in_metres else "area_px"] < least
    left_out = change.geometry[is_windy | (is_small & (change.columns["kind"] == "gained"))]
    change = change.where(~is_small & ~is_windy)
    flood = change.geometry[change.columns["kind"] == "gained"]
    unsure, unclear, brighter = (
        pieces[kind].geometry[shapely.area(pieces[kind].geometry) >= pixels]
        for kind, pixels in _SMALLEST.items()
    )
    if seeds:
        unsure = unsure[_near(unsure, found.contours.geometry, 0)]
    hinted = {
        "brighter": brighter[_near(brighter, flood, _BESIDE)],
        "cannot tell": joined([unclear, unsure, left_out]),
    }
    unseen = pieces["unseen"].geometry
    hints = _by_kind(hinted, found, options)
    said = [f"{kind} {_total(change, kind)}" for kind in changes]
    if len(hinted["brighter"]):
        said.append(
            f"{_total(hints, 'brighter')} beside the flood are brighter, and may be flooded"
        )
    if len(hinted["cannot tell"]):
        said.append(f"radar cannot tell on {_total(hints, 'cannot tell')}")
    share = (shapely.area(unseen).sum() - blank) / max(np.prod(found.window.shape) - blank, 1)
    if share >= 0.005:
        lacking = "was not seen on both dates" if found.views else "is not on the map"
        said.append(f"{100 * share:.0f} % of the image {lacking}")
    message = f"{found.message}. Against {against}: {'; '.join([*said, *notes])}"
    return replace(
        found,
        change=change,
        hints=hints,
        unknown=unseen[:],
        message=message,
        against=against,
        cautions=[*notes, *found.cautions],
    )


def _change(
    changes: dict[str, Pieces], found: Delineation, options: Options
) -> tuple[Layer, NDArray[np.bool_]]:
    """Also which pieces may be a lake that wind hides on one date."""
    layer = _by_kind({kind: own.geometry for kind, own in changes.items()}, found, options)
    totals = np.concatenate(
        [own.totals.reshape(-1, len(overlay.TOTALS)) for own in changes.values()]
    )
    common = totals[:, [overlay.WET_COMMON, overlay.DRY_COMMON]]
    margins = 1.96 * np.sqrt(totals[:, overlay.VARIANCE] + np.sum(common**2, 1))
    columns = {
        "kind": layer.columns["kind"],
        "confidence": totals[:, overlay.CONFIDENCE] / np.maximum(totals[:, overlay.PIXELS], 1),
        **area_columns(layer.columns["area_m2"], layer.columns["area_px"], margins),
    }
    counted, windy = totals.T[[overlay.PIXELS, overlay.WINDY]]
    return Layer(layer.geometry, columns).where(counted > 0), (2 * windy > counted)[counted > 0]


def _by_kind(shapes: dict[str, NDArray[np.object_]], found: Delineation, options: Options) -> Layer:
    geometry = joined(shapes.values())
    columns = {
        "kind": np.repeat(np.array(list(shapes), object), [len(own) for own in shapes.values()]),
        "area_m2": measure(geometry, found.georeference, options.threads)[0],
        "area_px": shapely.area(geometry),
    }
    return Layer(geometry, columns)


def _near(
    shapes: NDArray[np.object_], others: NDArray[np.object_], pixels: float
) -> NDArray[np.bool_]:
    tree, is_near = shapely.STRtree(shapes[:]), np.zeros(len(shapes), bool)
    for run in batches(others) if len(shapes) else ():
        is_near[tree.query(others[run], "dwithin", pixels)[1]] = True
    return is_near


def _total(layer: Layer, kind: str) -> str:
    own = {name: values[layer.columns["kind"] == kind] for name, values in layer.columns.items()}
    if not len(own["kind"]):
        return "none"
    unit, scale, form, name = "m2", 1e6, ",.4f", "km2"
    if not np.isfinite(own["area_m2"]).all():
        unit, scale, form, name = "px", 1, ",.0f", "pixels"
    area = own[f"area_{unit}"].sum() / scale
    if f"area_high_{unit}" not in own:
        return f"{area:{form}} {name}"
    return f"{area:{form}} +/- {own[f'area_high_{unit}'].sum() / scale - area:{form}} {name}"
