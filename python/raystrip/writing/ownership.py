"""The one rule: a file is replaced only if it is still as raystrip wrote it."""

import sqlite3
from pathlib import Path

from raystrip.reading.own_outputs import is_own_output
from raystrip.writing import checksum, unsealed


def objection(path: Path) -> str:
    """Why what lies in this place must stay, as the rest of a sentence; or "" if it may go."""
    try:
        is_intact = checksum.matches(path) if checksum.has_content(path) else None
        if is_intact is None:
            return unsealed.objection(path)
        if is_intact and path.suffix.lower() in (".tif", ".tiff") and not is_own_output(path):
            return "is an image, from raystrip simulate"
        return "" if is_intact else unsealed.CHANGED
    except (OSError, ValueError, LookupError, sqlite3.Error):
        return "cannot be read, so it may be no output of raystrip"
