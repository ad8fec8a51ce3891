"""From a raster source to measured bodies, tile by tile. Imports no GDAL."""
