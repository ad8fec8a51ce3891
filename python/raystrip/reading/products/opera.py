"""OPERA's RTC-S1: one burst, as a GeoTIFF for each layer beside an HDF5 file of metadata."""

import re

import numpy as np
from numpy.typing import NDArray

from raystrip.reading.products.product import Package, Product, Values, as_stored, shadow

MEMBER = re.compile(
    r"(?P<product>(.*/)?OPERA_L2_RTC-S1_[^/]*?_v\d+\.\d+)"
    r"[_.](?P<layer>(VV|VH|HH|HV|mask)(?=\.tif)|h5$)(\.tif)?"
)

_SHADOW = (1, 3)  # 2 is layover alone
_FILL = 255


def read(package: Package) -> Product:
    rasters, mask = package.images(), package.optional("mask")
    layers = [
        as_stored(raster, f"Gamma0_{name}", "intensity").without(mask, _is_fill)
        for name, raster in rasters.items()
    ]
    layers += shadow(mask, lambda values: np.isin(values, _SHADOW), _is_fill)
    return Product(package, "OPERA RTC", layers)


def _is_fill(values: Values) -> NDArray[np.bool_]:
    return ~(values < _FILL)
