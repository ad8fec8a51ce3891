"""The Python call, and the same path from an input to its outputs for the command."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyproj
from numpy.typing import NDArray

from raystrip.backscatter.source import Source
from raystrip.change import run_with_change
from raystrip.change.dates import check_one_date, opened_dates, sorted_out
from raystrip.grid.window import Window
from raystrip.options import Options
from raystrip.pipeline.method import Progress
from raystrip.reading.places.from_options import named_files, place
from raystrip.reading.rasters.sources import open_source
from raystrip.reading.rasters.stack import Stack
from raystrip.results.delineation import Delineation, Layer
from raystrip.results.masking import mask_rows
from raystrip.writing import features, geojson, outputs
from raystrip.writing.staging import staging

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def delineate(source: Any, **options: Any) -> "Result":
    """Outline the water bodies, or oil slicks, in SAR backscatter.

    `source` is a path, a list of paths (the polarisations or tiles of one scene), a NumPy array
    or an xarray.DataArray. The options are those of `raystrip delineate`, with underscores for
    dashes: `delineate("scene.tif", seed=(15.01, 45.14), min_area="2ha")`.

    Finding nothing is no error; `Result.message` says why. Bad input raises `InputError`.
    """
    source, checked = sorted_out(source, Options.from_keywords(options))
    with _Reopenable(source).opened() as opened, ExitStack() as dates:
        inputs = [file.absolute() for file in (*opened.files, *named_files(checked))]
        outputs.check(probability := outputs.probability_path(checked), inputs)
        check_one_date(opened.source, checked)
        delineation = _outline(opened, checked, dates)
        delineation = _naming_product(delineation, opened.source)
        delineation = _naming_unused(delineation, source, opened.source, checked)
        with staging() as stage:
            outputs.write_probability(delineation, probability, stage)
    return Result(replace(delineation, probability=None), inputs, opened.opened)


class Result:
    """What `delineate` found.

    Each layer is a dict of arrays of one length: "geometry" (shapely, in `crs`) and the
    attributes. `geopandas.GeoDataFrame(result.contours, crs=result.crs)` takes it as it is.
    """

    def __init__(
        self,
        delineation: Delineation,
        inputs: Sequence[Path] = (),
        reading: Callable[[], AbstractContextManager[Any]] = nullcontext,
    ) -> None:
        self._delineation = delineation
        self._inputs = inputs
        self._reading = reading

    @cached_property
    def contours(self) -> dict[str, NDArray[Any]]:
        """One polygon or multipolygon for each body, with islands as holes."""
        return self._table(self._delineation.contours)

    @cached_property
    def shorelines(self) -> dict[str, NDArray[Any]]:
        """The shore segments that were observed: none along the frame or no-data."""
        return self._table(self._delineation.shorelines)

    @cached_property
    def edge_points(self) -> dict[str, NDArray[Any]]:
        """One point for each tested strip."""
        return self._table(self._delineation.edge_points)

    @cached_property
    def change(self) -> dict[str, NDArray[Any]] | None:
        """Polygons of water gained and lost; None unless `before` or `known_water` was given."""
        layer = self._delineation.change
        return None if layer is None else self._table(layer)

    @cached_property
    def hints(self) -> dict[str, NDArray[Any]] | None:
        """With a change: brighter ground beside a flood, and where radar cannot tell."""
        layer = self._delineation.hints
        return None if layer is None else self._table(layer)

    @cached_property
    def zones(self) -> dict[str, NDArray[Any]] | None:
        """The areas in each zone; None unless `zones` was given."""
        layer = self._delineation.zones
        return None if layer is None else self._table(layer)

    @cached_property
    def rejected(self) -> dict[str, NDArray[Any]]:
        """The bodies that were proposed and left out, each with its confidence and the reason."""
        assert self._delineation.rejected is not None
        return self._table(self._delineation.rejected)

    @property
    def crs(self) -> pyproj.CRS | None:
        """The source's coordinate system; None where it has none."""
        return self._delineation.georeference.crs

    @property
    def guesses(self) -> dict[str, str]:
        """What was not given and had to be worked out: bands, units, looks, the threshold."""
        return dict(self._delineation.provenance["guesses"])

    @property
    def message(self) -> str:
        """One line: what was found, or why nothing was."""
        return self._delineation.message

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The contours as a GeoJSON feature collection, in longitude and latitude."""
        return geojson.collection(self._delineation)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write a .gpkg, .geojson, .shp, .kml, .dim or .csv; the mask as .tif; the map as .png."""
        path = Path(path).expanduser()
        outputs.check([path], self._inputs)
        needs_pixels = outputs.format_of(path) in ("dim", "tif", "png")
        with self._reading() if needs_pixels else nullcontext():
            outputs.write(self._delineation, path)

    def mask(self) -> NDArray[np.uint8]:
        """On the source's grid: 1 in a body, 0 outside, 255 on no-data."""
        with self._reading():
            return np.vstack(list(mask_rows(self._delineation)))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """A map of the bodies on the image, also saved if a path is given."""
        from raystrip.writing import picture

        paths = [] if path is None else [Path(path).expanduser()]
        for file in paths:
            outputs.require_format(file, "png")
        outputs.check(paths, self._inputs)
        with self._reading():
            figure = picture.draw(self._delineation)
        with staging() as stage:
            for file in paths:
                picture.save(figure, self._delineation, stage([file]))
        return figure

    def __repr__(self) -> str:
        return f"<raystrip.Result of {self._delineation.provenance['source']}: {self.message}>"

    def _table(self, layer: Layer) -> dict[str, NDArray[Any]]:
        shapes = np.asarray(layer.geometry[:], object)
        columns = {name: np.array(values) for name, values in layer.columns.items()}
        return {**columns, "geometry": features.on_map(shapes, self._delineation.georeference)}


