"""The results to compare: vector files and mask bands, opened, named and laid on one grid."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from raystrip.assess.grid import MOST_PIXELS, Grid
from raystrip.assess.masks import classify, exists, mask_bands, split_band
from raystrip.backscatter.source import Band, Source
from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference, Points
from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window
from raystrip.reading.places import shapes as systems
from raystrip.reading.places.shapes import Shapes, converter, overlay
from raystrip.reading.places.vectors import SUFFIXES, layer_names, read_shapes
from raystrip.reading.rasters.sources import open_source

_PIXEL_METRES = 10.0  # of the grid for vectors alone, as in Sentinel-1 GRD
_KINDS = {"change": ("gained", "lost"), "gained": ("gained",), "lost": ("lost",)}
_MARGIN = 8  # pixels around those vectors


@dataclass
class Entry:
    """A result as it was opened: polygons, or a band of a raster."""

    name: str
    given: str
    files: tuple[Path, ...]
    content: Shapes | Source
    band: int = 0
    note: str = ""  # on what was taken from a file that holds more


@dataclass(frozen=True)
class Contender:
    name: str
    mask: NDArray[np.int8]  # 1 on the target, 0 off it, -1 where unknown
    bodies: NDArray[np.object_] | None  # of a vector file, in the grid's pixels
    at_points: NDArray[np.int8]  # the same at the reference points


def open_entries(text: str, opened: ExitStack) -> list[Entry]:
    """[NAME=]FILE[:BAND or LAYER]. A product with several masks gives an entry for each."""
    name, equals, rest = text.partition("=")
    if not equals or exists(split_band(text)[0]):
        name, rest = "", text
    file, wanted = split_band(rest)
    path = Path(file).expanduser()
    if path.suffix.lower() in SUFFIXES:
        shapes, note = _of_vectors(path, wanted)
        if len(shapes) and not len(shapes.parts(2)):
            raise InputError(f"{path} has no polygon; close its lines into areas, or give a mask")
        title = f"{path.stem}:{wanted}" if wanted else path.stem
        return [Entry(name or title, rest, (path,), shapes.parts(2), note=note)]
    source = opened.enter_context(open_source(file))
    files, bands = source.files, mask_bands(source, wanted)
    if len(bands) == 1:
        return [Entry(name or wanted or path.stem, rest, files, source, bands[0])]
    titles = [source.bands[band].name for band in bands]
    return [
        Entry(f"{name} {title}".strip(), f"{rest}:{title}", files, source, band)
        for band, title in zip(bands, titles, strict=True)
    ]


def _of_vectors(path: Path, wanted: str) -> tuple[Shapes, str]:
    """A layer by its name; or of a change, one kind."""
    layers, flag = layer_names(path), "the result"
    if not wanted:
        others = f"{path.name}: all water is scored; for the flood, give {path.name}:gained"
        return read_shapes(path, flag), others * ("change" in layers and "contours" in layers)
    if named := [own for own in layers if own.lower() == wanted.lower()]:
        return read_shapes(path, flag, layer=min(named, key=wanted.__ne__)), ""
    if wanted in _KINDS and (not layers or "change" in layers):
        shapes = read_shapes(path, flag, ["kind"], "change" * bool(layers))
        if set(shapes.labels) <= {"gained", "lost"}:
            kept = np.isin(shapes.labels, _KINDS[wanted])
            return replace(shapes, geometry=shapes.geometry[kept], labels=[""] * kept.sum()), ""
    if not layers:
        raise InputError(f"{path} is a vector file, with no bands or layers; leave out :{wanted}")
    raise InputError(f"{path} has no layer {wanted!r}; name one of {', '.join(layers)}")


def name_apart(entries: Sequence[Entry]) -> None:
    """Namesakes are called by their paths, and then by their numbers."""
    for rename in (lambda _, entry: entry.given, lambda n, entry: f"{entry.name} ({n})"):
        counts = Counter(entry.name for entry in entries)
        for number, entry in enumerate(entries, 1):
            entry.name = rename(number, entry) if counts[entry.name] > 1 else entry.name
            entry.name = "".join(c if c.isprintable() else "?" for c in entry.name)


def lay(entry: Entry, grid: Grid, xy: Points) -> Contender:
    """`xy` has the reference points, if there are any, in the base's pixels."""
    content = entry.content
    if isinstance(content, Shapes):
        if isinstance(grid.base, Canvas) and not grid.base.georeference.located:
            content = replace(content, system=systems.MAP)  # its scene's pixels, not the canvas's
        placed = overlay(content, grid.base) if len(content) else content.geometry
        merged = shapely.get_parts(shapely.union_all(shapely.make_valid(placed)))
        bodies = shapely.transform(merged[shapely.get_dimensions(merged) == 2], grid.from_base)
        height, width = grid.shape
        bodies = bodies[shapely.intersects(bodies, shapely.box(0, 0, width, height))]
        mask = (rasterize(bodies, (0, 0, width, height)) > 0).astype(np.int8)
        held = shapely.STRtree(shapely.points(grid.from_base(xy))).query(bodies, "intersects")[1]
        return Contender(entry.name, mask, bodies, np.isin(range(len(xy)), held).astype(np.int8))

    def read(window: Window) -> NDArray[np.float32]:
        return content.read(entry.band, window).real

    values = np.append(grid.resample(content, read), grid.pick(content, read, xy))
    mask, at_points = np.split(classify(values, content, entry.band), [math.prod(grid.shape)])
    if (mask < 0).all():
        raise InputError(
            f"{entry.given} has no known pixel on the grid of {grid.base.name}; "
            "check that they show the same place"
        )
    return Contender(entry.name, mask.reshape(grid.shape), None, at_points)


