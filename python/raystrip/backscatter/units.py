"""Whether values are intensity, amplitude or decibels: from metadata, names, then statistics."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter.bands import CROSS_POLARISED, polarisation, words
from raystrip.backscatter.sample import Patches, blocks, measurements
from raystrip.backscatter.source import Band
from raystrip.backscatter.stretch import Grain, steps_per_decibel
from raystrip.errors import InputError
from raystrip.options import Options
from raystrip.speckle.looks import repeats

BYTES = ("uint8", "int8")

_BLOCK = 16
_ONE_LOOK_AMPLITUDE = math.pi**2 / 24  # variance of its logarithm; more looks give less
_LARGEST_DECIBELS = 150.0
_AMPLITUDE_STEPS = 0.5  # SNAP takes 10 log10 of whatever it is given
_UNCLEAR = "assumed, as the values leave it open; if not, give --units {}"


@dataclass(frozen=True)
class Units:
    kind: str  # "intensity", "amplitude" or "db"
    reason: str
    steps: float = 1  # stored values per decibel
    stretched: bool = False  # decibels from an unknown level on

    @property
    def is_assumed(self) -> bool:
        return self.reason.startswith("assumed")

    def __str__(self) -> str:
        if self.stretched:
            return f"db stretched to {self.steps:g} a decibel ({self.reason})"
        if self.steps == _AMPLITUDE_STEPS:
            return f"db of amplitude ({self.reason})"
        return f"{self.kind}{f' x {self.steps}' if self.steps > 1 else ''} ({self.reason})"

    def to_intensity(self, values: NDArray[np.float32]) -> None:
        """Convert in place. A negative amplitude stays negative."""
        with np.errstate(all="ignore"):
            if self.kind == "amplitude":
                values *= np.abs(values)
            elif self.kind == "db":
                values *= np.float32(math.log(10) / 10 / self.steps)
                np.exp(values, out=values)


@dataclass(frozen=True)
class Speckle:
    """Cumulants of the logarithm in the smoother half of a sample's blocks."""

    variance: float
    shape: float  # minus the third over the square of the second
    shape_error: float
    dark: float  # the blocks' levels at 5, 50 and 90 per cent
    typical: float
    bright: float


def decide(options: Options, band: Band, patches: Patches, sibling: Units | None) -> Units:
    """The units of a band, where the band before it has `sibling`."""
    given = options.units
    if "complex" in band.dtype:
        return Units("intensity", "complex samples")
    values = measurements(patches, np.abs(patches) > 0)
    low, middle, high = np.quantile(values, [0.02, 0.5, 0.98])
    mostly_negative = middle < -1 and np.mean(values < 0) > 0.6
    if given != "auto":
        kind, reason = given, "given"
    else:
        kind, reason = _stated(band.unit), "from the metadata"
        if not kind:
            kind, reason = _stated(band.name, linear=False), "from the name"
    whole = bool((values == np.round(values)).all())
    in_bytes = band.dtype in BYTES and whole
    standardised = -8 < low < -0.3 and -10 * low > high > -low / 10 and high < 8
    # Decibels as they are lie below 0 or, uncalibrated, well above 1 and under 100.
    rescaled = standardised or (low > 0 and (in_bytes or middle < 3 or high > _LARGEST_DECIBELS))
    if rescaled and kind in ("db", ""):
        if sibling and sibling.stretched:
            return sibling
        if stretched := _stretched(band, patches, reason if kind else "", standardised, in_bytes):
            return stretched
    steps = _steps_per_decibel(middle) if mostly_negative and whole else 1
    if kind == "db" and high / steps > _LARGEST_DECIBELS:
        conflict = f"the values reach {high:.3g}, too much for decibels"
    elif kind == "db" and low > 0 and middle < 1:
        conflict = "the values are linear"
    elif kind in ("intensity", "amplitude") and mostly_negative:
        conflict = "most values are negative, as decibels are"
    else:
        conflict = ""
    if kind and not conflict:
        of_amplitude = kind == "db" and steps == 1 and _is_amplitude_db(band)
        return Units(kind, reason, _AMPLITUDE_STEPS if of_amplitude else steps)
    if given != "auto":
        raise InputError(f"--units {given} cannot be right: {conflict}; leave --units out")
    if mostly_negative or (low < -1 and -low > high / 10 and high < _LARGEST_DECIBELS):
        return Units("db", "from the values", steps)
    if sibling and sibling.kind != "db" and "the values" in sibling.reason:
        return sibling
    return _judge_positive(patches, band, high, whole)


