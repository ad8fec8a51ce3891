"""The output folder of a batch or a series: one run at a time, its tables, and what it keeps."""

import csv
import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from raystrip._version import __version__
from raystrip.batch.runner import Stamps
from raystrip.errors import InputError
from raystrip.options import Options, without_secrets
from raystrip.reading.own_outputs import RECORDS
from raystrip.reading.places.from_options import named_files
from raystrip.writing import outputs
from raystrip.writing.features import no_formula, one_line
from raystrip.writing.staging import discard_leftovers, locked


@dataclass
class Folder:
    path: Path
    inputs: Sequence[Path]
    overwrite: bool

    @contextmanager
    def held(self, names: Iterable[str], kept: Path) -> Iterator[None]:
        """Refused if one of these outputs may not be replaced, or another run has the folder."""
        outputs.make_folder(self.path)
        paths, lock = [self.path / name for name in names], self.path / RECORDS / "lock"
        if not lock.exists():  # so that a refusal leaves nothing behind
            outputs.check(paths, self.inputs, self.overwrite)
        outputs.make_folder(kept)
        with locked(lock) as is_ours:
            if not is_ours:
                raise InputError(
                    f"another run of raystrip is writing to {self.path}; "
                    "wait until it ends, or choose another folder"
                )
            outputs.check(paths, self.inputs, self.overwrite)
            try:
                yield
            finally:
                for place in {self.path, self.path / RECORDS, kept}:
                    discard_leftovers(place, of_any_machine=True)

    def together(self) -> AbstractContextManager[outputs.Stage]:
        return outputs.together(self.inputs, self.overwrite)


def write_table(
    path: Path, titles: Sequence[str], rows: Iterable[Iterable[Any]], number: Callable[[Any], Any]
) -> None:
    def cell(value: Any) -> Any:
        return no_formula(one_line(value)) if isinstance(value, str) else number(value)

    with path.open("w", encoding="utf-8", newline="") as stream:
        table = csv.writer(stream)
        table.writerow(titles)
        table.writerows(map(cell, row) for row in rows)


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


def fingerprint(options: Options) -> str:
    """Of everything but the scene itself on which a result depends."""
    settings = asdict(replace(options, threads=None, overwrite=False))
    return digest(__version__, settings, stamps(named_files(options)))


def digest(*facts: Any) -> str:
    return hashlib.sha256(os.fsencode(json.dumps(facts))).hexdigest()[:16]
