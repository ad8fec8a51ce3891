"""A series' folder: its outputs, whether they may be replaced, and what is kept between runs."""

import csv
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from raystrip.batch.folder import RECORDS, cell
from raystrip.errors import InputError
from raystrip.timeseries.frames import Frame
from raystrip.timeseries.lakes import Lake, number
from raystrip.timeseries.observation import Observation
from raystrip.timeseries.scenes import Scene, digest
from raystrip.writing import outputs
from raystrip.writing.features import mended
from raystrip.writing.ownership import FOREIGN, RECORD, is_marked
from raystrip.writing.staging import Stage, discard_leftovers

AREAS, TRANSECTS, SCENES = "areas.csv", "transects.csv", "scenes.csv"
OUTLINES, OCCURRENCE, PAGE = "outlines.gpkg", "occurrence.tif", "series.html"
OUTPUTS = AREAS, TRANSECTS, SCENES, OUTLINES, OCCURRENCE, PAGE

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
    TRANSECTS: ("date", "transect", "position_{}", "position_low_{}", "position_high_{}"),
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
        outputs.check([self.path / OUTLINES, self.path / OCCURRENCE], self._inputs)
        for name in (AREAS, SCENES, PAGE, *([TRANSECTS] if self._with_transects else [])):
            if not self._is_own(name):
                raise InputError(
                    f"{self.path / name} {FOREIGN}; choose another folder, or rename it"
                )

    def observation(self, scene: Scene, step: str, *facts: Any) -> Observation:
        """Named by all that it depends on, so one that exists is up to date."""
        return self._named(scene.key, step, facts, scene.frame)

    def derived(self, sources: Sequence[Observation], step: str, *facts: Any) -> Observation:
        """The same for what is made from other observations; it goes with the first."""
        key, names = sources[0].path.name.rsplit("-", 2)[0], [own.path.name for own in sources]
        return self._named(key, step, (*names, *facts), sources[0].frame)

    def _named(self, key: str, step: str, facts: Sequence[Any], frame: Frame) -> Observation:
        self._used.add(path := self._kept / f"{key}-{step}-{digest(*facts)}.npz")
        return Observation(path, frame)

    def tidy(self) -> int:
        """Remove what this run has superseded. Gives the number of scenes that it did not have."""
        current = self._used
        steps = {path.name.rpartition("-")[0] for path in current}
        stored = list(self._kept.glob("*-*-*-*.npz"))
        for path in stored:
            if path not in current and path.name.rpartition("-")[0] in steps:
                path.unlink(missing_ok=True)
        discard_leftovers(self._kept, current)
        discard_leftovers(
            self.path, (self.path / n for n in (*COLUMNS, OUTLINES, OCCURRENCE, PAGE))
        )
        keys = [{path.name.rsplit("-", 2)[0] for path in paths} for paths in (stored, current)]
        return len(keys[0] - keys[1])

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
        if name == AREAS and not self._with_transects and self._is_own(TRANSECTS):
            paths.append(self.path / TRANSECTS)  # an earlier run's, which would be stale
        with stage(paths).open("w", encoding="utf-8", newline="") as stream:
            writer = csv.writer(stream)
            writer.writerow(columns(name, frame))
            yield lambda *row: writer.writerow(map(_cell, row))

    def _is_own(self, name: str) -> bool:
        path = self.path / name
        titles = ",".join(COLUMNS.get(name, ())).replace("{}2", "(m2|px)").replace("{}", "(m|px)")
        is_input = any(path.resolve() == file.resolve() for file in self._inputs)
        mark = RECORD if name == PAGE else rf"^{titles}\r?\n".encode()
        return is_marked(path, mark) and not is_input and not path.is_dir()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return cell(value)
    return "" if np.isnan(value) else round(float(value), 4 if abs(value) < 1 else 2)
