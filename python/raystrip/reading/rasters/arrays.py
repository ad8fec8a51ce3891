"""NumPy arrays and xarray.DataArrays as sources."""

from collections import OrderedDict
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from itertools import product
from typing import Any

import numpy as np
import pyproj
from numpy.typing import NDArray

from raystrip.backscatter.bands import DescribedBand
from raystrip.errors import InputError
from raystrip.geo.controls import lattice, mesh
from raystrip.geo.georeference import Georeference, even_axis
from raystrip.grid.window import Window
from raystrip.reading.dates import counted_date, date_in, iso, stated_date
from raystrip.reading.rasters.filesource import FileSource

_MOST_BANDS = 64
X_NAMES = ("x", "lon", "longitude", "easting")
Y_NAMES = ("y", "lat", "latitude", "northing")
_MOST_BYTES = 512 << 20  # beyond what one window needs


class ArraySource(FileSource):
    """An array of (row, column), (band, row, column) or (row, column, band); a mask is no-data.

    With a dimension of time, each date's bands have that date in their names.
    """

    files = ()

    def __init__(self, array: Any) -> None:
        labelled = hasattr(array, "dims")
        if array.dtype.kind not in "iufc":
            raise InputError(f"the array holds {array.dtype}; give backscatter as numbers")
        shape = array.shape
        if labelled:
            array = _spatial_last(array)
        elif array.ndim == 3 and shape[2] < min(shape[:2]):
            array = np.moveaxis(array, 2, 0)
        time = time_dimension(array) if labelled else None
        dates = list(map(iso, _dates(array[time]))) if time else [""]
        array = array.transpose(time, ...) if time else array
        first = int(time is not None)  # the axis after that of time
        while array.ndim > 3 + first and 1 in array.shape[first:-2]:
            array = array[(slice(None),) * array.shape.index(1, first) + (0,)]
        self._array, array = array, array[0] if time else array
        if array.ndim not in (2, 3) or (array.ndim == 3 and len(array) > _MOST_BANDS):
            raise InputError(
                f"an array of shape {shape} is no image; give (row, column) or (band, row, column)"
            )
        self._attributes = dict(array.attrs) if labelled else {}
        self._fill = self._attributes.get("_FillValue", self._attributes.get("nodata"))
        lazy = self._array.data if labelled and array.chunks else self._array
        self._chunks = _Chunks(lazy) if hasattr(lazy, "blocks") else None
        self.name, self.like = "the array", array if labelled else None
        self.shape = array.shape[-2:]
        self.georeference = _georeference(array) if labelled else Georeference.none()
        unit = str(self._attributes.get("units", ""))
        names = [f"{own} {date}".strip() for date in dates for own in _band_names(array, labelled)]
        self.bands = [
            DescribedBand(name, unit, array.dtype.name, zero_declared=self._fill == 0)
            for name in names
        ]
        self.acquired = _acquired(array) if labelled and len(dates) == 1 else None

    def read(self, band: int, window: Window) -> NDArray[Any]:
        layer = tuple(map(int, np.unravel_index(band, self._array.shape[:-2])))
        index = *layer, *window.slices
        part = self._chunks.read(layer, window) if self._chunks else self._array[index]
        stored = np.asarray(part)
        with np.errstate(over="ignore"):
            values = stored.astype(np.complex64 if stored.dtype.kind == "c" else np.float32, "C")
        if np.ma.is_masked(part):
            values[np.ma.getmaskarray(part)] = np.nan
        scale = self._attributes.get("scale_factor", 1)
        offset = self._attributes.get("add_offset", 0)
        if self._fill is not None and (self._fill != 0 or offset != 0):
            values[stored == self._fill] = np.nan
        if (scale, offset) != (1, 0):
            values *= scale
            values += offset
        return values


def time_dimension(array: Any) -> Any:
    """The name of the dimension of a DataArray or Dataset whose coordinates are dates, or None."""
    # The rows of an image in radar geometry are times too.
    labelled = (name for name in array.dims if name in array.coords and name != "azimuth_time")
    return next((name for name in labelled if _is_time(array[name])), None)


def _is_time(coordinate: Any) -> bool:
    is_named = str(coordinate.name).lower() in ("time", "date", "t")
    is_counted = " since " in str(coordinate.attrs.get("units"))
    return (is_named or is_counted or coordinate.dtype.kind == "M") and any(_dates(coordinate))


def _dates(coordinate: Any) -> list[datetime | None]:
    axis = [str(coordinate.attrs.get(name, "")) for name in ("units", "calendar")]
    values = np.atleast_1d(coordinate.values)
    return [counted_date(value, *axis) or date_in(str(value)) for value in values]


def _acquired(array: Any) -> datetime | None:
    times = [own for own in array.coords.values() if own.ndim == 0 and _is_time(own)]
    return _dates(times[0])[0] if times else stated_date(array.attrs)


def _spatial_last(array: Any) -> Any:
    x, y = (
        next((name for name in array.dims if str(name).lower() in names), None)
        for names in (X_NAMES, Y_NAMES)
    )
    if x is not None and y is not None:
        return array.transpose(..., y, x)
    if array.ndim == 3 and array.shape[2] < min(array.shape[:2]):
        return array.transpose(array.dims[2], ...)
    return array


