"""How usual water is, from 0 to 1: by polygons, a mask, a percentage, or a map of classes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter import bands
from raystrip.backscatter.intensity import Backscatter
from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.grid.window import Window
from raystrip.options import Given, Options, parse_classes
from raystrip.reading.places import water_legends
from raystrip.reading.places.ancillary import (
    HEIGHT_WORDS,
    Ancillary,
    is_speckled,
    known_blocks,
    missing,
    opening,
)
from raystrip.reading.places.polygons import Cover, is_vector_file, read_polygons
from raystrip.reading.places.resampling import Read, Resampler

Values = NDArray[np.float32]

_FLAG = "--known-water"
_PERCENT_WORDS = rf"\b(occurrence|recurrence|{bands.WATER_FRACTION})\b"
_WATER_WORDS = r"water|occurrence|recurrence"
_BAND_WORDS = (
    rf"\b(occurrence|{bands.WATER_FRACTION})\b",
    _WATER_WORDS,
    *(legend.words for legend in water_legends.LEGENDS),
)
_UNKNOWN = (-128, -1, 127, 255)  # what maps put for "no value", often without declaring it
_ENOUGH = 1000  # values that tell the scale
_MOST_CLASSES = 20  # whole numbers that stay under this are no percentages
_SCALES = {1: "values of 0 to 1", 100: "percent", 255: "a mask of 0 and 255"}
_KINDS = "give polygons, a mask (0 and 1, or 0 and 255), a percentage or a fraction"
_NAMING = "name its water's values with --water-classes"


class KnownWater(NamedTuple):
    shares: Read  # under the source's pixels
    reading: str = ""  # how its values were read
    resampler: Resampler | None = None  # of a raster


def read_known_water(path: Given, source: Source, options: Options) -> KnownWater:
    if not is_vector_file(path):
        with opening(path, _FLAG, *_BAND_WORDS) as water:
            return _of_raster(water, source, options)
    polygons = read_polygons(path, _FLAG)
    cover = Cover(polygons, source)
    if not cover.reaches(Window.whole(source.shape)):
        raise missing(polygons.name, source)
    return KnownWater(lambda window: cover(window).astype(np.float32))


def check_known_water(path: Given, options: Options) -> None:
    """Refuse a file that is no map of water, whatever the scene."""
    if is_vector_file(path):
        read_polygons(path, _FLAG)
        return
    with opening(path, _FLAG, *_BAND_WORDS) as water:
        values = _telling(water.patches)
        if options.water_classes is None and not water_legends.recognised(water, values):
            _require_water(water, values)


def named_water(source: Source, name: str, options: Options) -> KnownWater:
    """As `read_known_water`, from a band of the source."""
    try:
        band = bands.find(source.bands, name)
    except InputError:
        raise InputError(
            f"{_FLAG} {name} is neither a file nor a band of {source.name}, which has "
            f"{bands.listing(source.bands)}; check the name"
        ) from None
    if bands.is_named(source.bands[band], bands.WATER_FRACTION) and not options.water_classes:
        return own_water(source, band)
    return _of_raster(Ancillary(source, band, f"{_FLAG} {name}"), source, options)


def own_water(source: Source, band: int) -> KnownWater:
    """SNAP's water fraction. Nothing is read yet, which would set a graph's operators to work."""
    read = Ancillary(source, band, source.name).read
    return KnownWater(lambda window: _scaled(100, read(window)))


def _of_raster(water: Ancillary, source: Source, options: Options) -> KnownWater:
    resampler = Resampler(water.raster, water.name, source)
    stored = partial(resampler.resample, water.read)
    decode, reading, is_mask = _decoder(water, stored, source, options)

    def shares(window: Window) -> Values:
        return decode(stored(window))

    def with_land(window: Window) -> Values:
        return np.nan_to_num(decode(water.read(window)))

    known = KnownWater(shares, reading, resampler)
    has_land = (decode(water.patches.copy()) == 0).any()
    has_land = has_land or any((own == 0).any() for own in known_blocks(shares, source))
    if not has_land and np.isnan(water.patches).any() and options.water_classes is None:
        reading += "; it has no land, so its no-data is taken for that"
        known = KnownWater(partial(resampler.resample, with_land), reading, known.resampler)
    if next(known_blocks(known.shares, source), None) is None:
        raise missing(water.name, source)
    return _in_its_sense(known, source, options) if is_mask else known


def _decoder(
    water: Ancillary, stored: Read, source: Source, options: Options
) -> tuple[Callable[[Values], Values], str, bool]:
    """From values to shares; that in words; and whether the map is a mask of no known maker."""
    if (given := options.water_classes) is not None:
        return partial(_among, parse_classes(given)), f"water is {given} (given)", False
    if bands.is_named(water.band, bands.WATER_FRACTION):
        return partial(_scaled, 100), _SCALES[100], False
    # A few ponds may be all that tells, so they are sought.
    found, blocks = _telling(water.patches), known_blocks(stored, source)
    while len(found) < _ENOUGH and (block := next(blocks, None)) is not None:
        found = np.concatenate([found, _telling(block)])
    if legend := water_legends.recognised(water, found):
        return legend.decoded, legend.meaning, False
    _require_water(water, found)
    is_percent = water.says(_PERCENT_WORDS) and not water.says("mask")
    full = (1 if found.max() <= 1.001 else 100) if len(found) else 100 if is_percent else 255
    return partial(_scaled, full), _SCALES[full], full != 100 and bool((found == 1).all())


def _in_its_sense(known: KnownWater, source: Source, options: Options) -> KnownWater:
    from raystrip.reading.places.water_sense import sense_of

    sense = sense_of(known.shares, Backscatter(source, options))
    odd = f"what it marks is {sense.excess:.0f} dB brighter than the rest"
    if sense.is_inverted:
        reading = f"inverted, water is 0, as {odd} (if not, give --water-classes 1-255)"
        return KnownWater(lambda window: 1 - known.shares(window), reading, known.resampler)
    if sense.excess:
        reading = f"{known.reading}, though {odd} (if that is land, give --water-classes 0)"
        return known._replace(reading=reading)
    return known


def _scaled(full: int, values: Values) -> Values:
    """A 0 is land even where it is declared as no-data, as masks do to draw only the water."""
    unknown = values == 127
    values /= full
    np.copyto(values, np.nan, where=unknown | (values < 0) | (values > 1.001))
    return np.minimum(values, 1, out=values)


def _among(ranges: list[tuple[float, float]], values: Values) -> Values:
    is_water = np.any([(values >= low) & (values <= high) for low, high in ranges], 0)
    is_unknown = np.isnan(values) | (np.isin(values, (-128, -1)) & ~is_water)
    return np.where(is_unknown, np.float32("nan"), is_water)


def _telling(values: Values) -> Values:
    """The values that are neither land nor, perhaps, unknown."""
    values = values[np.abs(values) > 0]
    return values[~np.isin(values, _UNKNOWN)]


def _require_water(water: Ancillary, values: Values) -> None:
    if not len(values):
        return
    if values.min() < 0 or values.max() > 100.1:
        raise InputError(
            f"{water.name} has values from {values.min():.6g} to {values.max():.6g}, so it is no "
            f"map of water; {_KINDS}, or {_NAMING}"
        )
    is_whole, full = bool((values % 1 == 0).all()), 1 if values.max() <= 1.001 else 100
    if is_whole and 1 < values.max() < _MOST_CLASSES and not water.says(_PERCENT_WORDS):
        listed = ", ".join(f"{own:g}" for own in np.unique(values))
        raise InputError(
            f"{water.name} has the classes or heights {listed}, and its name does not tell whose "
            f"they are; {_NAMING}"
        )
    if water.says(_WATER_WORDS):
        return
    # Most ground is never water or nearly always, which low heights and land cover are not.
    sampled = _telling(water.patches)
    between = np.sum(sampled < 0.9 * full) / max(np.sum(~np.isnan(water.patches)), 1)
    most = 0.98 if water.is_8_bit else 0.8 if values.max() >= full / 2 else 0.25
    is_cover = is_whole and between > 0.5 and 2 < len(np.unique(values)) < 2 * _MOST_CLASSES
    may_be_image = between > 0.25 and not water.is_8_bit
    if water.claims_backscatter or (may_be_image and is_speckled(water.patches)):
        kind = "a SAR image"
    elif between > most or is_cover or water.says(HEIGHT_WORDS):
        kind = "heights or classes"
    else:
        return
    raise InputError(
        f"{water.name} looks like {kind}; {_NAMING}, or {_KINDS} with 'water' in its name"
    )
