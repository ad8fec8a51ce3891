"""Several inputs as one scene: the bands of one grid, or the tiles of a mosaic."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np
import shapely

from raystrip.backscatter.choice import choose
from raystrip.errors import InputError
from raystrip.geo.radar import RadarGeoreference
from raystrip.options import Options
from raystrip.reading.dates import ONE_PASS, date_in
from raystrip.reading.products.mosaic import Mosaic, band_keys, footprint, is_aligned, of_slices
from raystrip.reading.rasters.filesource import FileSource
from raystrip.reading.rasters.stack import Stack, grid_difference

_MOST_SHARED = 0.8  # of a tile; the frames of neighbouring bursts share over half
_FARTHEST_LEVEL = 3  # powers of ten; a town is not so much brighter than a calm sea
_WIDEST_GAP = 64  # pixels


def join(name: str, parts: Sequence[FileSource]) -> FileSource:
    if len(parts) == 1:
        return parts[0]
    are_products = all(part.kind and part.acquired for part in parts)
    # A product is whole, so two of one date are tiles even if their frames are the same.
    grids = [[part] for part in parts] if are_products and not _dates(parts) else _by_grid(parts)
    if len(grids) == 1:
        return Stack(name, parts)
    tiles = [Stack(grid[0].name, grid) if grid[1:] else grid[0] for grid in grids]
    repeated = max(map(repetition, grids))
    if objection := _dates(parts) or repeated or _places(tiles, are_products) or _bands(tiles):
        one, other = tiles[:2]
        if difference := grid_difference(one, other):
            difference = f"not on one grid ({difference}), and "
        raise InputError(
            f"{one.name} and {other.name} are {difference}no mosaic, as {objection}; "
            "bring them onto one grid, or give an output folder to outline each by itself"
        )
    if not are_products:
        _require_one_scale(tiles)
    return Mosaic(name, tiles)


def _require_one_scale(tiles: Sequence[FileSource]) -> None:
    """Units are judged once for a mosaic, so a tile in others would be all land, or all water."""
    told, levels, unclear = {}, {}, set()
    for tile in tiles:
        with suppress(InputError):  # one with no data, or no image, has no scale
            first = choose(tile, Options())[0][0]
            if first.speckled:
                told[tile.name], levels[tile.name] = first.units.kind, first.level
                unclear |= {tile.name} if first.units.is_assumed else set()
    usual = max(told.values(), key=list(told.values()).count, default="")
    level = np.quantile([*levels.values()] or [1], 0.5, method="lower")
    for name, kind in told.items():
        is_far = abs(np.log10(levels[name] / level)) > _FARTHEST_LEVEL
        are_clear = name not in unclear and any(told[o] == usual for o in told.keys() - unclear)
        if is_far or (kind != usual and (are_clear or "db" in (kind, usual))):
            how = f"holds {kind}, and the others {usual}" if kind != usual else "has another scale"
            raise InputError(f"of the mosaic's tiles, {name} {how}; bring them to the same units")


def repetition(parts: Sequence[FileSource]) -> str:
    """Which two files of one grid hold the same polarisation, as those of two dates do; or ""."""
    for one, other in combinations(parts, 2):
        shared = band_keys(one).keys() & band_keys(other)
        if any(not role.startswith("other") for role, _ in shared):
            return f"{one.name} and {other.name} show the same ground"
    return ""


def _by_grid(parts: Sequence[FileSource]) -> list[list[FileSource]]:
    grids: list[list[FileSource]] = []
    for part in parts:
        if own := next((grid for grid in grids if not grid_difference(grid[0], part)), None):
            own.append(part)
        else:
            grids.append([part])
    return grids


def _dates(parts: Sequence[FileSource]) -> str:
    times = sorted(time for part in parts if (time := part.acquired or date_in(part.name)))
    if not times or times[0].date() == times[-1].date() or times[-1] - times[0] < ONE_PASS:
        return ""
    return f"their dates run from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}"


def _places(tiles: Sequence[FileSource], are_products: bool) -> str:
    """Of plain files, only the grids tell tiles from scenes that were cut differently."""
    if of_slices(tiles):
        return ""
    if all(isinstance(tile.georeference, RadarGeoreference) for tile in tiles):
        return "they are no slices of one pass that follow on"
    if not all(tile.georeference.located and tile.georeference.transform for tile in tiles):
        return "that needs a map projection"
    frames = [shapely.box(*footprint(tile, tiles[0])) for tile in tiles]
    if shapely.union_all(shapely.buffer(frames, _WIDEST_GAP / 2)).geom_type != "Polygon":
        return "they do not adjoin"
    if are_products:
        return ""
    if not all(is_aligned(tile, tiles[0]) for tile in tiles):
        return "their pixels do not line up"
    for one, other in combinations(frames, 2):
        if one.intersection(other).area > _MOST_SHARED * min(one.area, other.area):
            return "they show the same ground"
    return ""


def _bands(tiles: Sequence[FileSource]) -> str:
    first, *others = (
        {key: tile.bands[index].unit for key, index in band_keys(tile).items()} for tile in tiles
    )
    for units in others:
        shared = [key for key in first.keys() & units if not key[0].startswith("other")]
        if not shared:
            return "they have no polarisation in common"
        if any(first[key] != units[key] for key in shared):
            return "their units differ"
    return ""
