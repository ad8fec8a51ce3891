"""A series' folder: its outputs, and what is kept between runs."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raystrip.batch.folder import Folder, digest
from raystrip.reading.own_outputs import RECORDS
from raystrip.timeseries.cells import Measurement
from raystrip.timeseries.frames import Frame
from raystrip.timeseries.lakes import Lake, number
from raystrip.timeseries.observation import Observation
from raystrip.timeseries.scenes import Scene
from raystrip.writing.checksum import beside
from raystrip.writing.features import mended
from raystrip.writing.ownership import objection
from raystrip.writing.staging import staging
from raystrip.writing.unsealed import CHANGED

AREAS, TRANSECTS, RATES, SCENES = "areas.csv", "transects.csv", "rates.csv", "scenes.csv"
OUTLINES, SHORELINES = "outlines.gpkg", "shorelines.gpkg"
OCCURRENCE, PAGE = "occurrence.tif", "series.html"
OUTPUTS = AREAS, TRANSECTS, RATES, SCENES, OUTLINES, SHORELINES, OCCURRENCE, PAGE

# With "{}" for m, or px where there is no georeference.
COLUMNS = {
    AREAS: (
        *("date", "lake", "area_{}2", "area_low_{}2", "area_high_{}2"),
        *("seen", "confidence", "notes"),
    ),
    TRANSECTS: (
        *("date", "transect", "position_{}", "position_low_{}", "position_high_{}"),
        *("orbit_offset_{}", "notes"),
    ),
    RATES: (
        *("transect", "dates", "first_date", "last_date", "net_movement_{}", "envelope_{}"),
        *("end_point_rate_{}_yr", "weighted_rate_{}_yr"),
        *("weighted_rate_low_{}_yr", "weighted_rate_high_{}_yr", "differs_from_zero"),
    ),
    SCENES: ("date", "input", "status", "message"),
}


def columns(table: str, frame: Frame) -> list[str]:
    unit = "m" if frame.georeference.located else "px"
    return [name.format(unit).replace("px2", "px") for name in COLUMNS[table]]


class SeriesFolder(Folder):
    def __init__(self, path: Path, inputs: Sequence[Path], overwrite: bool) -> None:
        super().__init__(path, inputs, overwrite)
        self.kept = path / RECORDS / "series"
        self._used: set[Path] = set()

    def measurement(self, scene: Scene, *facts: Any) -> Measurement:
        """Named by all that it depends on, so one that exists is up to date."""
        return Measurement(self._named(scene.key, "measured", facts, "tif"), scene.frame)

    def derived(
        self, sources: Sequence[Measurement | Observation], step: str, *facts: Any
    ) -> Observation:
        """The same for what is made from others; it goes with the first."""
        facts = *(own.path.name for own in sources), *facts
        return Observation(self._named(_key(sources[0].path), step, facts, "npz"), sources[0].frame)

    def _named(self, key: str, step: str, facts: Sequence[Any], extension: str) -> Path:
        self._used.add(path := self.kept / f"{key}-{step}-{digest(*facts)}.{extension}")
        return path

    def tidy(self) -> int:
        """Remove what this run has superseded. Gives the number of scenes that it did not have."""
        keys = set(map(_key, self._used))
        stored = [path for own in ("npz", "tif") for path in self.kept.glob(f"*-*-*-*.{own}")]
        for path in stored:
            if path not in self._used and _key(path) in keys:
                path.unlink(missing_ok=True)
        return len(set(map(_key, stored)) - keys)

    def name_lakes(self, lakes: Sequence[Lake], frame: Frame, record: dict[str, Any]) -> None:
        """Number the lakes as earlier runs did, and keep their ground for later ones."""
        path, place = self.kept / "lakes.json", frame.georeference
        known: dict[str, str] = {}  # ground by number, in degrees or else in pixels
        earlier = np.empty(0, object)
        with suppress(OSError, ValueError, LookupError, TypeError, shapely.errors.ShapelyError):
            stored = json.loads(path.read_text("utf-8"))
            if stored["located"] == place.located:
                shapes = shapely.from_wkb(np.array(list(stored["lakes"].values()), object))
                if place.located:
                    shapes = mended(shapely.transform(shapes, place.from_lonlat))
                earlier = shapes
                known = {str(int(name)): blob for name, blob in stored["lakes"].items()}
        number(lakes, earlier[: len(known)], [int(name) for name in known])
        grounds = np.array([lake.ground for lake in lakes], object)
        grounds = shapely.transform(grounds, place.to_lonlat) if place.located else grounds
        known |= zip((lake.name for lake in lakes), shapely.to_wkb(grounds, hex=True), strict=True)
        stored = {"raystrip": record, "located": place.located, "lakes": known}
        with staging() as stage:
            stage([path]).write_text(json.dumps(stored), "utf-8")

    def stale(self) -> tuple[list[Path], list[str]]:
        """Of an earlier run's tables of transects: the files that may go, the names that stay."""
        tables = [path for name in (TRANSECTS, RATES) if (path := self.path / name).is_file()]
        inputs = [file.resolve() for file in self.inputs]
        going = [path for path in tables if path.resolve() not in inputs and not objection(path)]
        staying = [path.name for path in tables if objection(path) == CHANGED]
        return [*going, *map(beside, going)], staying


def _key(kept: Path) -> str:
    return kept.name.rsplit("-", 2)[0]
