"""The flood map: the classes on the image, both dates, the legend and the table of zones."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.path import Path
from numpy.typing import NDArray

from raystrip.grid.window import Window
from raystrip.results.delineation import Delineation, Layer
from raystrip.results.masking import CLASS_OF_KIND, CLASSES, USUAL_WATER
from raystrip.writing import features
from raystrip.writing.picture import backdrop
from raystrip.writing.picture.backdrop import view_of
from raystrip.writing.picture.bodies import paths_of
from raystrip.writing.picture.plane import Plane
from raystrip.writing.picture.sheet import (
    HALO,
    HEIGHT,
    LINE,
    MARGIN,
    WIDTH,
    Sheet,
    cut,
    inches,
    plain_text,
    when,
)

_LEFT, _TOP, _COLUMN = MARGIN + 0.35, 1.1, 7.45  # inches: of the map, and of what stands beside it
_RIGHT = WIDTH - MARGIN
_OPACITY = 0.6
_MOST_LABELS = 25
_LIMITS = (
    "Radar does not see water under trees or between buildings, nor always on ground that is "
    "smooth when dry; it shows one moment, which may not be the flood's peak."
)
_MEANINGS = {
    "gained": "flood: water now, not before",
    "lost": "water lost",
    "brighter": "brighter than before: may be flooded",
    "cannot tell": "radar cannot tell",
}
_UNSEEN = "#b9b4c8"


def draw(delineation: Delineation) -> Figure:
    provenance, view = delineation.provenance, view_of(delineation)
    plane, facts = Plane(delineation.georeference, view), provenance["facts"]
    now = when(facts["date"]) or provenance["source"]
    before = when(facts["date_before"]) or delineation.against
    sheet = Sheet(provenance["options"]["title"] or "Flood map", f"{now}, against {before}")
    source = (
        f"raystrip {provenance['version']}, not checked on the ground. "
        f"{provenance['source']} against {delineation.against}."
    )
    bottom = sheet.foot(_LIMITS, delineation.cautions, source)

    image = backdrop.decibels(delineation, view)
    limits = backdrop.stretch(image)
    room = _COLUMN - _LEFT - 0.35, bottom - _TOP - 0.75
    axes = sheet.panel(plane, view, (_LEFT, _TOP, *room))
    backdrop.draw(axes, plane, view, image, limits)
    draw_classes(axes, plane, view, delineation)
    backdrop.draw(axes, plane, view, image, limits).set(alpha=1 - _OPACITY, zorder=2)
    plane.label(axes, inches(axes))
    plane.add_scale_bar(axes, 0.3, below=0.42)
    plane.add_north(axes)

    top = _add_dates(sheet, plane, view, delineation, image, (before, now))
    top = _add_legend(sheet, top + 0.35, delineation)
    if delineation.zones is not None:
        _draw_zones(axes, plane, view, delineation.zones)
        _add_zones(sheet, top + 0.25, bottom, delineation.zones)
    return sheet.figure


def draw_classes(axes: Axes, plane: Plane, view: Window, delineation: Delineation) -> None:
    """In full colour, one over the other; the image is then laid over them once more, thinly."""

    def paths(shapes: NDArray[np.object_]) -> list[Path]:
        chunks = features.chunks(Layer(shapes, {}))
        return [path for own in chunks for path in paths_of(own.geometry, plane, view)]

    assert delineation.unknown is not None
    shown = [(delineation.contours.geometry, CLASSES[USUAL_WATER][1])]
    shown += [(_of_kind(delineation, kind).geometry, _colour(kind)) for kind in [*_MEANINGS][::-1]]
    shown.append((delineation.unknown, _UNSEEN))
    for shapes, colour in shown:
        own = paths(shapes)
        shading = PathCollection(own, facecolors=colour, edgecolors=colour, linewidths=0.3)
        plane.lay(axes, view, shading)


def _add_dates(
    sheet: Sheet,
    plane: Plane,
    view: Window,
    delineation: Delineation,
    image: NDArray[np.float32],
    names: tuple[str, str],
) -> float:
    """Both images as they are. Gives the height at which they end."""
    shown = [(("now", names[1]), image, backdrop.stretch(image))]
    if delineation.views is not None:
        earlier = backdrop.earlier_decibels(delineation, view)
        both = ~np.isnan(earlier + image)
        # Each is shown under its own land, as the dates may differ in calibration.
        gain = np.diff(np.quantile([image[both], earlier[both]], 0.9, 1))[0] if both.any() else 0
        shown.insert(0, (("before", names[0]), earlier - gain, shown[0][2]))
    side = (_RIGHT - _COLUMN - 0.1) / 2
    for number, (name, own, limits) in enumerate(shown):
        left = _COLUMN + number * (side + 0.1)
        sheet.text(left, _TOP + 0.1, name[0], fontweight="bold")
        sheet.text(left, _TOP + 0.25, cut(name[1], side, 7.5), 7.5)
        axes = sheet.panel(plane, view, (left, _TOP + 0.32, side, side))
        backdrop.draw(axes, plane, view, own, limits)
    return _TOP + 0.32 + inches(axes)[1]


def _add_legend(sheet: Sheet, top: float, delineation: Delineation) -> float:
    assert delineation.unknown is not None
    unit, scale, name = _unit(delineation.georeference.located)
    layers = {kind: _of_kind(delineation, kind).columns for kind in _MEANINGS}
    sums = {
        kind: [own[key].sum() / scale for key in _with_ends("area", unit) if key in own]
        for kind, own in layers.items()
    }
    decimals = _decimals(sums["gained"][0])
    rows = [(_colour(kind), _MEANINGS[kind], *_figures(sums[kind], decimals)) for kind in _MEANINGS]
    rows.insert(1, (CLASSES[USUAL_WATER][1], "usual water"))
    if delineation.views is None:  # a map does not show what is brighter
        del rows[3]
    if len(delineation.unknown):
        rows.append((_UNSEEN, "not seen on both dates"))
    for number, (colour, *_) in enumerate(rows, 1):
        corner = _COLUMN, HEIGHT - top - LINE * number - 0.02
        swatch = Rectangle(corner, 0.2, 0.12, facecolor=to_rgba(colour, 0.85), edgecolor=colour)
        swatch.set_transform(sheet.figure.dpi_scale_trans)
        sheet.figure.add_artist(swatch)
    columns = _COLUMN + 0.28, _RIGHT - 1.0, _RIGHT
    return sheet.table(top, columns, [("", name, "95 % interval"), *(row[1:] for row in rows)])


def _draw_zones(axes: Axes, plane: Plane, view: Window, zones: Layer) -> None:
    paths = paths_of(zones.geometry, plane, view)
    for colour, width in (("white", 1.6), ("#202020", 0.6)):
        lines = PathCollection(paths, facecolors="none", edgecolors=colour, zorder=4)
        lines.set_linewidth(width)
        axes.add_collection(lines, autolim=False)
    visible = shapely.intersection(zones.geometry, shapely.box(*view))
    for index in _by_flood(zones)[:_MOST_LABELS]:
        if visible[index].area > np.prod(view.shape) / 400:
            middle = shapely.maximum_inscribed_circle(visible[index].buffer(0)).coords[0]
            name = cut(features.one_line(zones.columns["zone"][index]), 1.3)
            style: dict[str, Any] = {"ha": "center", "va": "center", "path_effects": HALO}
            x, y = plane.place([middle])[0]
            axes.text(x, y, name, zorder=5, **style, **plain_text(7.5))


def _add_zones(sheet: Sheet, top: float, bottom: float, zones: Layer) -> None:
    unit, scale, name = _unit("flood_m2" in zones.columns)
    figures = np.transpose([zones.columns[key] / scale for key in _with_ends("flood", unit)])
    room, order = int((bottom - top - 0.1) / LINE), _by_flood(zones)
    listed = order if len(order) <= room else order[: room - 1]
    decimals = _decimals(figures[:, 0].sum())
    rows: list[tuple[str, ...]] = [("zone", "seen", f"flood, {name}", "95 % interval")]
    for index in listed:
        seen = f"{np.floor(zones.columns['seen_share'][index] * 100 + 0.5):.0f} %"
        zone = cut(zones.columns["zone"][index], 1.4)
        rows.append((zone, seen, *_figures(figures[index], decimals)))
    if len(rest := order[len(listed) :]):
        total = _figures(figures[rest].sum(0), decimals)
        rows.append((f"{len(rest):,} more", "", *total))
    sheet.table(top, (_COLUMN, _RIGHT - 1.85, _RIGHT - 1.0, _RIGHT), rows)


def _of_kind(delineation: Delineation, kind: str) -> Layer:
    layer = delineation.change if kind in ("gained", "lost") else delineation.hints
    assert layer is not None
    return layer.where(layer.columns["kind"] == kind)


def _colour(kind: str) -> str:
    return CLASSES[CLASS_OF_KIND[kind]][1]


def _by_flood(zones: Layer) -> NDArray[np.intp]:
    areas = zones.columns["flood_m2" if "flood_m2" in zones.columns else "flood_px"]
    return np.argsort(-areas, kind="stable")


def _unit(located: bool) -> tuple[str, float, str]:
    return ("m2", 1e6, "km\N{SUPERSCRIPT TWO}") if located else ("px", 1, "pixels")


def _with_ends(name: str, unit: str) -> list[str]:
    return [f"{name}{end}_{unit}" for end in ("", "_low", "_high")]


def _decimals(total: float) -> int:
    return 0 if total >= 100 else 1 if total >= 10 else 2 if total >= 0.1 else 3


def _figures(values: Any, decimals: int) -> list[str]:
    area, *ends = (f"{own:,.{decimals}f}" for own in values)
    if values[0] and not float(area.replace(",", "")):
        return [f"< {10**-decimals:.{decimals}f}"]
    return [area, " \N{EN DASH} ".join(ends) if values[0] else ""]
