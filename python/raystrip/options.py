"""Every option, declared once. The command, the Python call and the operator derive from it."""

import difflib
import math
import operator
import os
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Literal

from raystrip.errors import InputError

METHODS = ("rays", "paper", "levelset", "voronoi", "jsd")
DISTANCES = (
    "arithmetic-geometric",
    "bhattacharyya",
    "hellinger",
    "harmonic-mean",
    "jensen-shannon",
    "kullback-leibler",
    "renyi",
    "triangular",
)
POLARISATIONS = ("VV", "VH", "HH", "HV")
_SQUARE_METRES = {"m2": 1.0, "ha": 1e4, "km2": 1e6}

Kind = Literal["choice", "integer", "number", "switch", "text", "path", "points", "names"]
Point = tuple[float, float]


class Held(str):
    """An object or an address, where a file's name is expected. Its text is for messages."""

    value: Any

    def __new__(cls, name: str, value: Any) -> "Held":
        held = super().__new__(cls, name)
        held.value = value
        return held

    def __reduce__(self) -> tuple[Any, ...]:
        return Held, (str(self), self.value)

    def __deepcopy__(self, memo: dict[int, Any]) -> str:
        """As the options are copied for the record."""
        return str(self)


Given = Path | Held


def given(name: str | os.PathLike[str]) -> Given:
    return name if isinstance(name, Held) else Path(name).expanduser()


def is_address(name: object) -> bool:
    return isinstance(name, str) and bool(re.match(r"(?i)https?://", name))


def without_secrets(address: str) -> str:
    """An address may carry a password, or a token in its query."""
    if "://" not in address:
        return address
    plain = re.sub(r"(?<=://)[^/]*@|[?#].*", "", address)
    is_told_by_query = "?" in address and not re.search(r"\.\w{2,7}$", plain)
    return f"{plain}~{zlib.crc32(os.fsencode(address)):08x}" if is_told_by_query else plain


def hiding_secrets(name: str) -> str:
    is_plain = is_address(name) and not isinstance(name, Held)
    return Held(without_secrets(name), name) if is_plain else name


@dataclass(frozen=True)
class Declaration:
    """What a front end needs in order to offer one option."""

    name: str
    default: Any
    kind: Kind
    help: str
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] = (-math.inf, math.inf)
    takes_several: bool = False  # a path that may also be a tuple of them

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


def _declare(default: Any, kind: Kind, help: str, **details: Any) -> Any:
    return field(default=default, metadata={"kind": kind, "help": help, **details})