def _band_names(array: Any, labelled: bool) -> list[str]:
    count = 1 if array.ndim == 2 else len(array)
    if labelled:
        labels = array.coords.get(array.dims[0]) if array.ndim == 3 else array.coords.get("band")
        for names in (labels, array.attrs.get("long_name"), array.name):
            texts = np.atleast_1d(np.asarray(names, dtype=object))
            if len(texts) == count and all(isinstance(text, str) for text in texts):
                return [str(text) for text in texts]
    return [""] * count


def stated_crs(attributes: Mapping[str, Any]) -> Any:
    """As CF, GDAL, rioxarray and STAC state it; or None."""
    for name in ("crs_wkt", "spatial_ref", "crs", "proj:wkt2", "proj:code", "proj:epsg", "epsg"):
        if own := attributes.get(name):
            return f"EPSG:{own}" if str(own).isdecimal() else own
    with suppress(pyproj.exceptions.CRSError, LookupError):
        return pyproj.CRS.from_cf(dict(attributes)) if "grid_mapping_name" in attributes else None
    return None


def _georeference(array: Any) -> Georeference:
    """From the coordinates of pixel centres, which stay right when an array is sliced."""
    mapping = array.attrs.get("grid_mapping", array.encoding.get("grid_mapping", "spatial_ref"))
    stated = {**array.attrs, **(array.coords[mapping].attrs if mapping in array.coords else {})}
    scalars = {str(n): c.item() for n, c in array.coords.items() if not c.ndim and n != mapping}
    crs = stated_crs(scalars | stated)
    y, x = array.dims[-2:]
    swath = {str(name).lower()[:3]: c for name, c in array.coords.items() if set(c.dims) == {y, x}}
    if crs is None and {"lon", "lat"} <= set(swath):
        rows, columns = lattice(array.shape[-2:])
        degrees = [swath[name].transpose(y, x)[rows, columns].values for name in ("lon", "lat")]
        return Georeference.control_points(mesh(columns, rows) + 0.5, np.dstack(degrees))
    if x not in array.coords or y not in array.coords:
        if "GeoTransform" in stated:  # a rotated grid has no coordinate along each axis
            c, a, b, f, d, e = map(float, stated["GeoTransform"].split())
            return Georeference.affine((a, b, c, d, e, f), crs)
        if "transform" in stated:
            return Georeference.affine(stated["transform"], crs)
        return Georeference.none()
    if crs is None and str(x).lower() in ("lon", "longitude"):
        crs = "EPSG:4326"
    axes = [even_axis(array.coords[name].values, name == x and crs is not None) for name in (x, y)]
    if axes[0] is None or axes[1] is None:
        if crs is None:
            return Georeference.none()
        raise InputError(f"the coordinates {x} and {y} are not evenly spaced; resample the array")
    (a, c), (e, f) = axes[0], axes[1]
    own = np.ravel(tuple(stated.get("transform", ())))
    if len(own) >= 6 and np.allclose(own[[0, 4]], (a, e)):
        # stackstac's coordinates are corners, which its transform gives away.
        off = (np.array([c, f]) - own[[2, 5]]) / (a, e) % 1
        c, f = (c + a / 2, f + e / 2) if np.allclose(off, 0.5, atol=0.01) else (c, f)
    return Georeference.affine((a, 0, c, 0, e, f), crs)


class _Chunks:
    """Windows of a Dask array, with each chunk kept so that it is not computed again and again."""

    def __init__(self, array: Any) -> None:
        self._array, self._edges = array, [np.cumsum([0, *sizes]) for sizes in array.chunks]
        self._kept: OrderedDict[tuple[int, ...], NDArray[Any]] = OrderedDict()

    def read(self, layer: tuple[int, ...], window: Window) -> NDArray[Any]:
        """`layer` is the place along the other axes."""
        import dask

        spans = [*((n, n + 1) for n in layer), window[1::2], window[::2]]
        ranges = (
            range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop))
            for edges, (start, stop) in zip(self._edges, spans, strict=True)
        )
        keys = list(product(*ranges))
        new = [key for key in keys if key not in self._kept]
        computed = dask.compute(*(self._array.blocks[key] for key in new))
        self._kept.update(zip(new, computed, strict=True))
        values = np.ma.empty(window.shape, self._array.dtype)
        for key in keys:
            self._kept.move_to_end(key)
            *first, top, left = (int(edges[n]) for edges, n in zip(self._edges, key, strict=True))
            chunk = self._kept[key][tuple(n - start for n, start in zip(layer, first, strict=True))]
            own = Window(left, top, left + chunk.shape[1], top + chunk.shape[0])
            part = own.grown(0, window)
            values[part.slices_in(window)] = chunk[part.slices_in(own)]
        while (
            len(self._kept) > len(keys) and sum(o.nbytes for o in self._kept.values()) > _MOST_BYTES
        ):
            self._kept.popitem(last=False)
        return values
