"""A page of A4 to hand on: title, panels, tables, foot. Places are in inches from its top left."""

import textwrap
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from raystrip.grid.window import Window
from raystrip.writing.features import one_line
from raystrip.writing.picture.plane import Plane

WIDTH, HEIGHT, MARGIN = 11.69, 8.27, 0.45
LINE = 0.175  # between the rows of a table
HALO = [patheffects.withStroke(linewidth=2, foreground="white")]

_DPI = 200
_LETTER = 0.0078  # inches of width, for each point of a font's size
# Where one is installed, it draws the names that Matplotlib's own font cannot.
_WIDE_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("Hiragino Sans", "Arial Unicode MS", "Nirmala UI", "Droid Sans Fallback"),
)


class Sheet:
    def __init__(self, title: str, subtitle: str) -> None:
        self.figure = Figure((WIDTH, HEIGHT), _DPI)
        size = float(np.clip((WIDTH - 2 * MARGIN) / (1.15 * _LETTER * max(len(title), 1)), 10, 17))
        width = WIDTH - 2 * MARGIN
        self.text(MARGIN, 0.62, cut(title, width / 1.1, size), size, fontweight="bold")
        self.text(MARGIN, 0.88, cut(subtitle, width, 10), 10)

    def text(self, x: float, y: float, text: str, size: float = 8, **style: Any) -> None:
        drawn = self.figure.text(x, HEIGHT - y, one_line(text), **plain_text(size), **style)
        drawn.set_transform(self.figure.dpi_scale_trans)

    def panel(self, plane: Plane, view: Window, box: Sequence[float]) -> Axes:
        """As large as fits into the box (left, top, width, height), at its top left."""
        left, top, *room = box
        width, height = np.multiply(size := plane.size(view, 1), min(np.divide(room, size)))
        place = left / WIDTH, 1 - (top + height) / HEIGHT, width / WIDTH, height / HEIGHT
        axes = self.figure.add_axes(place)
        plane.frame(axes, view)
        axes.set(xticks=[], yticks=[], autoscale_on=False)
        return axes

    def table(self, top: float, columns: Sequence[float], rows: Sequence[Sequence[str]]) -> float:
        """The first row is the head. The first column starts at its place; the others end there."""
        for number, row in enumerate(rows):
            style: dict[str, Any] = {"fontweight": "bold"} if not number else {}
            for index, (x, cell) in enumerate(zip(columns, row, strict=False)):
                self.text(x, top + LINE * number, cell, ha="right" if index else "left", **style)
        self.rule(columns[0], columns[-1], top + 0.045)
        return top + LINE * len(rows)

    def rule(self, left: float, right: float, y: float) -> None:
        line = Line2D([left, right], [HEIGHT - y] * 2, color="grey", linewidth=0.5)
        line.set_transform(self.figure.dpi_scale_trans)
        self.figure.add_artist(line)

    def foot(self, limits: str, cautions: Sequence[str], source: str) -> float:
        """Gives the height at which it begins."""
        warnings = [limits, *(f"Note: {own}." for own in cautions)]
        letters = int((WIDTH - 2 * MARGIN) / (_LETTER * 7.5))
        lines = [own for text in warnings for own in textwrap.wrap(text, letters, max_lines=2)]
        bottom = HEIGHT - 0.3
        self.text(MARGIN, bottom, cut(source, WIDTH - 2 * MARGIN, 6.5), 6.5, color="#555555")
        for number, line in enumerate(reversed(lines), 1):
            self.text(MARGIN, bottom - 0.15 * number, line, 7.5)
        self.rule(MARGIN, WIDTH - MARGIN, top := bottom - 0.15 * (len(lines) + 1))
        return top


def inches(axes: Axes) -> tuple[float, float]:
    box = axes.get_position()
    return box.width * WIDTH, box.height * HEIGHT


def plain_text(size: float) -> dict[str, Any]:
    """The style in which a user's words stay as they are."""
    return {"fontsize": size, "parse_math": False, "fontfamily": _fonts()}


def cut(text: str, width: float, size: float = 8) -> str:
    """To about that many inches."""
    most = int(width / (_LETTER * size))
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def when(stamp: str) -> str:
    """An ISO date, time or interval, for people."""
    ends = stamp.split("/")
    if len(ends) > 1:
        return " to ".join(own[:10] for own in ends)
    return f"{stamp[:10]} {stamp[11:16]} UTC" if "T" in stamp else stamp


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *filter(installed.__contains__, _WIDE_FONTS)]
