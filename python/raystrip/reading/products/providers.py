"""Which provider's product a file belongs to, and the products that a delivery holds."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from raystrip.options import POLARISATIONS, is_address
from raystrip.reading.products import deafrica, hyp3, iceye, nisar, opera, palsar, sentinel1
from raystrip.reading.products.delivery import Delivery, Folder, Hdf5
from raystrip.reading.products.product import Package, Product, Provider

_OF_FILES: tuple[Provider, ...] = (sentinel1, hyp3, opera, palsar, deafrica)
_OF_ARRAYS: tuple[Provider, ...] = (nisar, iceye)
_WHOLE = ("manifest.safe", "h5")  # layers that stand for their product


class Member(NamedTuple):
    provider: Provider
    product: str
    layer: str

    @property
    def is_scene(self) -> bool:
        """A mask or a DEM that is named alone is a raster like any other."""
        return self.layer in (*POLARISATIONS, *_WHOLE)


def packages(delivery: Delivery) -> list[tuple[Provider, Package]]:
    found: dict[tuple[Provider, str], Package] = {}
    for path in delivery.members:
        if member := _identify(path, _OF_ARRAYS if isinstance(delivery, Hdf5) else _OF_FILES):
            package = found.setdefault(member[:2], Package(delivery, member.product))
            package.layers[member.layer] = path
    found = {key: p for key, p in found.items() if key[0] is not sentinel1 or sentinel1.is_own(p)}
    for package in found.values():
        package.name = (len(found) > 1 and package.title) or delivery.path.absolute().name
    return [(provider, package) for (provider, _), package in found.items()]


def read(provider: Provider, package: Package) -> Product:
    with ExitStack() as on_failure:
        on_failure.push(package.closing)
        package.files += map(package.delivery.file, package.layers.values())
        product = provider.read(package)
        on_failure.pop_all()
    return product


def grouped(names: Sequence[str]) -> list[list[str]]:
    """The names in their order, with the files of one product together."""
    members = [_locate(name) for name in names]
    scenes = {(root, member.product) for root, member in filter(None, members) if member.is_scene}
    groups: dict[object, list[str]] = {}
    for index, (name, place) in enumerate(zip(names, members, strict=True)):
        key = place and (place[0], place[1].product)
        groups.setdefault(key if key in scenes else index, []).append(name)
    return list(groups.values())


def product_name(name: str) -> str:
    """That of the product to which a file belongs, or ""."""
    return (place[1].product or place[0].name) if (place := _locate(name)) else ""


def open_named(names: Sequence[str]) -> Product | None:
    """The product of a group of files, with the polarisations that they name; or None."""
    places = [place for name in names if (place := _locate(name)) and place[1].is_scene]
    if not places:
        return None
    (root, first), layers = places[0], {member.layer for _, member in places}
    delivery = Folder(root) if first.provider is sentinel1 else Folder(root, depth=1)
    package = next((p for _, p in packages(delivery) if p.product == first.product), None)
    if package is None:
        return None
    package.name = first.product or root.name
    if not layers.intersection(_WHOLE):
        for unnamed in set(POLARISATIONS) - layers:
            package.layers.pop(unnamed, None)
        if len(names) == 1:
            package.name = Path(names[0]).name
        if first.provider is sentinel1 and not sentinel1.is_calibrated(package):
            return None
    return read(first.provider, package)


def _locate(name: str) -> tuple[Path, Member] | None:
    """The folder that is the delivery of a file, and what the file is in it."""
    if is_address(name):
        return None
    path = Path(name).expanduser().absolute()
    if path.suffix == ".hdr":
        path = path.with_suffix("")
    for root in path.parents[:2]:
        member = _identify(path.relative_to(root).as_posix(), _OF_FILES)
        if member and path.is_file():
            return root, member
    return None


def _identify(path: str, providers: Sequence[Provider]) -> Member | None:
    for provider in providers:
        if match := provider.MEMBER.fullmatch(path):
            layer = match["layer"]
            is_polarisation = layer.upper() in POLARISATIONS
            return Member(provider, match["product"], layer.upper() if is_polarisation else layer)
    return None
