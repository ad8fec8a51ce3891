"""The operator's target product."""

from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip.results.delineation import Delineation
from raystrip.snap import java
from raystrip.snap.images import Band
from raystrip.snap.vectors import add_node
from raystrip.writing.dimap_vectors import CHANGE_NODE, NODES, styled
from raystrip.writing.features import one_line, record

_METADATA = "RayStrip"
_NODES = {  # the first is drawn on top
    **CHANGE_NODE,
    **NODES,
    "rejected": (
        "Bodies that were left out, each with the reason",
        "fill:#ff00ff; fill-opacity:0.15; stroke:#ff00ff; stroke-width:1.0",
    ),
    "zones": ("The areas in each zone", "fill-opacity:0.0; stroke:#00ff00; stroke-width:1.0"),
}


class Target:
    """The source's geocoding, metadata and vectors, and bands that have no pixels yet."""

    def __init__(self, source: Any, copy_bands: bool, bands: Sequence[Band]) -> None:
        self._size = source.getSceneRasterWidth(), source.getSceneRasterHeight()
        self.product = copy_product(source, copy_bands)
        names = [*(band.name for band in bands), *(f"water_{layer}" for layer in _NODES)]
        self._suffix = _free_suffix(self.product, names)
        self.bands = [_add_band(self.product, band.name + self._suffix, band) for band in bands]

    def set_images(self, images: list[NDArray[Any]]) -> None:
        """Only while the operator initialises: later, Merge would silently write zeros."""
        for band, image in zip(self.bands, images, strict=True):
            band.setSourceImage(java.ImageUtils.createRenderedImage(*self._size, samples(image)))

    def take_bands(self, stored: Any, names: list[str]) -> None:
        """Serve these copies of the source's bands from `stored`."""
        for name in names:
            self.product.getBand(name).setSourceImage(stored.getBand(name).getSourceImage())

    def add_result(self, result: Delineation, message: str) -> None:
        for layer in filter(result.layers.__contains__, _NODES):
            name = f"water_{layer}{self._suffix}"
            add_node(self.product, name, styled(result.layers[layer]), *_NODES[layer])
        element = _metadata(_METADATA + self._suffix, record(result) | {"message": message})
        self.product.getMetadataRoot().addElement(element)


def samples(image: NDArray[Any]) -> Any:
    flat = np.ascontiguousarray(image).ravel()
    if flat.dtype == np.uint8:
        return java.ProductData.createUnsignedInstance(flat)
    return java.ProductData.createInstance(flat)


def copy_product(source: Any, with_bands: bool) -> Any:
    size = source.getSceneRasterWidth(), source.getSceneRasterHeight()
    product = java.Product(source.getName(), source.getProductType(), *size)
    # The bands first, or the masks that refer to them are left behind.
    for band in source.getBands() if with_bands else ():
        if virtual := java.cast(band, java.VirtualBand):
            java.ProductUtils.copyVirtualBandWithStatistics(product, virtual, band.getName(), False)
        else:
            java.ProductUtils.copyBand(band.getName(), source, product, True)
    java.ProductUtils.copyProductNodes(source, product)
    return product


def _free_suffix(product: Any, names: list[str]) -> str:
    """Nothing, or _2, _3... if the source has been through the operator before."""

    def is_free(suffix: str) -> bool:
        return not product.getMetadataRoot().containsElement(_METADATA + suffix) and not any(
            product.containsRasterDataNode(name) or product.getVectorDataGroup().contains(name)
            for name in (own + suffix for own in names)
        )

    return next(filter(is_free, (f"_{run}" if run > 1 else "" for run in count(1))))


def _add_band(product: Any, name: str, meant: Band) -> Any:
    band = product.addBand(name, getattr(java.ProductData, f"TYPE_{meant.dtype.upper()}"))
    band.setDescription(meant.description)
    band.setScalingFactor(meant.scale)
    band.setNoDataValue(float(meant.nodata))
    band.setNoDataValueUsed(True)
    points = [java.ColorPaletteDefPoint(at, java.Color.decode(own)) for at, own in meant.ramp]
    if meant.classes:
        coding = java.IndexCoding(name)
        for number, (label, colour) in enumerate(meant.classes):
            coding.addIndex(index := label.replace(" ", "_"), number, label)
            points.append(
                java.ColorPaletteDefPoint(float(number), java.Color.decode(colour), index)
            )
        product.getIndexCodingGroup().add(coding)
        band.setSampleCoding(coding)
    if points:
        band.setImageInfo(java.ImageInfo(java.ColorPaletteDef(points)))
    return band


def _metadata(name: str, entries: dict[str, Any]) -> Any:
    element = java.MetadataElement(name)
    for key, value in entries.items():
        if isinstance(value, dict):
            element.addElement(_metadata(key, value))
        elif value not in (None, [], ""):
            element.setAttributeString(key, one_line(str(value)))
    return element
