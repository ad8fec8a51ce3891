"""From the inputs to dated scenes. No pixel is outlined yet."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from raystrip.backscatter import bands
from raystrip.backscatter.source import Source
from raystrip.batch.folder import stamps
from raystrip.batch.workers import cause
from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.pipeline.tiling import TILE_SIDE, tiles
from raystrip.reading.dates import ONE_PASS, acquisitions, date_in, iso
from raystrip.reading.products import providers
from raystrip.reading.rasters.arrays import time_dimension
from raystrip.reading.rasters.sources import open_source
from raystrip.timeseries.frames import FARTHEST, Frame, strays


@dataclass(frozen=True, eq=False)
class Scene:
    given: str  # as the user would call it
    what: Any  # a list of paths, or an array
    date: datetime
    frame: Frame
    content: str  # changes when the pixels do
    polarisations: frozenset[str]
    files: tuple[Path, ...]
    in_stack: bool

    @property
    def key(self) -> str:
        """The same in every run."""
        paths = self.what if isinstance(self.what, list) else []
        return f"{self.date:%Y%m%d}-{digest(sorted(paths), iso(self.date))}"

    @contextmanager
    def opened(self) -> Iterator[Source]:
        with open_source(self.what) as source:
            yield dict(acquisitions(source))[self.date] if self.in_stack else source


@dataclass(frozen=True)
class Row:
    """What became of one scene."""

    date: str
    input: str
    status: str
    message: str


def digest(*facts: Any) -> str:
    return hashlib.sha256(os.fsencode(json.dumps(facts))).hexdigest()[:16]


def dated_scenes(inputs: Sequence[Any]) -> tuple[list[Scene], list[Row]]:
    """The scenes, oldest first, and a row for each input that gives none."""
    scenes: dict[object, Scene] = {}
    failures, grids = [], _Grids()
    for given, what in _separate(inputs):
        try:
            for scene in list(_scenes_of(given, what, grids)):
                scenes.setdefault((scene.key, scene.content), scene)
        except Exception as error:
            failures.append(Row("", given, "failed", cause(error)))
    found = _with_both_polarisations(sorted(scenes.values(), key=lambda s: (s.date, s.given)))
    far = strays([scene.frame for scene in found]).tolist() if found else []
    for scene in (scene for scene, is_far in zip(found, far, strict=True) if is_far):
        why = f"lies over {FARTHEST / 1000:,.0f} km from the others; give it a series of its own"
        if not scene.frame.georeference.located:
            why = "has no georeference, so it cannot be laid on the others; terrain-correct it"
        failures.append(Row(iso(scene.date), scene.given, "failed", f"it {why}"))
    return [scene for scene, is_far in zip(found, far, strict=True) if not is_far], failures


def passes(scenes: Sequence[Scene]) -> list[list[Scene]]:
    """The frames of one overpass count as one date."""
    groups: list[list[Scene]] = []
    for scene in scenes:
        if groups and scene.date - groups[-1][0].date < ONE_PASS:
            groups[-1].append(scene)
        else:
            groups.append([scene])
    return groups


class _Grids:
    """One georeference for all scenes on a grid, which then need no conversion."""

    def __init__(self) -> None:
        self._known: dict[object, Georeference] = {}

    def frame(self, source: Source) -> Frame:
        own = source.georeference
        if own.controls is None:
            own = self._known.setdefault((own.transform, own.crs), own)
        return Frame(source.name, source.shape, own)


def _separate(inputs: Sequence[Any]) -> Iterator[tuple[str, Any]]:
    names = [os.fsdecode(path) for path in inputs if isinstance(path, str | os.PathLike)]
    for group in providers.grouped(names):
        paths = (Path(name).expanduser() for name in group)
        yield (
            group[0],
            [
                str(p.absolute()) if os.path.lexists(p) else str(n)
                for p, n in zip(paths, group, strict=True)
            ],
        )
    for array in (item for item in inputs if not isinstance(item, str | os.PathLike)):
        time = time_dimension(array) if hasattr(array, "dims") else None
        for step in [array] if time is None else _steps(array, time):
            yield "the array", _as_bands(step) if hasattr(step, "data_vars") else step


def _steps(array: Any, time: str) -> list[Any]:
    return [array.isel({time: index}) for index in range(array.sizes[time])]


def _as_bands(dataset: Any) -> Any:
    """A Dataset's images. It may keep its CRS in a variable, and its units with each."""
    images = [name for name, values in dataset.data_vars.items() if values.ndim == 2]
    if not images:
        return dataset
    stated = [dataset[name].attrs for name in images]
    shared = {k: v for k, v in stated[0].items() if all(str(s.get(k)) == str(v) for s in stated)}
    scalars = [name for name, values in dataset.data_vars.items() if values.ndim == 0]
    return dataset.set_coords(scalars)[images].to_array("band").assign_attrs(shared)


