"""The mask, the confidence and the change of a whole scene, a few hundred rows at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window
from raystrip.pipeline.tiling import TILE_SIDE, tiles
from raystrip.results.delineation import MASK_NODATA, Delineation, Layer

Shapes = NDArray[np.object_]
# From a window, the shapes that matter in it, and the body that each belongs to.
Paint = Callable[[Window, Shapes, NDArray[np.intp]], NDArray[Any]]

CHANGE_NODATA = -128
CLASS_BAND = "flood_classes"
# Each one's name and colour, by its number. They are told apart without red-green vision.
CLASSES = (
    ("dry", "#ffffff"),
    ("usual water", "#2166ac"),
    ("flood", "#ff5a36"),
    ("water lost", "#ffe14d"),
    ("brighter than before", "#c86ee6"),
    ("radar cannot tell", "#7fcdbb"),
)
USUAL_WATER, FLOOD, LOST, BRIGHTER, CANNOT_TELL = range(1, 6)
CLASS_OF_KIND = {"gained": FLOOD, "lost": LOST, "brighter": BRIGHTER, "cannot tell": CANNOT_TELL}

_ROWS, _COLUMNS = 512, 8192
_MANY_VERTICES = 50_000
_SMALLEST_GAP = 16  # pixels of no-data that count as unseen ground


def mask_rows(delineation: Delineation) -> Iterator[NDArray[np.uint8]]:
    """Blocks as wide as the source, from the top down."""
    return _rows(
        delineation,
        delineation.contours.geometry,
        lambda window, shapes, _: replace(delineation, contours=Layer(shapes, {})).mask(window),
    )


def confidence_rows(delineation: Delineation) -> Iterator[NDArray[np.float32]]:
    """The same blocks, with each body's confidence in it and 0 outside."""
    confidence = delineation.contours.columns["confidence"]

    def paint(window: Window, shapes: Shapes, owners: NDArray[np.intp]) -> NDArray[Any]:
        return np.r_[0, confidence[owners]].astype(np.float32)[rasterize(shapes, window)]

    return _rows(delineation, delineation.contours.geometry, paint)


def change_rows(delineation: Delineation) -> Iterator[NDArray[np.int8]]:
    """The same blocks: 1 gained, -1 lost, 0 neither, CHANGE_NODATA where a date did not see."""
    change, unknown = delineation.change, delineation.unknown
    assert change is not None and unknown is not None
    signs = np.where(change.columns["kind"] == "gained", 1, -1)
    searched = shapely.box(*delineation.window)

    def paint(window: Window, shapes: Shapes, owners: NDArray[np.intp]) -> NDArray[Any]:
        values = np.r_[0, signs[owners]].astype(np.int8)[rasterize(shapes, window)]
        is_unseen = (rasterize(unknown, window) > 0) | (rasterize([searched], window) == 0)
        values[is_unseen] = CHANGE_NODATA
        return values

    return _rows(delineation, change.geometry, paint)


def class_rows(delineation: Delineation) -> Iterator[NDArray[np.uint8]]:
    """The same blocks, with the numbers of CLASSES."""
    hints = delineation.hints
    assert hints is not None
    numbers = np.where(hints.columns["kind"] == "brighter", BRIGHTER, CANNOT_TELL)

    def paint(window: Window, shapes: Shapes, owners: NDArray[np.intp]) -> NDArray[Any]:
        classes = np.zeros(window.shape, np.uint8)
        for number in (BRIGHTER, CANNOT_TELL):  # they may overlap
            classes[rasterize(shapes[numbers[owners] == number], window) > 0] = number
        return classes

    bodies = delineation.contours.geometry
    water = _rows(delineation, bodies, lambda own, shapes, _: rasterize(shapes, own) > 0)
    hinted = _rows(delineation, hints.geometry, paint)
    for classes, is_water, change in zip(hinted, water, change_rows(delineation), strict=True):
        classes[is_water & (classes != CANNOT_TELL)] = USUAL_WATER
        for value, number in ((1, FLOOD), (-1, LOST), (CHANGE_NODATA, MASK_NODATA)):
            classes[change == value] = number
        yield classes


def seen_ground(delineation: Delineation) -> shapely.Geometry:
    """Where the scene has data, and was searched."""
    from rasterio import Affine, features

    parts, dry = [], replace(delineation, contours=Layer(np.empty(0, object), {}))
    for window in tiles(delineation.window, TILE_SIDE):
        valid = dry.mask(window) != MASK_NODATA
        if valid.all():
            parts.append(shapely.box(*window))
        elif valid.any():
            sieved = features.sieve(valid.view(np.uint8), min(_SMALLEST_GAP, valid.size - 1))
            traced = features.shapes(sieved, sieved > 0, transform=Affine.translation(*window[:2]))
            parts += [shapely.geometry.shape(shape) for shape, _ in traced]
    return shapely.simplify(shapely.union_all(parts), 0.75)


def _rows(delineation: Delineation, bodies: Shapes, paint: Paint) -> Iterator[NDArray[Any]]:
    height, width = delineation.backscatter.source.shape
    is_large = shapely.get_num_coordinates(bodies) > _MANY_VERTICES
    boxes = shapely.envelope(bodies)
    # A sea or a flood reaches into every window, but most of its islands do not.
    large = [
        (owner, rings[0], shapely.STRtree(rings[1:]))
        for owner in np.flatnonzero(is_large)
        for rings in map(shapely.get_rings, shapely.get_parts(bodies[owner]))
    ]

    def block(window: Window) -> NDArray[Any]:
        box = shapely.box(*window)
        near = [part for part in large if part[1].envelope.intersects(box)]
        cut = [
            shapely.Polygon(shell, list(holes.geometries[holes.query(box)]))
            for _, shell, holes in near
        ]
        small = np.flatnonzero(~is_large & shapely.intersects(boxes, box))
        owners = np.append(small, np.array([part[0] for part in near], np.intp))
        return paint(window, np.concatenate([bodies[small], np.array(cut, object)]), owners)

    for top in range(0, height, _ROWS):
        bottom = min(top + _ROWS, height)
        lefts = range(0, width, _COLUMNS)
        yield np.hstack([block(Window(x, top, min(x + _COLUMNS, width), bottom)) for x in lefts])