def process(
    what: Any,
    options: Options,
    paths: Sequence[Path],
    maps: Path | None = None,
    progress: Progress | None = None,
    masks: Sequence[Path] = (),
) -> tuple[Delineation, list[Path]]:
    """Outline one scene and write all of `paths`, or none. Also gives the files written."""
    what, options = sorted_out(what, options)
    with open_source(what) as source, ExitStack() as dates:
        inputs = [*getattr(source, "files", ()), *named_files(options)]
        probability = outputs.probability_path(options)
        tables = [own for path in paths[:1] for own in outputs.zones_table(path, options)]
        written = [*paths, *masks, *tables, *probability]
        outputs.check(written, inputs)
        outputs.check_source(paths, source)
        if maps is not None:
            outputs.make_folder(maps)
        check_one_date(source, options)
        delineation = _outline(source, options, dates, progress)
        delineation = _naming_product(delineation, source)
        delineation = _naming_unused(delineation, what, source, options)
        of_maps = {name: maps / f"{name}.tif" for name in delineation.maps} if maps else {}
        # Again, as the maps are named only now, and a file may have appeared during the work.
        outputs.check([*written, *of_maps.values()], inputs)
        with staging() as stage:
            for path in paths:
                outputs.write_staged(delineation, path, stage)
            outputs.write_mask(delineation, masks, stage)
            outputs.write_zones(delineation, tables, stage)
            outputs.write_probability(delineation, probability, stage)
            for name, path in of_maps.items():
                from raystrip.writing.geotiff import write_map

                write_map(delineation, name, stage(outputs.belonging_to(path)))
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
    """A source that is open only while it is read, so that results hold no files open."""

    def __init__(self, what: Any) -> None:
        self._what = what

    @contextmanager
    def opened(self) -> Iterator["_Reopenable"]:
        with open_source(self._what) as source:
            self.source = source
            self.name, self.shape, self.bands = source.name, source.shape, source.bands
            self.georeference = source.georeference
            self.acquired, self.kind = (
                getattr(source, "acquired", None),
                getattr(source, "kind", ""),
            )
            self.files: tuple[Path, ...] = getattr(source, "files", ())
            self._what = _anchored(self._what)
            yield self

    def read(self, band: int, window: Window) -> NDArray[Any]:
        return self.source.read(band, window)


def _anchored(what: Any) -> Any:
    """Paths that stay true when the working folder changes."""
    if isinstance(what, list | tuple):
        return [_anchored(path) for path in what]
    is_path = isinstance(what, str | os.PathLike) and Path(what).exists()
    return Path(what).absolute() if is_path else what