def _scenes_of(given: str, what: Any, grids: _Grids) -> Iterator[Scene]:
    is_array = not isinstance(what, list)
    with open_source(what) as source:
        found = acquisitions(source)
        files = () if is_array else tuple(dict.fromkeys([*map(Path, what), *source.files]))
        for date, view in found:
            if not is_array:
                date = date or date_in(Path(what[0]).name) or date_in(Path(what[0]).parent.name)
            if date is None:
                fix = "a time coordinate" if is_array else "a name such as lake_20240131.tif"
                raise InputError(f"it has no date in its metadata or its name; give it {fix}")
            # A stack is written anew for each date that it gains, which leaves the others as they
            # were; and a folder's time says nothing of the files in it.
            by_pixels = is_array or len(found) > 1 or all(file.is_dir() for file in files)
            named = [view.bands[index].name for index in bands.candidates(view.bands)]
            told = set(map(bands.polarisation, named)) - {""} or {bands.polarisation(view.name)}
            yield Scene(
                f"{given} ({iso(date)})" if is_array or len(found) > 1 else given,
                what,
                date,
                grids.frame(view),
                _of_pixels(view) if by_pixels else digest(stamps(files)),
                frozenset(told - {""}),
                files,
                len(found) > 1,
            )


def _of_pixels(source: Source) -> str:
    place = source.georeference
    corners = place.to_map([(0, 0), source.shape[::-1]]).tolist()
    pixels = hashlib.sha256()
    for window in tiles(Window.whole(source.shape), TILE_SIDE):
        for band in range(len(source.bands)):
            pixels.update(source.read(band, window).tobytes())
    return digest(pixels.hexdigest(), repr(source.bands), corners, str(place.crs))


def _with_both_polarisations(scenes: list[Scene]) -> list[Scene]:
    """Files of one date and grid that differ in polarisation are the bands of one scene."""
    joined: list[Scene] = []
    for group in passes(scenes):
        start = len(joined)
        for scene in group:
            mates = (n for n in range(start, len(joined)) if _complement(joined[n], scene))
            if (index := next(mates, None)) is None:
                joined.append(scene)
                continue
            first = joined[index]
            joined[index] = replace(
                first,
                given=f"{first.given} + {scene.given}",
                what=first.what + scene.what,
                content=digest(first.content, scene.content),
                polarisations=first.polarisations | scene.polarisations,
                files=first.files + scene.files,
            )
    return joined


def _complement(one: Scene, other: Scene) -> bool:
    corners = one.frame.centre * [[0], [2]]
    return (
        all(isinstance(scene.what, list) and scene.polarisations for scene in (one, other))
        and not one.polarisations & other.polarisations
        and (one.in_stack, one.frame.shape) == (other.in_stack, other.frame.shape)
        and one.frame.georeference.located == other.frame.georeference.located
        and bool(abs(other.frame.points_from(one.frame, corners) - corners).max() < 0.1)
    )
