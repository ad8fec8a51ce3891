"""Opening files with GDAL: offline, with a bounded cache, and with one line for what fails."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.enums import Interleaving
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from raystrip.errors import InputError
from raystrip.options import is_address, without_secrets
from raystrip.reading.rasters import headers
from raystrip.reading.rasters.filesource import PATIENCE, is_remote, require_bytes

_ONLINE_DRIVERS = frozenset(
    {"DAAS", "EEDAI", "HTTP", "NGW", "OGCAPI", "PLMOSAIC", "STACIT", "STACTA", "WCS", "WMS", "WMTS"}
)
_SETTINGS = {
    # Two guards against a source that points to a server in a way that `check_file` cannot see.
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://",
    "GDAL_HTTPS_PROXY": "offline://",
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": False,  # a file beside each .tar.gz that is read
    "GDAL_ERROR_ON_LIBJPEG_WARNING": True,  # or else a truncated picture ends in grey
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": False,  # which does not notice truncation
}
_DEEPEST_LINK = 8
ERRORS = (RasterioError, CPLE_BaseError)


class UnknownFormatError(InputError):
    """No driver of GDAL knows the file or the folder."""


def environment(name: str = "") -> rasterio.Env:
    """Offline, but for the one address that `name` may be."""
    if not is_address(name):
        return rasterio.Env(**_SETTINGS)
    return rasterio.Env(
        CPL_VSIL_CURL_ALLOWED_FILENAME=f"/vsicurl/{name}",
        CPL_VSIL_CURL_NON_CACHED="/vsicurl/",  # or else a fault would be remembered
        GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR",
        GDAL_HTTP_CONNECTTIMEOUT=PATIENCE,
        GDAL_HTTP_LOW_SPEED_TIME=PATIENCE,
        GDAL_HTTP_LOW_SPEED_LIMIT=1,
        GDAL_HTTP_MAX_RETRY=2,
        GDAL_HTTP_RETRY_DELAY=1,
    )


def not_fetched(address: str, error: BaseException) -> InputError:
    name = without_secrets(address)
    why = re.sub(r"\S*(://|/vsicurl)\S*", "it", " ".join(str(_first(error)).split()))[:120]
    if "not recognized as" in why:
        return InputError(f"{name} is no GeoTIFF; give a COG or a STAC item, or download it")
    return InputError(
        f"{name} cannot be fetched ({why.rstrip('.')}); check the address and the network"
    )


def open_dataset(name: str) -> Any:
    """A file, or a part of one that is named as GDAL does: NETCDF:"scene.nc":Sigma0_VV."""
    with environment(name) as env, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        if is_address(name):  # no format that could name other addresses
            try:
                return rasterio.DatasetReader(f"/vsicurl/{name}", driver=["GTiff"])
            except (*ERRORS, ValueError) as error:
                raise not_fetched(name, error) from None
        drivers = [driver for driver in env.drivers() if driver not in _ONLINE_DRIVERS]
        try:
            dataset = rasterio.DatasetReader(name, driver=drivers)
            if not is_plain_tiff(dataset):
                return dataset
            # SNAP writes each band as one strip, which GDAL would otherwise load whole.
            with dataset, rasterio.Env(GTIFF_DIRECT_IO=True):
                return rasterio.DatasetReader(name, driver=["GTiff"])
        except (*ERRORS, ValueError) as error:
            kind = UnknownFormatError if _is_unknown(error) else InputError
            raise kind(_why_not(name, error)) from None


def cause(error: BaseException) -> str:
    """GDAL's own first complaint."""
    return " ".join(str(_first(error)).split()).rstrip(".")[:200]


def _first(error: BaseException) -> BaseException:
    return error if error.__cause__ is None else _first(error.__cause__)


