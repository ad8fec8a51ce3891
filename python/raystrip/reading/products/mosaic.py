"""Adjacent tiles or bursts as one source, on the grid of the first."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter import bands
from raystrip.backscatter.intensity import check_size
from raystrip.geo.controls import mesh
from raystrip.geo.georeference import Georeference
from raystrip.geo.radar import RadarGeoreference
from raystrip.geo.range_doppler import RangeDoppler
from raystrip.grid.window import Window
from raystrip.reading.rasters.filesource import FileSource
from raystrip.reading.rasters.stack import named

Key = tuple[str, int]

_ALIGNED = 0.1  # pixels
_SLICE_GAP = 64  # lines


class Mosaic(FileSource):
    """Where tiles overlap, the earlier one that has a value gives it. Nothing is averaged."""

    def __init__(self, name: str, tiles: Sequence[FileSource]) -> None:
        first = tiles[0]
        self.name = name
        self._boxes, self.georeference = of_slices(tiles) or _of_tiles(tiles)
        self.shape = max(b.bottom for b in self._boxes), max(b.right for b in self._boxes)
        check_size(name, self.shape)
        self.is_remote = any(tile.is_remote for tile in tiles)
        self.kind = ", ".join(filter(None, (first.kind, f"a mosaic of {len(tiles)}")))
        self.acquired = first.acquired
        self.files = tuple(dict.fromkeys(file for tile in tiles for file in tile.files))
        self._tiles = tiles
        self._indices = [band_keys(tile) for tile in tiles]
        described: dict[Key, Any] = {}
        for tile, indices in zip(tiles, self._indices, strict=True):
            for key, index in indices.items():
                described.setdefault(key, named(tile, index))
        self._keys, self.bands = list(described), list(described.values())
        self._readers = [self._reader(*pair) for pair in zip(tiles, self._boxes, strict=True)]

    def read(self, band: int, window: Window) -> NDArray[Any]:
        kind = np.complex64 if "complex" in self.bands[band].dtype else np.float32
        values = np.full(window.shape, np.nan, kind)
        for box, indices, read in zip(self._boxes, self._indices, self._readers, strict=True):
            part = box.grown(0, window)
            if min(part.shape) > 0 and self._keys[band] in indices:
                new = read(indices[self._keys[band]], part)
                old = values[part.slices_in(window)]
                np.copyto(old, new, where=~(np.abs(old) > 0) & ~np.isnan(new))  # 0 may be fill
        return values

    def close(self) -> None:
        for tile in self._tiles:
            tile.close()

    def _reader(self, tile: FileSource, box: Window) -> Callable[[int, Window], NDArray[Any]]:
        if self.georeference.transform is None or is_aligned(tile, self):
            return lambda band, window: tile.read(band, window.counted_from(box))
        from raystrip.reading.places.resampling import Resampler  # which loads Numba

        resampler = Resampler(tile, tile.name, self)  # by the nearest pixel, which keeps speckle
        return lambda band, window: resampler.resample(partial(tile.read, band), window)


def of_slices(tiles: Sequence[FileSource]) -> tuple[list[Window], Georeference] | None:
    """Where each lies in the image of their pass, if they are slices of one that follow on."""
    places = [tile.georeference for tile in tiles]
    models = [own.model for own in places if isinstance(own, RadarGeoreference)]
    if len(models) < len(tiles):
        return None
    ordered = sorted(models, key=lambda own: own.start)
    for one, other in pairwise(ordered):
        first, second = ((own.line_seconds, own.column_metres) for own in (one, other))
        is_alike = np.allclose(first, second, rtol=1e-4, atol=0)
        if not is_alike or abs(one.line_of(other) - one.shape[0]) > _SLICE_GAP:
            return None
    tops = [round(ordered[0].line_of(own)) for own in models]
    boxes = [
        Window(0, top, o.shape[1], top + o.shape[0]) for top, o in zip(tops, models, strict=True)
    ]
    return boxes, RadarGeoreference(RangeDoppler.joined(ordered))


def _of_tiles(tiles: Sequence[FileSource]) -> tuple[list[Window], Georeference]:
    first = tiles[0].georeference
    boxes = np.array([footprint(tile, tiles[0]) for tile in tiles])
    origin = boxes[:, :2].min(axis=0)
    assert first.transform is not None
    a, b, _, d, e, _ = first.transform
    c, f = first.to_map(origin)[0]
    placed = [Window(*box) for box in (boxes - np.tile(origin, 2)).tolist()]
    return placed, Georeference.affine((a, b, c, d, e, f), first.crs)


def band_keys(tile: FileSource) -> dict[Key, int]:
    """What makes bands of different tiles the same: polarisation, or name, and then order."""
    keys, seen = {}, Counter[str]()
    for index in range(len(tile.bands)):
        band = named(tile, index)
        role = bands.polarisation(band.name) if bands.is_backscatter(band) else f"other {band.name}"
        keys[role, seen[role]] = index
        seen[role] += 1
    return keys


def footprint(tile: FileSource, grid: FileSource) -> Window:
    """The pixels of `grid`, which may lie beyond its frame, that the tile reaches."""
    places = _outline(tile, grid)[1]
    low, high = np.floor(places.min(axis=0) + _ALIGNED), np.ceil(places.max(axis=0) - _ALIGNED)
    return Window(*(int(side) for side in (*low, *high)))


def is_aligned(tile: FileSource, grid: FileSource) -> bool:
    """Whether the tile's pixels are those of the grid, moved by a whole number."""
    own, places = _outline(tile, grid)
    return bool(np.abs(places - own - np.round(places[0])).max() <= _ALIGNED)


def _outline(tile: FileSource, grid: FileSource) -> tuple[NDArray[Any], NDArray[Any]]:
    """Points of the tile, in its own pixels and in the grid's."""
    steps = np.linspace(0, 1, 9)
    own = mesh(steps, steps) * tile.shape[::-1]
    places = grid.georeference.from_lonlat(tile.georeference.to_lonlat(own))
    return own, np.nan_to_num(places, nan=1e12, posinf=1e12, neginf=-1e12)
