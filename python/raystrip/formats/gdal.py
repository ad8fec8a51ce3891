"""Opening files with GDAL: offline, with a bounded cache, and with one line for what fails."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from raystrip.errors import InputError
from raystrip.formats import headers
from raystrip.formats.filesource import is_remote, require_bytes

_ONLINE_DRIVERS = frozenset(
    {"DAAS", "EEDAI", "HTTP", "NGW", "OGCAPI", "PLMOSAIC", "STACIT", "STACTA", "WCS", "WMS", "WMTS"}
)
_SETTINGS = {
    # Two guards against a source that points to a server in a way that `check_links` cannot see.
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://",
    "GDAL_HTTPS_PROXY": "offline://",
    "GDAL_ERROR_ON_LIBJPEG_WARNING": True,  # or else a truncated picture ends in grey
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": False,  # which does not notice truncation
}
_DEEPEST_LINK = 8


def environment(cache_bytes: int | None = None) -> rasterio.Env:
    cache = {} if cache_bytes is None else {"GDAL_CACHEMAX": cache_bytes}
    return rasterio.Env(**_SETTINGS, **cache)


def open_dataset(name: str) -> Any:
    """A file, or a part of one that is named as GDAL does: NETCDF:"scene.nc":Sigma0_VV."""
    with environment() as env, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        drivers = [driver for driver in env.drivers() if driver not in _ONLINE_DRIVERS]
        try:
            return rasterio.DatasetReader(name, driver=drivers)
        except (RasterioError, UnicodeError) as error:
            raise InputError(_why_not(name, error)) from None


def cause(error: BaseException) -> str:
    """GDAL's own first complaint."""
    while error.__cause__ is not None:
        error = error.__cause__
    return " ".join(str(error).split()).rstrip(".")[:200]


def check_links(path: Path, depth: int = 0) -> None:
    """Refuse a VRT with XML entities, or with a source that is missing, cut short or remote."""
    if not path.is_file():
        return
    with path.open("rb") as stream:
        start = stream.read(1024)
    if not re.search(rb"<VRTDataset|<!DOCTYPE[^>]*\[", start) or b"\0" in start:
        return
    if depth > _DEEPEST_LINK:
        raise InputError(f"{path} refers to itself; point it to the rasters")
    root = headers.read_xml(path)
    links = (e for e in root.iter() if e.tag.lower() in ("sourcefilename", "sourcedataset"))
    for name, relative in {((e.text or "").strip(), "1" in e.attrib.values()) for e in links}:
        if is_remote(name):
            raise InputError(f"{path} reads {name} over the network; download that first")
        if not re.match(r"/vsi|\w{2,}:", name):
            linked = path.parent / name if relative else Path(name)
            if not linked.is_dir():
                require_bytes(linked, 0)
            check_links(linked, depth + 1)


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
        require_bytes(
            path, sum(int(dataset.get_tag_item(i, "TIFF", dataset.count) or 0) for i in items)
        )


def _why_not(name: str, error: Exception) -> str:
    if "not recognized as" not in str(error):
        return f"{name} is damaged or no raster ({cause(error)}); check it, or copy it again"
    suffix = Path(name).suffix.lower()
    if suffix in (".zip", ".gz", ".tar", ".tgz"):
        return f"{name} is an archive, not a raster; unpack it, and give the product inside"
    if suffix in (".img", ".bin", ".dat", ".raw"):
        return f"{name} is no raster that can be read alone; put its .hdr file beside it"
    return (
        f"{name} is not a raster in a known format; give a GeoTIFF, a .dim or another GDAL format"
    )
