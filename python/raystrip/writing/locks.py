"""Locks that end with their process, however it ends. SQLite has them for every system."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path


@contextmanager
def locked(file: Path) -> Iterator[bool]:
    """False if another process or thread holds it. Where nothing can be locked, nobody does."""
    with ExitStack() as held:
        try:
            lock = held.enter_context(closing(sqlite3.connect(file, 0, isolation_level=None)))
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            is_free = True
        except sqlite3.Error as error:
            is_free = "locked" not in str(error)
        yield is_free
