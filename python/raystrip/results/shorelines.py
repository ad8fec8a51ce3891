"""The observed segments of an outline: all of it but the frame and the edge of no-data."""

import numpy as np
import shapely
from numpy.typing import NDArray

from raystrip.grid.contouring import disassemble
from raystrip.grid.shelf import batches, collected
from raystrip.grid.window import Window
from raystrip.pipeline.pieces import Pieces

Shorelines = tuple[NDArray[np.object_], NDArray[np.intp], NDArray[np.bool_], NDArray[np.bool_]]


def shorelines(bodies: Pieces, window: Window) -> Shorelines:
    """Lines, the body of each, and for each body whether the frame and whether no-data cuts it."""
    facts = []

    def lines_of(run: slice) -> NDArray[np.object_]:
        lines, *own = _of_batch(bodies, run, window)
        facts.append(own)
        return lines

    lines = collected(map(lines_of, batches(bodies.geometry)))
    owners, by_frame, by_nodata = map(np.concatenate, zip(*facts, strict=True))
    return lines, owners, by_frame, by_nodata


def _of_batch(bodies: Pieces, run: slice, window: Window) -> Shorelines:
    (xy, starts, _), body_of_ring = disassemble(bodies.geometry[run])
    ring_of_vertex = np.repeat(np.arange(len(body_of_ring)), np.diff(starts))
    on_frame, on_nodata = bodies.cut_at(xy, window)
    by_frame, by_nodata = np.zeros((2, run.stop - run.start), bool)
    by_frame[body_of_ring[ring_of_vertex[on_frame]]] = True
    by_nodata[body_of_ring[ring_of_vertex[on_nodata]]] = True

    blind = on_frame | on_nodata
    is_cut = np.bincount(ring_of_vertex[blind], minlength=len(body_of_ring)) > 0
    closed = ~is_cut[ring_of_vertex]
    lines, owners = [], list(body_of_ring[~is_cut])
    if closed.any():
        line_of_vertex = (np.cumsum(~is_cut) - 1)[ring_of_vertex[closed]]
        lines = list(shapely.linestrings(xy[closed], indices=line_of_vertex))
    for ring in np.flatnonzero(is_cut):
        span = slice(starts[ring], starts[ring + 1])
        segments = _observed(xy[span], blind[span])
        lines += segments
        owners += [body_of_ring[ring]] * len(segments)
    order = np.argsort(owners, kind="stable")
    return (
        np.array(lines, object)[order],
        run.start + np.array(owners, np.intp)[order],
        by_frame,
        by_nodata,
    )


def _observed(xy: NDArray[np.float64], blind: NDArray[np.bool_]) -> list[shapely.LineString]:
    first = int(blind.argmax())
    order = np.r_[first : len(xy) - 1, : first + 1]
    xy, blind = xy[order], blind[order]
    ends = np.flatnonzero(np.diff(np.r_[False, ~(blind[1:] & blind[:-1]), False]))
    return [shapely.LineString(xy[start : stop + 1]) for start, stop in ends.reshape(-1, 2)]
