"""The operator's parameters: every option in SNAP's spelling, and the few that only SNAP has."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from raystrip.options import DECLARATIONS, Declaration, Options
from raystrip.snap import form

_SNAP_ONLY = (
    Declaration("use_pins", False, "switch", "Outline the regions that hold the product's pins."),
    Declaration("seed_vector", None, "text", "Take seeds from the vector node of this name."),
    Declaration("copy_source_bands", False, "switch", "Keep the source's bands in the target."),
    Declaration("confidence_band", False, "switch", "Add a band with each body's confidence."),
    Declaration("probability_band", False, "switch", "Add a band with each pixel's probability."),
    Declaration(
        "agreement_band",
        False,
        "switch",
        "Compare with the band land_water_fraction, rather than use it: add a band of where the "
        "two agree and differ, and give their areas.",
    ),
    Declaration("geojson_file", None, "path", "Also write the contours to this GeoJSON file."),
)
_CONTAINERS = ("target_samples", "background_samples", "zones")
_SHARED = tuple(
    replace(own, kind="names", default=(), help=f"{own.help} Vector containers by name, or files.")
    if own.name in _CONTAINERS
    else own
    for own in DECLARATIONS
)
PARAMETERS = tuple(sorted(_SHARED + _SNAP_ONLY, key=form.position))
POINT_SEPARATOR = ";"


@dataclass(frozen=True)
class Settings:
    options: Options
    use_pins: bool
    seed_vector: str | None
    copy_source_bands: bool
    confidence_band: bool
    probability_band: bool
    agreement_band: bool
    zones: list[str]  # several containers, where `Options` takes one file
    geojson_file: str | None


def snap_name(declared: Declaration) -> str:
    first, *rest = declared.name.split("_")
    return first + "".join(word.capitalize() for word in rest)


def read_settings(get_parameter: Callable[[str], Any]) -> Settings:
    values = {each.name: _from_java(each, get_parameter(snap_name(each))) for each in PARAMETERS}
    snap_only = {each.name: values.pop(each.name) for each in _SNAP_ONLY}
    return Settings(zones=list(values.pop("zones")), options=Options(**values), **snap_only)


def reword(message: str, in_desktop: bool = False) -> str:
    """One line that names parameters, or the dialog's fields, where `message` names flags."""
    names = {
        each.flag: f'"{form.label(each).partition(" (")[0]}"'
        if in_desktop
        else f"-P{snap_name(each)}"
        for each in PARAMETERS
    }
    line = " ".join(message.split())
    return re.sub(r"(?<![\w-])--[a-z-]+", lambda flag: names.get(flag[0], flag[0]), line)


def _from_java(declared: Declaration, value: Any) -> Any:
    # An empty graph element arrives as None, and a cleared field of the dialog as "".
    if value is None or not str(value).strip():
        return declared.default
    if declared.kind == "names":
        return [str(name).strip() for name in value if str(name).strip()]
    if declared.kind == "points":
        return [point for point in value.split(POINT_SEPARATOR) if point.strip()]
    if declared.kind == "path":
        return str(value)
    return value.strip() if isinstance(value, str) else value
