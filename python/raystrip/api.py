"""The Python call, and the same path from an input to its outputs for the command."""

import os
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from raystrip.backscatter.source import Source
from raystrip.change import run_with_change
from raystrip.change.dates import check_one_date, opened_dates, sorted_out
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.options import Options, declared_among
from raystrip.pipeline.method import Progress
from raystrip.reading.objects import with_objects_held
from raystrip.reading.own_outputs import without_own_outputs
from raystrip.reading.places.from_options import named_files, place
from raystrip.reading.rasters.sources import open_source
from raystrip.reading.rasters.stack import Stack
from raystrip.result import Result
from raystrip.results.delineation import Delineation
from raystrip.writing import outputs


def delineate(
    source: Any,
    *,
    method: str = "rays",
    target: str = "water",
    seed: Any = (),
    seed_pixel: Any = (),
    seeds: Any = (),
    band: str | int | Sequence[str | int] = (),
    polarisation: str | Sequence[str] = (),
    units: str = "auto",
    looks: float | str | None = None,
    roi: Any = None,
    roi_pixel: Any = None,
    exclude: Any = None,
    dem: Any = None,
    known_water: Any = None,
    water_classes: str | int | Sequence[int] | None = None,
    target_samples: Any = (),
    background_samples: Any = (),
    threshold: str | float | Mapping[str, float] | None = None,
    before: Any = None,
    zones: Any = None,
    min_confidence: float = 0.5,
    min_area: str | float = "12",
    distance: str = "triangular",
    renyi_order: float = 0.8,
    significance: float = 0.05,
    rays: int = 63,
    keep_outliers: bool = False,
    jsd_variant: str = "cursor",
    iterations: int | str | None = None,
    random_state: int = 0,
    layer: str = "auto",
    title: str | None = None,
    probability: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    threads: int | str | None = None,
    **unknown: Any,
) -> Result:
    """Outline the water bodies, or oil slicks, in SAR backscatter.

    Parameters
    ----------
    source
        A path, the address of a COG or a STAC item, a STAC item itself, a NumPy array, an
        xarray.DataArray or Dataset; or a list of the polarisations or tiles of one scene.
    target : {"water", "oil", "bright"}
        What to outline.
    before
        An earlier scene, in any form of `source`, or several; for the water gained and lost.
    seed, seed_pixel, seeds
        Only the bodies at these places: (longitude, latitude) pairs, (column, row) pairs, or a
        file, a GeoDataFrame or shapely geometries.
    band, polarisation, units, looks
        How the pixels are read. Each is worked out unless it is given.
    roi, roi_pixel, exclude
        Where to work: a box or a polygon, in degrees or in pixels, or a file or a GeoDataFrame;
        and polygons or a mask to leave out.
    dem, known_water, water_classes
        Heights, and where water usually is, with the values that mean it: a file, an address or a
        DataArray. Known water may also be polygons.
    target_samples, background_samples, threshold
        Corrections: places that are, and are not, the target; or its level in dB.
    min_confidence, min_area
        The bodies that are kept. An area is pixels, or text such as "2ha".
    distance, renyi_order, significance
        The test of each strip.
    zones
        Polygons, such as districts, for each of which the areas are also given.
    layer, title, probability
        The layer that formats of one layer hold, the map's title, and a GeoTIFF to write the
        probability to.
    overwrite
        Replace that GeoTIFF even if it was edited, or is not raystrip's.
    method, rays, keep_outliers, jsd_variant, iterations, random_state
        A published method in the place of the default one, and its settings.
    threads
        All cores, unless it is given.

    Returns
    -------
    Result
        The layers, the mask and the map. Finding nothing is no error; `Result.message` says why.

    Raises
    ------
    InputError
        For bad input, with the cause and the fix.

    Examples
    --------
    >>> result = raystrip.delineate("scene.tif", dem="dem.tif", min_area="2ha")
    >>> lakes = result.to_geodataframe()
    >>> result.write("lakes.gpkg")
    """
    keywords = with_objects_held(declared_among(locals()) | unknown)
    source, checked = sorted_out(source, Options.from_keywords(keywords))
    with _Reopenable(source).opened() as opened, ExitStack() as dates:
        inputs = [file.absolute() for file in (*opened.files, *named_files(checked))]
        outputs.check(paths := outputs.probability_path(checked), inputs, checked.overwrite)
        check_one_date(opened.source, checked)
        delineation = _outline(opened, checked, dates)
        delineation = _naming_product(delineation, opened.source)
        delineation = _naming_unused(delineation, source, opened.source, checked)
        with outputs.together(inputs, checked.overwrite) as stage:
            outputs.write_probability(delineation, paths, stage)
    return Result(replace(delineation, probability=None), inputs, opened.opened)