@dataclass(frozen=True)
class Options:
    """Checked settings. Values may be given as text; None stands for "auto" or "not given"."""

    method: str = _declare("rays", "choice", "How outlines are found.", choices=METHODS)
    target: str = _declare(
        "water",
        "choice",
        "What to outline: water, slicks that are darker than the sea around them, or bright spots.",
        choices=("water", "oil", "bright"),
    )
    seed: tuple[Point, ...] = _declare(
        (), "points", "Outline the region that holds this place, in degrees.", metavar="LON,LAT"
    )
    seed_pixel: tuple[Point, ...] = _declare(
        (), "points", "Outline the region that holds this pixel, counted from 0.", metavar="COL,ROW"
    )
    seeds: tuple[str, ...] = _declare(
        (),
        "names",
        "Seeds from CSV, GeoJSON, GeoPackage, shapefile, KML or SNAP placemarks.",
        metavar="FILE",
    )
    band: tuple[str, ...] = _declare(
        (),
        "names",
        "Band to use, by name or number from 1. Default: the backscatter bands found.",
        metavar="NAME|N",
    )
    polarisation: tuple[str, ...] = _declare(
        (),
        "names",
        "Polarisation of each band whose name does not say it, in their order.",
        choices=POLARISATIONS,
    )
    units: str = _declare(
        "auto", "choice", "What the values are.", choices=("auto", "intensity", "amplitude", "db")
    )
    looks: float | None = _declare(
        None, "number", "Number of looks. Default: estimated.", metavar="auto|N", limits=(0.5, 1000)
    )
    roi: str | None = _declare(
        None,
        "text",
        "Work only here: WEST,SOUTH,EAST,NORTH or WKT in degrees, or a vector file.",
        metavar="BOX|WKT|FILE",
    )
    roi_pixel: str | None = _declare(
        None,
        "text",
        "Work only here: LEFT,TOP,RIGHT,BOTTOM or WKT in pixels.",
        metavar="BOX|WKT",
    )
    exclude: str | None = _declare(
        None,
        "path",
        "Leave out the polygons, or non-zero pixels, of this file: land, radar shadow.",
    )
    dem: str | None = _declare(
        None, "path", "Heights in metres, on any grid. Default: the product's band elevation."
    )
    known_water: str | None = _declare(
        None,
        "path",
        "Where water usually is: polygons, a mask, a layer of JRC's, WorldCover, Copernicus WBM, "
        "OPERA DSWx, or the name of such a band. Default: the product's band land_water_fraction.",
        metavar="FILE|BAND",
    )
    water_classes: str | None = _declare(
        None,
        "text",
        "The values that mean water in the map of known water, such as 80, or 1,2,3, or 10-12. "
        "Default: told from the map.",
        metavar="VALUES",
    )
    target_samples: tuple[str, ...] = _declare(
        (),
        "names",
        "Points, lines or polygons that are the target. Each is obeyed out to the edge of its "
        "patch, and teaches the rest of the scene.",
        metavar="FILE",
    )
    background_samples: tuple[str, ...] = _declare(
        (), "names", "The same for what is not the target.", metavar="FILE"
    )
    threshold: str | None = _declare(
        None,
        "text",
        "The level in dB at which target and background are equally likely: -15, or "
        "VV=-15,VH=-22 for two bands. Default: fitted to each place.",
        metavar="auto|DB",
    )
    before: str | tuple[str, ...] | None = _declare(
        None,
        "path",
        "An earlier scene of the same ground, for the water gained and lost since: one file, one "
        "for each polarisation, or several dry dates. Of a stack, whose last date is then "
        "outlined: an earlier date, or 'first'.",
        metavar="FILE|DATE",
        takes_several=True,
    )
    zones: str | None = _declare(
        None, "path", "Polygons, such as districts: areas are also given for each."
    )
    min_confidence: float = _declare(
        0.5,
        "number",
        "Keep the bodies that are at least this likely to be the target; 0 keeps all.",
        metavar="P",
        limits=(0, 1),
    )
    min_area: str = _declare(
        "12", "text", "Smallest body: pixels, or a number with m2, ha or km2.", metavar="AREA"
    )
    distance: str = _declare(
        "triangular", "choice", "Stochastic distance of the strip test.", choices=DISTANCES
    )
    renyi_order: float = _declare(
        0.8, "number", "Order of the Renyi distance.", limits=(0.01, 0.99)
    )
    significance: float = _declare(
        0.05, "number", "Level of the strip test.", metavar="P", limits=(1e-12, 0.5)
    )
    rays: int = _declare(63, "integer", "Rays around a seed (paper, jsd).", limits=(4, 10_000))
    keep_outliers: bool = _declare(False, "switch", "Do not reject stray edge points (paper, jsd).")
    jsd_variant: str = _declare(
        "cursor",
        "choice",
        "Jensen-Shannon variant (jsd).",
        choices=("window", "cursor", "kernel"),
    )
    iterations: int | None = _declare(
        None,
        "integer",
        "Length of the chain (voronoi), or most steps (levelset).",
        metavar="auto|N",
        limits=(1, 10_000_000),
    )
    random_state: int = _declare(
        0, "integer", "Start of the random numbers (voronoi).", limits=(0, 2**31 - 1)
    )
    layer: str = _declare(
        "auto",
        "choice",
        "What GeoJSON, shapefile, KML and CSV hold. auto: the change if there is an earlier scene, "
        "or else the contours. With change, a GeoTIFF holds the flood's classes.",
        choices=("auto", "contours", "shorelines", "change", "rejected", "hints", "zones"),
    )
    title: str | None = _declare(None, "text", "Title of the map.", metavar="TEXT")
    probability: str | None = _declare(
        None,
        "path",
        "Also write each pixel's probability of being the target, as a GeoTIFF.",
        metavar="FILE.tif",
    )
    overwrite: bool = _declare(
        False, "switch", "Also replace files that were edited, or that raystrip did not write."
    )
    threads: int | None = _declare(
        None, "integer", "Threads to use. Default: all cores.", metavar="auto|N", limits=(1, 1024)
    )

    def __post_init__(self) -> None:
        for declared in DECLARATIONS:
            object.__setattr__(self, declared.name, _check(declared, getattr(self, declared.name)))
        parse_area(self.min_area)
        if self.threshold is not None and not parse_threshold(self.threshold):
            object.__setattr__(self, "threshold", None)
        if self.water_classes is not None:
            parse_classes(self.water_classes)
        if self.roi is not None and self.roi_pixel is not None:
            raise InputError("--roi and --roi-pixel are both given; keep one of them")
        if self.before and not self.can_compare_dates:
            raise InputError(
                "--before compares water by the default method; drop --target, --method"
            )

    @property
    def earlier(self) -> tuple[str, ...]:
        """All that --before names."""
        return (self.before,) if isinstance(self.before, str) and self.before else self.before or ()

    @property
    def can_compare_dates(self) -> bool:
        return (self.method, self.target) == ("rays", "water")

    @property
    def asks_for_change(self) -> bool:
        return self.can_compare_dates and bool(self.before or self.known_water)

    def unused(self) -> dict[str, str]:
        """The options that were given and have no effect here, and what they are for."""
        method, is_oil = self.method, self.target == "oil"
        is_default = method == "rays"
        has_confidence = is_default and self.target != "bright"
        reads_maps = self.can_compare_dates or is_oil
        needs = [
            (("rays", "keep_outliers"), method in ("paper", "jsd"), "--method paper and jsd"),
            (("jsd_variant",), method == "jsd", "--method jsd"),
            (("iterations",), method in ("levelset", "voronoi"), "--method levelset and voronoi"),
            (("water_classes",), bool(self.known_water), "--known-water"),
            (("random_state",), method == "voronoi", "--method voronoi"),
            (("renyi_order",), self.distance == "renyi", "--distance renyi"),
            (("threshold", "target_samples", "background_samples"), is_default, "--method rays"),
            (("min_confidence", "probability"), has_confidence, "water and oil by --method rays"),
            (("dem", "known_water"), reads_maps, "oil, and water by --method rays"),
            (("dem",), not (is_oil and self.known_water), "oil with no --known-water"),
        ]
        idle = {name: use for names, is_used, use in needs if not is_used for name in names}
        changed = (own for own in DECLARATIONS if getattr(self, own.name) != own.default)
        return {own.flag: idle[own.name] for own in changed if own.name in idle}

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "Options":
        known = [declared.name for declared in DECLARATIONS]
        for name in keywords:
            if name not in known:
                near = difflib.get_close_matches(name, known, 1)
                fix = f"did you mean {near[0]}?" if near else f"use one of {', '.join(known)}"
                raise InputError(f"there is no option {name!r}; {fix}")
        return cls(**keywords)


