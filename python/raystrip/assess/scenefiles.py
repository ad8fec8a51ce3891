"""Simulated scenes as GeoTIFF, and the masks that they are drawn on."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray

from raystrip.assess.masks import classify, exists, mask_bands, split_band
from raystrip.assess.simulate import DESIGNS, Scene
from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.reading.rasters import gdal
from raystrip.reading.rasters.sources import open_source
from raystrip.results.delineation import MASK_NODATA
from raystrip.writing import checksum, geotiff, outputs

_MOST_PIXELS = 8192**2
_OPEN_SEA = (10, 0, 500_000, 0, -10, 4_000_000), "EPSG:32625"  # 10 m pixels, mid-Atlantic


def names(path: Path) -> list[Path]:
    """Those of the image and of its truth."""
    return [path, path.with_suffix(f".truth{path.suffix}")]


def check(
    path: Path, inputs: Iterable[Path] = (), others: Sequence[Path] = (), overwrite: bool = False
) -> None:
    """Refuse to write a scene here, and `others` beside it, unless nothing of value is lost."""
    outputs.check([*names(path), *others], inputs, overwrite, partial(_is_own, path))


def _is_own(scene: Path, file: Path) -> bool:
    """With no checksum, a scene is known by its layout, and by its truth or its made-up place."""
    if file not in names(scene) or not file.is_file():
        return False
    with suppress(OSError, ValueError, *gdal.ERRORS):
        if (is_intact := checksum.matches(file)) is not None:
            return is_intact
        with gdal.open_dataset(str(scene)) as image:
            layout = image.dtypes, image.units, image.descriptions, str(image.nodata)
            is_scene = layout == (("float32",), ("intensity",), (None,), "nan")
            if not is_scene or "checksum" in image.tags():
                return False
            if file == scene and (image.transform[:6], image.crs) == _OPEN_SEA:
                return True
            with gdal.open_dataset(str(names(scene)[1])) as truth:
                is_truth = (truth.dtypes, truth.nodata) == (("uint8",), MASK_NODATA)
                return is_truth and (truth.shape, truth.transform) == (image.shape, image.transform)
    return False


def read_mask(text: str) -> tuple[NDArray[np.int8], Georeference, tuple[Path, ...]]:
    """A mask, its place and its files."""
    name, wanted = split_band(text)
    if not exists(name):
        raise InputError(f"{text} is no scene and no file; give {', '.join(DESIGNS)} or a mask")
    with open_source(name) as source:
        if math.prod(source.shape) > _MOST_PIXELS:
            raise InputError(f"{source.name} has over 8192 x 8192 pixels; give a part of it")
        band = mask_bands(source, wanted)[0]
        values = source.read(band, Window.whole(source.shape))
        return classify(values, source, band), source.georeference, source.files


def write(
    scene: Scene, path: Path, georeference: Georeference | None = None, overwrite: bool = False
) -> None:
    truth = np.where(np.isnan(scene.intensity), MASK_NODATA, scene.truth).astype(np.uint8)
    bands: list[tuple[NDArray[Any], str, float]]
    bands = [(scene.intensity, "intensity", np.nan), (truth, "", MASK_NODATA)]
    georeference = georeference or Georeference.affine(*_OPEN_SEA)
    placed = geotiff.placed(georeference, Window.whole(truth.shape))
    with outputs.together((), overwrite, partial(_is_own, path)) as stage:
        for name, (values, unit, nodata) in zip(names(path), bands, strict=True):
            profile = {"dtype": values.dtype, "nodata": nodata, **placed}
            with rasterio.MemoryFile() as memory:
                with geotiff.created(memory, truth.shape, 1, **profile) as dataset:
                    dataset.update_tags(checksum=checksum.BLANK)
                    dataset.write(values, 1)
                    dataset.units = (unit,)
                stage(name).write_bytes(memory.getbuffer())
