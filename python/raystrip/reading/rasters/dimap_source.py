"""BEAM-DIMAP, SNAP's own format: an XML header, and a folder with one raw file per band."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter import bands
from raystrip.backscatter.intensity import check_size
from raystrip.errors import InputError
from raystrip.geo import geotools
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.reading.dates import date_in
from raystrip.reading.rasters import headers
from raystrip.reading.rasters.bandmaths import RAW, Expression, ExpressionError
from raystrip.reading.rasters.coding import Coding, is_true
from raystrip.reading.rasters.filesource import FileSource, require_bytes

_MOST_TIE_POINTS = 4_000_000
_TRANSFORM = "IMAGE_TO_MODEL_TRANSFORM"


@dataclass(frozen=True)
class _Grid:
    """A band's size and geocoding, as the header words them."""

    shape: tuple[int, int]
    transform: str = ""
    wkt: str = ""
    tie_points: tuple[str, ...] = ()  # the names of the longitudes and the latitudes


@dataclass(frozen=True)
class _Layer:
    info: Element
    grid: _Grid
    coding: Coding
    header: Path | None  # of the raw file; a virtual band has none


class DimapSource(FileSource):
    """With `only`, the product is narrowed to the band that is stored in that file."""

    def __init__(self, path: Path, only: Path | None = None) -> None:
        self.name = path.name
        self._path = path
        self._root = headers.read_xml(path)
        if self._root.find("Raster_Dimensions") is None:
            raise InputError(f"{path} is no BEAM-DIMAP header; give the .dim that SNAP wrote")
        try:
            self.shape = _shape(self._root, "Raster_Dimensions/NROWS", "Raster_Dimensions/NCOLS")
            layers = self._find_layers()
            grid = self._main_grid(layers, only)
            self.shape = grid.shape
            check_size(self.name, self.shape)
            self._layers = {name: layer for name, layer in layers.items() if layer.grid == grid}
            stored = [layer.header for layer in layers.values() if layer.header]
            if stored and not stored[0].parent.is_dir():
                raise InputError(
                    f"the folder {stored[0].parent} with the pixels of {path.name} is missing; "
                    "keep the .dim and its .data folder together"
                )
            self.georeference = self._georeference(grid)
            self._angles = None if only else self._incidence()
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error}); write it again with SNAP") from None
        self.acquired = date_in(self._root.findtext(headers.START_TIME, ""))
        self.bands = [_describe(name, layer) for name, layer in self._layers.items()]
        if only is not None:
            self.bands = [band for band in self.bands if band.name == only.stem]
        elif self._angles is not None:
            self.bands.append(bands.DescribedBand(bands.INCIDENCE_GRID, "deg"))
        folders = {path.with_suffix(".data"), *(header.parent for header in stored)}
        beside = (file for own in folders if own.suffix == ".data" for file in own.rglob("*"))
        self.files = (path, *sorted(file for file in beside if file.is_file()))

    def read(self, band: int, window: Window) -> NDArray[Any]:
        if self._angles is not None and band == len(self._layers):
            rows, columns = (np.arange(own.start, own.stop) + 0.5 for own in window.slices)
            return self._angles(rows, columns).astype(np.float32)
        name = self.bands[band].name
        known: dict[str, NDArray[np.float32]] = {}

        def lookup(wanted: str, blanked: bool = True) -> NDArray[np.float32]:
            stem = wanted if wanted in self._layers else wanted.removesuffix(RAW)
            layer = self._layers[stem]
            if stem not in known:
                if layer.header is None:
                    known[stem] = evaluate(layer.info.findtext("EXPRESSION") or "")
                else:
                    known[stem] = _read_raw(layer.header, layer.info, self.shape, window)
            if wanted != stem:
                return known[stem]
            coding = layer.coding if blanked else replace(layer.coding, nodata=None)
            return coding.decode(known[stem].copy())

        def evaluate(text: str, blanked: bool = True) -> NDArray[np.float32]:
            with np.errstate(all="ignore"):
                values = Expression(text, set(self._layers))(lambda band: lookup(band, blanked))
                return np.broadcast_to(values, window.shape).astype(np.float32)

        try:
            values = lookup(name)
        except (ExpressionError, RecursionError) as error:
            raise InputError(
                f"the virtual band {name} cannot be evaluated, as {_why(error)}; {self._fix(name)}"
            ) from None
        valid = (self._layers[name].info.findtext("VALID_MASK_TERM") or "").strip()
        if not valid:
            return values
        try:  # not blanked, since it may compare a band with that band's no-data value
            return np.where(evaluate(valid, blanked=False) != 0, values, np.float32("nan"))
        except (ExpressionError, RecursionError) as error:
            raise InputError(
                f"the valid-pixel expression of {name} cannot be evaluated, as {_why(error)}; "
                "clear it in SNAP, or run the operator there"
            ) from None

    def _fix(self, name: str) -> str:
        """Name the stored bands from which a virtual one is made, or else the best ones."""
        stored = [_describe(n, layer) for n, layer in self._layers.items() if layer.header]
        usable = [stored[index].name for index in bands.candidates(stored)]
        used = re.findall(r"\w+", self._layers[name].info.findtext("EXPRESSION") or "")
        names = [band for band in usable if band in used] or usable
        instead = f"use the stored band with --band {names[0]}, or " if names else ""
        return instead + "convert it to a stored band in SNAP"

    def _find_layers(self) -> dict[str, _Layer]:
        paths = self._paths("Data_File", "BAND_INDEX", "DATA_FILE_PATH")
        geocodings = self._geocodings()
        layers = {}
        for info in self._root.iterfind("Image_Interpretation/Spectral_Band_Info"):
            name = (info.findtext("BAND_NAME") or "").strip()
            header = paths.get(_index(info, "BAND_INDEX"))
            if header is None and not is_true(info, "VIRTUAL_BAND"):
                continue  # a filter band, which only SNAP can compute
            grid = self._grid(info, geocodings)
            layers[name] = _Layer(info, grid, Coding.from_dimap(info), header)
        return layers

    def _geocodings(self) -> dict[int | None, _Grid]:
        """By band, where bands differ in it; otherwise the scene's, under None."""
        systems = self._root.findall("Coordinate_Reference_System")
        positions = self._root.findall("Geoposition") or [Element("Geoposition")]
        geocodings: dict[int | None, _Grid] = {}
        for number, position in enumerate(positions):
            wkt = systems[number].findtext("WKT", "") if number < len(systems) else ""
            names = tuple(
                position.findtext(f".//TIE_POINT_GRID_NAME_{axis}") or default
                for axis, default in (("LON", "longitude"), ("LAT", "latitude"))
            )
            band = _index(position, "BAND_INDEX") if len(positions) > 1 else None
            geocodings[band] = _Grid(self.shape, position.findtext(_TRANSFORM, ""), wkt, names)
        return geocodings

    def _grid(self, info: Element, geocodings: dict[int | None, _Grid]) -> _Grid:
        shape = self.shape
        if info.find("BAND_RASTER_WIDTH") is not None:
            shape = _shape(info, "BAND_RASTER_HEIGHT", "BAND_RASTER_WIDTH")
        if own := geocodings.get(_index(info, "BAND_INDEX")):
            return replace(own, shape=shape)
        scene = geocodings.get(None, _Grid(shape))
        if shape == scene.shape:
            return scene
        return _Grid(shape, info.findtext(_TRANSFORM, "") if scene.transform else "", scene.wkt)

    def _main_grid(self, layers: dict[str, _Layer], only: Path | None) -> _Grid:
        """That of the best backscatter band, if possible among those of the scene's size."""
        if only is not None and only.stem in layers:
            return layers[only.stem].grid
        described = [_describe(name, layer) for name, layer in layers.items()]
        ranked = bands.candidates(described)
        ranked = [n for n in ranked if bands.polarisation(described[n].name)] or ranked
        grids = [layers[described[n].name].grid for n in ranked or range(len(layers))]
        return min(grids, key=lambda grid: grid.shape != self.shape, default=_Grid(self.shape))

    def _paths(self, entry: str, index: str, path: str) -> dict[int, Path]:
        paths = {}
        for element in self._root.iterfind(f"Data_Access/{entry}"):
            for link in element.iterfind(path):
                parts = PureWindowsPath(link.get("href", "")).parts
                folder = self._path.parent.joinpath(*parts[:1])
                if not folder.is_dir() and self._path.with_suffix(".data").is_dir():
                    folder = self._path.with_suffix(".data")  # the pair has been renamed
                paths[_index(element, index)] = folder.joinpath(*parts[1:])
        return paths

    def _georeference(self, grid: _Grid) -> Georeference:
        if grid.transform:
            a, d, b, e, c, f = map(float, grid.transform.split(","))  # Java lists it by columns
            return Georeference.affine((a, b, c, d, e, f), geotools.for_proj(grid.wkt))
        names = grid.tie_points
        grids = {
            info.findtext("TIE_POINT_GRID_NAME"): info
            for info in self._root.iterfind("Tie_Point_Grids/Tie_Point_Grid_Info")
        }
        if not names or not all(name in grids for name in names):
            return Georeference.none()
        (pixels, longitude), (_, latitude) = (self._tie_points(grids[name]) for name in names)
        return Georeference.control_points(pixels, np.column_stack([longitude, latitude]))

    def _incidence(self) -> Callable[..., NDArray[np.float64]] | None:
        """Before terrain correction, the angle is a tie-point grid. It is offered as a band."""
        path = f"Tie_Point_Grids/Tie_Point_Grid_Info[TIE_POINT_GRID_NAME='{bands.INCIDENCE_GRID}']"
        if (info := self._root.find(path)) is None:
            return None
        from scipy.interpolate import RectBivariateSpline  # slow to load

        try:
            pixels, angles = self._tie_points(info)
            columns, rows = map(np.unique, pixels.T)
            return RectBivariateSpline(rows, columns, angles.reshape(len(rows), -1), kx=1, ky=1)
        except (InputError, ValueError):  # a product that lacks it is still of use
            return None

    def _tie_points(self, info: Element) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        rows, columns = shape = _shape(info, "NROWS", "NCOLS")
        if not 0 < rows * columns <= _MOST_TIE_POINTS:
            raise ValueError(f"it declares {columns:,} x {rows:,} tie points")
        paths = self._paths(
            "Tie_Point_Grid_File", "TIE_POINT_GRID_INDEX", "TIE_POINT_GRID_FILE_PATH"
        )
        header = paths.get(_index(info, "TIE_POINT_GRID_INDEX"))
        if header is None:
            raise ValueError("a tie-point grid has no file")
        values = _read_raw(header, info, shape, Window.whole(shape))
        offset, step = (
            [float(info.findtext(f"{tag}_{axis}", "")) for axis in "XY"]
            for tag in ("OFFSET", "STEP")
        )
        if not np.isfinite([offset, step]).all():
            raise ValueError("a tie-point grid has no finite spacing")
        return np.indices(shape)[::-1].reshape(2, -1).T * step + offset, values.ravel()


