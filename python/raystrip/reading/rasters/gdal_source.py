"""Whatever GDAL opens, as a source."""

import io
import re
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, Interleaving, MaskFlags

from raystrip.backscatter import bands, borders
from raystrip.backscatter.intensity import check_size
from raystrip.errors import InputError
from raystrip.grid.window import Window
from raystrip.options import is_address, without_secrets
from raystrip.reading.dates import counted_date, date_in, iso, stated_date
from raystrip.reading.rasters import gdal, hdf5, headers
from raystrip.reading.rasters.coding import Coding
from raystrip.reading.rasters.filesource import FileSource
from raystrip.reading.rasters.gdal_cache import CACHE
from raystrip.reading.rasters.gdal_georeference import of_misplaced_netcdf, read_georeference
from raystrip.reading.rasters.variables import open_variables

_MOST_BANDS = 4096
_LARGEST_BLOCK = 2 << 30
_POLARISATION_TAGS = ("polarization", "polarisation", "polarimetric_interp")


def open_raster(name: str) -> FileSource:
    """A file of several variables gives those on its backscatter's grid as bands."""
    path = Path(without_secrets(name))
    if is_address(name):
        with _opening(name) as dataset:
            return RasterSource(dataset, path.name, name)
    gdal.check_file(path)
    with _opening(name) as dataset:
        # GDAL opens a lone array of an HDF5 file or a Zarr store without naming it.
        is_nameless = dataset.driver in ("HDF5Image", "Zarr") and path.exists()
        addresses = hdf5.addresses(dataset)
        if dataset.count and not (is_nameless and addresses):
            return _of_one(dataset, path.name)
        dataset.close()
    return _variables(path, addresses)


def _open_one(address: str, name: str) -> FileSource:
    with _opening(address) as dataset:
        if not dataset.count:
            raise InputError(f"{address} is no image; give one of (band, row, column)")
        return _of_one(dataset, name)


def _of_one(dataset: Any, name: str) -> FileSource:
    if (georeference := of_misplaced_netcdf(dataset)) is None:
        return RasterSource(dataset, name)
    with dataset, rasterio.Env(GDAL_NETCDF_BOTTOMUP="NO"), _opening(dataset.name) as as_stored:
        source = RasterSource(as_stored, name)
    source.georeference = georeference
    return source


@contextmanager
def _opening(name: str) -> Iterator[Any]:
    """The dataset, which stays open unless the block fails."""
    with ExitStack() as opened, gdal.environment(name):
        dataset = gdal.open_dataset(name)
        opened.callback(dataset.close)
        try:
            yield dataset
        except InputError:
            raise
        except UnicodeError:
            raise InputError(f"{name} has names that are not UTF-8; fix its header") from None
        except (*gdal.ERRORS, ValueError) as error:
            raise InputError(f"{name} is damaged ({gdal.cause(error)}); copy it again") from None
        opened.pop_all()


