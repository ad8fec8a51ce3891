"""A series in words: a line for each scene, and one for the whole."""

import numpy as np

from raystrip.timeseries.findings import Findings
from raystrip.timeseries.observation import Observation

_LEAST_SHIFT = 0.25  # pixels; a smaller one is taken out without a word
_MOST_NAMED = 5


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def followed(lakes: int, dates: int) -> str:
    return f"Followed {counted(lakes, 'lake')} through {counted(dates, 'date')}"


def of_scene(found: Findings, date: int, observation: Observation) -> str:
    """Its date's lakes, with the total that the page charts."""
    areas, frame = found.areas[date], found.dates[date].frame
    area, _, _, seen = areas.total
    size = f"{area / 1e6:,.4f} km2" if frame.georeference.located else f"{area:,.0f} pixels"
    wet = int(np.sum((areas.area > 0) & (areas.seen > 0)))
    said = [f"Found {counted(wet, 'lake')}, {size}" if wet else "No water found"]
    if wet and seen < 0.995:
        said[0] += f", of which {1 - seen:.0%} was out of sight"
    for note, words in (
        ("helped", "with the help of other dates"),
        ("missing", "may be hidden by ice or wind"),
        ("frost", "may be frost or wet snow"),
    ):
        if count := sum(note in own for own in areas.notes):
            said.append(f"{count:,} {words}")
    if (shift := np.hypot(*observation.frame.shift_to(frame))) >= _LEAST_SHIFT:
        said.append(f"took out a shift of {shift:.1f} pixels")
    return "; ".join([*said, *observation.record()["cautions"]])


def of_series(found: Findings, left_out: int, edited: list[str]) -> str:
    said, transects = [followed(len(found.names), len(found.dates))], found.transects
    if transects.names:
        rates, is_real = found.rates.figures[:, 3], found.rates.differs_from_zero == "yes"
        said.append(
            f"of {counted(len(rates), 'transect')}, {np.sum(is_real & (rates < 0)):,} retreat and "
            f"{np.sum(is_real & (rates > 0)):,} advance (tide is not corrected)"
        )
    if turned := [repr(str(name)) for name in np.array(transects.names)[transects.turned]]:
        more = f" and {len(turned) - _MOST_NAMED:,} more" * (len(turned) > _MOST_NAMED)
        said.append(f"turned to run from the land: {', '.join(turned[:_MOST_NAMED])}{more}")
    if left_out:
        said.append(f"left out {counted(left_out, 'scene')} of earlier runs, not among the inputs")
    said += [f"kept an earlier run's {name}, as it was edited" for name in edited]
    return "; ".join(said)
