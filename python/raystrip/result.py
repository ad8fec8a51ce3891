"""What `delineate` gives a Python program: tables, arrays, pictures and files."""

import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyproj
from numpy.typing import NDArray

from raystrip.errors import InputError
from raystrip.results.delineation import Delineation, Layer
from raystrip.results.masking import mask_rows
from raystrip.writing import features, geojson, notebook, outputs

if TYPE_CHECKING:
    import geopandas
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result:
    """What `delineate` found.

    Each layer is a dict of arrays of one length: "geometry" (shapely, in `crs`) and the
    attributes. `to_geodataframe` makes a table of one. A result may be used from several threads.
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

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a .gpkg, .geojson, .shp, .kml, .dim or .csv; the mask as .tif; the map as .png.

        A file that was edited, or is not raystrip's, is replaced only with `overwrite`.
        """
        path = Path(path).expanduser()
        needs_pixels = outputs.format_of(path) in ("dim", "tif", "png")
        with self._reading() if needs_pixels else nullcontext():
            outputs.write(self._delineation, path, self._inputs, overwrite)

    def mask(self) -> NDArray[np.uint8]:
        """On the source's grid: 1 in a body, 0 outside, 255 on no-data."""
        with self._reading():
            return np.vstack(list(mask_rows(self._delineation)))

    def to_geodataframe(self, layer: str = "contours") -> "geopandas.GeoDataFrame":
        """One of the layers, by its name, in the source's coordinate system."""
        if layer not in (layers := self._delineation.layers):
            raise InputError(f"this result has no layer {layer!r}; use one of {', '.join(layers)}")
        return notebook.geodataframe(getattr(self, layer), self.crs)

    def to_dataarray(self) -> "xarray.DataArray":
        """The `mask`, with the source's coordinates and its system."""
        with self._reading() as source:
            return notebook.dataarray(self.mask(), self._delineation, getattr(source, "like", None))

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: "Axes | None" = None,
        overwrite: bool = False,
    ) -> "Figure":
        """A map of the bodies on the image, also saved if a path is given.

        On a given `ax` it is drawn bare, in the coordinates of `crs`, so that layers can be added.
        """
        from raystrip.writing import picture

        paths = [] if path is None else [Path(path).expanduser()]
        for file in paths:
            outputs.require_format(file, "png")
        outputs.check(paths, self._inputs, overwrite)
        with self._reading():
            delineation = self._delineation
            figure = picture.draw(delineation) if ax is None else picture.draw_on(ax, delineation)
        with outputs.together(self._inputs, overwrite) as stage:
            for file in paths:
                picture.save(figure, self._delineation, stage(file))
        return figure

    def __repr__(self) -> str:
        return f"<raystrip.Result of {self._delineation.provenance['source']}: {self.message}>"

    def _repr_html_(self) -> str:
        try:
            with self._reading():
                picture = notebook.thumbnail(self._delineation)
        except InputError:  # the source has gone
            picture = ""
        counts = (f"{name} ({len(own):,})" for name, own in self._delineation.layers.items())
        facts = {"layers": ", ".join(counts), **self.guesses}
        title = f"raystrip.Result of {self._delineation.provenance['source']}"
        return notebook.summary(title, self.message, facts, picture)

    def _table(self, layer: Layer) -> dict[str, NDArray[Any]]:
        shapes = np.asarray(layer.geometry[:], object)
        columns = {name: np.array(values) for name, values in layer.columns.items()}
        return {**columns, "geometry": features.on_map(shapes, self._delineation.georeference)}
