"""A batch's output folder: which name each scene has, what is done, and the summary table."""

import csv
import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

from raystrip.errors import InputError
from raystrip.options import without_secrets
from raystrip.reading.products import providers
from raystrip.writing import outputs
from raystrip.writing.features import no_formula, one_line
from raystrip.writing.ownership import FOREIGN, is_marked
from raystrip.writing.staging import discard_leftovers, staging

SUMMARY = "summary.csv"
STATUSES = ("done", "skipped", "failed")

RECORDS = ".raystrip"
_COLUMNS = ("input", "output", "status", "bodies", "area_m2", "area_px", "message")
_LIKE_INPUTS = (".tif", ".dim", ".data", ".png")

Stamps = dict[str, list[int] | None]


@dataclass(frozen=True)
class Scene:
    given: str  # as the user wrote it
    source: str  # the same from any working folder
    name: str
    outputs: tuple[Path, ...]
    paths: tuple[str, ...]  # what is read: the source, or several files of one product


@dataclass(frozen=True)
class Row:
    input: str
    status: str
    message: str
    output: str = ""
    bodies: int | None = None
    area_m2: float | None = None
    area_px: float | None = None
    read: Stamps = field(default_factory=dict)
    guesses: dict[str, str] = field(default_factory=dict)


def stamps(files: Iterable[str | Path]) -> Stamps:
    """The size and the time of the last change of each file."""
    found: Stamps = {}
    for file in files:
        try:
            status = Path(file).stat()
            found[str(file)] = [status.st_size, status.st_mtime_ns]
        except OSError:
            found[without_secrets(str(file))] = None
    return found


class Folder:
    """Keeps a small record for each name. Only the calling process writes them, never a worker."""

    def __init__(self, path: Path, formats: Sequence[str], fingerprint: str) -> None:
        self._path, self._formats, self._fingerprint = path, formats, fingerprint
        if not is_marked(path / SUMMARY, b"^input,output,status,"):
            raise InputError(f"{path / SUMMARY} {FOREIGN}; choose another folder, or rename it")
        outputs.make_folder(path / RECORDS)
        self._records = dict(_read_records(path / RECORDS))
        self._scenes: list[Scene] = []

    def admit(self, inputs: Sequence[str], protected: Sequence[Path]) -> list[Scene]:
        """Name each scene. A name, once given, stays with its input in later runs."""
        groups: dict[tuple[str, ...], str] = {}
        for group in providers.grouped(inputs):
            groups.setdefault(tuple(sorted(set(map(_resolved, group)))), group[0])
        names = {record["source"]: name for name, record in self._records.items()}
        taken = {name.casefold() for name in self._records}
        stems = Counter(_stem(given, paths).casefold() for paths, given in groups.items())
        kept = {Path(path) for paths in groups for path in paths}
        kept.update(file.resolve() for file in protected)
        for paths, given in groups.items():
            source, stem = " + ".join(map(without_secrets, paths)), _stem(given, paths)
            name = names.get(source)
            if name is None or not self._is_free(name, kept):
                name = next(
                    name
                    for name in _names(given, stem, stems[stem.casefold()] == 1)
                    if name.casefold() not in taken and self._is_free(name, kept)
                )
                taken.add(name.casefold())
            self._scenes.append(
                Scene(without_secrets(given), source, name, self._outputs(name), paths)
            )
        return self._scenes

    def finished(self, scene: Scene) -> Row | None:
        record = self._records.get(scene.name, {})
        if record.get("fingerprint") != self._fingerprint or not (row := self._earlier(scene.name)):
            return None
        same = set(self._formats) <= set(record["formats"]) and stamps(row.read) == row.read
        if not (same and all(file.is_file() and file.stat().st_size for file in scene.outputs)):
            return None
        return replace(row, input=scene.given, output=scene.outputs[0].name)

    def begin(self, scene: Scene) -> None:
        """From now on, the files of this name may be of either run."""
        self._store(scene, {})

    def record(self, scene: Scene, row: Row) -> None:
        if row.status == "done":
            done = {"fingerprint": self._fingerprint, "formats": self._formats, "row": asdict(row)}
            self._store(scene, done)

    def close(self, rows: dict[Scene, Row]) -> None:
        """Write the table: this run's scenes, then the others whose results are in the folder."""
        discard_leftovers(self._path, (file for scene in rows for file in scene.outputs))
        listed = {scene.name for scene in rows}
        others = (self._earlier(name) for name in sorted(self._records) if name not in listed)
        table = [*rows.values(), *filter(None, others)]
        if not table:
            return
        with (
            staging() as stage,
            stage([self._path / SUMMARY]).open("w", encoding="utf-8", newline="") as stream,
        ):
            cells = ([cell(getattr(row, column)) for column in _COLUMNS] for row in table)
            csv.writer(stream).writerows([_COLUMNS, *cells])

    def _outputs(self, name: str) -> tuple[Path, ...]:
        return tuple(self._path / f"{name}.{extension}" for extension in self._formats)

    def _is_free(self, name: str, kept: set[Path]) -> bool:
        """Whether no input has this name, nor an image or a foreign file that no batch wrote."""
        ours = self._records.get(name, {}).get("claimed", ())
        for path in self._outputs(name):
            files = outputs.belonging_to(path)
            if any(file.resolve() in kept for file in files):
                return False
            has_image = any(file.suffix in _LIKE_INPUTS and file.exists() for file in files)
            if path.suffix[1:] not in ours and (has_image or outputs.objection(path)):
                return False
        return True

    def _earlier(self, name: str) -> Row | None:
        try:
            row = replace(Row(**self._records[name]["row"]), status="skipped")
        except (KeyError, TypeError):
            return None
        return row if (self._path / row.output).is_file() else None

    def _store(self, scene: Scene, details: dict[str, Any]) -> None:
        claimed = sorted({*self._records.get(scene.name, {}).get("claimed", ()), *self._formats})
        self._records[scene.name] = {"source": scene.source, "claimed": claimed, **details}
        with staging() as stage:
            path = stage([self._path / RECORDS / f"{scene.name}.json"])
            path.write_text(json.dumps(self._records[scene.name]), "utf-8")


