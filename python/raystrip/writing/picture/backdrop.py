"""The image behind a picture: which part is shown, in decibels averaged down to what is seen."""

import math

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.image import AxesImage
from numpy.typing import NDArray

from raystrip.grid.cells import block_sums
from raystrip.grid.window import Window
from raystrip.results.delineation import Delineation
from raystrip.writing.picture import strips
from raystrip.writing.picture.plane import Plane

NODATA = "#e4dfd3"

_MOST_CELLS = 1200  # along the longer side; a larger view is averaged down
_READ_PIXELS = 4_000_000


def view_of(delineation: Delineation) -> Window:
    """What was looked at; with seeds, only the surroundings of what they gave."""
    options, tested = delineation.provenance["options"], delineation.strips
    if not any(options.get(name) for name in ("seed", "seed_pixel", "seeds")):
        return delineation.window
    shown = (own for own in (delineation.contours, delineation.change) if own is not None)
    bounds = np.vstack([shapely.bounds(own.geometry) for own in shown]).reshape(-1, 2)
    places = np.vstack([bounds, strips.ends(tested[:: 1 + len(tested) // 10_000]).reshape(-1, 2)])
    if not len(places := places[np.isfinite(places).all(axis=1)]):
        return delineation.window
    tight = Window(*map(math.floor, places.min(axis=0)), *map(math.ceil, places.max(axis=0)))
    frame = Window.whole(delineation.backscatter.source.shape)
    return tight.grown(max(20, max(tight.shape) // 6), frame)


def draw(
    axes: Axes, plane: Plane, view: Window, image: NDArray[np.float32], limits: tuple[float, float]
) -> AxesImage | QuadMesh:
    colours, norm = colormaps["gray"].with_extremes(bad=NODATA), Normalize(*limits)
    step = cell_side(view)
    x = view.left + step * np.arange(image.shape[1] + 1)
    y = view.top + step * np.arange(image.shape[0] + 1)
    if plane.is_upright:
        (left, top), (right, bottom) = plane.place([(x[0], y[0]), (x[-1], y[-1])])
        return axes.imshow(
            image, colours, norm, aspect=plane.aspect, extent=(left, right, bottom, top)
        )
    corners = plane.place(np.stack(np.meshgrid(x, y), axis=-1))
    return axes.pcolormesh(
        corners[..., 0], corners[..., 1], image, cmap=colours, norm=norm, rasterized=True, zorder=0
    )


def stretch(*images: NDArray[np.float32]) -> tuple[float, float]:
    """The decibels of black and of white."""
    known = (image[np.isfinite(image)] for image in images)
    ends = [np.percentile(values, (0.5, 99.5)) for values in known if len(values)]
    return (float(np.min(ends)), float(np.max(ends))) if ends else (0.0, 1.0)


def cell_side(view: Window) -> int:
    return math.ceil(max(view.shape) / _MOST_CELLS)


def decibels(delineation: Delineation, view: Window) -> NDArray[np.float32]:
    """The first band, averaged over square cells."""
    step = cell_side(view)
    rows = step * max(_READ_PIXELS // (view.shape[1] * step), 1)
    blocks = []
    for top in range(view.top, view.bottom, rows):
        window = Window(view.left, top, view.right, min(top + rows, view.bottom))
        total, count = block_sums(delineation.backscatter.read(window)[:1], step)
        blocks.append(total / np.where(count > 0, count, np.nan))
    return 10 * np.log10(np.vstack(blocks))


def earlier_decibels(delineation: Delineation, view: Window) -> NDArray[np.float32]:
    """The same of the earlier date, but for a constant, from what the sweep has kept of it."""
    assert delineation.views is not None
    step = cell_side(view)
    sums = np.zeros((2, *(-(-side // step) for side in view.shape)), np.float32)
    for tile in delineation.views():
        assert tile.earlier is not None
        part = tile.window.grown(0, view)
        left, top = (np.subtract(part[:2], view[:2]) + step - 1) // step
        part = part._replace(left=view.left + left * step, top=view.top + top * step)
        if min(part.shape) > 0:
            power = tile.in_pixels(10 ** (tile.earlier.astype(np.float32) / 10), part)
            own = block_sums(power[None], step)
            sums[:, top : top + len(own[0]), left : left + own[0].shape[1]] += own
    return 10 * np.log10(sums[0] / np.where(sums[1] > 0, sums[1], np.float32("nan")))
