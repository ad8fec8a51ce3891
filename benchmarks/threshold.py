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
    intensity, transform, crs = source.read(1), source.transform, source.crs
intensity[np.isnan(intensity)] = 0.1  # no-data counts as land
decibels = 10 * np.log10(ndimage.uniform_filter(intensity, 5, output=intensity))
water = rasterio.features.sieve((decibels < threshold_otsu(decibels)).astype(np.uint8), 25)
shapes = rasterio.features.shapes(water, water > 0, transform=transform)
polygons = shapely.to_wkb([shapely.geometry.shape(shape) for shape, _ in shapes])
pyogrio.raw.write(sys.argv[2], polygons, [], [], geometry_type="Polygon", crs=crs.to_wkt())
