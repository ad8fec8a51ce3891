"""From the inputs to dated scenes. No pixel is outlined yet."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import compress
from pathlib import Path
from typing import Any

from raystrip.backscatter import bands
from raystrip.backscatter.source import Band, Source
from raystrip.batch.folder import digest, stamps
from raystrip.batch.runner import UNUSED, Row, cause
from raystrip.errors import InputError
from raystrip.geo.georeference import Georeference
from raystrip.grid.window import Window
from raystrip.options import Held
from raystrip.pipeline.tiling import TILE_SIDE, tiles
from raystrip.reading.dates import ONE_PASS, acquisitions, date_in, iso, without_dates
from raystrip.reading.own_outputs import is_own_output
from raystrip.reading.places.geocoding import geocode
from raystrip.reading.rasters.sources import open_source
from raystrip.timeseries.frames import Frame, strays
from raystrip.timeseries.inputs import is_side_file, separate


class _UndatedError(InputError):
    pass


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

    def row(self, status: str, message: str = "") -> Row:
        return Row(self.given, status, message, iso(self.date))

    @contextmanager
    def opened(self) -> Iterator[Source]:
        with open_source(self.what) as source:
            own: Any = dict(acquisitions(source))[self.date] if self.in_stack else source
            own.georeference = self.frame.georeference
            yield own


def dated_scenes(
    inputs: Sequence[Any], outputs: Sequence[Path], dem: str | None
) -> tuple[list[Scene], list[Row]]:
    """The scenes, oldest first, and a row for each input that gives none."""
    scenes: dict[object, Scene] = {}
    rows, grids, written = [], _Grids(dem), {path.resolve() for path in outputs}
    for given, what, is_found in separate(inputs):
        path = Path(what[0]) if isinstance(what, list) and len(what) == 1 else None
        try:
            if isinstance(what, InputError):
                raise what
            if path and path.exists() and (path.resolve() in written or is_own_output(path)):
                rows.append(Row(given, UNUSED, "it was written by raystrip"))
                continue
            for scene in list(_scenes_of(given, what, grids)):
                scenes.setdefault((scene.key, scene.content), scene)
        except Exception as error:
            is_other = path and not bands.is_backscatter(Band(path.stem))
            if isinstance(error, _UndatedError) and (is_found or is_other):
                rows.append(Row(given, UNUSED, "it has no date"))
            elif path and is_side_file(path):
                rows.append(Row(given, UNUSED, "it is no image"))
            else:
                rows.append(Row(given, "failed", cause(error)))
    found = sorted(scenes.values(), key=lambda scene: (scene.date, scene.given))
    layers = _other_layers(found)
    why = "it has no polarisation, and is taken for another layer of a product"
    rows += [scene.row(UNUSED, why) for scene in layers]
    found = _with_both_polarisations([scene for scene in found if scene not in layers])
    far = strays([scene.frame for scene in found]).tolist() if found else []
    for scene in compress(found, far):
        why = "lies far from the others; give it a series of its own"
        if not scene.frame.georeference.located:
            why = "has no georeference, so it cannot be laid on the others; terrain-correct it"
        rows.append(scene.row("failed", f"it {why}"))
    return [scene for scene, is_far in zip(found, far, strict=True) if not is_far], rows


def overpasses(scenes: Sequence[Scene]) -> list[list[Scene]]:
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

    def __init__(self, dem: str | None) -> None:
        self._dem, self._radar = dem, list[Georeference]()
        self._known: dict[object, Georeference] = {}

    def frame(self, source: Source) -> Frame:
        geocode(source, self._dem, *self._radar[:1])  # so all lie on the same heights
        if (own := source.georeference).level is not own:
            self._radar.append(own)
        if own.controls is None:
            own = self._known.setdefault((own.transform, own.crs), own)
        return Frame(source.name, source.shape, own)


def _scenes_of(given: str, what: Any, grids: _Grids) -> Iterator[Scene]:
    is_array = not isinstance(what, list)
    with open_source(what) as source:
        found = acquisitions(source)
        named = [] if is_array else [Path(own) for own in what if not isinstance(own, Held)]
        files = tuple(dict.fromkeys([*named, *source.files]))
        for date, view in found:
            if not is_array:
                names = Path(what[0]).parts[:-4:-1]  # as in NAME/measurement/iw-vv.rtc.tiff
                date = date or next(filter(None, map(date_in, names)), None)
            if date is None:
                fix = "a time coordinate" if is_array else "a name such as lake_20240131.tif"
                raise _UndatedError(f"it has no date in its metadata or its name; give it {fix}")
            # A stack is written anew for each date that it gains, which leaves the others as they
            # were; and a folder's time says nothing of the files in it.
            by_pixels = is_array or len(found) > 1 or (files and all(map(Path.is_dir, files)))
            titles = [view.bands[index].name for index in bands.candidates(view.bands)]
            told = set(map(bands.polarisation, titles)) - {""} or {bands.polarisation(view.name)}
            yield Scene(
                f"{given} ({iso(date)})" if is_array or len(found) > 1 else given,
                what,
                date,
                grids.frame(view),
                _of_pixels(view) if by_pixels else digest(stamps(files) or what),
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
    for group in overpasses(scenes):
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
    return (
        all(isinstance(scene.what, list) and scene.polarisations for scene in (one, other))
        and not one.polarisations & other.polarisations
        and one.in_stack == other.in_stack
        and one.frame.is_grid_of(other.frame)
    )


def _other_layers(scenes: Sequence[Scene]) -> list[Scene]:
    """Such as a provider's AREA and MASK: files of no polarisation beside one that has one.

    A file that ends in the same word is a layer too, as its date's backscatter may be absent.
    """

    def ending(scene: Scene) -> str:
        return bands.words(without_dates(Path(scene.given).stem)).rpartition(" ")[2]

    def is_beside(scene: Scene, other: Scene) -> bool:
        is_named = not bands.is_backscatter(Band(ending(scene)))
        return bool(other.polarisations) and (is_named or scene.frame.is_grid_of(other.frame))

    plain = [scene for scene in scenes if isinstance(scene.what, list) and not scene.polarisations]
    beside = [
        scene
        for group in overpasses(scenes)
        for scene in group
        if scene in plain and any(is_beside(scene, other) for other in group)
    ]
    endings = {word for word in map(ending, beside) if word.isalpha()}
    return [scene for scene in plain if scene in beside or ending(scene) in endings]
