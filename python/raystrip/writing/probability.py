"""The probability as a cloud-optimised GeoTIFF, which never stands in memory whole."""

import errno
import warnings
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil

from raystrip.grid.window import Window
from raystrip.reading.rasters import gdal
from raystrip.results.delineation import Delineation
from raystrip.writing.features import record_text
from raystrip.writing.geotiff import placed

_STEPS = 1024  # finer than any probability is known, and the rest compresses away


def write(delineation: Delineation, path: Path) -> None:
    assert delineation.probability is not None
    whole, draft = Window.whole(delineation.backscatter.source.shape), path.with_name("~draft")
    profile = {"dtype": "float32", "nodata": np.nan, **placed(delineation.georeference, whole)}
    layout = {"compress": "deflate", "bigtiff": "if_safer"}
    try:
        with gdal.environment(), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            size = *whole.shape[::-1], 1
            with rasterio.open(
                draft, "w", "GTiff", *size, tiled=True, zlevel=1, **layout, **profile
            ) as dataset:
                dataset.set_band_description(1, "probability")
                dataset.update_tags(raystrip=record_text(delineation))
                for tile, values in delineation.probability():
                    window = (tile.top, tile.bottom), (tile.left, tile.right)
                    dataset.write(np.rint(values * _STEPS) / _STEPS, 1, window=window)
            rasterio.shutil.copy(draft, path, "COG", level=3, resampling="average", **layout)
            # GDAL passes over a full disk when it closes a file. The full image comes last in it.
            with rasterio.open(path) as written:
                for _, block in written.block_windows(1):
                    written.read(1, window=block)
    except gdal.ERRORS as error:
        raise OSError(errno.EIO, f"the disk may be full: {error}") from None
    finally:
        draft.unlink(missing_ok=True)
