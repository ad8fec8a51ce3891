"""What the user named, as the things that may be scenes: folders are searched, and arrays cut."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from raystrip.errors import InputError
from raystrip.options import Held, hiding_secrets, without_secrets
from raystrip.reading.dates import acquired, date_in
from raystrip.reading.own_outputs import RECORDS
from raystrip.reading.products import providers
from raystrip.reading.rasters import stac
from raystrip.reading.rasters.arrays import time_dimension
from raystrip.reading.rasters.sources import RASTER, open_source
from raystrip.reading.rasters.zarr_source import is_store

_NO_IMAGE = re.compile(
    r"(?i)\.(aux\.xml|ovr|tfw|prj|csv|txt|md|json|geojson|gpkg|shp|shx|dbf|cpg|km[lz]|html|pdf)$"
)


class Input(NamedTuple):
    given: str  # as the user would call it
    what: Any  # a list of names, an array, or the error that kept it from being either
    is_found: bool = False  # in a folder, where not everything need be a scene


def separate(inputs: Sequence[Any]) -> Iterator[Input]:
    named, arrays = list[str](), list[Any]()
    for own in inputs:
        own = os.fsdecode(own) if isinstance(own, os.PathLike) else own
        try:
            if document := stac.document_of(own):
                yield from [Input(o.name, [Held(o.name, o)]) for o in stac.items(document)]
            else:
                (named if isinstance(own, str) else arrays).append(hiding_secrets(own))
        except InputError as error:
            yield Input(without_secrets(own) if isinstance(own, str) else "the items", error)
    names = [found for name in named for found in _within(name)]
    for group in providers.grouped(names):
        paths = ((name, Path(name).expanduser()) for name in group)
        what = [str(path.absolute()) if os.path.lexists(path) else name for name, path in paths]
        yield Input(str(group[0]), what, group[0] not in named)
    for array in arrays:
        time = time_dimension(array) if hasattr(array, "dims") else None
        steps = [array] if time is None else (array[{time: n}] for n in range(array.sizes[time]))
        yield from (Input("the array", step) for step in steps)


def is_side_file(path: Path) -> bool:
    return bool(_NO_IMAGE.search(path.name)) and path.is_file()


def _within(name: str) -> list[str]:
    """The scenes in a folder and below it. Anything else, and a product's folder, is itself."""
    folder = Path(name).expanduser()
    is_whole = folder.suffix.lower() in (".safe", ".data") or folder.name == RECORDS
    if not folder.is_dir() or is_whole or is_store(folder):
        return [name]
    try:
        entries = [path for path in sorted(folder.iterdir()) if _may_hold_scenes(path)]
    except OSError:
        return [name]
    days = {date.date() for path in entries if (date := date_in(path.name))}
    if not entries or (len(days) < 2 and _is_one_scene(folder)):
        return [name]
    return [found for path in entries for found in _within(str(Path(name, path.name)))]


def _may_hold_scenes(path: Path) -> bool:
    if path.name.startswith("."):
        return False
    if path.is_dir():  # a link may lead back up
        is_loop = path.resolve() in (path.parent.resolve(), *path.parent.resolve().parents)
        return not is_loop and not (path.suffix == ".data" and path.with_suffix(".dim").exists())
    return bool(RASTER.search(path.name))


def _is_one_scene(folder: Path) -> bool:
    with suppress(InputError), open_source(folder) as source:
        is_flat = not any(_may_hold_scenes(path) and path.is_dir() for path in folder.iterdir())
        return bool(acquired(source)) and (is_flat or bool(source.kind))
    return False
