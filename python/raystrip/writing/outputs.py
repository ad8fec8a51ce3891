"""Which writer a path asks for, and whether that path may be written."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from raystrip.errors import InputError
from raystrip.writing import checksum, ownership
from raystrip.writing.staging import scratch, staging

if TYPE_CHECKING:  # the command's help lists the formats, and has no time for NumPy
    from raystrip.backscatter.source import Source
    from raystrip.options import Options
    from raystrip.results.delineation import Delineation

# Each of these modules has write(delineation, path).
_WRITERS = {
    "gpkg": "geopackage",
    "geojson": "geojson",
    "shp": "shapefile",
    "kml": "kml",
    "dim": "dimap_writer",
    "tif": "geotiff",
    "png": "picture",
    "csv": "table",
}
_SYNONYMS = {"json": "geojson", "tiff": "tif", "jpg": "png", "pdf": "png", "svg": "png"}
# What belongs to a file. Indices and journals that other programs leave would be stale.
_OTHER_EXTENSIONS = {
    "shp": (".raystrip.json", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx"),
    "dim": (".data",),
}
_ADDED_ENDINGS = {"gpkg": ("-wal", "-shm", "-journal", ".aux.xml"), "tif": (".aux.xml", ".ovr")}
FORMATS = tuple(_WRITERS)

Stage = Callable[..., Path]


def format_of(path: Path) -> str:
    if (name := _kind(path)) not in _WRITERS:
        known = ", ".join(f".{name}" for name in FORMATS)
        raise InputError(f"the name {path} tells no output format; end it in one of {known}")
    return name


def _kind(path: Path) -> str:
    suffix = path.suffix.lower().removeprefix(".")
    return _SYNONYMS.get(suffix, suffix)


def require_format(path: Path, name: str) -> None:
    suffixes = [f".{name}", *(f".{other}" for other in _SYNONYMS if _SYNONYMS[other] == name)]
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path} has the wrong extension; end it in {' or '.join(suffixes)}")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"the folder {folder} cannot be made ({error.strerror}); choose another"
        ) from None


def belonging_to(path: Path) -> list[Path]:
    """`path`, and the files that are replaced with it."""
    kind = _kind(path)
    return [
        path,
        *map(path.with_suffix, _OTHER_EXTENSIONS.get(kind, ())),
        *(path.with_name(path.name + ending) for ending in _ADDED_ENDINGS.get(kind, ())),
    ]


def check_names(paths: Sequence[Path]) -> None:
    """Refuse outputs that cannot be written, or that would replace each other."""
    for number, path in enumerate(paths):
        if os.path.realpath(path) in map(os.path.realpath, paths[:number]):
            raise InputError(f"{path} is named for two outputs; give each its own name")
        _check_folder(path)


def check(
    paths: Sequence[Path],
    inputs: Iterable[Path],
    overwrite: bool = False,
    is_own: Callable[[Path], bool] = lambda path: False,
) -> None:
    """Also refuse to replace an input and, unless told to `overwrite`, anything of the user's.

    `is_own` knows earlier outputs that carry no record.
    """
    check_names(paths)
    held = {_identity(place): file for file in inputs for place in (file, *file.resolve().parents)}
    for path in paths:
        for file in filter(os.path.exists, belonging_to(path)):
            if _identity(file) in held:
                raise InputError(
                    f"writing {path} would overwrite the input {held[_identity(file)]}; "
                    "choose another name"
                )
            if not file.is_file() and file.suffix != ".data":
                raise InputError(f"{file} is in the way, and is no file; choose another name")
    for path in () if overwrite else paths:
        if not is_own(path) and (why := ownership.objection(path)):
            raise InputError(f"{path} {why}; choose another name, or replace it with --overwrite")


@contextmanager
def together(
    inputs: Sequence[Path] = (),
    overwrite: bool = False,
    is_own: Callable[[Path], bool] = lambda path: False,
) -> Iterator[Stage]:
    """`stage(path, *stale)` gives the place at which to write an output; `stale` files go with it.

    When the block ends well, all get their checksums and are moved into place. They are checked
    only then, as a file may appear or be edited during the work.
    """
    places: dict[Path, Path] = {}
    lists: dict[Path, Path] = {}
    with staging() as stage:

        def place_of(path: Path, *stale: Path) -> Path:
            if _kind(path) == "csv":  # first, and with both checksums, so no kill parts the two
                lists[path] = stage([checksum.beside(path)])
            places[path] = stage([*belonging_to(path), *stale])
            return places[path]

        yield place_of
        for path, place in places.items():
            if path not in lists:
                checksum.seal(place)
                continue
            is_kept = path.is_file() and not ownership.objection(path)
            tables = [place, path] if is_kept else [place]
            lists[path].write_text("".join(f"{checksum.of_table(own)}\n" for own in tables))
        check(list(places), inputs, overwrite, is_own)


def check_source(paths: Iterable[Path], source: "Source") -> None:
    """Refuse a format that cannot hold this source's result."""
    for path in paths:
        if format_of(path) == "kml" and not source.georeference.located:
            raise InputError(f"{source.name} has no georeference, which KML needs; write a .gpkg")


def write(
    delineation: "Delineation", path: Path, inputs: Sequence[Path] = (), overwrite: bool = False
) -> None:
    """Write one output, in the format that its extension names."""
    source = delineation.backscatter.source
    check_source([path], source)
    check([path], inputs := [*inputs, *getattr(source, "files", ())], overwrite=True)
    with together(inputs, overwrite) as stage:
        write_staged(delineation, path, stage)


def probability_path(options: "Options") -> list[Path]:
    """The file that --probability will write, if it will."""
    if options.probability is None or "--probability" in options.unused():
        return []
    require_format(path := Path(options.probability).expanduser(), "tif")
    return [path]


def write_probability(delineation: "Delineation", paths: Sequence[Path], stage: Stage) -> None:
    for path in paths:
        import_module("raystrip.writing.geotiff").write_probability(delineation, stage(path))


def write_staged(delineation: "Delineation", path: Path, stage: Stage) -> None:
    writer = import_module(f"raystrip.writing.{_WRITERS[format_of(path)]}")
    writer.write(delineation, stage(path))


def write_mask(delineation: "Delineation", paths: Sequence[Path], stage: Stage) -> None:
    """Whatever --layer says."""
    for path in paths:
        import_module("raystrip.writing.geotiff").write_mask(delineation, stage(path))


def zones_table(path: Path, options: "Options") -> list[Path]:
    """The table that goes with this output, unless that is it."""
    if options.zones is None or (format_of(path) == "csv" and options.layer in ("auto", "zones")):
        return []
    return [path.with_name(f"{path.stem}_zones.csv")]


def write_zones(delineation: "Delineation", paths: Sequence[Path], stage: Stage) -> None:
    for path in paths:
        import_module("raystrip.writing.table").write_layer(delineation.zones, stage(path))


def _identity(path: Path) -> object:
    """Equal for two names of one file: links, or another letter case."""
    try:
        status = path.stat()
    except OSError:
        return path
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _check_folder(path: Path) -> None:
    try:
        if not path.parent.is_dir():
            raise InputError(f"the folder {path.parent} does not exist; create it first")
        with scratch(path.parent) as trial:
            (trial / path.name).touch()
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}); write elsewhere") from None
