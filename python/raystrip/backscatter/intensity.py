"""A source's backscatter bands as valid linear intensity, which is all that methods ever see."""

from collections.abc import Callable
from functools import cached_property
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter import bands, border_noise
from raystrip.backscatter.borders import Mask, opened
from raystrip.backscatter.channel import Floats
from raystrip.backscatter.choice import choose
from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.grid.window import Window
from raystrip.options import Options

LONGEST_SIDE = 500_000
MOST_PIXELS = 8_000_000_000

_MISSING = 8  # the side of a gap in one band that another may stand in for
_NOISE_LIMITS = 10**-3.0, 10**-3.3  # under calm water; co-polarised, cross-polarised
_NOISE_COUNTS = 17  # the digital number of Sentinel-1 GRD at -30 dB


class Backscatter:
    """Chooses bands, units and fill values once, from a sample; then reads any window."""

    def __init__(
        self,
        source: Source,
        options: Options,
        excluded: Callable[[Window], NDArray[np.bool_]] | None = None,
    ) -> None:
        check_size(source.name, source.shape)
        self.source = source
        self._excluded = excluded
        self._whole = Window.whole(source.shape)
        self._channels, self.guesses = choose(source, options)
        self.indices = tuple(channel.index for channel in self._channels)
        self.sampled = self._channels[0].sampled  # small windows with data, all over the scene
        self.polarisations = tuple(channel.polarisation for channel in self._channels)
        self.calibrated = all(channel.calibrated for channel in self._channels)
        self.guesses["units"] = ", ".join(dict.fromkeys(str(c.units) for c in self._channels))
        self.guesses["calibrated"] = "yes" if self.calibrated else "no"
        # A picture's slicks and lakes are as black as its noise, and its frame is seldom a swath's.
        is_picture = self._channels[0].in_bytes or self._channels[0].units.stretched
        self._noise = border_noise.BorderNoise(self._whole, self._faint_and_absent, not is_picture)

    def read(self, window: Window) -> NDArray[np.float32]:
        """Intensity as (band, row, column): positive, or NaN in every band where no-data.

        `guesses` gains a note once border noise, or a gap in one band, has been met.
        """
        around = window.grown(border_noise.HALO + _MISSING, self._whole)
        layers, inner = self._layers(around), window.slices_in(around)
        intensity = np.stack([layer[inner] for layer in layers])
        absent = self._noise.within(window, self._faint(layers[0]))
        if absent is not None and absent.any():
            self.guesses["border noise"] = "left out"
            np.copyto(intensity, np.nan, where=absent)
        if self._excluded is not None:
            np.copyto(intensity, np.nan, where=self._excluded(window))
        return intensity

    def _layers(self, window: Window) -> list[Floats]:
        """Each band, with another standing in where it is missing; the window needs a margin."""
        layers = [channel.read(window) for channel in self._channels]
        if len(layers) == 1 or not any(np.isnan(layer.max()) for layer in layers):
            return layers
        gaps = np.isnan(layers)
        for own, other in permutations(range(len(layers)), 2):
            # A thin gap is a flaw, such as a seam or a rim, that the other band may have as well.
            missing = opened(gaps[own] & ~gaps[other], (0, 1), _MISSING)
            if missing.any():
                gain = self._gains[own] / self._gains[other]
                layers[own][missing] = layers[other][missing] * np.float32(gain)
                self.guesses["gaps in a band"] = "filled from the other, scaled to its level"
        absent = np.isnan(layers).any(axis=0)
        for layer in layers:
            np.copyto(layer, np.nan, where=absent)
        return layers

    @cached_property
    def _gains(self) -> list[float]:
        """Each band's usual ratio to the first, on the ground that both cover."""
        first, gains = self._channels[0], [1.0]
        for channel in self._channels[1:]:
            windows = channel.sampled
            ratios = np.array([channel.read(window) / first.read(window) for window in windows])
            ratios = ratios[~np.isnan(ratios)]
            gains.append(float(np.median(ratios)) if len(ratios) else channel.level / first.level)
        return gains

    def _faint_and_absent(self, window: Window) -> tuple[Mask, Mask]:
        first = self._channels[0].read(window)
        if len(self._channels) > 1 and opened(np.isnan(first), (0, 1), _MISSING).any():
            first = self._layers(window)[0]
        return self._faint(first), np.isnan(first)

    def _faint(self, intensity: Floats) -> Mask:
        """Where the first band is too dark for water. Fill within noise has become its floor."""
        first = self._channels[0]
        if first.calibrated:
            limit = min(_NOISE_LIMITS[first.polarisation in bands.CROSS_POLARISED], first.level / 4)
        elif first.level > (2 * _NOISE_COUNTS) ** 2 and not first.units.stretched:
            limit = min(max(_NOISE_COUNTS**2, first.level / 100), first.level / 30)
        else:
            limit = first.level / 100
        faint = intensity < limit
        if limit <= first.floor < first.level / 4 and not first.units.stretched:
            faint |= intensity == first.floor
        return faint


def check_size(name: str, shape: tuple[int, int]) -> None:
    rows, columns = shape
    if min(shape) < 1:
        raise InputError(f"{name} has no pixels ({columns} x {rows}); check how it was made")
    if max(shape) > LONGEST_SIDE or rows * columns > MOST_PIXELS:
        raise InputError(
            f"{name} declares {columns:,} x {rows:,} pixels, over the limit of {LONGEST_SIDE:,} a "
            f"side and {MOST_PIXELS:,} in all; check its header, or cut it into parts"
        )
