"""Whatever GDAL opens, as a source."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.windows
from numpy.typing import NDArray

from raystrip.errors import InputError
from raystrip.formats.filesource import FileSource
from raystrip.scene.backscatter import check_size
from raystrip.scene.bands import DescribedBand
from raystrip.scene.georeference import Georeference
from raystrip.scene.source import Window

_CACHE_BYTES = 320 << 20


@contextmanager
def _gdal() -> Iterator[None]:
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield


class RasterSource(FileSource):
    def __init__(self, path: Path) -> None:
        self.name = path.name
        with _gdal():
            try:
                self._dataset = dataset = rasterio.open(path)
            except rasterio.errors.RasterioError:
                raise InputError(f"{path} is no raster that GDAL can read") from None
            self.shape = dataset.shape
            check_size(self.name, self.shape)
            self.files = tuple(map(Path, dataset.files))
            self.bands = [
                DescribedBand(name or "", unit or "", dtype)
                for name, unit, dtype in zip(
                    dataset.descriptions, dataset.units, dataset.dtypes, strict=True
                )
            ]
            self.georeference = Georeference.none()
            if not dataset.transform.is_identity:
                self.georeference = Georeference.affine(dataset.transform, dataset.crs)
            elif points := dataset.gcps[0]:
                self.georeference = Georeference.control_points(
                    [(p.col, p.row) for p in points], [(p.x, p.y) for p in points]
                )

    def read(self, band: int, window: Window) -> NDArray[Any]:
        kind = np.complex64 if "complex" in self.bands[band].dtype else np.float32
        with _gdal():
            values = self._dataset.read(
                band + 1, window=rasterio.windows.Window.from_slices(*window.slices), out_dtype=kind
            )
        if self._dataset.nodatavals[band] is not None:
            values[values == self._dataset.nodatavals[band]] = np.nan
        return values

    def close(self) -> None:
        self._dataset.close()
