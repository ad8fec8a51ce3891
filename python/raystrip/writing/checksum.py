"""The checksum by which an output is known to be as it was written.

A writer puts `BLANK` into the record, and `seal` fills it in. So the checksum travels with the
file, and is replaced in the same step. A CSV has no room for it, and keeps it in a hidden file.
"""

import hashlib
import marshal
import re
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

_DIGITS = 32
_PREFIX = "raystrip-sha256-"
BLANK = _PREFIX + "0" * _DIGITS
_PATTERN = re.compile(rf"{_PREFIX}[0-9a-f]{{{_DIGITS}}}".encode())

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_LITTER = re.compile(r"\.DS_Store|Thumbs\.db|\._.*|.*\.aux\.xml")  # of file managers and GDAL
_UPKEEP = re.compile(r"rtree_.*_geom(_\w+)?|sqlite_.*|gpkg_(ogr_contents|extensions)")
_BLOCK, _ROWS = 1 << 20, 2000


def seal(path: Path) -> None:
    try:
        if path.suffix.lower() == ".gpkg":
            with closing(sqlite3.connect(path, isolation_level=None)) as database:
                database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
                change = "UPDATE gpkg_metadata SET metadata = replace(metadata, ?, ?)"
                database.execute(change, (BLANK, _digest(_tables(database, BLANK))))
            return
    except sqlite3.OperationalError as error:
        raise OSError(str(error)) from None
    with _holder(path).open("r+b") as stream:
        if found := _find(stream):
            value = _digest(_bytes(path, stream, found[0]))
            for place, data in _patches(stream, found[0], value):
                stream.seek(place)
                stream.write(data)


def matches(path: Path) -> bool | None:
    """None if the file has no checksum."""
    if path.suffix.lower() == ".csv":
        listed = beside(path)
        return of_table(path).encode() in listed.read_bytes() if has_content(listed) else None
    if path.suffix.lower() == ".gpkg":
        with reading(path) as database:
            found = _PATTERN.search(record_in(database).encode())
            return found and (own := found[0].decode()) == _digest(_tables(database, own))
    if not has_content(_holder(path)):
        return None
    with _holder(path).open("rb") as stream:
        place = _find(stream)
        return place and place[1] == _digest(_bytes(path, stream, place[0]))


def beside(table: Path) -> Path:
    """The file that lists a table's checksums."""
    return table.with_name(f".{table.name}.raystrip")


def of_table(path: Path) -> str:
    return _digest(_contents(path))


def has_content(path: Path) -> bool:
    """An empty file, such as a program makes to reserve a name, holds nothing to lose."""
    return path.is_file() and path.stat().st_size > 0


def reading(geopackage: Path) -> "closing[sqlite3.Connection]":
    # Unless told that the file cannot change, SQLite may leave a log beside it.
    has_log = has_content(geopackage.with_name(f"{geopackage.name}-wal"))
    address = f"{geopackage.absolute().as_uri()}?{'mode=ro' if has_log else 'immutable=1'}"
    return closing(sqlite3.connect(address, uri=True))


def record_in(database: sqlite3.Connection) -> str:
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'gpkg_metadata'").fetchone():
        return ""
    query = "SELECT metadata FROM gpkg_metadata WHERE metadata LIKE ?"
    return next((text for (text,) in database.execute(query, ['%<MDI key="raystrip">%'])), "")


def product_files(header: Path) -> list[Path]:
    """Those of a BEAM-DIMAP product's folder that hold something."""
    files = [folder] if (folder := header.with_suffix(".data")).is_file() else folder.rglob("*")
    held = (file for file in files if has_content(file) and not _LITTER.fullmatch(file.name))
    return sorted(held, key=Path.as_posix)


def _digest(parts: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return _PREFIX + digest.hexdigest()[:_DIGITS]


def _holder(path: Path) -> Path:
    return path.with_suffix(".raystrip.json") if path.suffix.lower() == ".shp" else path


def _find(stream: BinaryIO) -> tuple[int, str] | None:
    data = b""
    while block := stream.read(_BLOCK):
        if found := _PATTERN.search(data := data[-len(BLANK) :] + block):
            return stream.tell() - len(data) + found.start(), found[0].decode()
    return None


def _patches(stream: BinaryIO, place: int, value: str) -> list[tuple[int, bytes]]:
    """Where to write what, for the file to hold this checksum. A PNG's chunk has its own CRC."""
    patches = [(place, value.encode())]
    stream.seek(0)
    if stream.read(8).startswith(b"\x89PNG"):
        while stream.tell() < place and (head := stream.read(4)):
            start = stream.tell()
            chunk = bytearray(stream.read(int.from_bytes(head, "big") + 8)[:-4])
        chunk[place - start : place - start + len(value)] = value.encode()
        patches.append((start + len(chunk), zlib.crc32(chunk).to_bytes(4, "big")))
    return patches


def _bytes(path: Path, holder: BinaryIO, place: int) -> Iterator[bytes]:
    """Of all of the output's files, without the checksum itself."""
    gaps = _patches(holder, place, BLANK)
    holder.seek(0)
    for start, data in gaps:
        while block := holder.read(min(start - holder.tell(), _BLOCK)):
            yield block
        holder.seek(start + len(data))
    yield from iter(lambda: holder.read(_BLOCK), b"")
    if path.suffix.lower() == ".shp":
        for part in filter(has_content, [path, *map(path.with_suffix, SHAPEFILE_PARTS)]):
            yield from _contents(part)
    if path.suffix.lower() == ".dim":
        for part in product_files(path):
            yield part.name.encode(errors="replace")
            yield from _contents(part)


def _contents(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        yield from iter(lambda: stream.read(_BLOCK), b"")


def _tables(database: sqlite3.Connection, value: str) -> Iterator[bytes]:
    """What a GeoPackage holds. Its bytes change when QGIS only opens it, or indexes it."""
    listed = "SELECT name, sql FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"
    columns = {
        "gpkg_contents": "table_name, identifier, description, srs_id",
        "gpkg_metadata": f"replace(metadata, '{value}', '')",
    }
    for name, definition in database.execute(listed).fetchall():
        if _UPKEEP.fullmatch(name):
            continue
        yield definition.encode()
        if definition.startswith(f"CREATE TABLE {name} (") and name.isidentifier():  # as ours are
            rows = database.execute(f"SELECT {columns.get(name, '*')} FROM {name} ORDER BY rowid")
            while some := rows.fetchmany(_ROWS):
                yield marshal.dumps(some, 2)  # later versions depend on objects' reference counts
