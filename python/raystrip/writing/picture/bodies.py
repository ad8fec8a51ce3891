"""The bodies in a picture, shaded and outlined in the colour of their confidence."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.path import Path
from numpy.typing import NDArray

from raystrip.grid.window import Window
from raystrip.results.delineation import Layer
from raystrip.writing import features
from raystrip.writing.picture.backdrop import cell_side
from raystrip.writing.picture.plane import Plane

PLAIN = "#00e5d0"  # of a body that has no confidence
OPACITY = 0.55

# Light enough to be seen on dark water, and told apart without red-green vision.
_COLOURS = LinearSegmentedColormap.from_list(
    "confidence", ["#e8401c", "#ff9d3c", "#fff0a0", "#8fd8f0", "#1f8fff"]
).with_extremes(bad=PLAIN)
_LONGEST_LINE = 10_000  # vertices; Agg gives up on a line of very many


def scale() -> ScalarMappable:
    return ScalarMappable(Normalize(0, 1), _COLOURS)


def draw(axes: Axes, plane: Plane, view: Window, contours: Layer, thickness: float) -> None:
    shapes, fills, lines, strokes = [], [], [], []
    for chunk in features.chunks(contours):
        near = shapely.intersects(shapely.envelope(chunk.geometry), shapely.box(*view))
        colours = _COLOURS(chunk.columns["confidence"][near])
        for path, colour in zip(paths_of(chunk.geometry[near], plane, view), colours, strict=True):
            shapes.append(path)
            fills.append(colour)
            for line in _lines(path):
                lines.append(line)
                strokes.append(colour)
    shading = PathCollection(shapes, facecolors=fills, linewidths=0, alpha=OPACITY, zorder=1)
    outlines = LineCollection(lines, colors=strokes, linewidths=thickness, zorder=4)
    # A pale outline would be lost on bright land.
    casing = LineCollection(lines, colors="black", linewidths=1.9 * thickness, alpha=0.6, zorder=3)
    for collection in (shading, casing, outlines):
        plane.lay(axes, view, collection)


def paths_of(bodies: NDArray[np.object_], plane: Plane, view: Window) -> list[Path]:
    """One for each body, with no more vertices than the picture can show."""
    if not len(bodies):
        return []
    if not plane.is_upright:
        bodies = shapely.segmentize(bodies, features.LONGEST_EDGE)
    # Holes stay empty only if they wind against their shell.
    parts, body = shapely.get_parts(shapely.orient_polygons(bodies), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    first = np.diff(ring, prepend=-1) != 0
    # By distance, not by count: the corner of a frame may be far from the next vertex.
    cells = np.floor(xy / (cell_side(view) // 2 or 0.01))
    kept = first | np.roll(first, -1) | (np.diff(cells, axis=0, prepend=np.inf) != 0).any(axis=1)
    codes = np.where(first[kept], Path.MOVETO, Path.LINETO)
    cuts = np.searchsorted(body[part[ring[kept]]], np.arange(1, len(bodies)))
    return list(map(Path, np.split(plane.place(xy[kept]), cuts), np.split(codes, cuts)))


def _lines(path: Path) -> list[NDArray[np.float64]]:
    """With NaN between the rings."""
    line = np.asarray(path.vertices)
    if len(starts := np.flatnonzero(path.codes == Path.MOVETO)[1:]):
        line = np.insert(line, starts, np.nan, axis=0)
    return [line[n : n + _LONGEST_LINE + 1] for n in range(0, len(line), _LONGEST_LINE)]
