"""Images of the region of interest, with the scene's speckle measured once for all of them."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.backscatter.intensity import Backscatter
from raystrip.errors import InputError
from raystrip.grid.image import Ground, Image
from raystrip.grid.rasterize import rasterize
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline import tiling
from raystrip.pipeline.placement import Placement, Seed
from raystrip.speckle.looks import estimate_speckle, repeats

_PATCH_SIDE = 256
_PATCHES_A_SIDE = 6
_SEED_REACH = 384
_USUAL_PIXEL_METRES = 10.0  # Sentinel-1's, for an image with no georeference
_SPECKLE_PIXELS = 1 << 20
_FEW_PIXELS = 1 << 16


class Reader:
    """Reads on the calling thread. Pixels outside the region are no-data."""

    def __init__(self, backscatter: Backscatter, options: Options, placement: Placement) -> None:
        self.backscatter = backscatter
        self._options = options
        self._placement = placement
        self.samples, self.excluded = placement.samples, placement.excluded
        self.others: tuple[Reader, ...] = ()  # other dates on this grid, as evidence
        self.outlines_other = False  # whether the only one of them is outlined as well
        self.frame = Window.whole(backscatter.source.shape)
        self.window = self._bounds(placement.region)
        region = placement.region
        is_box = region is None or region.covers(shapely.box(*self.window).buffer(-0.5))
        self._shape = None if is_box else region
        self.has_shape = not is_box  # which makes no-data of the rest
        for seed in placement.seeds:
            self.check(seed)

    def intensity(self, window: Window) -> NDArray[np.float32]:
        intensity = self.backscatter.read(window)
        if self._shape is not None:
            intensity[:, rasterize([self._shape], window) == 0] = np.nan
        return intensity

    def image(self, window: Window) -> Image:
        own = self._describe(window, self.intensity(window))
        return replace(own, others=tuple(other.image(window) for other in self.others))

    def tiles(self) -> list[Window]:
        """Smaller with another date, so that a thread holds about as much."""
        return tiling.tiles(self.window, tiling.TILE_SIDE * (3 if self.others else 4) // 4)

    def around(self, seed: Seed, reach: int) -> Window:
        column, row = int(seed.x), int(seed.y)
        return Window(column, row, column + 1, row + 1).grown(reach, self.window)

    def _surrounding(self, seed: Seed) -> Window:
        """All of a small scene, so that there they are the same for every seed."""
        is_small = np.prod(self.window.shape) <= _SPECKLE_PIXELS
        return self.window if is_small else self.around(seed, _SEED_REACH)

    def sample(self) -> list[Image]:
        """Patches that stand for the scene, or for the surroundings of its seeds."""
        return [self._describe(window, patch) for window, patch in self._patches.items()]

    def forget_sample(self) -> None:
        """It is read again if it is asked for."""
        vars(self).pop("_patches", None)

    @cached_property
    def speckle(self) -> tuple[tuple[float, ...], tuple[float, float]]:
        """Looks of each band, and the correlation of neighbours along x and y."""
        patches = list(self._patches.values())
        patches = patches[:: max(1, sum(patch[0].size for patch in patches) // _SPECKLE_PIXELS)]
        found = [estimate_speckle([p[band] for p in patches]) for band in range(len(patches[0]))]
        looks = tuple(self._options.looks or float(estimate[0]) for estimate in found)
        return looks, (float(found[0][1]), float(found[0][2]))

    @property
    def repeats(self) -> int:
        """How many times over each pixel stands in a row, after resampling by the nearest."""
        return repeats([patch[0] for patch in self._patches.values()])

    def ground(self, window: Window) -> Ground:
        given = self._placement
        return Ground(
            given.heights(window) / np.float32(self.pixel_metres) if given.heights else None,
            given.dem_spacing,
            given.shadow(window) if given.shadow else None,
            given.known_water(window) if given.known_water else None,
            given.incidence(window) if given.incidence else None,
            given.layover(window) if given.layover else None,
            given.spread(window) if given.spread else None,
            given.other_dates(window) if given.other_dates else None,
            self._pixel_aspect if given.heights else 1.0,
        )

    @cached_property
    def pixel_metres(self) -> float:
        left, top = self.frame.right // 2, self.frame.bottom // 2
        pixel = shapely.box(left, top, left + 1, top + 1)
        area = self.backscatter.source.georeference.measure([pixel])[0][0]
        return float(np.sqrt(area)) if area > 0 else _USUAL_PIXEL_METRES

    @cached_property
    def _pixel_aspect(self) -> float:
        x, y = self.frame.right // 2, self.frame.bottom // 2
        sides = shapely.linestrings([[(x, y), (x + 1, y)], [(x, y), (x, y + 1)]])
        width, height = self.backscatter.source.georeference.measure(sides)[1]
        return float(width / height) if height > 0 else 1.0

    def _describe(self, window: Window, intensity: NDArray[np.float32]) -> Image:
        polarisations, calibrated = self.backscatter.polarisations, self.backscatter.calibrated
        origin = window.left, window.top
        return Image(
            intensity, *self.speckle, polarisations, calibrated, origin, self.ground(window)
        )

    @cached_property
    def _patches(self) -> dict[Window, NDArray[np.float32]]:
        seeds = self._placement.seeds[: _PATCHES_A_SIDE**2 // 4]
        windows = list(dict.fromkeys(map(self._surrounding, seeds))) or self._spread()
        patches = {w: p for w in windows if not np.isnan((p := self.intensity(w))[0]).all()}
        is_whole = windows == [self.window]
        if patches and (seeds or is_whole or _valid_pixels(patches.values()) >= _FEW_PIXELS):
            return patches
        # The valid part may be small, as where a swath touches the corner of a tile.
        patches = {}
        for window in tiling.tiles(self.window, 6 * _PATCH_SIDE):
            if not np.isnan((patch := self.intensity(window))[0]).all():
                seen = [np.flatnonzero(~np.isnan(patch[0]).all(axis)) for axis in (0, 1)]
                part = Window(*(int(own[0]) for own in seen), *(int(own[-1]) + 1 for own in seen))
                part = part.counted_from(Window(-window.left, -window.top, 0, 0))
                patches[part] = part.take(patch, window)
            if _valid_pixels(patches.values()) >= _FEW_PIXELS:
                break
        if patches:
            return patches
        raise InputError(
            f"{self.backscatter.source.name} has only no-data or excluded pixels where it was "
            "asked to look; check --roi, --exclude and --band"
        )

    def _spread(self) -> list[Window]:
        height, width = self.window.shape
        if height * width <= (_PATCH_SIDE * _PATCHES_A_SIDE) ** 2:
            return [self.window]

        def spans(start: int, stop: int) -> list[tuple[int, int]]:
            count = min(_PATCHES_A_SIDE, max(1, (stop - start) // _PATCH_SIDE))
            centres = start + (np.arange(count) + 0.5) * (stop - start) / count
            firsts = np.maximum(centres.astype(int) - _PATCH_SIDE // 2, start).tolist()
            return [(first, min(first + _PATCH_SIDE, stop)) for first in firsts]

        return [
            Window(left, top, right, bottom)
            for top, bottom in spans(self.window.top, self.window.bottom)
            for left, right in spans(self.window.left, self.window.right)
        ]

    def _bounds(self, region: shapely.Geometry | None) -> Window:
        if region is None:
            return self.frame
        overlap = shapely.intersection(region, shapely.box(*self.frame))
        if not overlap.is_empty:
            window = Window(*(round(bound) for bound in overlap.bounds))
            if min(window.shape) > 0:
                return window
        raise InputError(f"the region of interest holds no pixel of {self._extent}; check --roi")

    def check(self, seed: Seed) -> None:
        column, row = int(np.floor(seed.x)), int(np.floor(seed.y))
        name = f"the seed {seed.label + ' ' if seed.label else ''}at column {column}, row {row}"
        if not (0 <= column < self.frame.right and 0 <= row < self.frame.bottom):
            raise InputError(f"{name} is outside {self._extent}; move it inside")
        region = self._placement.region
        if region is not None and not (
            self.window.left <= column < self.window.right
            and self.window.top <= row < self.window.bottom
            and shapely.intersects_xy(region, column + 0.5, row + 0.5)
        ):
            raise InputError(f"{name} is outside the region of interest; move it, or widen --roi")
        if np.isnan(self.intensity(Window(column, row, column + 1, row + 1))).any():
            raise InputError(
                f"{name} lies on no-data or an excluded pixel; move it onto the target"
            )

    @property
    def _extent(self) -> str:
        return f"the image ({self.frame.right} columns, {self.frame.bottom} rows)"


def _valid_pixels(patches: Iterable[NDArray[np.float32]]) -> int:
    return sum(int(np.count_nonzero(~np.isnan(patch[0]))) for patch in patches)
