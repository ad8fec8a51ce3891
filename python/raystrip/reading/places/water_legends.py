"""The classes of the public maps of water, and how usual water is in each."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystrip.reading.places.ancillary import Ancillary

_SEASONAL = 0.4  # under the half from which water is usual
_NOT_KNOWN = float("nan")


class Legend(NamedTuple):
    meaning: str
    words: str  # in the name of its file or band
    shares: Mapping[int, float]  # every value that it has, but for 255

    def decoded(self, values: NDArray[np.float32]) -> NDArray[np.float32]:
        table = np.full(256, np.nan, np.float32)
        table[list(self.shares)] = list(self.shares.values())
        return table[np.nan_to_num(values, nan=255).clip(-1, 255).astype(np.uint8)]


_WORLDCOVER = Legend(
    "ESA WorldCover, water is 80",
    r"world ?cover",
    dict.fromkeys((*range(10, 101, 10), 95), 0) | {0: _NOT_KNOWN, 80: 1},
)
_MONTHLY = Legend(
    "JRC monthly history, water is 2", r"monthly|^\d{4} \d\d \d{10}", {0: _NOT_KNOWN, 1: 0, 2: 1}
)
LEGENDS = (
    Legend(
        "JRC seasonality, water is 6 months or more", "seasonality", {n: n / 12 for n in range(13)}
    ),
    Legend(
        "JRC transitions, water is 1, 2 and 7 (permanent now)",
        "transition",
        dict.fromkeys(range(11), 0) | {1: 1, 2: 1, 7: 1} | dict.fromkeys((4, 5, 8), _SEASONAL),
    ),
    Legend(
        "JRC yearly history, water is 3 (permanent)",
        r"water class\b|yearly",
        {0: _NOT_KNOWN, 1: 0, 2: _SEASONAL, 3: 1},
    ),
    _MONTHLY,
    Legend("Copernicus WBM, water is 1, 2 and 3", r"\bwbm\b", {0: 0, 1: 1, 2: 1, 3: 1}),
    Legend(
        "OPERA DSWx, water is 1 (open) and 254 (ocean)",
        r"\bb?wtr\b",
        {0: 0, 1: 1, 2: _SEASONAL, 3: _SEASONAL, 250: 0, 254: 1}
        | dict.fromkeys((251, 252, 253), _NOT_KNOWN),
    ),
    _WORLDCOVER,
)


def recognised(water: Ancillary, values: NDArray[np.float32]) -> Legend | None:
    """By its name, if its values are that map's. WorldCover's values tell it by themselves."""
    own = set(np.unique(values).tolist())
    fitting = [legend for legend in LEGENDS if own <= legend.shares.keys()]
    if named := [legend for legend in fitting if water.says(legend.words)]:
        return named[0]
    if _MONTHLY in fitting and water.band.name == "water" and 2 in own:  # from Earth Engine
        return _MONTHLY
    is_cover = _WORLDCOVER in fitting and len(own) > 3 and np.mean(water.patches == 0) < 0.5
    return _WORLDCOVER if is_cover and not water.says("occurrence|recurrence") else None
