"""The bands that the operator adds: what each means, its colours, and its pixels."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.pipeline.tiling import tiles
from raystrip.results.delineation import MASK_NODATA, Delineation
from raystrip.results.masking import CHANGE_NODATA, CLASS_BAND, CLASSES, confidence_rows
from raystrip.writing.dimap_writer import BAND, CHANGE_BAND
from raystrip.writing.features import KIND_COLOURS

Image = NDArray[Any]

_STEPS = 200  # of the probability, so that a pixel takes one byte
_SIDE = 512  # pixels, within which a pixel's area is taken as constant


@dataclass(frozen=True)
class Band:
    name: str
    description: str
    dtype: str
    nodata: float
    classes: Sequence[tuple[str, str]] = ()  # each one's name and colour, by its number
    ramp: Sequence[tuple[float, str]] = ()  # SNAP's own stretch clips the rarest values
    scale: float = 1.0


MASK = Band(
    BAND,
    "1 inside the contours, 0 outside",
    "uint8",
    MASK_NODATA,
    (("outside", "#ffffff"), ("inside", "#2166ac")),
)
CONFIDENCE = Band(
    "water_confidence",
    "The probability that a body is the target; 0 outside the contours",
    "float32",
    np.nan,
)
CHANGE = Band(
    CHANGE_BAND,
    "1 where water was gained, -1 where it was lost",
    "int8",
    CHANGE_NODATA,
    ramp=((-1.0, KIND_COLOURS["lost"]), (0.0, "#ffffff"), (1.0, KIND_COLOURS["gained"])),
)
FLOOD_CLASSES = Band(CLASS_BAND, "What became of each pixel", "uint8", MASK_NODATA, CLASSES)
PROBABILITY = Band(
    "water_probability",
    "Each pixel's probability of being the target",
    "uint8",
    MASK_NODATA,
    ramp=((0.0, "#ffffff"), (0.5, "#ffb000"), (1.0, "#2166ac")),
    scale=1 / _STEPS,
)
AGREEMENT = Band(
    "agreement",
    "The image against land_water_fraction",
    "uint8",
    MASK_NODATA,
    (
        ("land in both", "#ffffff"),
        ("water in both", "#2166ac"),
        ("water in the image only", KIND_COLOURS["gained"]),
        ("water in the map only", KIND_COLOURS["lost"]),
    ),
)


def stacked(blocks: Iterable[Image], image: Image, step: Callable[[float], None]) -> Image:
    top = 0
    for rows in blocks:
        image[top : top + len(rows)] = rows
        step((top := top + len(rows)) / len(image))
    return image


def confidence(result: Delineation, mask: Image) -> Iterator[Image]:
    top = 0
    for rows in confidence_rows(result):
        yield np.where(mask[top : (top := top + len(rows))] == MASK_NODATA, np.nan, rows)


def probability(result: Delineation, step: Callable[[float], None]) -> Image:
    assert result.probability is not None
    image = np.full(result.backscatter.source.shape, MASK_NODATA, np.uint8)
    for tile, values in result.probability():
        image[tile.slices] = np.nan_to_num(np.rint(values * _STEPS), nan=MASK_NODATA)
        step(tile.top / len(image))
    return image


def agreement(
    mask: Image, shares: Callable[[Window], Image], georeference: Georeference
) -> tuple[Image, dict[str, float]]:
    """With each class's area in km2. The map has water where at least half of a pixel is."""
    image, areas = np.empty_like(mask), np.zeros(MASK_NODATA + 1)
    for tile in tiles(Window.whole(mask.shape), _SIDE):
        mapped, found = shares(tile), mask[tile.slices]
        classes = np.where(mapped >= 0.5, 3 - 2 * (found == 1), 2 * (found == 1))
        classes[(found == MASK_NODATA) | np.isnan(mapped)] = MASK_NODATA
        image[tile.slices] = classes
        pixel = georeference.measure([shapely.box(*tile)])[0][0] / classes.size
        areas += np.bincount(classes.ravel(), minlength=len(areas)) * pixel / 1e6
    return image, {name: float(areas[n]) for n, (name, _) in enumerate(AGREEMENT.classes)}