def _describe(name: str, layer: _Layer) -> bands.DescribedBand:
    return bands.DescribedBand(
        name,
        (layer.info.findtext("PHYSICAL_UNIT") or "").strip(),
        (layer.info.findtext("DATA_TYPE") or "float32").strip(),
        virtual=layer.header is None,
        zero_declared=layer.coding.zero_declared,
    )


def _shape(element: Element, rows: str, columns: str) -> tuple[int, int]:
    return _index(element, rows), _index(element, columns)


def _index(element: Element, tag: str) -> int:
    return int(element.findtext(tag, f"no {tag}"))


def _why(error: Exception) -> str:
    is_deep = isinstance(error, RecursionError)
    return "it refers to itself or is nested too deeply" if is_deep else str(error)


def _read_raw(
    header: Path, info: Element, shape: tuple[int, int], window: Window
) -> NDArray[np.float32]:
    path = header.with_suffix(".img")
    kind = (info.findtext("DATA_TYPE") or "float32").strip()
    if not re.fullmatch(r"u?int(8|16|32|64)|float(32|64)", kind):
        raise InputError(f"{path} has the unknown data type {kind!r}; write it again with SNAP")
    try:
        little = header.is_file() and headers.read_envi(header).get("byte order") == "0"
        dtype = np.dtype(kind).newbyteorder("<" if little else ">")
        require_bytes(path, shape[0] * shape[1] * dtype.itemsize)
        # Mapped anew for each window, so that the pages of a large file do not pile up.
        stored = np.memmap(path, dtype, "r", shape=shape)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the file") from None
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array(stored[window.slices], np.float32)
