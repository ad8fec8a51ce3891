"""The Python call for a series."""

import csv
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from raystrip.errors import InputError
from raystrip.options import Options, declared_among
from raystrip.reading.objects import with_objects_held
from raystrip.timeseries import SERIES_OPTIONS
from raystrip.timeseries import folder as names
from raystrip.timeseries.coast.request import Request
from raystrip.timeseries.run import Summary, run
from raystrip.writing import notebook

if TYPE_CHECKING:
    import geopandas

Table = dict[str, NDArray[Any]]

_MOST_SHOWN = 20  # scenes, in a notebook
_TEXT = {"date", "lake", "notes", "transect", "input", "status", "message"}
_TEXT |= {"first_date", "last_date", "differs_from_zero"}


def series(
    inputs: Any,
    folder: str | os.PathLike[str] | None = None,
    *,
    transects: Any = None,
    baseline: Any = None,
    spacing: float | None = None,
    scheduler: str | None = None,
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
    min_confidence: float = 0.5,
    min_area: str | float = "12",
    distance: str = "triangular",
    renyi_order: float = 0.8,
    significance: float = 0.05,
    overwrite: bool = False,
    threads: int | str | None = None,
    **unknown: Any,
) -> "Series":
    """Follow each lake and shore through the dates of many scenes.

    Parameters
    ----------
    inputs
        A list of paths or addresses, a folder, a stack, a collection of STAC items or its address,
        or an xarray.DataArray or Dataset with a dimension of time.
    folder
        Where the series is written. With none, a temporary one lasts as long as the result.
    transects, baseline, spacing
        Lines along which the shore is measured, or a line from which they are cast every `spacing`
        metres: a file, a GeoDataFrame or shapely geometries.
    scheduler
        The address of a Dask cluster to spread the scenes over.
    seed, seed_pixel, seeds
        Follow only the lakes at these places, under their names.
    band, polarisation, units, looks, roi, roi_pixel, exclude, dem, known_water, water_classes
        As for `delineate`.
    target_samples, background_samples, threshold, min_confidence, min_area
        Likewise, on every date.
    distance, renyi_order, significance, threads
        Likewise.
    overwrite
        Replace the folder's files even if they were edited, or are not raystrip's.

    Returns
    -------
    Series
        The tables and layers. A scene that cannot be used is left out; `Series.scenes` says why.

    Raises
    ------
    InputError
        If no scene can be used, or an option is wrong.

    Examples
    --------
    >>> coast = raystrip.series("archive/", "coast/", baseline="baseline.gpkg", spacing=100)
    >>> coast.to_geodataframe("rates").plot("weighted_rate_m_yr")
    """
    checked = Options.from_keywords(with_objects_held(declared_among(locals()) | unknown))
    for name in unknown:
        raise InputError(f"a series has no option {name!r}; use {', '.join(SERIES_OPTIONS)}")
    is_one = isinstance(inputs, str | os.PathLike | Mapping) or any(
        hasattr(inputs, name) for name in ("dtype", "to_dict")
    )
    if not is_one and not hasattr(inputs, "__iter__"):
        raise InputError(f"this {type(inputs).__name__} is no series; give paths, or a stack")
    coast = Request(transects, baseline, spacing)
    path = Path(tempfile.mkdtemp(prefix="raystrip-") if folder is None else folder).expanduser()
    try:
        summary = run([inputs] if is_one else list(inputs), path, checked, coast, scheduler)
        result = Series(path, summary)
    except BaseException:
        if folder is None:
            shutil.rmtree(path, ignore_errors=True)
        raise
    if folder is None:
        weakref.finalize(result, shutil.rmtree, path, ignore_errors=True)
    return result


class Series:
    """What `series` found. `pandas.DataFrame(result.areas)` takes a table as it is.

    `areas`, `scenes`, `transects` and `rates` hold the folder's tables, each as a dict of arrays;
    the last two are None if no lines were given. `message` says how many lakes and dates there
    are, and how many failed.
    """

    def __init__(self, folder: Path, summary: Summary) -> None:
        failed = sum(row.status == "failed" for row in summary.rows)
        self.folder = folder.absolute()
        self.message = summary.message + (f"; {failed:,} failed, see scenes" if failed else "")
        self.crs: pyproj.CRS | None = summary.frame.georeference.crs
        self.areas, self.scenes = self._table(names.AREAS), self._table(names.SCENES)
        self.transects, self.rates = (
            self._table(name) if summary.has_transects else None
            for name in (names.TRANSECTS, names.RATES)
        )

    @cached_property
    def contours(self) -> Table:
        """The rows of `areas` that have water, with its "geometry" (shapely, in `crs`).

        They are read from the folder on first use.
        """
        return self._layer(names.OUTLINES, "contours")

    @cached_property
    def shorelines(self) -> Table:
        """Each date's shores as lines, with their uncertainty; likewise."""
        return self._layer(names.SHORELINES, "shorelines")

    def to_geodataframe(self, layer: str = "contours") -> "geopandas.GeoDataFrame":
        """The layer "contours" or "shorelines"; with lines, also "transects" or "rates"."""
        layers = ["contours", "shorelines", *(["transects", "rates"] if self.rates else [])]
        if layer not in layers:
            raise InputError(f"this series has no layer {layer!r}; use one of {', '.join(layers)}")
        file = names.OUTLINES if layer == "contours" else names.SHORELINES
        return notebook.geodataframe(self._layer(file, layer), self.crs)

    def _repr_html_(self) -> str:
        said = {
            f"{date} {name}": message
            for date, name, _, message in zip(*self.scenes.values(), strict=True)
        }
        facts = {"page": str(self.folder / names.PAGE), **dict(islice(said.items(), _MOST_SHOWN))}
        return notebook.summary("raystrip.Series", self.message, facts)

    def __repr__(self) -> str:
        return f"<raystrip.Series: {self.message}>"

    def _layer(self, file: str, name: str) -> Table:
        import pyogrio.raw

        meta, _, blobs, columns = pyogrio.raw.read(self.folder / file, name)
        return dict(zip(meta["fields"], columns, strict=True), geometry=shapely.from_wkb(blobs))

    def _table(self, name: str) -> Table:
        with (self.folder / name).open(encoding="utf-8", newline="") as stream:
            titles, *rows = csv.reader(stream)
        table = {}
        for index, title in enumerate(titles):
            cells = [row[index] for row in rows]
            if title in _TEXT:  # without the apostrophe that keeps a spreadsheet from running it
                table[title] = np.array([re.sub(r"^'(?=\s*[-=+@])", "", c) for c in cells], object)
            else:
                table[title] = np.array([cell or "nan" for cell in cells], float)
        return table