DECLARATIONS = tuple(Declaration(f.name, f.default, **f.metadata) for f in fields(Options))


def declared_among(arguments: dict[str, Any]) -> dict[str, Any]:
    return {own.name: arguments[own.name] for own in DECLARATIONS if own.name in arguments}


def parse_area(text: str) -> tuple[float, bool]:
    """The size that `text` names, and whether it is in square metres rather than pixels."""
    number, unit = re.findall(r"(?s)^(.*?)\s*(px|km2|m2|ha)?$", text.strip().lower())[0]
    try:
        size = float(number)
    except ValueError:
        size = math.nan
    if not 0 <= size < math.inf:
        raise InputError(f"--min-area {text!r} is no area; give pixels (25), or 500m2, 2ha, 1km2")
    return size * _SQUARE_METRES.get(unit, 1.0), unit in _SQUARE_METRES


def parse_classes(text: str) -> list[tuple[float, float]]:
    """The ranges of values that `text` names."""
    plain = re.sub(r"\s*[-\N{EN DASH}]\s*", "-", text.strip())
    parts = [re.fullmatch(r"(\d+)(?:-(\d+))?", own) for own in re.split(r"[,;\s]+", plain)]
    ranges = [(float(own[1]), float(own[2] or own[1])) for own in parts if own]
    if len(ranges) < len(parts) or any(low > high for low, high in ranges):
        raise InputError(f"--water-classes {text!r} names no values; give 80, or 1,2,3, or 10-12")
    return ranges


