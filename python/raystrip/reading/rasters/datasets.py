"""An xarray.Dataset as a source: its images are the bands."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from raystrip.reading.rasters.arrays import ArraySource, stated_crs
from raystrip.reading.rasters.filesource import FileSource
from raystrip.reading.rasters.variables import open_variables


def open_dataset(dataset: Any) -> FileSource:
    arrays = dict(variables(dataset))
    return open_variables(Path("the dataset"), list(arrays), lambda name: ArraySource(arrays[name]))


def variables(dataset: Any) -> Iterator[tuple[str, Any]]:
    """Each with what the Dataset says of them all: the coordinate system, and the date."""
    scalars = [name for name, values in dataset.data_vars.items() if values.ndim == 0]
    for name, array in dataset.set_coords(scalars).data_vars.items():
        yield str(name), array.assign_attrs(_shared(dataset.attrs) | array.attrs)


def _shared(attributes: Mapping[str, Any]) -> dict[str, Any]:
    dated = {key: own for key, own in attributes.items() if "time" in key or "date" in key}
    return dated | ({"crs": crs} if (crs := stated_crs(attributes)) else {})
