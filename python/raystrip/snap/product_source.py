"""A product inside SNAP as a raster source."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter.bands import INCIDENCE_GRID, WATER_FRACTION, DescribedBand, is_named
from raystrip.errors import InputError
from raystrip.geo import geotools
from raystrip.geo.controls import lattice
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.snap import java


@dataclass(frozen=True)
class ProductBand(DescribedBand):
    name_in_product: str = ""  # as one date of a stack, the band loses part of its `name`


class ProductSource:
    """The bands that are as large as the scene."""

    def __init__(self, product: Any) -> None:
        self.name: str = product.getName()
        self.shape = (product.getSceneRasterHeight(), product.getSceneRasterWidth())
        self.georeference = _georeference(product, self.shape)
        self._handles = [
            band
            for band in product.getBands()
            if (band.getRasterHeight(), band.getRasterWidth()) == self.shape
        ]
        self.bands = [_describe(band) for band in self._handles]
        # Before terrain correction, the angle is a tie-point grid. It is offered as the last band.
        self._angles = product.getTiePointGrid(INCIDENCE_GRID)
        if self._angles is not None:
            self.bands.append(ProductBand(INCIDENCE_GRID, "deg"))

    def read_from(self, copy: Any) -> None:
        """Take the pixels from a product with the same bands."""
        self._handles = [copy.getBand(handle.getName()) for handle in self._handles]

    def withhold_map(self) -> int:
        """The index of LandWaterMask's band. It loses its name, so that it is no evidence."""
        for index, band in enumerate(self.bands):
            if is_named(band, WATER_FRACTION):
                self.bands[index] = replace(band, name="the map to compare with", auxiliary=True)
                return index
        raise InputError(
            f"--agreement-band needs the band land_water_fraction, which {self.name} lacks; "
            "use the graph compare-land-water-mask"
        )

    def read(self, band: int, window: Window) -> NDArray[np.float32]:
        # jpy takes no NumPy integers.
        block = [int(n) for n in (window.left, window.top, *reversed(window.shape))]
        values = np.zeros(window.shape, np.float32)
        if band == len(self._handles):
            self._angles.readPixels(*block, values)
            return values
        handle, keeps_zeros = self._handles[band], self.bands[band].zero_declared
        _with_pixels(handle).readPixels(*block, values)
        if handle.getValidPixelExpression() or (handle.isNoDataValueUsed() and not keeps_zeros):
            valid = np.zeros(window.shape, np.bool_)
            handle.readValidMask(*block, valid)
            values[~(valid | (keeps_zeros & (values == 0)))] = np.nan
        return values


def model_transform(product: Any) -> tuple[float, ...]:
    """From pixels to the coordinates of vector nodes: map units, or pixels if there is no map."""
    affine = java.Product.findImageToModelTransform(product.getSceneGeoCoding())
    first_row = affine.getScaleX(), affine.getShearX(), affine.getTranslateX()
    return *first_row, affine.getShearY(), affine.getScaleY(), affine.getTranslateY()


def _with_pixels(band: Any) -> Any:
    """Graph Builder hands on copies of an open product's bands, which its reader does not know."""
    if not band.isProductReaderDirectlyUsable():
        return band
    image = java.cast(band.getSourceImage().getImage(0), java.BandOpImage)
    return band if image is None else image.getBand()


def _describe(band: Any) -> ProductBand:
    zero_is_nodata = band.getNoDataValue() == band.getGeophysicalNoDataValue() == 0
    return ProductBand(
        band.getName(),
        band.getUnit() or "",
        java.ProductData.getTypeString(band.getDataType()),
        virtual=any(java.cast(band, kind) for kind in (java.VirtualBand, java.FilterBand)),
        zero_declared=band.isNoDataValueUsed() and zero_is_nodata,
        name_in_product=band.getName(),
    )


def _georeference(product: Any, shape: tuple[int, int]) -> Georeference:
    coding = product.getSceneGeoCoding()
    if coding is None or not coding.canGetGeoPos():
        return Georeference.none()
    if (transform := model_transform(product)) != (1, 0, 0, 0, 1, 0):
        # toWKT() throws on polar axes. Where PROJ lacks the projection, SNAP is asked for places.
        crs = geotools.for_proj(coding.getMapCRS().toString())
        with contextlib.suppress(InputError):
            if (on_map := Georeference.affine(transform, crs)).located:
                return on_map
    if (tie_points := java.cast(coding, java.TiePointGeoCoding)) is not None:
        return _from_grids(tie_points.getLonGrid(), tie_points.getLatGrid())
    rows, columns = (indices + 0.5 for indices in lattice(shape))
    pixels = [(x, y) for y in rows.tolist() for x in columns.tolist()]
    places = (coding.getGeoPos(java.PixelPos(x, y), None) for x, y in pixels)
    return Georeference.control_points(pixels, [(p.getLon(), p.getLat()) for p in places])


def _from_grids(longitude: Any, latitude: Any) -> Georeference:
    rows, columns = np.indices((latitude.getGridHeight(), latitude.getGridWidth())).reshape(2, -1)
    x = latitude.getOffsetX() + columns * latitude.getSubSamplingX()
    y = latitude.getOffsetY() + rows * latitude.getSubSamplingY()
    lonlat = [np.array(grid.getTiePoints()) for grid in (longitude, latitude)]
    return Georeference.control_points(np.column_stack([x, y]), np.column_stack(lonlat))
