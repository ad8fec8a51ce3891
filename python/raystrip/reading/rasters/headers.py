"""Parsing the text that describes a raster, in bounded memory: XML, ENVI headers, SNAP's tag."""

import re
import struct
from contextlib import suppress
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse
from numpy.typing import NDArray

from raystrip.errors import InputError

START_TIME = "Production/PRODUCT_SCENE_RASTER_START_TIME"  # in a header of SNAP's

LARGEST_HEADER = 256 << 20
_MOST_ELEMENTS = 1_000_000
_SNAP_TAG, _TIE_POINTS = 65_000, 33_922


def parse_xml(stream: IO[bytes], name: str) -> Element:
    """The document, short of the processing history, which is nearly all of a SNAP header."""
    root = None
    try:
        for count, (_, element) in enumerate(iterparse(stream, events=("start",))):
            root = element if root is None else root
            if element.tag == "Dataset_Sources" and root.find("Image_Interpretation") is not None:
                break
            if count > _MOST_ELEMENTS:
                raise InputError(f"{name} has over {_MOST_ELEMENTS:,} XML elements; check the file")
    except DefusedXmlException:
        raise InputError(
            f"{name} declares XML entities, which can expand without bound; remove its DOCTYPE"
        ) from None
    except InputError:
        raise
    except (ParseError, LookupError, ValueError) as error:  # the last two: unknown encodings
        raise InputError(f"{name} is damaged or no XML ({error}); copy it again") from None
    assert root is not None
    return root


def check_size(name: str, size: int) -> None:
    if size > LARGEST_HEADER:
        raise InputError(f"{name} is over {LARGEST_HEADER >> 20} MB, so no header; check the file")


def read_xml(path: Path) -> Element:
    check_size(str(path), path.stat().st_size)
    with path.open("rb") as stream:
        return parse_xml(stream, str(path))


def read_envi(path: Path) -> dict[str, str]:
    """The one-line fields of an ENVI header, by their names in lower case."""
    with path.open(encoding="latin-1") as stream:
        fields = [line.partition("=") for line in stream.read(1 << 20).splitlines()]
    return {re.sub(r"\s+", " ", key.strip().lower()): value.strip() for key, _, value in fields}


def snap_tag(path: Path) -> bytes:
    """The BEAM-DIMAP header that SNAP puts into a TIFF's first directory, which GDAL skips."""
    text = _tiff_tag(path, _SNAP_TAG, 1)[0].strip(b"\0 \r\n")
    return text if b"<Dimap_Document" in text[:200] else b""


def tie_points(path: Path) -> NDArray[np.float64]:
    """A TIFF's, as rows of column, row, x and y. GDAL drops all but one if there is a scale too."""
    data, order = _tiff_tag(path, _TIE_POINTS, 8)
    rows = np.frombuffer(data, f"{order}f8", len(data) // 48 * 6).reshape(-1, 6)
    return rows[:, [0, 1, 3, 4]].astype(float)


def _tiff_tag(path: Path, wanted: int, item_size: int) -> tuple[bytes, str]:
    """With the file's byte order. The value must be too long to lie in the directory itself."""
    with path.open("rb") as stream:
        start = stream.read(16)
        order = "<" if start[:2] == b"II" else ">"
        big = b"+" in start[2:4]
        counter = struct.Struct(order + ("Q" if big else "H"))
        entry = struct.Struct(order + ("HHQQ" if big else "HHII"))
        with suppress(struct.error, OSError, ValueError):
            stream.seek(struct.unpack_from(order + ("8xQ" if big else "4xI"), start)[0])
            (count,) = counter.unpack(stream.read(counter.size))
            entries = stream.read(entry.size * min(count, 999))
            for tag, _, length, offset in entry.iter_unpack(entries):
                if tag == wanted and item_size * length <= LARGEST_HEADER:
                    stream.seek(offset)
                    return stream.read(item_size * length), order
    return b"", order
