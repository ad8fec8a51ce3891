"""The geoid's height over the ellipsoid, from a grid of PROJ's if one is installed."""

import os
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pyproj
from numpy.typing import NDArray

_GRIDS = ("us_nga_egm08_25.tif", "egm08_25.gtx", "us_nga_egm96_15.tif", "egm96_15.gtx")


def undulation(lonlat: NDArray[np.float64]) -> NDArray[np.float64]:
    """0 where no grid is installed."""
    if (grid := installed_grid()) is None:
        return np.zeros(len(lonlat))
    return np.array(_shift(grid).transform(*np.c_[lonlat, 0 * lonlat[:, 0]].T.tolist())[2])


@cache
def installed_grid() -> Path | None:
    listed = pyproj.datadir.get_data_dir(), os.environ.get("PROJ_DATA", "")
    folders = [pyproj.datadir.get_user_data_dir(), *os.pathsep.join(listed).split(os.pathsep)]
    folders += [f"{top}/share/proj" for top in (sys.prefix, "/usr", "/usr/local", "/opt/homebrew")]
    paths = (Path(folder, name) for name in _GRIDS for folder in folders if folder)
    return next((path for path in paths if path.is_file()), None)


@cache
def _shift(grid: Path) -> pyproj.Transformer:
    return pyproj.Transformer.from_pipeline(f'+proj=vgridshift +grids="{grid}" +multiplier=1')
