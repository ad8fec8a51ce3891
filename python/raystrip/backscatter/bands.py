"""Which bands hold backscatter, and in which polarisation, as far as names and units tell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from raystrip.backscatter.source import Band
from raystrip.errors import InputError

CO_POLARISED = ("VV", "HH")
CROSS_POLARISED = ("VH", "HV")

# The words of the bands that SNAP's Terrain-Correction, SAR-Simulation and LandWaterMask add.
ELEVATION, LAYOVER_SHADOW, WATER_FRACTION = (
    "elevation",
    "layover shadow mask",
    "land water fraction",
)
# Of SNAP's bands and tie-point grid, Earth Engine and others; those from the ellipsoid first.
INCIDENCE = (
    "incidence angle from ellipsoid",
    "incident angle",
    "incidence angle",
    "angle",
    "local incidence angle",
    "projected local incidence angle",
)
SHADOW = ("shadow mask", "shadow")  # Sentinel Hub's, in which 1 is shadow
INCIDENCE_GRID = "incident_angle"

_QUANTITIES = ("sigma", "gamma", "beta", "intensity", "amplitude")  # best first
# As in IWGRDVV, sigmavh, and the Austrian Data Cube's IWGRDH1VVA, which ends in the pass.
_WITHIN_WORD = re.compile(
    r"(?:(?<=[A-Z]{2})(?<![VH]{2})(?=[VH]{2})"
    r"|(?i:(?<=grd)|(?<=grd[hm])|(?<=grd[hm]1)|(?<=sigma)|(?<=gamma)))"
    r"((?i:vv|vh|hh|hv))(?=(?i:[ad]?(?![a-z])))"
)
# Compact polarimetry sends a circular wave. Water is darkest where it comes back in the same sense.
_LINEAR_KIN = {"RH": "hh", "CH": "hh", "RV": "vv", "CV": "vv", "RL": "vv", "RR": "vh"}
_OTHER_WORDS = re.compile(
    r"\b(inc|incid\w*|\w*angle|lia|theta|dem|dsm|dtm|elev\w*|height|altitude|slope|aspect"
    r"|\w*mask|msk|flags?|quality|qa|layover|shadow|ls map|alpha|label|class\w*|fraction|confidence"
    r"|lat|latitude|lon|longitude|coh|coherence|phase|ratio|nesz|lut|number of looks)\b"
)
_OTHER_UNITS = re.compile(
    r"deg(ree)?s?\b.*|rad(ians?)?|m|met(er|re)s?|ns|phase|coherence|bit|class"
)


@dataclass(frozen=True)
class DescribedBand(Band):
    """A band of which the source knows more than the protocol asks."""

    virtual: bool = False  # computed from others, so a stored band is the better choice
    zero_declared: bool = False  # 0 is the declared no-data value, and `read` leaves it as 0
    auxiliary: bool = False  # no backscatter, whatever its name


def words(name: str) -> str:
    """A name in lower case, with spaces between its words: localIncidenceAngle has three."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\d)(?=[A-Za-z])", " ", name)
    return " ".join(re.findall(r"[a-z0-9]+", parted.lower()))


def polarisation(name: str) -> str:
    """The one polarisation that a name mentions, or ""."""
    found = re.findall(r"\b(vv|vh|hh|hv)\1?\b", words(name))
    found = found or [own.lower() for own in _WITHIN_WORD.findall(name)]
    if not found and (circular := re.findall(r"(?<![A-Za-z])(C[HV]|R[HVLR])(?![A-Za-z])", name)):
        found = [_LINEAR_KIN[own] for own in circular]
    if len(found) == 3 and found[2] in found[:2]:  # the mode, then the layer: IW_VV+VH_VH
        return found[2].upper()
    return found[0].upper() if len(set(found)) == 1 else ""


def without_polarisations(name: str) -> str:
    return re.sub(r"(?i)(?<![a-z])(vv|vh|hh|hv)\1?(?![a-z])", "", _WITHIN_WORD.sub("", name))


def is_named(band: Band, *names: str) -> bool:
    """Terrain-Correction appends the polarisation to a band that it carries over."""
    return re.sub(r" (vv|vh|hh|hv)$", "", words(band.name)) in names


