"""A tile of JAXA's yearly PALSAR and PALSAR-2 mosaics, as GeoTIFF or, in older years, ENVI."""

import re
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter.bands import DescribedBand
from raystrip.grid.window import Window
from raystrip.reading.products.product import Layer, Package, Product, Values, as_stored, shadow
from raystrip.reading.rasters.filesource import FileSource

# Tiles of the 1990s are JERS-1's, which has another calibration.
MEMBER = re.compile(
    r"(?P<product>(.*/)?[NS]\d\d[EW]\d{3}_(20)?[0-8]\d)"
    r"_(sl_)?(?P<layer>HH|HV|VH|VV|mask|date|linci)(_[A-Z][A-Z0-9_]{5})?(\.tif)?"
)

_GAIN = 10 ** (-83 / 20)  # gamma0 = 10 log10(DN^2) - 83 dB
_FILL = 1  # and 0, in the older tiles
_SHADOW = (150, 3)  # the second where ScanSAR fills a gap


def read(package: Package) -> Product:
    rasters, mask = package.images(), package.optional("mask")
    layers = [
        _calibrated(raster, f"Gamma0_{name}").without(mask, _is_fill)
        for name, raster in rasters.items()
    ]
    layers += shadow(mask, lambda values: np.isin(values, _SHADOW), _is_fill)
    product = Product(package, "JAXA PALSAR mosaic", layers)
    product.acquired = datetime(2000 + int(package.product[-2:]), 1, 1)
    return product


def _calibrated(raster: FileSource, name: str) -> Layer:
    if "int" not in raster.bands[0].dtype:  # converted since, in a way that only the values tell
        return as_stored(raster, name, "")

    def read(window: Window) -> Values:
        numbers = raster.read(0, window)
        return np.where(numbers > _FILL, numbers * np.float32(_GAIN), np.float32("nan"))

    return Layer(DescribedBand(name, "amplitude"), read)


def _is_fill(values: Values) -> NDArray[np.bool_]:
    return ~(values > 0)
