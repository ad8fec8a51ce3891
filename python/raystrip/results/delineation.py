"""A finished result in pixel space, as every writer and the SNAP operator take it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.backscatter.intensity import Backscatter
from raystrip.geo.georeference import Georeference
from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window
from raystrip.pipeline.method import TileView

MASK_NODATA = 255


@dataclass(frozen=True)
class Layer:
    """Shapely geometries in pixel coordinates, and one array per attribute.

    Columns are float (NaN where unknown), int32, bool, or object arrays of str.
    """

    geometry: NDArray[np.object_]
    columns: dict[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(self.geometry)

    def where(self, kept: NDArray[np.bool_]) -> "Layer":
        return Layer(self.geometry[kept], {name: own[kept] for name, own in self.columns.items()})


@dataclass(frozen=True)
class Delineation:
    contours: Layer  # polygons or multipolygons
    shorelines: Layer  # line strings
    edge_points: Layer  # points
    strips: NDArray[np.void]  # the edge points again as EDGE_POINT rows, for drawing
    backscatter: Backscatter
    window: Window  # the part of the source that was looked at
    provenance: dict[str, Any]  # JSON-ready: version, source, options, guesses, facts
    message: str  # one line: what was found, or why nothing was
    maps: dict[str, NDArray[np.float32]] = field(default_factory=dict)  # on `window`
    region: shapely.Geometry | None = None  # of interest, if one was given
    rejected: Layer | None = None  # the bodies that were left out, with the reason
    probability: Callable[[], Iterator[tuple[Window, NDArray[np.float32]]]] | None = None
    change: Layer | None = None  # polygons of water gained and lost, if that was asked for
    unknown: NDArray[np.object_] | None = None  # and of what one of the two dates did not see
    hints: Layer | None = None  # with a change: brighter ground, and where radar cannot tell
    zones: Layer | None = None
    views: Callable[[], Iterable[TileView]] | None = None  # with an earlier scene
    against: str = ""  # the name of the earlier state
    cautions: Sequence[str] = ()  # the message's words on how the dates fit, or on the wind

    @property
    def georeference(self) -> Georeference:
        return self.backscatter.source.georeference

    @property
    def layers(self) -> dict[str, Layer]:
        names = "contours", "shorelines", "edge_points", "change", "rejected", "hints", "zones"
        return {name: own for name in names if (own := getattr(self, name)) is not None}

    def mask(self, window: Window) -> NDArray[np.uint8]:
        """1 where a pixel's centre is in a body, 0 elsewhere, MASK_NODATA where not searched."""
        mask = (rasterize(self.contours.geometry, window) > 0).astype(np.uint8)
        mask[np.isnan(self.backscatter.read(window)[0])] = MASK_NODATA
        if self.region is not None:
            mask[rasterize([self.region], window) == 0] = MASK_NODATA
        return mask
