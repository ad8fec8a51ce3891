"""The Python call for a series."""

import csv
import os
import re
import shutil
import tempfile
import weakref
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from raystrip.errors import InputError
from raystrip.options import Options
from raystrip.timeseries import SERIES_OPTIONS
from raystrip.timeseries import folder as names
from raystrip.timeseries.coast.request import Request
from raystrip.timeseries.run import Summary, run

Table = dict[str, NDArray[Any]]

_TEXT = {"date", "lake", "notes", "transect", "input", "status", "message"}
_TEXT |= {"first_date", "last_date", "differs_from_zero"}


def series(
    inputs: Any,
    folder: str | os.PathLike[str] | None = None,
    *,
    transects: str | os.PathLike[str] | None = None,
    baseline: str | os.PathLike[str] | None = None,
    spacing: float | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> "Series":
    """Follow each lake through the dates of many scenes, and write the series into `folder`.

    `inputs` is a list of paths, the path of a stack or a folder, or an xarray.DataArray or Dataset
    with a dimension of time. The options are those of `raystrip series`, with underscores for
    dashes. With no folder, a temporary one lasts as long as the result.

    A scene that cannot be used is left out, and `Series.scenes` says why. If none can be, or an
    option is wrong, `InputError` is raised.
    """
    checked = Options.from_keywords(options)
    for name in options.keys() - set(SERIES_OPTIONS):
        raise InputError(f"a series has no option {name!r}; use {', '.join(SERIES_OPTIONS)}")
    is_one = (
        isinstance(inputs, str | os.PathLike) or hasattr(inputs, "dims") or hasattr(inputs, "dtype")
    )
    if not is_one and not hasattr(inputs, "__iter__"):
        raise InputError(f"this {type(inputs).__name__} is no series; give paths, or a stack")
    coast = Request(transects, baseline, spacing)
    path = Path(tempfile.mkdtemp(prefix="raystrip-") if folder is None else folder).expanduser()
    try:
        result = Series(
            path, run([inputs] if is_one else list(inputs), path, checked, coast, scheduler)
        )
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
