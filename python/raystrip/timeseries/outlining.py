"""Outlining a scene: by itself, or with another date as a term of its field."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from raystrip.change.reference import reference_for
from raystrip.errors import InputError
from raystrip.options import Options
from raystrip.pipeline.method import Progress
from raystrip.reading.places.from_options import place
from raystrip.results.delineation import Delineation
from raystrip.results.masking import seen_ground
from raystrip.run import finished, reader_of, run, search
from raystrip.timeseries.observation import Observation, bodies_of, edges_of
from raystrip.timeseries.scenes import Scene
from raystrip.writing.features import record
from raystrip.writing.picture import backdrop

_GREYS_DB = 27.0  # from black to white, the same on every date


def outline(
    scene: Scene, observation: Observation, options: Options, progress: Progress | None = None
) -> None:
    """Doubtful bodies are kept too, as the other dates may speak for them."""
    with scene.opened() as source:
        found = run(source, replace(options, min_confidence=0), place(source, options), progress)
        observation.save(
            record(found),
            bodies=bodies_of(found),
            edges=edges_of(found),
            seen=seen_ground(found),
            greys=_greys(backdrop.decibels(found, found.window), found.backscatter.calibrated),
            cell=np.array(backdrop.cell_side(found.window)),
            window=np.array(found.window),
        )


def beside(scene: Scene, other: Scene, options: Options, progress: Progress | None) -> Delineation:
    """As --before outlines each of its two dates. Doubtful bodies are kept too."""
    options = replace(options, min_confidence=0)
    with scene.opened() as source, other.opened() as date:
        reader = reader_of(source, options, placement := place(source, options))
        with suppress(InputError):  # it may have no data on this ground
            referred = reference_for(reader, [date], options, placement).reader
            referred.sample()
            reader.others = (referred,)
        return finished(search(reader, options, placement, progress), reader, options, placement)


def _greys(decibels: NDArray[np.float32], calibrated: bool) -> NDArray[np.uint8]:
    """From 1 to 255, and 0 for no-data."""
    white = 0.0 if calibrated else np.nanpercentile(decibels, 99)
    shades = np.clip(1 + (decibels - white) / _GREYS_DB, 0, 1)
    return np.nan_to_num(1 + 254 * shades).astype(np.uint8)
