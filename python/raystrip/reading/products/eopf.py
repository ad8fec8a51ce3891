"""Sentinel-1 GRD in ESA's EOPF Zarr layout: a group for each polarisation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter.bands import DescribedBand, polarisation
from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.reading.dates import date_in
from raystrip.reading.products.sentinel1_tables import Table
from raystrip.reading.rasters.arrays import ArraySource
from raystrip.reading.rasters.filesource import FileSource

_IMAGES, _TIES, _GAINS = "/measurements", "/conditions/gcp", "/quality/calibration"


def tops(groups: Mapping[str, Any]) -> list[str]:
    """The groups of a store that each hold a polarisation of a GRD."""
    found = (path for path, group in groups.items() if path.endswith(_IMAGES) and "grd" in group)
    return [own.removesuffix(_IMAGES) for own in sorted(found) if polarisation(own)]


class Eopf(FileSource):
    def __init__(self, store: Path, groups: Mapping[str, Any]) -> None:
        paths = tops(groups)
        if any(top + name not in groups for top in paths for name in (_TIES, _GAINS)):
            raise InputError(f"{store} lacks its geolocation or calibration; copy all of it")
        self._images = [ArraySource(groups[top + _IMAGES]["grd"]) for top in paths]
        self._gains = []
        for gains in (groups[top + _GAINS] for top in paths):
            lines, pixels, values = _grids(gains, "line", "pixel", "sigma_nought")
            curves = zip(pixels, values, strict=True)
            self._gains.append(Table(dict(zip(lines[:, 0], curves, strict=True))))
        nodes = _grids(groups[paths[0] + _TIES], "pixel", "line", "longitude", "latitude")
        nodes = nodes.reshape(4, -1).T
        self.georeference = Georeference.control_points(nodes[:, :2] + 0.5, nodes[:, 2:])
        self.name, self.files, self.shape = store.name, (store,), self._images[0].shape
        self.bands = [DescribedBand(f"Sigma0_{polarisation(top)}", "intensity") for top in paths]
        self.acquired = date_in(paths[0]) or date_in(store.name)
        self.kind = (
            "Sentinel-1 GRD in EOPF Zarr, calibrated but not denoised; "
            "placed by its geolocation grid, so positions in hills may be a kilometre off"
        )

    def read(self, band: int, window: Window) -> NDArray[Any]:
        values = np.square(self._images[band].read(0, window) / self._gains[band].at(window))
        values[values == 0] = np.nan
        return values


def _grids(group: Any, *names: str) -> NDArray[np.float64]:
    last = group[names[-1]]
    return np.array(
        [group[name].broadcast_like(last).transpose(*last.dims) for name in names], float
    )
