"""The user's samples of the target and of its background, on the image."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.options import Given
from raystrip.pipeline.placement import Samples
from raystrip.reading.places.shapes import Shapes, locate, overlay_each
from raystrip.reading.places.vectors import read_shapes

MOST_SAMPLES = 100_000


def read_file(path: Given, flag: str) -> Shapes:
    """It may be empty, as a layer is in which nothing has been drawn yet."""
    shapes = read_shapes(path, flag).parts(0, 1, 2)
    if len(shapes) > MOST_SAMPLES:
        raise InputError(
            f"{shapes.name} holds {len(shapes):,} samples; give up to {MOST_SAMPLES:,}"
        )
    return shapes


def read_samples(target: Sequence[Given], background: Sequence[Given], source: Source) -> Samples:
    """Those off the scene are left out, as one file may serve many scenes."""
    placed: list[NDArray[np.object_]] = []
    notes = []
    for paths, flag in ((target, "--target-samples"), (background, "--background-samples")):
        parts = [np.empty(0, object)]
        for shapes in (read_file(path, flag) for path in paths):
            parts.append(_on_image(shapes, source))
            if not len(shapes):
                notes.append(f"{shapes.name} holds no sample")
            elif off := len(shapes) - len(parts[-1]):
                notes.append(f"{off:,} of {len(shapes):,} in {shapes.name} off the scene")
                if off == len(shapes) and len(_on_image(shapes.swapped(), source)):
                    notes[-1] += " (latitude and longitude are swapped)"
        placed.append(np.concatenate(parts))
    return Samples(placed[0], placed[1], tuple(notes))


def _on_image(shapes: Shapes, source: Source) -> NDArray[np.object_]:
    if not len(shapes):
        return shapes.geometry
    placed = shapely.transform(shapes.geometry, lambda xy: locate(xy, shapes, source))
    is_area = shapely.get_dimensions(shapes.geometry) == 2
    if is_area.any():
        placed[is_area] = np.array(overlay_each(shapes, source), object)[is_area]
    placed = placed[np.isfinite(shapely.bounds(placed)).all(1)]
    placed = shapely.intersection(placed, shapely.box(0, 0, *source.shape[::-1]))
    return np.asarray(placed[~shapely.is_empty(placed)])
