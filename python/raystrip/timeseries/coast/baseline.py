"""Casting transects from a baseline, which may lie on the land, in the water or on the shore."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.errors import InputError
from raystrip.geo.georeference import Points
from raystrip.options import Given
from raystrip.timeseries.coast.transects import HowOften, Transects, read_lines
from raystrip.timeseries.frames import Frame

_MOST = 20_000  # transects
_REACH, _STEPS = 2000.0, 200  # metres to either side in which the shore is sought, and the samples
_SMOOTHING = 100.0  # metres to either side over which the baseline's direction is taken
_MARGIN = 5  # samples by which a transect passes the shores of all dates
_UNLOCATED = 10.0  # the metres that a pixel is taken to have, for those lengths


@dataclass(frozen=True)
class Baseline:
    """The stations at which transects will stand."""

    frame: Frame
    places: Points
    steps: Points  # from each to the next sample across the baseline
    lines: NDArray[np.intp]  # the line that each stands on

    def on(self, frame: Frame) -> "Baseline":
        places, ends = (frame.points_from(self.frame, self.places + n * self.steps) for n in (0, 1))
        return Baseline(frame, places, ends - places, self.lines)

    def cast(self, how_often: HowOften) -> Transects:
        """Each just spans the shores of all dates, and the baseline; which is its position 0."""
        counts = np.arange(-_STEPS, _STEPS + 1)
        samples = self.places[:, None] + counts[:, None] * self.steps[:, None]
        percents = how_often(samples.reshape(-1, 2)).reshape(len(samples), -1)
        # A line has the sea on one side: that on which the water rises, the nearer the surer.
        rises = np.nansum(np.diff(percents) / (1 + np.square(counts[1:] / (_STEPS / 4))), 1)
        is_turned = np.bincount(self.lines, rises)[self.lines] < 0
        for own in (samples, percents):
            own[is_turned] = own[is_turned, ::-1]
        spans = map(_span, percents)
        ends = np.array([own[span] for own, span in zip(samples, spans, strict=True)])
        names = [str(number) for number in range(1, len(ends) + 1)]
        cast = Transects.of(names, np.asarray(shapely.linestrings(ends)), self.frame)
        pixels = np.hypot(*(self.places - ends[:, 0]).T)
        return replace(cast, origins=np.array(list(map(cast.metres, range(len(ends)), pixels))))


def read_baseline(path: Given, spacing: float, frame: Frame) -> Baseline:
    """With no georeference, the spacing is in pixels."""
    name, _, lines = read_lines(path, "--baseline", frame)
    merged = shapely.line_merge(shapely.multilinestrings(lines[~shapely.is_empty(lines)]))
    lines = shapely.get_parts(merged)
    ground = Transects.of([""] * len(lines), lines, frame)
    unit = 1.0 if frame.georeference.located else 1 / _UNLOCATED
    stations = []
    for index, line in enumerate(lines):
        length = float(ground.metres(index, np.array(line.length)))
        if length / spacing > 100 * _MOST:
            raise _too_many(name, spacing)
        along = np.arange(0, length + 1e-6 * spacing, spacing)
        back, places, ahead = (
            ground.along(index, _on_line(along + way * _SMOOTHING * unit, length, line.is_closed))
            for way in (-1, 0, 1)
        )
        # Only the part in the frame, as a baseline may be that of a whole country.
        inside = shapely.intersects_xy(shapely.box(*frame.window), places) & (back != ahead).any(1)
        stations.append(np.c_[places, ahead - back, np.full(len(along), index)][inside])
    places, headings, owners = np.split(np.vstack(stations), [2, 4], 1)
    if len(places) > _MOST:
        raise _too_many(name, spacing)
    if not len(places):
        raise InputError(f"{name} has no transect within the scenes; give a smaller --spacing")
    # At right angles on the ground, where a pixel need be no square.
    sides = frame.pixel_sides(places)
    normals = (headings * sides)[:, ::-1] * (1, -1)
    steps = normals / np.hypot(*normals.T)[:, None] * _REACH * unit / _STEPS / sides
    return Baseline(frame, places, steps, owners[:, 0].astype(np.intp))


def _too_many(name: str, spacing: float) -> InputError:
    return InputError(f"{name} gives over {_MOST:,} transects at --spacing {spacing:g}; widen that")


def _on_line(along: NDArray[np.float64], length: float, is_closed: bool) -> NDArray[np.float64]:
    return along % length if is_closed else along


def _span(percent: NDArray[np.float32]) -> list[int]:
    """The first and last samples of a transect, about the shore that is nearest to the middle."""
    known, last = np.nan_to_num(percent, nan=-1), len(percent) - 1
    is_wet = known > known.max() / 2
    shores = np.flatnonzero(is_wet[1:] & ~is_wet[:-1] & (known[:-1] >= 0))
    if not len(shores):
        return [_STEPS - _MARGIN, _STEPS + _MARGIN]
    shore = shores[np.abs(shores - _STEPS).argmin()]
    landward, seaward = known[shore::-1], known[shore + 1 :]
    # Each way up to where the next water, or land, begins; and there to the driest, or wettest.
    landward = landward[: np.argmax([*(is_wet[shore::-1] | (landward < 0)), True])]
    seaward = seaward[: np.argmin([*is_wet[shore + 1 :], False])]
    start = shore - min(landward.argmin() + _MARGIN, len(landward) - 1)
    stop = shore + 1 + min(seaward.argmax() + _MARGIN, len(seaward) // 2 + seaward.argmax() // 2)
    # Out to the baseline only over the same water, or the line would end in another.
    return [max(min(start, _STEPS), 0), min(max(stop, min(_STEPS, shore + len(seaward))), last)]
