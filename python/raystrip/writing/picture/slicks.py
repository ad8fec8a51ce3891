"""The sheet of possible oil: an overview, and close-ups of the largest with their figures."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from raystrip.grid.window import Window
from raystrip.results.delineation import Delineation, Layer
from raystrip.writing import features
from raystrip.writing.picture import backdrop
from raystrip.writing.picture.backdrop import view_of
from raystrip.writing.picture.bodies import paths_of
from raystrip.writing.picture.plane import Plane
from raystrip.writing.picture.sheet import HALO, MARGIN, WIDTH, Sheet, cut, inches, plain_text, when

OIL, SOURCE = "#ff8c00", "#ff2fd0"

_LEFT, _TOP, _COLUMN = MARGIN + 0.35, 1.1, 6.65  # inches: of the overview, and of the close-ups
_CLOSE_UPS, _MOST_NUMBERS = 4, 40
_SMALLEST_VIEW = 96  # pixels
_LIMITS = (
    "Orange: possible oil. Pink ring: a bright point at its end, perhaps its source. Radar cannot "
    "prove oil: low wind, natural film and rain look alike."
)


def draw(delineation: Delineation) -> Figure:
    provenance, view, slicks = delineation.provenance, view_of(delineation), delineation.contours
    plane, order = Plane(delineation.georeference, view), np.argsort(-slicks.columns["area_px"])
    unit = "m2" if delineation.georeference.located else "px"
    found = f"{len(slicks):,} slick{'s' * (len(slicks) != 1)} of possible oil"
    found += f", {_area(slicks.columns[f'area_{unit}'].sum(), unit)}"
    said = [when(provenance["facts"].get("date", "")), found if len(slicks) else "no possible oil"]
    title = provenance["options"].get("title") or "Possible oil"
    sheet = Sheet(title, "; ".join(filter(None, said)))
    source = f"raystrip {provenance['version']}. {provenance['source']}."
    bottom = sheet.foot(_LIMITS, delineation.cautions, source)

    room = _COLUMN - _LEFT - 0.35, bottom - _TOP - 0.75
    overview = sheet.panel(plane, view, (_LEFT, _TOP, *room))
    _draw(overview, plane, view, delineation, 0.45)
    plane.label_in_degrees(overview, inches(overview))
    plane.add_scale_bar(overview, 0.3, below=0.42)
    plane.add_north(overview)
    for index in order[:_MOST_NUMBERS]:
        place = plane.place(shapely.get_coordinates(slicks.geometry[index].point_on_surface()))[0]
        style: dict[str, Any] = {"textcoords": "offset points", "fontweight": "bold", "zorder": 7}
        name = str(slicks.columns["body"][index])
        overview.annotate(name, tuple(place), (4, 4), path_effects=HALO, **style, **plain_text(9))

    height = (bottom - _TOP - 0.15) / _CLOSE_UPS
    for number, index in enumerate(order[:_CLOSE_UPS]):
        own, top = slicks.where(np.arange(len(slicks)) == index), _TOP + number * height
        part = _around(own, Window.whole(delineation.backscatter.source.shape))
        near = Plane(delineation.georeference, part)
        axes = sheet.panel(near, part, (_COLUMN, top, height - 0.3, height - 0.3))
        _draw(axes, near, part, delineation, 0.1)
        near.add_scale_bar(axes, 0.45, below=0.03)
        _add_row(sheet, _COLUMN + height - 0.15, top, next(features.rows(own)), unit)
    if (rest := len(order) - _CLOSE_UPS) > 0:
        more = f"and {rest:,} smaller, whose figures are in the table or the layer"
        sheet.text(_COLUMN, bottom - 0.07, more, 7.5, style="italic")
    return sheet.figure


def _draw(axes: Axes, plane: Plane, view: Window, delineation: Delineation, opacity: float) -> None:
    image, slicks = backdrop.decibels(delineation, view), delineation.contours
    backdrop.draw(axes, plane, view, image, backdrop.stretch(image))
    near = shapely.intersects(shapely.envelope(slicks.geometry), shapely.box(*view))
    paths = paths_of(slicks.geometry[near][:], plane, view)
    shading = PathCollection(
        paths, facecolors=to_rgba(OIL, opacity), edgecolors=OIL, linewidths=0.6
    )
    plane.lay(axes, view, shading)
    points = np.c_[slicks.columns["bright_col"], slicks.columns["bright_row"]]
    if len(points := points[~np.isnan(points[:, 0])]):
        axes.plot(*plane.place(points).T, "o", color=SOURCE, markerfacecolor="none", markersize=9)


def _around(slick: Layer, frame: Window) -> Window:
    """A square, as far as the frame allows, with room for its source."""
    bounds = np.reshape(slick.geometry[0].bounds, (2, 2))
    side = np.minimum(max(1.15 * np.ptp(bounds, axis=0).max() + 40, _SMALLEST_VIEW), frame[2:])
    corner = np.clip(bounds.mean(0) - side / 2, 0, frame[2:] - side)
    return Window(*np.r_[corner, corner + side].astype(int).tolist())


def _add_row(sheet: Sheet, left: float, top: float, row: dict[str, Any], unit: str) -> None:
    def length(name: str) -> str:
        if unit == "px":
            return f"{row[f'{name}_px']:,.0f} pixels"
        metres = row[f"{name}_m"]
        return f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{round(metres, -1):.0f} m"

    def place(name: str) -> str:
        if unit == "px":
            return f"column {row[f'{name}_col']:.0f}, row {row[f'{name}_row']:.0f}"
        angles = zip((row[f"{name}_lat"], row[f"{name}_lon"]), ("NS", "EW"), strict=True)
        return ", ".join(f"{abs(own):.4f}\N{DEGREE SIGN} {sides[own < 0]}" for own, sides in angles)

    low, high = (_area(row[f"area_{end}_{unit}"], unit) for end in ("low", "high"))
    heading = f"{row['heading_deg']:.0f}\N{DEGREE SIGN}"
    is_cut = row["cut_by_frame"] or row["cut_by_nodata"]
    lines = {
        "centre": place("centre"),
        "area": f"{_area(row[f'area_{unit}'], unit)} ({low.split()[0]} to {high.split()[0]})"
        + ", runs out of sight" * is_cut,
        "size": f"{length('length')} by {length('width')}, heading {heading}",
        "damping": "" if row["damping_db"] is None else f"{row['damping_db']:.1f} dB",
        "coast": "" if row["coast_m"] is None else length("coast"),
        "wind": "" if row["wind_ms"] is None else
        "{wind_ms:.1f} m/s ({wind_low_ms:.1f} to {wind_high_ms:.1f}) {wind_note}".format(**row),
        "source?": place("bright") if row["bright_end"] else "",
    }  # fmt: skip
    sure = "" if row["confidence"] is None else f", confidence {min(row['confidence'], 0.99):.2f}"
    sheet.text(left, top + 0.1, f"Slick {row['body']}{sure}", 8.5, fontweight="bold")
    for number, (name, text) in enumerate((own for own in lines.items() if own[1]), 1):
        y = top + 0.12 + 0.15 * number
        sheet.text(left, y, name, 7.5, color="#555555")
        sheet.text(left + 0.58, y, cut(text, WIDTH - left - 0.7, 7.5), 7.5)


def _area(area: float, unit: str) -> str:
    if unit == "px":
        return f"{area:,.0f} pixels"
    return f"{area / 1e6:,.{3 if area < 1e6 else 2 if area < 1e7 else 1}f} km\N{SUPERSCRIPT TWO}"
