"""The mask, a flood's classes, the probability and a method's maps, on the source's grid."""

import errno
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio.control import GroundControlPoint

from raystrip.geo.georeference import Georeference
from raystrip.grid.shelf import give_memory_back
from raystrip.grid.window import Window
from raystrip.reading.rasters import gdal
from raystrip.reading.rasters.gdal_cache import CACHE
from raystrip.results.delineation import MASK_NODATA, Delineation
from raystrip.results.masking import CLASS_BAND, CLASSES, class_rows, mask_rows
from raystrip.writing.features import record_text

_MOST_CONTROLS = 10_000  # that a TIFF tag holds
_STEPS = 1024  # finer than any probability is known, and the rest compresses away


def write(delineation: Delineation, path: Path) -> None:
    if delineation.provenance["options"].get("layer") != "change":
        write_mask(delineation, path)
        return
    whole, record = Window.whole(delineation.backscatter.source.shape), record_text(delineation)
    rows, profile = class_rows(delineation), {"dtype": "uint8", "nodata": MASK_NODATA}
    write_band(path, CLASS_BAND, delineation.georeference, whole, rows, record, profile, CLASSES)


def write_mask(delineation: Delineation, path: Path) -> None:
    whole = Window.whole(delineation.backscatter.source.shape)
    profile = {"dtype": "uint8", "nodata": MASK_NODATA}
    _write(delineation, path, "water_mask", whole, mask_rows(delineation), profile)


def write_map(delineation: Delineation, name: str, path: Path) -> None:
    profile = {"dtype": "float32", "nodata": np.nan, "predictor": 3}
    _write(delineation, path, name, delineation.window, [delineation.maps[name]], profile)


def write_probability(delineation: Delineation, path: Path) -> None:
    """As a cloud-optimised GeoTIFF, which never stands in memory whole."""
    assert delineation.probability is not None
    whole, draft = Window.whole(delineation.backscatter.source.shape), path.with_name("~draft")
    profile = {"dtype": "float32", "nodata": np.nan, **placed(delineation.georeference, whole)}
    layout = {"compress": "deflate", "bigtiff": "if_safer"}
    give_memory_back()
    try:
        # GDAL would otherwise keep written blocks, up to a twentieth of the machine's memory.
        with CACHE.reading(id(draft), 0, 0), gdal.environment(), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            size = *whole.shape[::-1], 1
            with rasterio.open(
                draft, "w", "GTiff", *size, tiled=True, zlevel=1, **layout, **profile
            ) as dataset:
                dataset.set_band_description(1, "probability")
                dataset.update_tags(raystrip=record_text(delineation))
                for tile, values in delineation.probability():
                    dataset.write(np.rint(values * _STEPS) / _STEPS, 1, window=tile.slices)
                    if tile.left == delineation.window.left:
                        give_memory_back()
            give_memory_back()
            rasterio.shutil.copy(draft, path, "COG", level=3, resampling="average", **layout)
            # GDAL passes over a full disk when it closes a file. The full image comes last in it.
            with rasterio.open(path) as written:
                for _, block in written.block_windows(1):
                    written.read(1, window=block)
    except gdal.ERRORS as error:
        raise OSError(errno.EIO, f"the disk may be full: {error}") from None
    finally:
        CACHE.release(id(draft))
        draft.unlink(missing_ok=True)


def _write(
    delineation: Delineation,
    path: Path,
    name: str,
    window: Window,
    blocks: Iterable[NDArray[Any]],
    profile: dict[str, Any],
) -> None:
    georeference, record = delineation.georeference, record_text(delineation)
    write_band(path, name, georeference, window, blocks, record, profile)


def write_band(
    path: Path,
    name: str,
    georeference: Georeference,
    window: Window,
    blocks: Iterable[NDArray[Any]],
    record: str,
    profile: dict[str, Any],
    classes: Sequence[tuple[str, str]] = (),
) -> None:
    layout = {"tiled": True, "zlevel": 3, "bigtiff": "if_safer", **placed(georeference, window)}
    with rasterio.MemoryFile() as memory:
        with created(memory, window.shape, 1, **layout, **profile) as dataset:
            dataset.set_band_description(1, name)
            dataset.update_tags(raystrip=record)
            if classes:
                _name_classes(dataset, classes, path)
            top = 0
            for block in blocks:
                dataset.write(block, 1, window=((top, top + len(block)), (0, window.shape[1])))
                top += len(block)
        path.write_bytes(memory.getbuffer())


def created(memory: rasterio.MemoryFile, shape: tuple[int, ...], count: int, **profile: Any) -> Any:
    """A compressed raster. In memory, as GDAL passes over a full disk when it closes a file."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return memory.open("GTiff", shape[1], shape[0], count, compress="deflate", **profile)


def _name_classes(dataset: Any, classes: Sequence[tuple[str, str]], path: Path) -> None:
    """A TIFF has a place for the colours. GDAL and QGIS take the names from a file beside it."""
    names, colours = zip(*classes, strict=True)
    dataset.write_colormap(1, {n: tuple(bytes.fromhex(own[1:])) for n, own in enumerate(colours)})
    dataset.update_tags(1, **{f"class_{number}": name for number, name in enumerate(names)})
    listed = "".join(f"<Category>{name}</Category>" for name in names)
    band = f'<PAMRasterBand band="1"><CategoryNames>{listed}</CategoryNames></PAMRasterBand>'
    path.with_name(f"{path.name}.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>\n", "utf-8")


def placed(georeference: Georeference, window: Window) -> dict[str, Any]:
    crs = georeference.crs.to_wkt() if georeference.crs else None
    if georeference.controls is not None:
        pixels, lonlat = georeference.controls
        usable = np.flatnonzero(np.isfinite(lonlat).all(axis=1))
        pixels = pixels[np.random.default_rng(0).permutation(usable)[:_MOST_CONTROLS]]
        pixels = np.unique(pixels, axis=0)
        points = np.c_[(pixels - window[:2])[:, ::-1], georeference.by_controls.to_map(pixels)]
        return {"crs": crs, "gcps": [GroundControlPoint(*point) for point in points.tolist()]}
    if georeference.transform is None and window[:2] == (0, 0):
        return {}
    a, b, _, d, e, _ = georeference.transform or (1, 0, 0, 0, 1, 0)
    c, f = georeference.to_map(window[:2])[0]
    return {"crs": crs, "transform": rasterio.Affine(a, b, c, d, e, f)}