def check_file(path: Path, depth: int = 0) -> None:
    """Refuse what GDAL would read without complaint: a cut NetCDF file, a VRT with a bad source."""
    if not path.is_file():
        return
    with path.open("rb") as stream:
        start = stream.read(1024)
    if start[:4] in (b"CDF\1", b"CDF\2"):
        _check_netcdf(path)
    elif re.search(rb"<VRTDataset|<!DOCTYPE[^>]*\[", start) and b"\0" not in start:
        if depth > _DEEPEST_LINK:
            raise InputError(f"{path} refers to itself; point it to the rasters")
        _check_links(path, depth)


def _check_links(path: Path, depth: int) -> None:
    links = {
        ((link.text or "").strip(), "1" in link.attrib.values(), parent.tag == "VRTRasterBand")
        for parent in headers.read_xml(path).iter()
        for link in parent
        if link.tag.lower() in ("sourcefilename", "sourcedataset")
    }
    for name, relative, raw in sorted(links):
        if is_remote(name):
            raise InputError(f"{path} reads {name} over the network; download that first")
        if re.match(r"/vsi|\w{2,}:", name):
            continue
        linked = path.parent / name if relative else Path(name)
        if not linked.is_dir():
            require_bytes(linked, 0)
        if not raw:
            check_file(linked, depth + 1)
            with open_dataset(str(linked)) as dataset:
                check_length(dataset)


def _check_netcdf(path: Path) -> None:
    from scipy.io import netcdf_file

    with path.open("rb") as stream:
        try:
            netcdf_file(stream, mmap=True).close()  # lays every variable over the file
        except (ValueError, TypeError, LookupError, OverflowError, MemoryError):
            raise InputError(f"{path} is truncated or damaged; copy or download it again") from None


def sample_size(dataset: Any) -> int:
    return 4 if dataset.dtypes[0] == "complex_int16" else np.dtype(dataset.dtypes[0]).itemsize


def check_length(dataset: Any) -> None:
    """Refuse a truncated file at once. Of some formats GDAL would read the rest as zeros."""
    if not dataset.count or not dataset.files or not (path := Path(dataset.files[0])).is_file():
        return
    pixels = dataset.count * dataset.height * dataset.width * sample_size(dataset)
    if dataset.driver == "ENVI":
        fields = dataset.tags(ns="ENVI")
        offset = fields.get("header_offset", "0")
        if fields.get("file_compression", "0") == "0":
            require_bytes(path, pixels + (int(offset) if offset.isdecimal() else 0))
    elif dataset.driver == "GTiff":
        height, width = dataset.block_shapes[-1]
        last = f"{(dataset.width - 1) // width}_{(dataset.height - 1) // height}"
        items = (f"BLOCK_OFFSET_{last}", f"BLOCK_SIZE_{last}")
        end = sum(int(dataset.get_tag_item(item, "TIFF", dataset.count) or 0) for item in items)
        require_bytes(path, end)


def is_plain_tiff(dataset: Any) -> bool:
    """Whether any window can be read straight from the file, without GDAL's blocks."""
    return (
        dataset.driver == "GTiff"
        and dataset.compression is None
        and not dataset.name.startswith(("/vsizip", "/vsitar"))  # where seeking means unpacking
        and dataset.interleaving is Interleaving.band
        and dataset.block_shapes[0][1] == dataset.width
    )


def _is_unknown(error: Exception) -> bool:
    return "not recognized as" in str(error)


def _why_not(name: str, error: Exception) -> str:
    if "too small" in str(error):
        return f"{name} is truncated, or its header declares too large a size; check both"
    if not _is_unknown(error):
        return f"{name} is damaged or no raster ({cause(error)}); check it, or copy it again"
    suffix = Path(name).suffix.lower()
    if suffix in (".zip", ".gz", ".tar", ".tgz"):
        return f"{name} is an archive, not a raster; unpack it, and give the product inside"
    if suffix in (".img", ".bin", ".dat", ".raw"):
        return f"{name} is no raster that can be read alone; put its .hdr file beside it"
    return (
        f"{name} is not a raster in a known format; give a GeoTIFF, a .dim or another GDAL format"
    )
