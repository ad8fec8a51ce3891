"""Outputs appear whole or not at all: they are written beside their place, then moved into it."""

import errno
import os
import shutil
import signal
import socket
import sqlite3
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path

from raystrip.errors import InputError

PREFIX = ".raystrip-"  # of folders that are safe to delete
_EARLIER = "raystrip-earlier-"  # of those that are not
_INCOMPLETE = (
    "raystrip was stopped while it replaced these files, so some may be of the run before.\n"
    "Run the same command again: that completes them, and removes this note.\n\n"
)
_LOCK = "~lock"
_DAY = 86_400

Output = tuple[Path, Sequence[Path]]  # the folder in which it was written, and its files' places


@contextmanager
def staging() -> Iterator[Callable[[Sequence[Path]], Path]]:
    """`stage(paths)` gives the place at which to write `paths[0]`; the rest are its companions.

    When the block ends well, everything staged replaces its namesake, and a companion that was
    not written is removed as stale. Otherwise nothing changes.
    """
    outputs: list[Output] = []
    current = "the output"

    def stage(paths: Sequence[Path]) -> Path:
        nonlocal current
        current, place = str(paths[0]), paths[0].parent
        if all(place != folder.parent for folder, _ in outputs):
            discard_leftovers(place)
        outputs.append((cleanup.enter_context(scratch(place)), paths))
        return outputs[-1][0] / paths[0].name

    try:
        with ExitStack() as cleanup:
            yield stage
            for folder, _ in outputs:
                _flush(*(path for path in folder.rglob("*") if path.name != _LOCK))
            with _uninterrupted():
                _publish(outputs)
                cleanup.close()
    except OSError as error:
        raise InputError(
            f"{current} cannot be written ({error.strerror or error}); free some space, close it "
            "in other programs, or write elsewhere"
        ) from None


@contextmanager
def scratch(place: Path) -> Iterator[Path]:
    """A hidden folder there, whose lock tells other runs that it is in use."""
    while True:  # again, if one of them took it for a leftover before it was locked
        folder = Path(tempfile.mkdtemp(_this_machine(), PREFIX, place))
        with _removed_after(folder) as is_ours:
            if is_ours and folder.is_dir():
                yield folder
                return


@contextmanager
def locked(file: Path) -> Iterator[bool]:
    """False if another process or thread holds it. Where nothing can be locked, nobody does.

    The lock ends with its process, however that ends. SQLite has such locks for every system.
    """
    with ExitStack() as held:
        try:
            lock = held.enter_context(closing(sqlite3.connect(file, 0, isolation_level=None)))
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            is_free = True
        except sqlite3.Error as error:
            is_free = "locked" not in str(error)
        yield is_free


def discard_leftovers(place: Path, of_any_machine: bool = False) -> None:
    """Remove the staging folders of dead runs. Another machine's locks may not show here."""
    for folder in place.glob(f"{PREFIX}*"):
        with suppress(OSError):
            is_near = "@" not in folder.name or folder.name.endswith(_this_machine())
            is_judged = is_near or of_any_machine or time.time() - folder.stat().st_mtime > _DAY
            # Version 0.1.0 kept the file that it was replacing in there, perhaps as the only copy.
            if is_judged and not folder.is_symlink() and not any(folder.glob("earlier*~")):
                with _removed_after(folder):
                    pass


@contextmanager
def _removed_after(folder: Path) -> Iterator[bool]:
    """Unless another holds its lock, which gives False."""
    with ExitStack() as later, locked(folder / _LOCK) as is_ours:
        if is_ours and os.name == "nt":  # where an open file cannot be removed
            later.callback(shutil.rmtree, folder, ignore_errors=True)
        try:
            yield is_ours
        finally:
            if is_ours:
                shutil.rmtree(folder, ignore_errors=True)


def _this_machine() -> str:
    return f"@{_short(socket.gethostname())}"


def _short(name: str) -> str:
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def _flush(*paths: Path) -> None:
    """Or a power cut after the renaming may leave an empty file in the earlier one's place."""
    for path in paths:
        with suppress(OSError) if path.is_dir() else nullcontext():  # Windows cannot open one
            descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
            try:
                os.fsync(descriptor)
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                    raise
            finally:
                os.close(descriptor)


@contextmanager
def handling_interrupts(handler: Callable[[], None]) -> Iterator[None]:
    """Have Ctrl-C and SIGTERM call `handler`. Signals only ever reach the main thread."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                # None is a handler that Python did not set and cannot put back, such as Java's.
                if signal.getsignal(number) not in (None, signal.SIG_IGN):
                    earlier = signal.signal(number, lambda *_: handler())
                    restore.callback(signal.signal, number, earlier)
        yield


@contextmanager
def _uninterrupted() -> Iterator[None]:
    postponed = threading.Event()
    with handling_interrupts(postponed.set):
        yield
    if postponed.is_set():
        raise KeyboardInterrupt


def _publish(outputs: list[Output]) -> None:
    """Move each output from its folder into its place; all of them, or none.

    A single file is replaced in one step. The parts of a shapefile or a product cannot be, so the
    earlier ones wait in a visible folder, which nothing deletes until the new ones are in place.
    Nor can several outputs, so a note lies beside them for as long as they may be of two runs.
    """
    seen = [path for _, (path, *_) in outputs if not _is_hidden(path)]
    notes = [path.with_name(f"raystrip-incomplete-{_short(path.name)}.txt") for path in seen[:1]]
    with ExitStack() as undo:
        if seen[1:] and not notes[0].exists():
            undo.callback(notes[0].unlink, missing_ok=True)
            listed = "".join(f"{path.name}\n" for path in seen)
            notes[0].write_text(_INCOMPLETE + listed, "utf-8", "replace")
            _flush(notes[0], notes[0].parent)

        def move(source: Path, target: Path) -> None:
            source.replace(target)
            undo.callback(target.replace, source)

        for folder, paths in outputs:
            main, *companions = paths
            parts = [path for path in companions if (folder / path.name).exists()]
            # The main file leaves first and comes last, so it is never seen with the wrong parts.
            # The first companion, by which the rest are known as raystrip's, does the opposite.
            leaving = [main, *companions[::-1]] if parts else companions
            if leaving := list(filter(os.path.lexists, leaving)):
                kept = Path(tempfile.mkdtemp(prefix=_earlier(main), dir=main.parent))
                undo.callback(_remove_if_empty, kept)
            for path in leaving:
                move(path, kept / path.name)
            for path in parts:
                move(folder / path.name, path)
            if not os.path.lexists(main):
                move(folder / main.name, main)
            elif folder == outputs[-1][0]:  # after which nothing can fail
                (folder / main.name).replace(main)
            else:
                _duplicate(main, spare := folder / "spare")
                (folder / main.name).replace(main)
                undo.callback(spare.replace, main)
        undo.pop_all()
    _flush(*{folder.parent for folder, _ in outputs})
    for _, (main, *companions) in outputs:
        for kept in main.parent.glob(f"{_earlier(main)}*") if companions else ():
            shutil.rmtree(kept, ignore_errors=True)
    for note in notes:
        note.unlink(missing_ok=True)


def _is_hidden(path: Path) -> bool:
    return path.name.endswith(".raystrip") or ".raystrip" in path.parts


def _earlier(main: Path) -> str:
    return f"{_EARLIER}{_short(main.name)}-"


def _duplicate(file: Path, copy: Path) -> None:
    try:
        os.link(file, copy, follow_symlinks=False)
    except (OSError, NotImplementedError):  # FAT and some network drives have no hard links
        shutil.copy2(file, copy, follow_symlinks=False)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
