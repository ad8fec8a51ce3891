"""The wind at each slick and over the scene, and whether oil can be told in it."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter.intensity import Backscatter
from raystrip.geo import wind
from raystrip.grid.overview import Surface
from raystrip.grid.window import Window
from raystrip.pipeline.placement import Placement

# m/s. Under the first the sea is as smooth as oil; over the second, waves mix oil down.
CALM, STORM = 3.0, 12.0

_OTHER_BANDS = r"(?i)palsar|nisar|iceye"  # L and X
_SAMPLES = 12  # places along each side of the scene
_NOTABLE = 0.1  # of the sea


def at(
    xy: NDArray[np.float64], levels: NDArray[Any], scene: Backscatter, placement: Placement
) -> NDArray[np.float64]:
    """`wind.speeds` at places where the sea has these levels; NaN unless the model suits."""
    source, incidence = scene.source, placement.incidence
    names = f"{getattr(source, 'kind', '')} {source.bands[scene.indices[0]].name}"
    is_vv = scene.calibrated and scene.polarisations[0] in ("VV", "")
    if incidence is None or not is_vv or re.search(_OTHER_BANDS, names):
        return np.full((3, len(xy)), np.nan)
    pixels = np.clip(xy, 0, np.subtract(source.shape[::-1], 1)).astype(int).tolist()
    angles = np.array([incidence(Window(x, y, x + 1, y + 1))[0, 0] for x, y in pixels], float)
    sigma0 = np.exp(levels.astype(float))
    if re.search("(?i)gamma", names):
        sigma0 *= np.cos(np.radians(angles))
    elif re.search("(?i)beta", names):
        sigma0 *= np.sin(np.radians(angles))
    return wind.speeds(sigma0, angles)


def verdicts(speeds: NDArray[np.float64]) -> NDArray[np.object_]:
    return np.select([speeds < CALM, speeds > STORM], ["too low", "too high"], "").astype(object)


def in_words(sea: Surface, scene: Backscatter, placement: Placement) -> str:
    """Of the whole sea; "" if the wind is not known."""
    seen = np.argwhere(~np.isnan(sea.values))
    seen = seen[np.linspace(0, len(seen) - 1, min(len(seen), _SAMPLES**2)).astype(int)]
    xy = (seen[:, ::-1] + 0.5) * sea.spacing + sea.origin
    speeds = at(xy, sea.values[tuple(seen.T)], scene, placement)
    if not (speeds := speeds[:, ~np.isnan(speeds[0])]).size:
        return ""
    said = ["wind {:.1f} m/s ({:.1f} to {:.1f}, by its direction)".format(*np.median(speeds, 1))]
    for verdict in ("too low", "too high"):
        if (share := np.mean(verdicts(speeds[0]) == verdict)) >= _NOTABLE:
            said.append(f"{verdict} for oil to be told on {100 * share:.0f} % of the sea")
    return ", ".join(said)