def process(
    what: Any,
    options: Options,
    paths: Sequence[Path],
    maps: Path | None = None,
    progress: Progress | None = None,
    masks: Sequence[Path] = (),
) -> tuple[Delineation, list[Path]]:
    """Outline one scene and write all of `paths`, or none. Also gives the files written."""
    if isinstance(what, list) and not (options.band or options.known_water):  # which may name one
        what = without_own_outputs(what)
    what, options = sorted_out(what, options)
    with open_source(what) as source, ExitStack() as dates:
        inputs = [*getattr(source, "files", ()), *named_files(options)]
        probability = outputs.probability_path(options)
        tables = [own for path in paths[:1] for own in outputs.zones_table(path, options)]
        written = [*paths, *masks, *tables, *probability]
        outputs.check_source(paths, source)
        outputs.check(written, inputs, options.overwrite)
        if maps is not None:
            outputs.make_folder(maps)
        check_one_date(source, options)
        delineation = _outline(source, options, dates, progress)
        delineation = _naming_product(delineation, source)
        delineation = _naming_unused(delineation, what, source, options)
        of_maps = {name: maps / f"{name}.tif" for name in delineation.maps} if maps else {}
        with outputs.together(inputs, options.overwrite) as stage:
            for path in paths:
                outputs.write_staged(delineation, path, stage)
            outputs.write_mask(delineation, masks, stage)
            outputs.write_zones(delineation, tables, stage)
            outputs.write_probability(delineation, probability, stage)
            for name, path in of_maps.items():
                from raystrip.writing.geotiff import write_map

                write_map(delineation, name, stage(path))
    return delineation, [*written, *of_maps.values()]


def _outline(
    source: Source, options: Options, dates: ExitStack, progress: Progress | None = None
) -> Delineation:
    """The earlier dates stay open in `dates`, as the probability reads them again."""
    later, earlier = dates.enter_context(opened_dates(source, options))
    return run_with_change(later, options, place(later, options), progress, earlier)


def _naming_product(delineation: Delineation, source: Source) -> Delineation:
    if not (kind := getattr(source, "kind", "")):
        return delineation
    guesses = {"product": kind, **delineation.provenance["guesses"]}
    return replace(delineation, provenance={**delineation.provenance, "guesses": guesses})


def _naming_unused(
    delineation: Delineation, what: Any, source: Source, options: Options
) -> Delineation:
    """Several dates in one call are a common slip, and all but one of them go unread."""
    several = isinstance(what, list | tuple) and len(what) > 1
    if options.band or options.before or not (several and isinstance(source, Stack)):
        return delineation
    if not (unused := source.passed_over(delineation.backscatter.indices)):
        return delineation
    more = f" and {len(unused) - 3} more" if len(unused) > 3 else ""
    note = f"not used: {', '.join(unused[:3])}{more}, as the inputs count as bands of one scene"
    return replace(delineation, message=f"{delineation.message}; {note}")


class _Reopenable:
    """A source that is open only while it is read, by one thread at a time.

    So a result holds no file open.
    """

    def __init__(self, what: Any) -> None:
        self._what, self._lock, self._is_open = what, threading.RLock(), False

    @contextmanager
    def opened(self) -> Iterator["_Reopenable"]:
        with self._lock, ExitStack() as closing:
            if not self._is_open:
                self.source = source = closing.enter_context(open_source(self._what))
                closing.callback(setattr, self, "_is_open", False)
                self._is_open, self._what = True, _anchored(self._what)
                self.name, self.shape, self.bands = source.name, source.shape, source.bands
                self.acquired, self.kind, self.files = source.acquired, source.kind, source.files
                self.is_remote, self.like = source.is_remote, source.like
                # It may have been laid on a DEM since it was first opened.
                self.georeference: Georeference = vars(self).get(
                    "georeference", source.georeference
                )
            yield self

    def read(self, band: int, window: Window) -> NDArray[Any]:
        return self.source.read(band, window)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())


def _anchored(what: Any) -> Any:
    """Paths that stay true when the working folder changes."""
    if isinstance(what, list | tuple):
        return [_anchored(path) for path in what]
    is_path = isinstance(what, str | os.PathLike) and os.path.lexists(what)
    return Path(what).absolute() if is_path else what
