"""The one way in for everything that can be outlined."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

from raystrip.errors import InputError
from raystrip.options import Held, is_address, without_secrets
from raystrip.reading.own_outputs import without_own_outputs
from raystrip.reading.products import providers
from raystrip.reading.products.delivery import Archive, Delivery, Folder, Hdf5, is_archive
from raystrip.reading.products.joining import join, repetition
from raystrip.reading.rasters import stac
from raystrip.reading.rasters.arrays import ArraySource
from raystrip.reading.rasters.dimap_source import DimapSource
from raystrip.reading.rasters.filesource import FileSource, is_remote
from raystrip.reading.rasters.stack import Stack
from raystrip.reading.rasters.variables import open_dataset
from raystrip.reading.rasters.zarr_source import is_store, open_store

Opener = Callable[[], FileSource]

RASTER = re.compile(r"(?i)(?<!_STATS)\.(tiff?|dim|hdr|h5|nc|zip|tar\.gz)$")
_HEADER = re.compile(r"(?i)(^|/)(product|(TSX|TDX|PAZ)1_SAR[^/]*)\.xml$")
_PREVIEW = re.compile(r"(?i)browse|quick-?look|thumbnail|preview")
_MOST_PARTS = 256


def open_source(what: Any) -> FileSource:
    """Open a path, an address or an array; or several that make one scene."""
    listed = list(what) if isinstance(what, list | tuple) else [what]
    listed = [os.fsdecode(own) if isinstance(own, os.PathLike) else own for own in listed]
    listed = [own.value if isinstance(own, Held) else own for own in listed]
    names = [own for own in listed if isinstance(own, str)]
    openers = [partial(_open_group, group) for group in providers.grouped(names)]
    openers += [partial(_open_object, own) for own in listed or [what] if not isinstance(own, str)]
    try:
        source = _joined(_title(names) or "the arrays", openers)
    except OSError as error:
        name = error.filename or _title(names)
        raise InputError(f"{name} cannot be read ({error.strerror}); check the file") from None
    if why := source.georeference.objection(source.shape):
        source.close()
        raise InputError(f"{source.name} has {why}; assign its true coordinate system")
    return source


def _title(names: Sequence[str]) -> str:
    return " + ".join(Path(without_secrets(name)).name for name in names)


def _open_object(what: Any) -> FileSource:
    if hasattr(what, "data_vars"):
        return open_dataset(what)
    if hasattr(what, "dtype") and hasattr(what, "ndim"):
        return ArraySource(what)
    if item := stac.document_of(what):
        return stac.open_item(item)
    raise InputError(
        f"this {type(what).__name__} is no image; give a path or an address, a NumPy array, "
        "an xarray.DataArray or Dataset, or a list of those"
    )


def _open_group(names: Sequence[str]) -> FileSource:
    """One name, or several files of one product."""
    openers = [partial(_open, name) for name in names]
    return providers.open_named(names) or _joined(_title(names), openers)


def _open(name: str) -> FileSource:
    if item := stac.document_of(name):
        return stac.open_item(item)
    if is_address(name):
        return _open_with_gdal(name)
    path = Path(name).expanduser()
    if not path.exists():
        if is_remote(name):
            fix = "give its https address, or download it"
            raise InputError(f"{without_secrets(name)} is on the network; {fix}")
        if not re.match(r"/vsi\w+/|[A-Z][A-Z0-9_]+:", name):  # GDAL's names for parts of files
            raise InputError(f"{name} does not exist; check the name")
        return _open_with_gdal(name)
    if path.is_dir():
        return _open_folder(path)
    if not path.is_file() or path.stat().st_size == 0:
        raise InputError(f"{name} is empty, so no raster; copy or download it again")
    if _is_hdf5(path) and (product := _open_products(Hdf5(path))):
        return product
    if is_archive(path):
        return _open_products(archive := Archive(path)) or _open_plain(archive)
    if path.suffix.lower() == ".dim":
        return DimapSource(path)
    if path.suffix.lower() == ".hdr":
        path = _envi_data(path)
    if path.suffix == ".img" and (header := _dimap_header(path.parent)):
        source = DimapSource(header, only=path)  # for the geocoding and the no-data value
        if source.bands:
            return source
    return _open_with_gdal(str(path))


def _open_with_gdal(name: str) -> FileSource:
    from raystrip.reading.rasters.gdal_source import open_raster

    return open_raster(name)


def _open_folder(folder: Path) -> FileSource:
    if header := _dimap_header(folder):
        return DimapSource(header)
    if is_store(folder):
        return open_store(folder)
    if source := _open_products(delivery := Folder(folder)):
        return source
    if images := sorted(header.with_suffix(".img") for header in folder.glob("*.hdr")):
        return _joined(folder.name, [partial(_open, str(image)) for image in images])
    return _open_plain(delivery)


def _open_products(delivery: Delivery) -> FileSource | None:
    packages = providers.packages(delivery)
    openers = [partial(providers.read, *package) for package in packages]
    return _one_scene(delivery.path, openers) if openers else None


def _open_plain(delivery: Delivery) -> FileSource:
    """A folder or an archive of no known provider: GDAL's own formats, or the rasters in it."""
    from raystrip.reading.rasters.gdal import UnknownFormatError

    path = delivery.path
    with suppress(UnknownFormatError):
        return _open_with_gdal(str(path))
    if len(headers := [name for name in delivery.members if _HEADER.search(name)]) == 1:
        with suppress(InputError):  # GDAL knows these providers
            source = delivery.raster(headers[0])
            source.name = path.absolute().name
            return source
    rasters = [name for name in delivery.members if RASTER.search(name)]
    rasters = [name for name in rasters if not _PREVIEW.search(name)] or rasters
    if not rasters:
        what = "a folder" if path.is_dir() else "an archive"
        held = f"only {_some(delivery.members)}" if delivery.members else "nothing"
        raise InputError(
            f"{path} is {what} with no product or GeoTIFF: it holds {held}; name a raster file"
        )
    if path.is_dir():
        files = without_own_outputs([str(path / name) for name in rasters])
        nearest = min(len(Path(file).parts) for file in files)
        files = [file for file in files if len(Path(file).parts) == nearest]
        return _one_scene(path, [partial(_open, file) for file in files])
    if packed := [name for name in rasters if not name.lower().endswith((".tif", ".tiff"))]:
        raise InputError(f"{path} holds {_some(packed)}, which cannot be read in place; unpack it")
    return _one_scene(path, [partial(delivery.raster, name) for name in rasters])