class RasterSource(FileSource):
    def __init__(self, dataset: Any, name: str, address: str = "") -> None:
        self.name, self._address, self.is_remote = name, address, bool(address)
        self.shape = dataset.shape
        check_size(name, self.shape)
        self._dataset = dataset
        self._check_layout()
        gdal.check_length(dataset)
        self.files = () if address else tuple(map(Path, dataset.files))
        self.georeference = read_georeference(dataset)
        described = self._described_by_snap() or list(self._described_by_gdal())
        self._codings = [coding for _, _, coding in described]
        self.bands = [
            bands.DescribedBand(title, unit, dtype, zero_declared=coding.zero_declared)
            for (title, unit, coding), dtype in zip(described, dataset.dtypes, strict=True)
        ]
        self._masked = [
            MaskFlags.all_valid not in flags and flags != [MaskFlags.nodata]
            for flags in dataset.mask_flag_enums
        ]
        self._greys = _greys(dataset)
        self.acquired = self.acquired or stated_date(dataset.tags())
        self._touched: set[int] = set()
        self._release = weakref.finalize(self, CACHE.release, id(self))  # a DEM is never closed

    def read(self, band: int, window: Window) -> NDArray[Any]:
        kind = np.complex64 if "complex" in self.bands[band].dtype else np.float32
        need = self._cache_need(band, window)
        try:
            with CACHE.reading(id(self), *need), gdal.environment(self._address):
                values = self._dataset.read(band + 1, window=window.slices, out_dtype=kind)
                if self._greys is not None:
                    values = self._greys[values.astype(np.intp)]
                else:
                    self._codings[band].decode(values)
                if self._masked[band]:
                    values[self._dataset.read_masks(band + 1, window=window.slices) == 0] = np.nan
        except gdal.ERRORS as error:
            if self._address:
                raise gdal.not_fetched(self._address, error) from None
            raise InputError(
                f"{self.name} is truncated or damaged ({gdal.cause(error)}); copy it again"
            ) from None
        return values

    def describe(self, stated: dict[str, Any]) -> None:
        """By a STAC asset's word on its first band, where the file has none of its own."""
        dataset, nodata = self._dataset, stated.get("nodata")
        if (dataset.scales[0], dataset.offsets[0]) == (1, 0):
            scale = stated.get("scale", stated.get("raster:scale"))
            offset = stated.get("offset", stated.get("raster:offset"))
            nodata = dataset.nodatavals[0] if dataset.nodatavals[0] is not None else nodata
            self._codings[0] = Coding(scale or 1, offset or 0, nodata and float(nodata))

    def close(self) -> None:
        self._dataset.close()
        self._release()

    def _cache_need(self, band: int, window: Window) -> tuple[int, int]:
        """The bytes of the strips under a row of such windows, and those of one strip or tile."""
        dataset = self._dataset
        height, width = dataset.block_shapes[band]
        self._touched.add(band)
        interleaved = dataset.interleaving is Interleaving.pixel
        depth = (dataset.count if interleaved else len(self._touched)) * gdal.sample_size(dataset)
        is_striped = width >= dataset.width or dataset.driver == "VRT"  # which hides its blocks
        rows = window.shape[0] + 2 * borders.REACH + 2 * height if is_striped else 0
        return rows * dataset.width * depth, height * width * depth

    def _check_layout(self) -> None:
        dataset = self._dataset
        if dataset.count > _MOST_BANDS:
            raise InputError(
                f"{self.name} declares {dataset.count:,} bands, over the limit of "
                f"{_MOST_BANDS:,}; check its header"
            )
        together = dataset.count if dataset.interleaving is Interleaving.pixel else 1
        height, width = dataset.block_shapes[0]
        size = height * width * together * gdal.sample_size(dataset)
        if size > _LARGEST_BLOCK and not gdal.is_plain_tiff(dataset):
            raise InputError(
                f"{self.name} declares blocks of {width:,} x {height:,} pixels, over the limit "
                f"of {_LARGEST_BLOCK >> 30} GB each; check its header, or write it in tiles"
            )

    def _described_by_gdal(self) -> Iterator[tuple[str, str, Coding]]:
        dataset = self._dataset
        common = {key.lower(): value for key, value in dataset.tags().items()}
        envi = re.search(r"Unit: ([^}]*)", dataset.tags(ns="ENVI").get("description", ""))
        stated = zip(
            dataset.descriptions,
            dataset.units,
            dataset.colorinterp,
            map(Coding, dataset.scales, dataset.offsets, dataset.nodatavals),
            strict=True,
        )
        for number, (title, unit, colour, coding) in enumerate(stated, 1):
            tags = {key.lower(): value for key, value in dataset.tags(number).items()}
            title = title or tags.get("netcdf_varname") or ""
            if re.fullmatch(r"(?i)band[ _]?\d+", title):
                title = ""
            if dataset.count == 1:
                tags = common | tags
            if not bands.polarisation(title):
                told = bands.polarisation(" ".join(tags.get(key, "") for key in _POLARISATION_TAGS))
                title = f"{title} {told}".strip()
            if date := _date_on_axis(tags, common):
                title = f"{title} {iso(date)}".strip()
            if unit == "metre" and dataset.crs and "VERT" in dataset.crs.to_wkt():
                unit = ""  # GDAL gives every band the unit of a vertical axis
            unit = unit or tags.get("units") or tags.get("unit") or common.get("units")
            unit = unit or (envi[1] if envi else "")
            yield "alpha" if colour is ColorInterp.alpha and not title else title, unit, coding

    def _described_by_snap(self) -> list[tuple[str, str, Coding]]:
        is_tiff = self._dataset.driver == "GTiff" and self.files and self.files[0].is_file()
        if not (is_tiff and (text := headers.snap_tag(self.files[0]))):
            return []
        root = headers.parse_xml(io.BytesIO(text), self.name)
        self.acquired = date_in(root.findtext(headers.START_TIME, ""))
        infos = root.findall(".//Spectral_Band_Info")
        if len(infos) != self._dataset.count:
            infos = [info for info in infos if info.find("EXPRESSION") is None]
        try:
            described = [
                (i.findtext("BAND_NAME", ""), i.findtext("PHYSICAL_UNIT", ""), Coding.from_dimap(i))
                for i in infos
            ]
        except ValueError as error:
            raise InputError(f"{self.name} is damaged ({error}); export it again") from None
        return described if len(described) == self._dataset.count else []


def _date_on_axis(band: dict[str, str], dataset: dict[str, str]) -> datetime | None:
    """GDAL makes a band of each step along a further dimension, and tells its coordinate."""
    for key, value in band.items():
        if match := re.fullmatch(r"netcdf_dim_(.+)|dim_(.+)_value", key):
            axis = match[1] or match[2]
            units = band.get(f"dim_{axis}_unit") or dataset.get(f"{axis}#units", "")
            if date := counted_date(value, units, dataset.get(f"{axis}#calendar", "")):
                return date
    return None


def _greys(dataset: Any) -> NDArray[np.float32] | None:
    """The brightness of each entry of a picture's palette; NaN for transparent ones."""
    if dataset.colorinterp[0] is not ColorInterp.palette or dataset.driver == "GTiff":
        return None  # in a GeoTIFF, a palette only says how to show the values
    greys = np.full(1 << 16, np.nan, np.float32)
    for entry, (*colour, opacity) in dataset.colormap(1).items():
        greys[entry] = round(sum(colour) / 3) if opacity else np.nan
    return greys


def _variables(path: Path, addresses: list[str]) -> FileSource:
    by_name = {re.split(r'":|:(?=/)|:(?=[^:]*$)', own)[-1].strip("/"): own for own in addresses}
    return open_variables(path, list(by_name), lambda name: _open_one(by_name[name], name))
