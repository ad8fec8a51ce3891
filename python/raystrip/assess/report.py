"""A comparison as one HTML page that needs nothing beside it."""

from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps, colors
from numpy.typing import NDArray

from raystrip._version import __version__
from raystrip.assess.comparison import Comparison
from raystrip.assess.contenders import Contender
from raystrip.assess.points import ReferencePoints
from raystrip.assess.tables import tables
from raystrip.grid.contouring import polygons
from raystrip.writing.checksum import BLANK
from raystrip.writing.notebook import data_url, encoded

_LONGEST_SIDE = 2048  # of an embedded picture
_REFERENCE = "#ffe100"
_COLOURS = ("#00d5ff", "#ff4fa3", "#5cf04a", "#ff8a1f", "#b48cff", "#ff3b30", "#2b7bff", "#ffffff")
_BOTH, _FIRST, _SECOND, _UNKNOWN = "#14756f", "#ff7a00", "#1e9bff", "#000000"
_NEITHER = "#c8ccd0"

Key = list[tuple[str, str]]  # colour and meaning


def page(comparison: Comparison) -> str:
    height, width = comparison.grid.shape
    stride = -(-max(height, width) // _LONGEST_SIDE)
    thinned = np.s_[::stride, ::stride]

    def picture(pixels: NDArray[np.uint8], attributes: str, kind: str = "png") -> str:
        size = f'width="{pixels.shape[1] * stride}" height="{pixels.shape[0] * stride}"'
        return f'<image {attributes} {size} href="{data_url(encoded(pixels, kind), kind)}"/>'

    outlines, switches = [], []
    for index, contender in enumerate(comparison.contenders):
        is_reference = contender is comparison.reference
        colour = _REFERENCE if is_reference else _COLOURS[index % len(_COLOURS)]
        outlines.append(f'<path id="layer{index}" stroke="{colour}" d="{_path(contender)}"/>')
        switches.append(
            f'<label><input type="checkbox" data-layer="layer{index}" checked autocomplete="off"> '
            f"{_swatch(colour)}{escape(contender.name)}</label>"
        )

    views = []
    for a, b in comparison.pairs:
        difference = _difference(a.mask[thinned], b.mask[thinned], a.name, b.name)
        views.append((f"{a.name} against {b.name}", *difference))
    if len(comparison.contenders) > 2:
        masks = np.array([contender.mask[thinned] for contender in comparison.contenders])
        views.insert(0, ("All together", *_votes(masks)))
    differences, choices, keys = [], [], []
    for index, (title, classes, key) in enumerate(views):
        palette = colors.to_rgba_array(["none"] + [colour for colour, _ in key])
        hidden = " off" if index else ""
        attributes = f'data-choice="{index}" class="{hidden.strip()}"'
        differences.append(picture(np.rint(palette * 255).astype(np.uint8)[classes], attributes))
        choices.append(f'<option value="{index}">{escape(title)}</option>')
        keys.append(f'<div data-choice="{index}" class="key{hidden}">{_entries(key)}</div>')

    if (sample := comparison.sample) is not None:
        for contender in comparison.contenders:
            hidden = " off" if choices else ""
            attributes = f'data-choice="{len(choices)}" class="key{hidden}"'
            marks, key = _points(sample, contender)
            differences.append(f"<g {attributes}>{marks}</g>")
            keys.append(f"<div {attributes}>{_entries(key)}</div>")
            title = escape(f"{contender.name} against {sample.path.stem}")
            choices.append(f'<option value="{len(choices)}">{title}</option>')

    backdrop = ""
    if comparison.intensity is not None:
        backdrop = picture(_greys(comparison.intensity[thinned]), 'id="backdrop"', "jpeg")
    return Template(files(__package__).joinpath("report.html").read_text("utf-8")).substitute(
        checksum=BLANK,
        title=escape(comparison.grid.base.name),
        summary=escape(comparison.summary),
        width=width,
        height=height,
        backdrop=backdrop,
        backdrop_again='<use href="#backdrop" opacity="0.55"/>' if backdrop else "",
        outlines="\n".join(outlines),
        switches="\n".join(switches),
        differences="\n".join(differences),
        choices="".join(choices),
        keys="\n".join(keys),
        tables="\n".join(_table(*table) for table in tables(comparison.rows)),
        version=__version__,
    )


def _greys(intensity: NDArray[np.float32]) -> NDArray[np.uint8]:
    logs = np.log(intensity)
    if np.isnan(logs).all():
        return np.zeros((*logs.shape, 3), np.uint8)
    low, high = np.nanpercentile(logs, (1, 99))
    levels = np.nan_to_num(np.clip((logs - low) / max(high - low, 1e-6), 0, 1))
    return np.dstack([(255 * levels).astype(np.uint8)] * 3)


def _path(contender: Contender) -> str:
    bodies = contender.bodies
    if bodies is None:
        bodies = np.array(polygons(np.where(contender.mask > 0, 1, -1).astype(np.float32)), object)
    rings = shapely.simplify(shapely.get_rings(shapely.get_parts(bodies)), 0.1)
    return "".join(
        "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in shapely.get_coordinates(ring).tolist())
        for ring in rings
    )


def _difference(
    first: NDArray[np.int8], second: NDArray[np.int8], first_name: str, second_name: str
) -> tuple[NDArray[Any], Key]:
    """Classes count from 1 along the key; 0 is left clear."""
    classes = np.where((first < 0) | (second < 0), 4, first + 2 * second)
    key = [(_FIRST, f"only {first_name}"), (_SECOND, f"only {second_name}")]
    return classes, [*key, (_BOTH, "both"), (_UNKNOWN, "unknown")]


def _votes(masks: NDArray[np.int8]) -> tuple[NDArray[Any], Key]:
    count = len(masks)
    votes, known = (masks > 0).sum(0), (masks >= 0).sum(0)
    classes = np.where(known < 2, count + 1, np.where(votes == known, count, votes))
    shades = colormaps["plasma"](np.linspace(0.1, 0.95, count - 1))
    key = [(colors.to_hex(shade), f"marked by {n}") for n, shade in enumerate(shades, 1)]
    return classes, [*key, (_BOTH, "by all"), (_UNKNOWN, "unknown")]


def _points(sample: ReferencePoints, result: Contender) -> tuple[str, Key]:
    classes, key = _difference(result.at_points, sample.truth, result.name, sample.path.stem)
    key, xy = [(_NEITHER, "neither"), *key], shapely.get_coordinates(sample.shapes.geometry)
    dots = (
        f'<path stroke="{colour}" style="stroke-width:7;stroke-linecap:round" d="'
        + "".join(f"M{x:.1f},{y:.1f}h0" for x, y in xy[classes == number])
        + '"/>'
        for number, (colour, _) in enumerate(key)
    )
    return "".join(dots), key


def _entries(key: Key) -> str:
    return "".join(f"<span>{_swatch(colour)}{escape(text)}</span>" for colour, text in key)


def _swatch(colour: str) -> str:
    return f'<i style="background:linear-gradient({colour},{colour}),#30343a"></i>'


def _table(title: str, headings: list[str], rows: list[list[str]]) -> str:
    def line(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(line(row, "td") for row in rows)
    return (
        f'<h2>{escape(title)}</h2><div class="scroll"><table>'
        f"<thead>{line(headings, 'th')}</thead><tbody>{body}</tbody></table></div>"
    )
