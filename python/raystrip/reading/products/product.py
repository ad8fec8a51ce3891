"""The protocol of a provider's reader, and the source that every such reader makes."""

import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter.bands import DescribedBand
from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.options import POLARISATIONS
from raystrip.reading.dates import date_in
from raystrip.reading.products.delivery import Delivery
from raystrip.reading.rasters.filesource import FileSource
from raystrip.reading.rasters.stack import grid_difference

Values = NDArray[Any]
Classes = Callable[[Values], NDArray[np.bool_]]  # picks pixels by a mask's values


class Provider(Protocol):
    """A module that reads one kind of product."""

    # Finds a product's members by their paths. Its groups are `product`, which is the same for
    # all members of one, and `layer`.
    MEMBER: re.Pattern[str]

    def read(self, package: "Package") -> "Product": ...


@dataclass
class Package:
    """The members of one product. It keeps what it opens, and they must share a grid."""

    delivery: Delivery
    product: str
    name: str = ""  # for messages
    layers: dict[str, str] = field(default_factory=dict)  # the member for each layer
    rasters: list[FileSource] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    closing: ExitStack = field(default_factory=ExitStack)

    @property
    def title(self) -> str:
        """The provider's name for it, unless that is the delivery's own."""
        return self.product.rstrip("/").rpartition("/")[2]

    def images(self) -> dict[str, FileSource]:
        """The backscatter, by its polarisation."""
        if found := {name: self.raster(name) for name in POLARISATIONS if name in self.layers}:
            return found
        raise InputError(
            f"{self.name} has no backscatter file, only {', '.join(self.layers.values())}; "
            "download the whole product"
        )

    def raster(self, layer: str) -> FileSource:
        raster = self.closing.enter_context(self.delivery.raster(self.layers[layer]))
        if self.rasters and (difference := grid_difference(self.rasters[0], raster)):
            raise InputError(
                f"{self.rasters[0].name} and {raster.name} are not on one grid ({difference}); "
                "cut all files of the product alike, or move the odd one away"
            )
        self.rasters.append(raster)
        self.files += raster.files
        return raster

    def optional(self, layer: str) -> FileSource | None:
        return self.raster(layer) if layer in self.layers else None


@dataclass(frozen=True)
class Layer:
    band: DescribedBand
    read: Callable[[Window], Values]

    def without(self, mask: FileSource | None, invalid: Classes) -> "Layer":
        def read(window: Window) -> Values:
            values = self.read(window)
            if mask is not None:
                values[invalid(mask.read(0, window))] = np.nan
            return values

        return Layer(self.band, read)


class Product(FileSource):
    def __init__(
        self,
        package: Package,
        kind: str,
        layers: Sequence[Layer],
        georeference: Georeference | None = None,
    ) -> None:
        first = package.rasters[0]
        self.name, self.kind, self.shape = package.name, kind, first.shape
        self.georeference = georeference or first.georeference
        self.acquired = date_in(package.title) or date_in(package.name)
        self.bands = [layer.band for layer in layers]
        self.files = tuple(dict.fromkeys(package.files))
        self._layers, self._closing = layers, package.closing

    def read(self, band: int, window: Window) -> Values:
        return self._layers[band].read(window)

    def close(self) -> None:
        self._closing.close()


def as_stored(raster: FileSource, name: str, unit: str) -> Layer:
    stored = raster.bands[0]
    zero_declared = isinstance(stored, DescribedBand) and stored.zero_declared
    band = DescribedBand(name, unit, stored.dtype, zero_declared=zero_declared)
    return Layer(band, lambda window: raster.read(0, window))


def shadow(mask: FileSource | None, shadowed: Classes, invalid: Classes) -> list[Layer]:
    """A provider's mask as SNAP's band, in which 2 is shadow; nothing if there is no mask."""
    if mask is None:
        return []

    def read(window: Window) -> Values:
        values = mask.read(0, window)
        unknown = np.isnan(values) | invalid(values)
        return np.where(unknown, np.float32("nan"), np.float32(2) * shadowed(np.nan_to_num(values)))

    return [Layer(DescribedBand("layover_shadow_mask", "class", "uint8"), read)]
