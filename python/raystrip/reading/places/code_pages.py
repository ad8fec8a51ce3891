"""Text in whatever encoding it was saved in, and names that a wrong guess at it would garble."""

import codecs
import locale
import re
from collections.abc import Sequence
from contextlib import suppress

from raystrip.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_QUOTES = "[\xa0«»\u2013\u2014\u2018\u2019\u201c-\u201e\u2026]*"
_PAIRS = "ç[ãõéàô]|[äöü]ß|éé|ää|öö|[áéíóú][ñçð]|[ñçðþ][áéíóúæö]|[æö]ð|[åæø]ø"
_WESTERN = re.compile(f"{_QUOTES}([À-ÖØ-öø-ÿŒœŠšŽž°ºª²³·\xb4]|{_PAIRS}|{_PAIRS.upper()})?{_QUOTES}")
_FIX = "save it as UTF-8"


def decode(data: bytes, name: str) -> tuple[str, bool]:
    """By what the file says, or as UTF-8, or in the machine's code page; or else by a guess."""
    stated = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    if b"\0" in data[:2]:
        stated.append("utf-16-le" if data[0] else "utf-16-be")
    if declared := re.match(rb"(?i)\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data):
        stated.append(declared[1].decode())
    own = locale.getpreferredencoding(False)
    # Nearly any bytes are valid Windows-1252, so that proves nothing, even where it is the usual.
    for encoding in (*stated, "utf-8", *([] if own.lower() == "cp1252" else [own])):
        with suppress(UnicodeError, LookupError):
            return data.decode(encoding), False
    text = data.decode(errors="replace")
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd"):
        return text, True  # UTF-8 with a stray byte
    if b"\0" not in data and re.search(rb"[\x80-\xff]{4}", data):  # no Western word is like that
        raise InputError(f"{name} is in an unknown code page; {_FIX}")
    return data.decode("cp1252", "replace"), True


def check_labels(labels: Sequence[str], name: str) -> None:
    """Refuse names that were decoded by a guess, unless they read as Western words."""
    for label in labels:
        if not _is_western(label):
            raise InputError(
                f"{name} is in an unknown code page, so a name would read {label[:40]!r}; {_FIX}"
            )


def redecoded(labels: Sequence[str], name: str) -> list[str]:
    """The names of a shapefile that states no code page, which GDAL takes for Latin-1."""
    try:
        data = "\n".join(["", *(label.replace("\n", " ") for label in labels)]).encode("latin-1")
    except UnicodeError:  # the table's own header has told GDAL better
        return list(labels)
    text, guessed = decode(data, name)
    names = text.split("\n")[1:]
    if guessed:
        check_labels(names, name)
    return names


def _is_western(label: str) -> bool:
    """Accented letters come singly or in a few pairs; other scripts give longer runs, and signs."""
    return all(_WESTERN.fullmatch(run) for run in re.findall(r"[^\x00-\x7f]+", label))
