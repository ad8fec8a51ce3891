"""The threshold in the user's terms: dB of mean intensity, in each band."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from raystrip.backscatter.bands import CROSS_POLARISED
from raystrip.errors import InputError


def given_levels(threshold: Mapping[str, float], bands: Sequence[str]) -> NDArray[np.float32]:
    """In dB for each band, NaN where none is given. One with no name is the first band's."""
    levels = np.array([threshold.get(name, np.nan) for name in bands], np.float32)
    unnamed = [own for name, own in threshold.items() if name not in CROSS_POLARISED]
    if "" in threshold or (unnamed and not bands[0]):
        levels[0] = unnamed[0]
    if np.isnan(levels).all():
        raise InputError(
            f"--threshold is for {', '.join(threshold)}, but the scene has "
            f"{', '.join(name or 'VV or HH' for name in bands)}; give a level for that"
        )
    return levels


def as_option(levels: NDArray[np.float32], bands: Sequence[str]) -> str:
    """As --threshold takes it."""
    known = [(name, own) for name, own in zip(bands, levels, strict=True) if not np.isnan(own)]
    if len(bands) == 1 or not all(name for name, _ in known):
        return f"{known[0][1]:.1f}"
    return ",".join(f"{name}={own:.1f}" for name, own in known)
