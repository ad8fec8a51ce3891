"""Sentinel-1 RTC from ASF's HyP3, as its product guide and each product's README lay it out."""

import re

import numpy as np
from numpy.typing import NDArray

from raystrip.reading.products.product import Package, Product, Values, as_stored, shadow

_NAME = (
    r"S1[A-Z]_\w\w_\d{8}T\d{6}_\w{3}_RTC\d+_\w_(?P<radiometry>[gs])(?P<scale>[pad])\w{4}_[^\W_]+"
)
MEMBER = re.compile(
    rf"(?P<product>(.*/)?{_NAME})_(?P<layer>VV|VH|HH|HV|ls_map|dem|inc_map|area|rgb)\.tif"
)

_QUANTITIES = {"g": "Gamma0", "s": "Sigma0"}
_UNITS = {"p": "intensity", "a": "amplitude", "d": "intensity_db"}
_FACING_AWAY, _IN_SHADOW = 8, 16  # bits of the map; 0 is a pixel that was not tested


def read(package: Package) -> Product:
    name = re.search(f"{_NAME}$", package.product)
    assert name is not None
    quantity, unit = _QUANTITIES[name["radiometry"]], _UNITS[name["scale"]]
    images = package.images().items()
    layers = [as_stored(raster, f"{quantity}_{own}", unit) for own, raster in images]
    layers += shadow(package.optional("ls_map"), _is_shadow, lambda values: values == 0)
    if dem := package.optional("dem"):
        layers.append(as_stored(dem, "elevation", "m"))
    if angles := package.optional("inc_map"):
        layers.append(as_stored(angles, "localIncidenceAngle", "rad"))
    return Product(package, "HyP3 RTC", layers)


def _is_shadow(values: Values) -> NDArray[np.bool_]:
    return values.astype(np.uint8) & (_FACING_AWAY | _IN_SHADOW) > 0
