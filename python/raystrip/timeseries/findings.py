"""What the dates show together: each lake's areas with their doubts, and each transect's rates.

Only one date's outlines are in memory at a time.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.grid.shelf import Spool
from raystrip.timeseries import gaps
from raystrip.timeseries.areas import Areas, Gauge
from raystrip.timeseries.coast.baseline import Baseline
from raystrip.timeseries.coast.positions import Shore
from raystrip.timeseries.coast.rates import Rates, rates
from raystrip.timeseries.coast.transects import Transects
from raystrip.timeseries.frames import Frame
from raystrip.timeseries.jumps import jumps, quantile
from raystrip.timeseries.lakes import Lake
from raystrip.timeseries.observation import Date
from raystrip.timeseries.occurrence import Occurrence
from raystrip.writing.features import Shapes

Shorelines = tuple[Shapes, NDArray[np.intp], NDArray[np.float64]]  # their lakes and errors

_ON_OUTLINE = 0.5  # pixels


@dataclass(frozen=True)
class Findings:
    dates: Sequence[Date]
    names: NDArray[np.object_]  # of the lakes that are followed
    reaches: Shapes
    occurrence: Occurrence
    areas: list[Areas]
    outlines: Spool[Shapes]  # of each lake's water that was seen; None where there is none
    shorelines: Spool[Shorelines]
    transects: Transects
    rates: Rates

    @property
    def frame(self) -> Frame:
        return self.dates[0].frame


def find(
    in_turn: Iterable[Date],
    lakes: Sequence[Lake],
    count: int,
    occurrence: Occurrence,
    lines: Transects | Baseline,
) -> Findings:
    """Of the first `count` lakes."""
    gauge = Gauge(lakes, count, occurrence)
    grounds = np.array([own.ground for own in lakes], object)
    if isinstance(lines, Baseline):
        transects = lines.cast(occurrence.at)
    else:
        transects = lines.from_the_land(occurrence.at, grounds)
    dates, areas, positions = [], [], []
    outlines, shorelines = Spool[Shapes](), Spool[Shorelines]()
    for date in in_turn:
        shore, (own, shapes) = Shore(date, bodies := date.bodies()), gauge(date, bodies)
        dates.append(date)
        areas.append(own)
        positions.append(shore.positions(transects))
        outlines.append(shapes)
        shorelines.append(_of_lakes(*shore.lines(), shapes))

    area, low, high = np.stack([own.where_seen for own in areas], 1)
    hidden = gaps.hidden(area, outlines, dates)
    is_jump = jumps(np.where(hidden > 0, np.nan, area), low, high)
    most = hidden * np.nan_to_num(quantile(high / np.where(area > 0, area, np.nan), 0.5), nan=1)
    areas = [own.with_doubts(*doubts) for own, *doubts in zip(areas, most, is_jump, strict=True)]

    is_hidden = np.zeros((len(dates), len(transects.names)), bool)
    seaward_ends = shapely.get_point(transects.lines, -1)
    line, lake = shapely.STRtree(grounds[:count]).query(seaward_ends, "intersects")
    is_hidden[:, line] = hidden[:, lake] > 0
    moves = rates(np.array(positions), is_hidden, [d.name for d in dates], [d.orbit for d in dates])
    return Findings(
        dates, gauge.names, gauge.reaches, occurrence, areas, outlines, shorelines, transects, moves
    )


def _of_lakes(lines: Shapes, errors: NDArray[np.float64], outlines: Shapes) -> Shorelines:
    """Those of the lakes that are followed. A line around several goes with the first."""
    lake, line = shapely.STRtree(lines).query(outlines, "dwithin", _ON_OUTLINE)
    line, first = np.unique(line, return_index=True)
    return lines[line], lake[first], errors[line]
