"""From the options to seeds, samples, a region, an exclusion, terrain and known water."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raystrip.backscatter import bands
from raystrip.backscatter.source import Source
from raystrip.errors import InputError
from raystrip.grid.window import Window
from raystrip.options import Given, Held, Options, given
from raystrip.pipeline.placement import Placement, Seed
from raystrip.reading.dates import acquired, iso
from raystrip.reading.places import geocoding, known_water, samples, terrain, zones
from raystrip.reading.places.exclusion import read_exclusion
from raystrip.reading.places.resampling import Resampler
from raystrip.reading.places.shapes import DEGREES, PIXELS, Shapes, locate, overlay, overlay_each
from raystrip.reading.places.vectors import read_shapes
from raystrip.reading.rasters.sources import open_source

MOST_SEEDS = 100_000

_ENOUGH_COVER = 0.8
_SAMPLES = ("target_samples", "background_samples")
_OF_SEVERAL_FILES = (".dim", ".data", ".vrt", ".img", ".hdr")
_WKT = re.compile(
    r"(?i)\s*(srid=\d+;)?\s*(multi|geometry)?(polygon|point|linestring|collection)\b[\sZM]*\("
)
_BOX = re.compile(r"(?i)([-+\u2212\d.,;\s()\[\]e]|nan|inf)*")


def place(source: Source, options: Options) -> Placement:
    """A source in radar geometry is laid on the DEM first."""
    geocoding.geocode(source, options.dem)
    seeds = [
        Seed(np.floor(x).item() + 0.5, np.floor(y).item() + 0.5) for x, y in options.seed_pixel
    ]
    if options.seed:
        points = Shapes("--seed", shapely.points(options.seed), [""] * len(options.seed), DEGREES)
        seeds = _seeds(points, source) + seeds
    for path in _paths(options.seeds):
        seeds += _seeds(read_shapes(path, "--seeds"), source)
    excluded = None
    if options.exclude is not None:
        excluded = read_exclusion(given(options.exclude), source)
    placement = Placement(
        tuple(seeds), _region(source, options), excluded, date_of=lambda n: iso(acquired(source, n))
    )
    focus = _focus(placement, source)
    with suppress(AttributeError):  # a frame with no pixels has no use for it
        source.focus = focus  # type: ignore[attr-defined]
    guesses, cautions = geocoding.accuracy(source.georeference, focus)
    placement = replace(placement, guesses=guesses, cautions=tuple(cautions))
    if options.method == "rays" and (options.target_samples or options.background_samples):
        files = _paths(options.target_samples), _paths(options.background_samples)
        placement = replace(placement, samples=samples.read_samples(*files, source))
    for path in _paths(options.zones):
        placement = replace(placement, zones=zones.read_zones(path, source))
    return _with_known_water(_with_terrain(placement, source, options), source, options)


def named_files(options: Options) -> Iterator[Path]:
    """The files that the options name, with those that belong to them."""
    for path in (path for names in _file_options(options).values() for path in _paths(names)):
        if isinstance(path, Held):
            continue
        yield path
        if path.suffix.lower() == ".shp":
            yield from map(path.with_suffix, (".shx", ".dbf", ".prj"))
        elif path.suffix.lower() in _OF_SEVERAL_FILES:
            with open_source(path) as raster:
                yield from raster.files


def anchored(options: Options) -> Options:
    """The same options for any working folder. Refuses a file that is not there."""
    changes: dict[str, Any] = {}
    for name, names in _file_options(options).items():
        for path in _paths(names):
            if isinstance(path, Path) and not path.exists():
                flag = "--" + name.replace("_", "-")
                raise InputError(f"{flag} {path} does not exist; check the name")
        paths = tuple(str(o.absolute()) if isinstance(o, Path) else o for o in _paths(names))
        if name == "before":
            paths += tuple(filter(is_date, options.earlier))
        changes[name] = paths[0] if isinstance(names, str) else paths
    return replace(options, **changes)


def check_places(options: Options) -> None:
    """Refuse the seeds, regions and maps that are wrong whatever the scene."""
    for path in _paths(options.seeds):
        read_shapes(path, "--seeds")
    for name in _SAMPLES:
        for path in _paths(getattr(options, name)):
            samples.read_file(path, "--" + name.replace("_", "-"))
    _region_shapes(options)
    for path in _paths(options.zones):
        zones.read_file(path)
    for path in _paths(options.dem):
        terrain.check_dem(path)
    for path in _paths(_file_options(options).get("known_water")):
        known_water.check_known_water(path, options)


def _file_options(options: Options) -> dict[str, str | tuple[str, ...]]:
    named = {own: getattr(options, own) for own in ("seeds", "exclude", "dem", "zones", *_SAMPLES)}
    if options.roi and _is_file_name(options.roi):
        named["roi"] = options.roi
    if options.known_water and not _is_band_name(options.known_water):
        named["known_water"] = options.known_water
    named["before"] = tuple(own for own in options.earlier if not is_date(own))
    return {name: value for name, value in named.items() if value}


def is_date(before: str) -> bool:
    """Whether --before names a date of the input, and no file."""
    form = r"(?i)first|\d{4}-?\d\d-?\d\d|\d\d[a-z]{3}\d{4}"
    return bool(re.fullmatch(form, before)) and not os.path.lexists(before)


def _is_band_name(text: str) -> bool:
    return not (isinstance(text, Held) or re.search(r"[./\\]", text) or os.path.lexists(text))


def _own_band(source: Source, *names: str) -> int | None:
    described = list(enumerate(source.bands))
    return next((n for name in names for n, own in described if bands.is_named(own, name)), None)


def _with_terrain(placement: Placement, source: Source, options: Options) -> Placement:
    guesses = dict(placement.guesses)
    if options.dem is not None:
        heights, resampler = terrain.read_dem(given(options.dem), source)
        placement = replace(placement, heights=heights, dem_spacing=resampler.spacing)
        placement = _noting_cover(placement, "--dem", resampler, source)
    elif (band := _own_band(source, bands.ELEVATION)) is not None:
        placement = replace(placement, heights=terrain.own_heights(source, band))
        guesses["dem"] = f"band {source.bands[band].name}"
    if (band := _own_band(source, bands.LAYOVER_SHADOW)) is not None:
        shadow = terrain.own_mask(source, band, *terrain.SHADOW)
        layover = terrain.own_mask(source, band, *terrain.LAYOVER)
        placement = replace(placement, shadow=shadow, layover=layover)
        guesses["shadow"] = f"band {source.bands[band].name}"
    elif marked := terrain.provider_shadow(source):
        placement = replace(placement, shadow=terrain.own_mask(source, *marked))
        guesses["shadow"] = f"band {source.bands[marked[0]].name}, where it is {marked[1]}"
    is_used = options.can_compare_dates or options.target == "oil"
    if is_used and (band := _own_band(source, *bands.INCIDENCE)) is not None:
        placement = replace(placement, incidence=terrain.own_incidence(source, band))
        guesses["incidence"] = f"band {source.bands[band].name}"
    return replace(placement, guesses=guesses)


def _with_known_water(placement: Placement, source: Source, options: Options) -> Placement:
    if (name := options.known_water) is None:
        if (band := _own_band(source, bands.WATER_FRACTION)) is None:
            return placement
        reading = f"band {source.bands[band].name}"
        known = known_water.own_water(source, band)._replace(reading=reading)
    elif _is_band_name(name):
        known = known_water.named_water(source, name, options)
    else:
        known = known_water.read_known_water(given(name), source, options)
    guesses = placement.guesses | ({"known_water": known.reading} if known.reading else {})
    placement = replace(placement, known_water=known.shares, guesses=guesses)
    if known.resampler is None:
        return placement
    placement = replace(placement, known_water_spacing=known.resampler.spacing)
    return _noting_cover(placement, "--known-water", known.resampler, source)


def _focus(placement: Placement, source: Source) -> Window:
    """The box of the region of interest, or else the whole frame."""
    frame = Window.whole(source.shape)
    if placement.region is None:
        return frame
    box = Window(*map(round, placement.region.bounds)).grown(0, frame)
    return box if min(box.shape) > 0 else frame


def _noting_cover(placement: Placement, flag: str, raster: Resampler, source: Source) -> Placement:
    if (share := raster.share_covered(_focus(placement, source))) >= _ENOUGH_COVER:
        return placement
    part = f"only {share:.0%}" if share >= 0.01 else "under 1%"
    said = f"{flag} covers {part} of the ground, and the rest goes without it"
    return replace(placement, cautions=(*placement.cautions, said))


def _paths(names: str | tuple[str, ...] | None) -> list[Given]:
    return [given(name) for name in ([names] if isinstance(names, str) else names or ())]


def _seeds(shapes: Shapes, source: Source) -> list[Seed]:
    """The points; where there are none, one seed within each line or polygon."""
    shapes = shapes.parts(0) or shapes.parts(1, 2)
    if not 0 < len(shapes) <= MOST_SEEDS:
        raise InputError(
            f"{shapes.name} holds {len(shapes):,} seeds; give from 1 to {MOST_SEEDS:,}, "
            "or none in order to find every body"
        )
    given = shapely.get_coordinates(shapely.point_on_surface(shapes.geometry))
    pixels = locate(given, shapes, source)
    size = source.shape[::-1]
    for index in np.flatnonzero(~((pixels >= 0) & (pixels < size)).all(axis=1)):
        x, y = given[index]
        label = f" {shapes.labels[index]!r}" if shapes.labels[index] else ""
        seed = f"the seed{label} at {x:.10g},{y:.10g} ({shapes.name}) lies outside {source.name}"
        swapped = locate(given[index : index + 1, ::-1], shapes, source)
        if shapes.system != PIXELS and ((swapped >= 0) & (swapped < size)).all():
            raise InputError(
                f"{seed}, but {y:.10g},{x:.10g} lies in it: latitude and longitude are swapped; "
                "give longitude (or easting) first"
            )
        raise InputError(f"{seed}, which spans {_span(source, shapes)}; move or remove it")
    has_areas = (shapely.get_dimensions(shapes.geometry) == 2).any()
    areas = overlay_each(shapes, source) if has_areas else [None] * len(shapes)
    return [
        Seed(x, y, label, area)
        for (x, y), label, area in zip(pixels.tolist(), shapes.labels, areas, strict=True)
    ]


def _region_shapes(options: Options) -> Shapes | None:
    if options.roi_pixel is not None:
        shapes = _parse_region(options.roi_pixel, "--roi-pixel", PIXELS)
    elif options.roi is None:
        return None
    elif _is_file_name(options.roi):
        shapes = read_shapes(given(options.roi), "--roi")
    else:
        shapes = _parse_region(options.roi, "--roi", DEGREES)
    if not (shapes := shapes.parts(2)):
        raise InputError(f"{shapes.name} has no polygon; give a region with an area")
    return shapes


def _region(source: Source, options: Options) -> shapely.Geometry | None:
    if (shapes := _region_shapes(options)) is None:
        return None
    frame = shapely.box(0, 0, *source.shape[::-1])
    region = shapely.union_all(overlay(shapes, source))
    if region.intersection(frame).area > 0:
        return region
    outside = f"the region of {shapes.name} lies outside {source.name}"
    if shapes.system != PIXELS and frame.intersects(overlay(shapes.swapped(), source)).any():
        raise InputError(
            f"{outside}: latitude and longitude are swapped; give longitude (or easting) first"
        )
    raise InputError(f"{outside}, which spans {_span(source, shapes)}; move it")


def _is_file_name(text: str) -> bool:
    return not (_WKT.match(text) or _BOX.fullmatch(text))


def _parse_region(text: str, flag: str, system: str) -> Shapes:
    text = text.replace("\N{MINUS SIGN}", "-").strip()
    if start := _WKT.match(text):
        try:
            with np.errstate(invalid="ignore"):
                geometry = shapely.from_wkt(text.removeprefix(start[1] or ""))
        except shapely.errors.ShapelyError as error:
            raise InputError(f"{flag} is no valid WKT ({error}); check its brackets") from None
        if start[1] and system != PIXELS:
            system = f"EPSG:{start[1][5:-1]}"
        return Shapes(flag, np.array([geometry]), [""], system)
    numbers = text.strip("()[] ")
    numbers = numbers.replace(",", ".") if ";" in numbers else numbers
    order = "LEFT,TOP,RIGHT,BOTTOM" if system == PIXELS else "WEST,SOUTH,EAST,NORTH"
    try:
        x0, y0, x1, y1 = np.asarray_chkfinite(re.split(r"[,;\s]+", numbers), float).tolist()
    except ValueError:
        raise InputError(f"{flag} {text!r} is no region; give {order}, or a WKT polygon") from None
    if system == DEGREES and x0 - x1 > 180 and max(abs(x0), abs(x1)) <= 180:
        x1 += 360  # across the antimeridian
    return Shapes(flag, np.array([shapely.box(x0, y0, x1, y1)]), [""], system)


def _span(source: Source, shapes: Shapes) -> str:
    height, width = source.shape
    if shapes.system == PIXELS or not source.georeference.located:
        return f"{width} columns and {height} rows"
    corners = source.georeference.to_lonlat([(0, 0), (width, 0), (0, height), (width, height)])
    (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
    if east - west > 180:
        eastward = np.sort(corners[:, 0] % 360)
        west, east = (eastward[[0, -1]] + 180) % 360 - 180
    return f"longitude {west:.4f} to {east:.4f} and latitude {south:.4f} to {north:.4f}"
