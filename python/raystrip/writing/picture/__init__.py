"""The picture: a map of the bodies on the image, with its keys in a column beside it."""

import textwrap
import warnings
from pathlib import Path
from typing import cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon

from raystrip.grid.window import Window
from raystrip.results.delineation import Delineation
from raystrip.writing import features
from raystrip.writing.picture import backdrop, bodies, flood, slicks, strips
from raystrip.writing.picture.backdrop import view_of
from raystrip.writing.picture.plane import Plane

_DPI = 160
# In inches.
_MAP, _COLUMN, _GAP = 6.5, 2.3, 0.3
_LEFT, _BOTTOM, _TITLE_LINE = 0.6, 0.85, 0.19
_NARROWEST, _BAR, _LEGEND = 3.0, 0.65, 1.2
_LETTERS_AN_INCH = 12


def write(delineation: Delineation, path: Path) -> None:
    save(draw(delineation), delineation, path)


def save(figure: Figure, delineation: Delineation, path: Path) -> None:
    key = {".png": "raystrip", ".svg": "Description", ".pdf": "Subject"}.get(path.suffix.lower())
    record = features.record_text(delineation)
    details = {"metadata": {key: record}} if key else {"pil_kwargs": {"comment": record[:60_000]}}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in a file's name
        figure.savefig(path, **details)  # type: ignore[arg-type]


def draw(delineation: Delineation) -> Figure:
    if delineation.change is not None:
        return flood.draw(delineation)
    if "damping_db" in delineation.contours.columns:
        return slicks.draw(delineation)
    view = view_of(delineation)
    plane = Plane(delineation.georeference, view)
    views = [view]
    if not strips.have_room(delineation.strips, view, _MAP):
        views.append(strips.close_up(delineation.strips, view))
    figure, panels, top = _lay_out(delineation, plane, views)
    images = [backdrop.decibels(delineation, part) for part in views]
    limits = backdrop.stretch(*images)
    for axes, part, image in zip(panels, views, images, strict=True):
        greys = backdrop.draw(axes, plane, part, image, limits)
        thickness = 1.3 if max(part.shape) <= 300 else 0.8 if max(part.shape) <= 1000 else 0.5
        bodies.draw(axes, plane, part, delineation.contours, thickness)
        plane.frame(axes, part)
    width, height = plane.size(view, _MAP)
    plane.label(panels[0], (width, height))
    plane.add_scale_bar(panels[0], 0.3, below=0.5)
    if len(views) > 1:
        _mark_close_up(panels[0], panels[1], plane, views[1])
    entries: list[Artist] = [*strips.draw(panels[-1], plane, views[-1], delineation.strips)]
    if np.isnan(images[0]).any():
        entries.append(Patch(facecolor=backdrop.NODATA, edgecolor="grey", label="no-data"))
    _add_keys(figure, top, delineation, greys, entries)
    return figure


def draw_on(axes: Axes, delineation: Delineation) -> Figure:
    """The image with the bodies, or with a flood's classes, and nothing around them."""
    plane = Plane(delineation.georeference, view := view_of(delineation))
    image = backdrop.decibels(delineation, view)
    backdrop.draw(axes, plane, view, image, backdrop.stretch(image))
    if delineation.change is None:
        bodies.draw(axes, plane, view, delineation.contours, 0.8)
    else:
        flood.draw_classes(axes, plane, view, delineation)
    plane.frame(axes, view)
    plane.label(axes, (axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi))
    return cast(Figure, axes.figure.figure)


def _lay_out(
    delineation: Delineation, plane: Plane, views: list[Window]
) -> tuple[Figure, list[Axes], float]:
    """The titled figure, a panel for each view, and the height at which the keys begin."""
    width, height = plane.size(views[0], _MAP)
    whole = _LEFT + max(width, _NARROWEST) + _COLUMN + 2 * _GAP
    title = delineation.provenance["options"].get("title") or delineation.provenance["source"]
    name, message = (
        textwrap.wrap(features.one_line(text), int(_LETTERS_AN_INCH * (whole - 1)), max_lines=3)
        for text in (title, delineation.message)
    )
    close_up = plane.size(views[1], _COLUMN) if len(views) > 1 else None
    above_keys = close_up[1] + 0.6 if close_up else 0
    top = max(_BOTTOM + height, above_keys + 2 * _BAR + _LEGEND)
    figure = Figure((whole, top + _TITLE_LINE * (len(name) + len(message) + 2)), _DPI)
    for number, line in enumerate(reversed(name + message)):
        place = _LEFT, top + _TITLE_LINE * (number + 1)
        weight = "normal" if number < len(message) else "bold"
        text = figure.text(*place, line, fontsize=9, fontweight=weight, parse_math=False)
        text.set_transform(figure.dpi_scale_trans)
    left = _LEFT + max(_NARROWEST - width, 0) / 2
    panels = [_add_axes(figure, left, top, width, height)]
    if close_up:
        panels.append(_add_axes(figure, _column(figure), top, *close_up))
    return figure, panels, top - above_keys


def _add_axes(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, (top - height) / up, width / across, height / up))


def _column(figure: Figure) -> float:
    return figure.get_figwidth() - _COLUMN - _GAP


def _mark_close_up(overview: Axes, close_up: Axes, plane: Plane, view: Window) -> None:
    for colour, thickness in (("black", 2.0), ("white", 1.0)):
        box = Polygon(plane.rim(view), fill=False, color=colour, linewidth=thickness, zorder=5)
        overview.add_artist(box)
    close_up.set(xticks=[], yticks=[])
    close_up.set_xlabel("in the box", fontsize=8, loc="left")
    plane.add_scale_bar(close_up, 0.35, below=0.07)


def _add_keys(
    figure: Figure,
    top: float,
    delineation: Delineation,
    greys: ScalarMappable,
    entries: list[Artist],
) -> None:
    bars = {f"{delineation.backscatter.polarisations[0] or 'intensity'} (dB)": greys}
    unknown = np.isnan(delineation.contours.columns["confidence"])
    if not unknown.all():
        bars = {"confidence": bodies.scale(), **bars}
    if unknown.any():
        label = "body" if unknown.all() else "body with no confidence"
        fill = to_rgba(bodies.PLAIN, bodies.OPACITY)
        entries = [Patch(facecolor=fill, edgecolor=bodies.PLAIN, label=label), *entries]
    for label, scale in bars.items():
        axes = _add_axes(figure, _column(figure), top, _COLUMN, 0.12)
        figure.colorbar(scale, axes, orientation="horizontal").set_label(label, fontsize=8)
        axes.tick_params(labelsize=8)
        top -= _BAR
    if entries:
        figure.legend(
            handles=entries,
            loc="upper left",
            bbox_to_anchor=(_column(figure), top),
            bbox_transform=figure.dpi_scale_trans,
            borderaxespad=0,
            fontsize=8,
            frameon=False,
        )
