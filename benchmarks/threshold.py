"""What users script today: boxcar, Otsu, sieve, polygons.

python benchmarks/threshold.py SCENE.tif OUT.gpkg
"""

import sys

import numpy as np
import pyogrio.raw
import rasterio
import rasterio.features
import shapely
from scipy import ndimage
from skimage.filters import threshold_otsu

with rasterio.open(sys.argv[1]) as source:
    decibels = 10 * np.log10(ndimage.uniform_filter(source.read(1), 5))
    transform, crs = source.transform, source.crs
water = rasterio.features.sieve((decibels < threshold_otsu(decibels)).astype(np.uint8), 25)
shapes = rasterio.features.shapes(water, water > 0, transform=transform)
polygons = shapely.to_wkb([shapely.geometry.shape(shape) for shape, _ in shapes])
pyogrio.raw.write(sys.argv[2], polygons, [], [], geometry_type="Polygon", crs=crs.to_wkt())