@dataclass(frozen=True)
class Canvas:
    """A raster with no bands, around vectors that come with no raster."""

    name: str
    shape: tuple[int, int]
    georeference: Georeference
    bands: Sequence[Band] = ()

    def read(self, band: int, window: Window) -> NDArray[np.float32]:
        raise IndexError(band)

    @classmethod
    def around(cls, vectors: Sequence[Shapes], points: Shapes | None = None) -> "Canvas":
        vectors = [shapes for shapes in vectors if len(shapes)]
        if points is not None:  # a table of degrees states no system
            is_loose = points.system == systems.UNSTATED and any(map(_stated, vectors))
            vectors.append(replace(points, system=systems.DEGREES) if is_loose else points)
        if not vectors:
            raise InputError("none of the results has a polygon, so there is nothing to compare")
        corners = [shapely.get_coordinates(shapes.geometry) for shapes in vectors]
        stated = [_stated(shapes) for shapes in vectors]
        crs, pixel = None, 1.0
        if any(stated):
            if not all(stated):
                loose = vectors[stated.index(None)].name
                raise InputError(f"{loose} has no coordinate system; give its scene with --image")
            longitude, latitude = converter(stated[0], systems.DEGREES)(corners[0][:1])[0]
            if not (math.isfinite(longitude) and abs(latitude) <= 90):
                raise InputError(
                    f"{vectors[0].name} is not in degrees; give its scene with --image"
                )
            crs = pyproj.CRS(proj="laea", lon_0=longitude, lat_0=latitude, datum="WGS84")
            corners = [converter(own, crs)(xy) for own, xy in zip(stated, corners, strict=True)]
            pixel = _PIXEL_METRES
        xy = np.concatenate(corners)
        xy = xy[np.isfinite(xy).all(axis=1)]
        low, high = np.floor(xy.min(0)), np.ceil(xy.max(0))
        pixel = max(pixel, math.ceil((high - low).max() / (math.isqrt(MOST_PIXELS) - 2 * _MARGIN)))
        width, height = np.ceil((high - low) / pixel).astype(int) + 2 * _MARGIN
        (left, bottom), top = low - _MARGIN * pixel, high[1] + _MARGIN * pixel
        transform = (pixel, 0, left, 0, -pixel, top) if crs else (pixel, 0, left, 0, pixel, bottom)
        return cls("the vectors", (int(height), int(width)), Georeference.affine(transform, crs))


def _stated(shapes: Shapes) -> str | None:
    if shapes.system == systems.UNSTATED and shapes.name.lower().endswith("json"):
        return systems.DEGREES  # as RFC 7946 has it
    loose = (systems.PIXELS, systems.MAP, systems.MODEL, systems.UNSTATED)
    return None if shapes.system in loose else shapes.system
