"""A series' folder: its outputs, whether they may be replaced, and what is kept between runs."""

import csv
import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raystrip.batch.folder import RECORDS, cell
from raystrip.errors import InputError
from raystrip.timeseries.cells import Measurement
from raystrip.timeseries.frames import Frame
from raystrip.timeseries.lakes import Lake, number
from raystrip.timeseries.observation import Observation
from raystrip.timeseries.scenes import Scene, digest
from raystrip.writing import outputs
from raystrip.writing.features import mended
from raystrip.writing.ownership import FOREIGN, RECORD, is_marked
from raystrip.writing.staging import Stage, discard_leftovers

AREAS, TRANSECTS, RATES, SCENES = "areas.csv", "transects.csv", "rates.csv", "scenes.csv"
OUTLINES, SHORELINES = "outlines.gpkg", "shorelines.gpkg"
OCCURRENCE, PAGE = "occurrence.tif", "series.html"
OUTPUTS = AREAS, TRANSECTS, RATES, SCENES, OUTLINES, SHORELINES, OCCURRENCE, PAGE

# With "{}" for m, or px where there is no georeference.
COLUMNS = {
    AREAS: (
        "date",
        "lake",
        "area_{}2",
        "area_low_{}2",
        "area_high_{}2",
        "seen",
        "confidence",
        "notes",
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


class Folder:
    def __init__(self, path: Path, inputs: Sequence[Path], with_transects: bool) -> None:
        """Refuses a folder in which an output would replace an input, or a file of the user's."""
        self.path = path
        self._kept = path / RECORDS / "series"
        self._used: set[Path] = set()
        self._inputs, self._with_transects = inputs, with_transects
        self.check()
        outputs.make_folder(self._kept)

    def check(self) -> None:
        outputs.make_folder(self.path)
        outputs.check(
            [self.path / name for name in (OUTLINES, SHORELINES, OCCURRENCE)], self._inputs
        )
        for name in (AREAS, SCENES, PAGE, *([TRANSECTS, RATES] if self._with_transects else [])):
            if not self._is_own(name):
                raise InputError(
                    f"{self.path / name} {FOREIGN}; choose another folder, or rename it"
                )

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
        self._used.add(path := self._kept / f"{key}-{step}-{digest(*facts)}.{extension}")
        return path

    def tidy(self) -> int:
        """Remove what this run has superseded. Gives the number of scenes that it did not have."""
        keys = set(map(_key, self._used))
        stored = [path for own in ("npz", "tif") for path in self._kept.glob(f"*-*-*-*.{own}")]
        for path in stored:
            if path not in self._used and _key(path) in keys:
                path.unlink(missing_ok=True)
        discard_leftovers(self._kept, self._used)
        discard_leftovers(self.path, (self.path / name for name in OUTPUTS))
        return len(set(map(_key, stored)) - keys)

    def name_lakes(
        self, lakes: Sequence[Lake], frame: Frame, stage: Stage, record: dict[str, Any]
    ) -> None:
        """Number the lakes as earlier runs did, and keep their ground for later ones."""
        path, place = self._kept / "lakes.json", frame.georeference
        known: dict[str, str] = {}  # ground by number, in degrees or else in pixels
        earlier = np.empty(0, object)
        with suppress(OSError, ValueError, LookupError, TypeError, shapely.errors.ShapelyError):
            stored = json.loads(path.read_text("utf-8"))
            if stored["located"] == place.located:
                shapes = shapely.from_wkb(np.array(list(stored["lakes"].values()), object))
                earlier = (
                    mended(shapely.transform(shapes, place.from_lonlat))
                    if place.located
                    else shapes
                )
                known = {str(int(name)): blob for name, blob in stored["lakes"].items()}
        number(lakes, earlier[: len(known)], [int(name) for name in known])
        grounds = np.array([lake.ground for lake in lakes], object)
        grounds = shapely.transform(grounds, place.to_lonlat) if place.located else grounds
        known |= zip((lake.name for lake in lakes), shapely.to_wkb(grounds, hex=True), strict=True)
        stored = {"raystrip": record, "located": place.located, "lakes": known}
        stage([path]).write_text(json.dumps(stored), "utf-8")

    @contextmanager
    def table(self, name: str, frame: Frame, stage: Stage) -> Iterator[Callable[..., None]]:
        """Gives the function that adds a row."""
        paths = [self.path / name]
        if name == AREAS and not self._with_transects:  # an earlier run's would be stale
            paths += [self.path / own for own in (TRANSECTS, RATES) if self._is_own(own)]
        with stage(paths).open("w", encoding="utf-8", newline="") as stream:
            writer = csv.writer(stream)
            writer.writerow(columns(name, frame))
            yield lambda *row: writer.writerow(map(_cell, row))

    def _is_own(self, name: str) -> bool:
        path = self.path / name
        titles = ",".join(COLUMNS.get(name, ())).replace("{}2", "(m2|px)").replace("{}", "(m|px)")
        titles = re.sub(",orbit_offset.*", r"(\g<0>)?", titles)  # older folders lack these
        is_input = any(path.resolve() == file.resolve() for file in self._inputs)
        mark = RECORD if name == PAGE else rf"^{titles}\r?\n".encode()
        return is_marked(path, mark) and not is_input and not path.is_dir()


def _key(kept: Path) -> str:
    return kept.name.rsplit("-", 2)[0]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return cell(value)
    if isinstance(value, np.integer):
        return value
    return "" if np.isnan(value) else round(float(value), 4 if abs(value) < 1 else 2)
