"""Digital Earth Africa's Sentinel-1 RTC: a GeoTIFF for each layer of a tile and date."""

import re

from raystrip.reading.products.product import Package, Product, as_stored, shadow

MEMBER = re.compile(
    r"(?P<product>(.*/)?s1_rtc_[^/]*\d{4}_\d\d_\d\d)_(?P<layer>VV|VH|HH|HV|MASK|ANGLE|AREA)\.tif"
)

_FILL, _SHADOW = 0, 2


def read(package: Package) -> Product:
    layers = [as_stored(own, f"Gamma0_{name}", "") for name, own in package.images().items()]
    layers += shadow(package.optional("MASK"), lambda own: own == _SHADOW, lambda own: own == _FILL)
    return Product(package, "Digital Earth Africa RTC", layers)
