"""STAC items: each a scene whose bands are its GeoTIFF assets; and collections of them."""

import json
import re
import urllib.error
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from http.client import HTTPException
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urljoin

from raystrip.backscatter import bands
from raystrip.errors import InputError
from raystrip.options import is_address, without_secrets
from raystrip.reading.dates import stated_date
from raystrip.reading.rasters.filesource import PATIENCE, FileSource
from raystrip.reading.rasters.stack import Stack, grid_difference

_LARGEST = 64 << 20  # bytes of one document
_MOST_ITEMS = 10_000
_LAYERS = ("mask", bands.ELEVATION, bands.LAYOVER_SHADOW, *bands.SHADOW)  # besides backscatter


class Document(NamedTuple):
    """An item, or a collection of items."""

    content: Mapping[str, Any]
    origin: str  # the address or the path against which its links are resolved

    @property
    def name(self) -> str:
        return str(self.content.get("id") or without_secrets(self.origin) or "the STAC document")

    def resolved(self, link: str) -> str:
        if is_address(self.origin):
            return urljoin(self.origin, link)
        return link if "://" in link else str(Path(self.origin).parent / link)


def document_of(what: Any) -> Document | None:
    """From an address, a .json file, a dict or an object of pystac's; None if it is no STAC."""
    if isinstance(what, Document):
        return what
    if type(what).__module__.startswith("pystac") and hasattr(what, "to_dict"):
        what = what.to_dict(transform_hrefs=False)
    if isinstance(what, Mapping) and ("assets" in what or "features" in what):
        return Document(what, _link(what, "self"))
    if not isinstance(what, str):
        return None
    if is_address(what):
        is_image = re.search(r"(?i)\.tiff?$", without_secrets(what))
        return None if is_image else _fetched(what)
    if what.lower().endswith((".json", ".geojson")) and (path := Path(what).expanduser()).is_file():
        with path.open("rb") as stream:
            text = stream.read(_LARGEST + 1)
        return _parsed(text, str(path.absolute())) if b'"stac_version"' in text else None
    return None


def items(document: Document) -> Iterator[Document]:
    """Those of a collection, and of the pages that follow it; or the one item."""
    if "features" not in document.content:
        yield document
        return
    pages, count, page = set(), 0, document
    while True:
        for item in page.content["features"]:
            own = _link(item, "self")
            # What came from the network may name no file of this machine.
            is_own = is_address(own) or (own and not is_address(page.origin))
            yield Document(item, page.resolved(own) if is_own else page.origin)
        count, following = count + len(page.content["features"]), _link(page.content, "next")
        if not following or not is_address(page.origin):
            return
        is_posted = _link(page.content, "next", "method") == "POST"
        if following in pages or count > _MOST_ITEMS or is_posted:
            raise InputError(
                f"{document.name} goes on beyond {count:,} items; narrow the search, or save "
                "all of its items as one file"
            )
        pages.add(following)
        page = _fetched(page.resolved(following)) or Document({"features": []}, "")


def assets(item: Document) -> dict[str, tuple[str, Mapping[str, Any]]]:
    """The address and the description of each asset that a scene uses, by its band's name."""
    found: dict[str, tuple[str, Mapping[str, Any]]] = {}
    for key, asset in item.content["assets"].items():
        link = asset.get("alternate", {}).get("https", asset)["href"]
        if not re.search(r"(?i)tiff?\b", asset.get("type") or without_secrets(link)[-5:]):
            continue
        listed = asset.get("sar:polarizations", ())
        told = bands.polarisation(key) or (listed[0] if len(listed) == 1 else "")
        is_preview = {"thumbnail", "overview", "visual"} & set(asset.get("roles", ()))
        if told and not is_preview and bands.is_backscatter(bands.DescribedBand(key)):
            name = key if bands.polarisation(key) else f"{key} {told}"
            found.setdefault(name, (item.resolved(link), asset))
        elif bands.words(key) in _LAYERS:
            found[key] = item.resolved(link), asset
    return found


def open_item(item: Document) -> FileSource:
    from raystrip.reading.rasters.gdal_source import open_raster

    if "assets" not in item.content or item.content.get("type", "Feature") != "Feature":
        fix = "give one of them, or all to raystrip series"
        raise InputError(f"{item.name} is a collection of STAC items; {fix}")
    try:
        listed = assets(item)
    except (LookupError, AttributeError, TypeError) as error:
        raise InputError(f"{item.name} is no valid STAC item ({error!r}); check it") from None
    if not any(map(bands.polarisation, listed)):
        names = ", ".join(list(item.content["assets"])[:12]) or "none"
        raise InputError(f"{item.name} has no GeoTIFF of a polarisation; its assets are {names}")
    with ExitStack() as on_failure:
        parts: list[FileSource] = []
        for key in sorted(listed, key=lambda own: not bands.polarisation(own)):
            link, asset = listed[key]
            if not is_address(link) and (is_address(item.origin) or not Path(link).is_file()):
                raise InputError(
                    f"{item.name} has {key} at {without_secrets(link)}, which cannot be read; "
                    "give an item whose assets have https addresses, or download them"
                )
            part = on_failure.enter_context(open_raster(link))
            if parts and not bands.polarisation(key) and grid_difference(parts[0], part):
                part.close()
                continue
            stated: Any = [*asset.get("raster:bands", ()), asset][0]
            part.describe(stated)  # type: ignore[attr-defined]
            band = part.bands[0]
            part.bands = [replace(band, name=key, unit=stated.get("unit") or band.unit)]
            parts.append(part)
        scene = Stack(item.name, parts)
        on_failure.pop_all()
    properties = {k: v for k, v in item.content.get("properties", {}).items() if "datetime" in k}
    scene.kind, scene.acquired = "STAC item", stated_date(properties) or scene.acquired
    if Path(item.origin).is_file():
        scene.files += (Path(item.origin),)
    return scene


def _link(content: Mapping[str, Any], relation: str, field: str = "href") -> str:
    links = (own for own in content.get("links", ()) if own.get("rel") == relation)
    return str(next(links, dict[str, Any]()).get(field) or "")


def _fetched(address: str) -> Document | None:
    """None if a TIFF is there."""
    name = without_secrets(address)
    try:
        with urllib.request.build_opener().open(address, timeout=PATIENCE) as answer:
            if (start := answer.read(4))[:2] in (b"II", b"MM"):
                return None
            origin = answer.url if is_address(answer.url) else address
            return _parsed(start + answer.read(_LARGEST), origin)
    except urllib.error.HTTPError as error:
        error.close()
        why = f"{error.code} {error.reason}"
    except (OSError, HTTPException, UnicodeError) as error:
        why = str(getattr(error, "reason", error)) or type(error).__name__
    raise InputError(f"{name} cannot be fetched ({why}); check the address and the network")


def _parsed(text: bytes, origin: str) -> Document:
    try:
        content = json.loads(text)
        if isinstance(content, dict) and ("assets" in content or "features" in content):
            return Document(content, origin)
    except (ValueError, RecursionError):
        pass
    raise InputError(
        f"{without_secrets(origin)} is no GeoTIFF, STAC item or item collection; "
        "give one of those, or download it"
    )