def _read_records(folder: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    for path in sorted(folder.glob("*.json"), key=lambda path: path.stat().st_mtime_ns):
        try:
            record = json.loads(path.read_text("utf-8"))
        except (OSError, ValueError):
            continue
        if isinstance(record, dict) and isinstance(record.get("source"), str):
            yield path.stem, record


def _resolved(given: str) -> str:
    path = Path(given).expanduser()
    return str(path.resolve()) if os.path.lexists(path) else given


def _stem(given: str, paths: Sequence[str]) -> str:
    """A product goes by its own name, which may end in a version such as v1.0."""
    path = Path(without_secrets(given))
    if len(paths) > 1 or path.name == "manifest.safe":
        name = providers.product_name(given)
    else:
        name = path.name if re.search(r"_v\d+\.\d+$", path.name) else path.stem
    return _safe(re.sub(r"(?i)\.(safe|tar)$", "", name)) or "scene"


def _safe(text: str) -> str:
    return (
        re.sub(r'[<>:"/\\|?*]', "_", one_line(text))
        .strip(" .")
        .encode()[:110]
        .decode(errors="ignore")
    )


def _names(given: str, stem: str, is_unique: bool) -> Iterator[str]:
    """The file's own name, then with its folder's before it, then numbered."""
    if is_unique:
        yield stem
    longer = f"{_safe(Path(os.path.abspath(given)).parent.name)}_{stem}"  # noqa: PTH100
    yield longer
    yield from (f"{longer}_{number}" for number in count(2))


def cell(value: str | float | None) -> str | float | None:
    if not isinstance(value, str):
        return value if value is None else round(value, 1)
    return no_formula(one_line(value))