def parse_threshold(text: str) -> dict[str, float]:
    """The dB for each polarisation that `text` names, or under "" if it names none."""
    plain = text.upper().replace("\N{MINUS SIGN}", "-")
    plain = re.sub(r"\s*([=:])\s*|\s*DB", r"\1", plain).strip()
    if plain == "AUTO":
        return {}
    plain = re.sub(r"(?<=\d),(?=\d)", ".", plain)
    form = rf"(?:({'|'.join(POLARISATIONS)})[=:])?([-+]?\d{{1,3}}(?:\.\d*)?)"
    parts = [re.fullmatch(form, own) for own in re.split(r"[,;\s]+", plain)]
    levels = {own[1] or "": float(own[2]) for own in parts if own}
    if len(levels) < len(parts) or ("" in levels and len(levels) > 1):
        raise InputError(f"--threshold {text!r} is no level; give dB, as in -15 or VV=-15,VH=-22")
    return levels


def _check(declared: Declaration, value: Any) -> Any:
    if value is None:
        return declared.default
    if declared.kind == "choice":
        return _chosen(declared, str(value).lower(), value)
    if declared.kind in ("integer", "number"):
        return _check_number(declared, value)
    if declared.kind == "switch":
        if value not in (True, False):
            raise InputError(f"{declared.flag} {value!r} is neither True nor False")
        return bool(value)
    if declared.kind == "points":
        return _check_points(declared, value)
    if declared.kind == "names":
        several = isinstance(value, Iterable) and not isinstance(value, str)
        names = tuple(o if isinstance(o, Held) else str(o) for o in (value if several else [value]))
        if not declared.choices:
            return names
        words = re.findall(r"[^\s,+]+", " ".join(names).upper())
        return tuple(_chosen(declared, word, word) for word in words)
    if declared.takes_several and isinstance(value, list | tuple):
        names = tuple(_check(replace(declared, takes_several=False), own) for own in value)
        return names if len(names) > 1 else next(iter(names), None)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if declared.kind == "path" and not isinstance(value, str):
        raise InputError(
            f"{declared.flag} takes one file or object, not this {type(value).__name__}"
        )
    if declared.kind == "path" or isinstance(value, Held):
        return hiding_secrets(value)
    if isinstance(value, dict):
        return ",".join(f"{name}={own}" for name, own in value.items())
    if isinstance(value, tuple | list):
        return ",".join(str(corner) for corner in value)
    return str(value)


def _chosen(declared: Declaration, choice: str, written: Any) -> str:
    if choice not in declared.choices:
        known = ", ".join(declared.choices)
        raise InputError(f"{declared.flag} {written!r} is unknown; use one of {known}")
    return choice


def _check_number(declared: Declaration, value: Any) -> float | int | None:
    if declared.default is None and str(value).lower() == "auto":
        return None
    low, high = declared.limits
    try:
        if declared.kind == "number":
            number = float(value)
        else:
            number = int(value) if isinstance(value, str) else operator.index(value)
    except (TypeError, ValueError):
        number = math.nan
    if not low <= number <= high:
        noun = "a whole number" if declared.kind == "integer" else "a number"
        raise InputError(
            f"{declared.flag} {value} is out of range; give {noun} from {low} to {high}"
        )
    return number


def _check_points(declared: Declaration, value: Any) -> tuple[Point, ...]:
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if items and not isinstance(items[0], Iterable):
        items = [items]  # one bare pair
    points = []
    for item in items:
        try:
            x, y = map(float, item.split(",") if isinstance(item, str) else item)
        except (TypeError, ValueError):
            x = y = math.nan
        if not (math.isfinite(x) and math.isfinite(y)):
            raise InputError(f"{declared.flag} {item!r} is no point; give it as {declared.metavar}")
        points.append((x, y))
    return tuple(points)