def is_backscatter(band: Band) -> bool:
    if isinstance(band, DescribedBand) and band.auxiliary:
        return False
    if is_named(band, ELEVATION, LAYOVER_SHADOW, WATER_FRACTION):
        return False
    if _OTHER_UNITS.fullmatch(band.unit.strip().lower()):
        return False
    name = words(band.name)
    if polarisation(band.name):  # "masked_VV" and "dem_corrected_VV" are still backscatter
        return not re.search(r"\b(coh|coherence|phase|ratio|nesz|lut)\b|(mask|msk|angle)$", name)
    return not _OTHER_WORDS.search(name)


def label(bands: Sequence[Band], index: int) -> str:
    return bands[index].name or f"band {index + 1}"


def find(bands: Sequence[Band], wanted: str) -> int:
    """The index of the band that the user calls by its name, number or polarisation."""
    for fold in (str, str.casefold):
        for index, band in enumerate(bands):
            if band.name and fold(band.name) == fold(wanted):
                return index
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(bands):
        return int(wanted) - 1
    for index in candidates(bands):
        if wanted and polarisation(bands[index].name) == wanted.upper():
            return index
    if len(bands) == 1 and not bands[0].name:
        raise InputError(f"there is no band {wanted!r}, only band 1; leave --band out")
    raise InputError(f"there is no band {wanted!r}; give --band one of {listing(bands)}")


def listing(bands: Sequence[Band], indices: Sequence[int] | None = None) -> str:
    """As --band takes them: by number where the name is missing or an earlier band's."""
    every = [band.name for band in bands]
    names = [
        every[index] if every[index] and every.index(every[index]) == index else str(index + 1)
        for index in (range(len(bands)) if indices is None else indices)
    ]
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def candidates(bands: Sequence[Band]) -> list[int]:
    """The bands that may be backscatter, best first."""

    def rank(index: int) -> tuple[bool, bool, int, bool]:
        band, name = bands[index], words(bands[index].name)
        quantity = min(
            (n for n, word in enumerate(_QUANTITIES) if word in f"{name} {band.unit.lower()}"),
            default=len(_QUANTITIES),
        )
        virtual = isinstance(band, DescribedBand) and band.virtual
        return not polarisation(band.name), virtual, quantity, "db" in name.split()

    imaginary = {quadrature(bands, index) for index in range(len(bands))}
    found = [n for n, band in enumerate(bands) if is_backscatter(band) and n not in imaginary]
    return sorted(found, key=rank)


def by_polarisation(bands: Sequence[Band], ranked: Sequence[int]) -> list[int]:
    """The best co-polarised band and the best cross-polarised one, where names tell."""
    co, cross = (
        [index for index in ranked if polarisation(bands[index].name) in group]
        for group in (CO_POLARISED, CROSS_POLARISED)
    )
    if co:  # of several dates, swaths or modes, the one that goes with it
        first = bands[co[0]].name
        cross.sort(key=lambda index: polarisation(bands[index].name)[0] != polarisation(first)[0])
        cross.sort(key=lambda index: _rest(bands[index].name) != _rest(first))
        cross.sort(key=lambda index: _date(bands[index].name) != _date(first))
    return co[:1] + cross[:1]


def other_acquisitions(
    bands: Sequence[Band], ranked: Sequence[int], used: Sequence[int]
) -> list[int]:
    """The bands that are more than another quantity of a used one: other dates, swaths or modes."""
    named = any(polarisation(bands[index].name) for index in used)

    def is_derived(band: Band, first: Band) -> bool:
        return band.name != first.name and _acquisition(band.name) == _acquisition(first.name)

    return sorted(
        index
        for index in ranked
        if index not in used
        and not (isinstance(band := bands[index], DescribedBand) and band.virtual)
        and (polarisation(band.name) or not band.name or not named)
        and not any(is_derived(band, bands[own]) for own in used)
    )


def _rest(name: str) -> str:
    return words(without_polarisations(name))


def _date(name: str) -> list[str]:
    return re.findall(r"\d\d[A-Za-z]{3}\d{4}|\d{4}-?\d\d-?\d\d", name)


def _acquisition(name: str) -> list[str]:
    return [word for word in words(name).split() if not word.startswith((*_QUANTITIES, "db"))]


def quadrature(bands: Sequence[Band], index: int) -> int | None:
    """The band that holds the imaginary part, if this one holds the real part."""
    name = bands[index].name.lower()
    other = re.sub(r"^i(?=_|$)", "q", name).replace("real", "imag")
    if other == name:
        return None
    names = [band.name.lower().replace("imaginary", "imag") for band in bands]
    return names.index(other) if other in names else None