def _stretched(
    band: Band, patches: Patches, stated: str, standardised: bool, in_bytes: bool
) -> Units | None:
    """Where decibels are `stated`, it is enough that the speckle is not plainly linear."""
    grain = Grain.of(patches)
    if stated:
        most = math.inf if in_bytes and stated == "given" else 0.6
        fits = grain is None or grain.skewness < most
    else:
        fits = grain is not None and grain.is_logarithmic(in_bytes)
        fits |= grain is not None and standardised and grain.skewness < 0.1
    if not fits or _is_amplitude_db(band):
        return None
    low, high = np.quantile(patches[np.abs(patches) > 0], [0.02, 0.999]).tolist()
    in_browser = "decibel gamma0" in words(band.name)
    steps = steps_per_decibel(grain, low, high, in_browser)
    reason = stated or "from the values; if not, give --units amplitude"
    return Units("db", reason, steps, stretched=True)


def _is_amplitude_db(band: Band) -> bool:
    """SNAP also gives that unit to the decibels of a band that had none, whatever it holds."""
    if re.match(r"(?i)sigma|gamma|beta|intensity", band.name):
        return False
    return band.unit.lower() == "amplitude_db" or bool(re.fullmatch("Amplitude.*_db", band.name))


def has_speckle(patches: Patches) -> bool:
    """False for a band that is smooth or flat from pixel to pixel: angles, heights, masks."""
    with np.errstate(invalid="ignore", over="ignore"):
        patches = patches[..., :: repeats(list(patches))]
        steps = np.diff(patches, axis=2)
        steps = np.where(steps != 0, steps, np.nan)
        turns = np.sign(steps[:, :, 1:]) * np.sign(steps[:, :, :-1])
    return bool((turns < 0).sum() > 0.1 * (np.abs(patches) > 0).sum())


def _stated(text: str, linear: bool = True) -> str:
    text = words(re.sub(r"(?<![^\W_])[\dA-F]{4,8}(?![^\W_])", "", text))  # an id may end in DB
    if re.search(r"\b(db|decibels?)\b", text):
        return "db"
    if re.search(r"\b(amp|amplitude|magnitude)\b", text):
        return "amplitude"
    if re.search(r"\b(intensity|power|pwr)\b", text):
        return "intensity"
    return "intensity" if linear and re.search(r"\b(linear|natural|m2 m ?2)\b", text) else ""


def _steps_per_decibel(median: float) -> int:
    """Integers that hold tenths, hundredths or thousandths of a decibel seldom say so."""
    return 10 ** max(0, math.ceil(math.log10(-median / 45)))


def _judge_positive(patches: Patches, band: Band, high: float, whole: bool) -> Units:
    """Speckle has a shape of about 1 in intensity and 2 in amplitude; texture lowers both."""
    speckle = _measure(patches)
    if speckle is not None and speckle.variance > 1.2 * _ONE_LOOK_AMPLITUDE:
        return Units("intensity", "from the values")
    if band.dtype in BYTES and whole:
        return Units("amplitude", _UNCLEAR.format("intensity or db"))
    if speckle is None:
        return Units("intensity", _UNCLEAR.format("amplitude or db"))
    least_shape = speckle.shape - 2 * speckle.shape_error
    if speckle.typical > 3 and high < 100:  # where uncalibrated decibels lie
        if least_shape > 3:
            return Units("db", "from the values")
        if speckle.variance < 0.003:
            return Units("db", _UNCLEAR.format("amplitude"))
    # Noise removal raises the shape too, in water that is darker than any amplitude.
    if least_shape > 1.15 and speckle.dark > 0.02 and speckle.bright > 0.06:
        return Units("amplitude", "from the values")
    # Calibrated land is near 0.1 in intensity and 0.3 in amplitude; cross-polarised, 0.02 and 0.15.
    gain = 2.2 if polarisation(band.name) in CROSS_POLARISED else 1
    typical, bright = gain * speckle.typical, gain * speckle.bright
    like_amplitude = 0.17 < typical < 0.8 and bright > 0.28
    like_counts = (whole or 5 < speckle.typical < 500) and speckle.typical < 2000
    smooth = speckle.variance < 0.1  # amplitude, or else intensity that has been filtered
    if (smooth and (like_amplitude or like_counts)) or (like_amplitude and least_shape > 1.05):
        return Units("amplitude", _UNCLEAR.format("intensity"))
    if speckle.variance > 0.15 and typical < 0.17:
        return Units("intensity", "from the values")
    return Units("intensity", _UNCLEAR.format("amplitude"))


def _measure(patches: Patches) -> Speckle | None:
    squares = blocks(patches, _BLOCK)
    squares = squares[(squares > 0).all(axis=1)]
    logs = np.log(squares[squares.min(axis=1) < squares.max(axis=1)], dtype=np.float64)
    if len(logs) < 4:
        return None
    levels = logs.mean(axis=1)
    logs -= levels[:, None]
    second, third = (logs * logs).mean(axis=1), (logs * logs * logs).mean(axis=1)
    smooth = second <= np.median(second)
    second, third = second[smooth], third[smooth]
    shape = -third.sum() / (second**2).sum()
    error = math.sqrt(((third + shape * second**2) ** 2).sum()) / (second**2).sum()
    dark, typical, bright = np.exp(np.quantile(levels, [0.05, 0.5, 0.9]))
    return Speckle(float(np.median(second)), shape, error, dark, typical, bright)