def _one_scene(path: Path, openers: Sequence[Opener]) -> FileSource:
    """All that a folder or an archive holds. No file was chosen, so none may go unused."""
    fix = "name the files of one scene, or name them all and give an output folder"
    if len(openers) > _MOST_PARTS:
        raise InputError(f"{path} holds {len(openers):,} rasters or products; {fix}")
    source = _joined(path.absolute().name, openers)
    if len(openers) > 1 and isinstance(source, Stack) and (twice := repetition(source.parts)):
        source.close()
        raise InputError(f"{path} holds several scenes: {twice}; {fix}")
    return source


def _joined(name: str, openers: Sequence[Opener]) -> FileSource:
    with ExitStack() as opened:
        source = join(name, [opened.enter_context(opener()) for opener in openers])
        opened.pop_all()
    return source


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as stream:  # GDAL would blame the format for a lack of permission
        return stream.read(4) == b"\x89HDF"


def _dimap_header(folder: Path) -> Path | None:
    folder = folder if folder.suffix else folder.resolve()
    if folder.suffix.lower() != ".data" or not folder.with_suffix(".dim").is_file():
        return None
    return folder.with_suffix(".dim")


def _envi_data(header: Path) -> Path:
    for suffix in (".img", ".dat", ".bin", ".raw", ".bsq", ".bil", ".bip", ""):
        if header.with_suffix(suffix).is_file():
            return header.with_suffix(suffix)
    raise InputError(f"the data file of {header} is missing; put the .img file beside it")
