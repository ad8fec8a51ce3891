"""When a source was acquired, and the acquisitions of a stack, each as a source of its own."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from numpy.typing import NDArray

from raystrip.backscatter import bands
from raystrip.backscatter.source import Source
from raystrip.grid.window import Window

ONE_PASS = timedelta(hours=1)  # of a satellite, which may run over midnight

_SAME_TRACK = 120  # seconds by which its time of day may differ
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(?P<year>19[7-9]\d|20\d\d)"
# After an underscore, six digits are a time only where the date has no marks either.
_TIME = r"(?:(?:T|[ _-](?=\d\d:)|(?<=\d{8})_?)(?P<time>\d\d[:-]?\d\d[:-]?\d\d)(?:\.\d+)?Z?)?"
_FORMS = [
    re.compile(rf"(?i)(?<!\d){form}{_TIME}(?!\d)")
    for form in (
        rf"{_YEAR}(?P<mark>[-_.]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)",
        rf"(?P<day>\d\d)-?(?P<month>{'|'.join(_MONTHS)})-?{_YEAR}",
    )
]
_ROLE = re.compile(r"_(mst|ref|slv\d*|sec\d*)(?=_|$)")  # in a stack of SNAP's
_ITEMS = (
    *("acquisitionstarttime", "acquisitiondatetime", "acquisitiontime", "acquisitiondate"),
    *("zerodopplerstarttime", "firstlinetime", "sensingstart", "sensingtime"),
    *("timecoveragestart", "startdatetime", "starttime", "startdate", "datetime", "date"),
)


class Acquisition(NamedTuple):
    date: datetime | None  # in UTC; midnight where only the day is known
    source: Source


def acquisitions(source: Source) -> list[Acquisition]:
    """Oldest first. A source of one date, or of none, is its own only acquisition.

    The bands of a stack lose their date and role, so that `--band Sigma0_VV` serves for every
    date. Undated bands other than backscatter, such as `elevation`, go with each date.
    """
    dates = [date_in(band.name) for band in source.bands]
    images = [index for index, band in enumerate(source.bands) if bands.is_backscatter(band)]
    found = sorted({date for index in images if (date := dates[index])})
    if len(found) < 2:
        date = found[0] if found else getattr(source, "acquired", None) or date_in(source.name)
        return [Acquisition(date, source)]
    shared = [
        index
        for index, band in enumerate(source.bands)
        if not dates[index] and not (index in images and bands.polarisation(band.name))
    ]
    own: dict[datetime | None, list[int]] = {}
    for index, date in enumerate(dates):
        own.setdefault(date, []).append(index)
    return [Acquisition(date, _View(source, own[date] + shared, date)) for date in found]


def acquired(source: Source, band: int | None = None) -> datetime | None:
    """When that band was, or else the source's last date."""
    named = None if band is None else date_in(source.bands[band].name)
    return named or acquisitions(source)[-1].date


def date_in(text: str) -> datetime | None:
    """The first date in a name: 2020-01-13, 20200113 or 13Jan2020, perhaps with a time."""
    return next((date for _, date in _dates(text)), None)


def stated_date(metadata: Mapping[str, Any]) -> datetime | None:
    """By the items that providers and catalogues use. TIFF's own is when the file was written."""
    items = {re.sub(r".*[#:]|[^a-z]", "", str(k).lower()): str(v) for k, v in metadata.items()}
    for text in (items.get(key, "") for key in _ITEMS):
        if date := date_in(text):
            zone = re.search(r":\d\d(?:\.\d+)?\s?([-+])(\d\d):?(\d\d)$", text)
            if zone is None:
                return date
            return date - int(f"{zone[1]}1") * timedelta(hours=int(zone[2]), minutes=int(zone[3]))
    return None


def counted_date(value: Any, units: str, calendar: str = "") -> datetime | None:
    """On a time axis of the CF conventions, whose units are such as "days since 2020-1-1"."""
    if " since " not in units:
        return None
    import cftime

    unit, _, origin = units.strip().partition(" since ")
    scale, unit = (1e-9, "seconds") if unit.lower() in ("ns", "nanoseconds") else (1, unit)
    # CF's own example has a zone of one digit, which cftime would pass over.
    origin = re.sub(r"(?<=:\d\d)(\.\d*)?\s*([-+])(\d)(?!\d)", r"\1 \g<2>0\3", origin)
    try:
        count = scale * float(value)
        own = cftime.num2date(count, f"{unit} since {origin}", calendar or "standard")
        seconds = own.second + round(own.microsecond / 1e6)
        clock = timedelta(own.day - 1, seconds, minutes=own.minute, hours=own.hour)
        return datetime(own.year, own.month, 1) + clock  # a year of 360 days has a 30 February
    except (ValueError, OverflowError, TypeError, AttributeError):
        return None


def is_one_pass(one: datetime, other: datetime | None) -> bool:
    """A date with no time of day may be any pass of that day."""
    if other is None:
        return False
    is_vague = time.min in (one.time(), other.time())
    return abs(one - other) < ONE_PASS or (is_vague and one.date() == other.date())


def is_one_track(one: datetime, other: datetime) -> bool:
    """A track is flown at one time of day."""
    apart = (one - other).total_seconds() % 86_400
    return min(apart, 86_400 - apart) <= _SAME_TRACK


def iso(date: datetime | None) -> str:
    """Without the time where none is known."""
    return date.isoformat(timespec="seconds").removesuffix("T00:00:00") if date else ""


def without_dates(text: str) -> str:
    for (start, end), _ in reversed(_dates(text)):
        text = text[:start].rstrip("_- ") + text[end:]
    return _ROLE.sub("", text).strip("_- ")


def _dates(text: str) -> list[tuple[tuple[int, int], datetime]]:
    return sorted(found for form in _FORMS for found in _matches(form, text))


def _matches(form: re.Pattern[str], text: str) -> Iterator[tuple[tuple[int, int], datetime]]:
    for match in form.finditer(text):
        month = match["month"].lower()
        number = _MONTHS.index(month) + 1 if month in _MONTHS else int(month)
        day = int(match["year"]), number, int(match["day"])
        for clock in (re.findall(r"\d\d", match["time"] or ""), ()):  # it may be an orbit's number
            try:
                date = datetime(*day, *map(int, clock))  # type: ignore[arg-type]
            except ValueError:
                continue
            yield match.span(), date
            break


class _View:
    """Some bands of a source, which stays its owner's to close."""

    def __init__(self, source: Source, indices: Sequence[int], date: datetime) -> None:
        self._source, self._indices = source, indices
        self.name = f"{source.name} ({iso(date)})"
        self.shape, self.georeference = source.shape, source.georeference
        self.acquired = date
        self.files = getattr(source, "files", ())
        self.is_remote = getattr(source, "is_remote", False)
        chosen = (source.bands[index] for index in indices)
        self.bands = [replace(band, name=without_dates(band.name)) for band in chosen]

    def read(self, band: int, window: Window) -> NDArray[Any]:
        return self._source.read(self._indices[band], window)
