"""What a batch remembers between runs: which name each scene has, and what is done."""

import json
import os
import re
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from raystrip.batch.folder import Folder, stamps
from raystrip.batch.runner import Row
from raystrip.options import without_secrets
from raystrip.reading.own_outputs import RECORDS
from raystrip.reading.products import providers
from raystrip.writing import outputs
from raystrip.writing.features import one_line
from raystrip.writing.ownership import objection
from raystrip.writing.staging import staging

_LIKE_INPUTS = (".tif", ".dim", ".data", ".png")


@dataclass(frozen=True)
class Scene:
    given: str  # as the user wrote it
    source: str  # the same from any working folder
    name: str
    outputs: tuple[Path, ...]
    paths: tuple[str, ...]  # what is read: the source, or several files of one product


class Records:
    """A small record for each name. Only the calling process writes them, never a worker."""

    def __init__(self, folder: Folder, formats: Sequence[str], fingerprint: str) -> None:
        self._folder, self._path = folder, folder.path
        self._formats, self._fingerprint = formats, fingerprint
        self._records = dict(_read_records(folder.path / RECORDS))

    def admit(self, inputs: Sequence[str]) -> Iterator[Scene]:
        """Name each scene. A name, once given, stays with its input in later runs."""
        groups: dict[tuple[str, ...], str] = {}
        written = {  # which a wildcard takes in on the second run
            file.resolve()
            for name, record in self._records.items()
            for own in record.get("claimed", ())
            for file in outputs.belonging_to(self._path / f"{name}.{own}")
            if own not in ("tif", "dim")  # a scene may have taken that name since
        }
        inputs = [own for own in inputs if Path(own).resolve() not in written] or inputs
        for group in providers.grouped(inputs):
            groups.setdefault(tuple(sorted(set(map(_resolved, group)))), group[0])
        names = {record["source"]: name for name, record in self._records.items()}
        taken = {name.casefold() for name in self._records}
        stems = Counter(_stem(given, paths).casefold() for paths, given in groups.items())
        kept = {Path(path) for paths in groups for path in paths}
        kept |= {file.resolve() for file in self._folder.inputs} - written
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
            yield Scene(without_secrets(given), source, name, self._outputs(name), paths)

    def finished(self, scene: Scene) -> Row | None:
        record = self._records.get(scene.name, {})
        if record.get("fingerprint") != self._fingerprint or not (row := self._earlier(scene.name)):
            return None
        same = set(self._formats) <= set(record["formats"]) and stamps(row.read) == row.read
        if not (same and all(file.is_file() and file.stat().st_size for file in scene.outputs)):
            return None
        if self._folder.overwrite and any(map(objection, scene.outputs)):
            return None
        return replace(row, input=scene.given, output=scene.outputs[0].name)

    def begin(self, scene: Scene) -> None:
        """From now on, the files of this name may be of either run."""
        self._store(scene, {})

    def record(self, scene: Scene, row: Row) -> None:
        if row.status == "done":
            done = {"fingerprint": self._fingerprint, "formats": self._formats, "row": asdict(row)}
            self._store(scene, done)

    def others(self, listed: Container[str]) -> list[Row]:
        """Of the scenes of earlier runs whose results are in the folder."""
        rows = (self._earlier(name) for name in sorted(self._records) if name not in listed)
        return list(filter(None, rows))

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
            if path.suffix[1:] not in ours and (has_image or objection(path)):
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
    name = re.sub(r'[<>:"/\\|?*]', "_", one_line(text)).strip(" .")
    return name.encode()[:110].decode(errors="ignore")


def _names(given: str, stem: str, is_unique: bool) -> Iterator[str]:
    """The file's own name, then with its folder's before it, then numbered."""
    if is_unique:
        yield stem
    longer = f"{_safe(Path(os.path.abspath(given)).parent.name)}_{stem}"  # noqa: PTH100
    yield longer
    yield from (f"{longer}_{number}" for number in count(2))
