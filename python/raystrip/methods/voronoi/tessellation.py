"""A Voronoi tessellation of the frame that is edited one site at a time, and can undo an edit.

Each cell keeps its polygon and the cell across each edge, so an edit visits only the cells that
change. These are copied to a journal first; `touched` is the number of copies in it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import kernel

FRAME = -1  # what lies across an edge of the image

_MOST_CORNERS = 32

CELL = np.dtype(
    [
        ("x", np.float64),
        ("y", np.float64),
        ("sums", np.float64, 3),  # over its valid pixels, of 1, z and log z
        ("log_prior", np.float64),  # of its label, given its neighbours' labels
        ("slot", np.int64),  # its own index
        ("label", np.int64),
        ("corners", np.int64),  # 0 once it is removed
        ("overfull", np.int64),  # 1 if its corners did not fit; the edit must then be undone
        ("corner_x", np.float64, _MOST_CORNERS),
        ("corner_y", np.float64, _MOST_CORNERS),
        ("across", np.int32, _MOST_CORNERS),  # the edge that starts at each corner
    ]
)
Cell = Any  # one row of CELL


class Tessellation(NamedTuple):
    cells: NDArray[np.void]
    journal: NDArray[np.void]  # its last row is working space
    queue: NDArray[np.int64]  # working space
    width: float
    height: float


def empty(capacity: int, width: int, height: int) -> Tessellation:
    cells = np.zeros(capacity, CELL)
    cells["slot"] = np.arange(capacity)
    journal, queue = np.zeros(2 * _MOST_CORNERS + 2, CELL), np.zeros(2 * _MOST_CORNERS, np.int64)
    return Tessellation(cells, journal, queue, float(width), float(height))


@kernel
def insert(mesh: Tessellation, slot: int, x: float, y: float, near: int, touched: int) -> int:
    """Add a site. `near` is any live cell, the nearer the quicker, or FRAME if there is none."""
    cells, spare = mesh.cells, mesh.journal[-1]
    touched = touch(mesh, slot, touched)
    new = cells[slot]
    new.x, new.y = x, y
    _fill_frame(new, mesh.width, mesh.height)
    if near == FRAME:
        return touched
    # The cells that lose ground are the one under the site, and a connected ring around it.
    losers = mesh.queue
    losers[0] = _nearest(cells, x, y, near)
    count, done = 1, 0
    while done < count:
        loser = cells[losers[done]]
        done += 1
        for edge in range(loser.corners):
            other = loser.across[edge]
            known = other in (FRAME, slot)
            for index in range(count):
                known |= losers[index] == other
            if not known and _loses_to(cells[other], new):
                if count == _MOST_CORNERS:
                    new.overfull = 1
                    return touched
                losers[count] = other
                count += 1
        touched = touch(mesh, loser.slot, touched)
        _clip(loser, new, spare)
        _clip(new, loser, spare)
    return touched


@kernel
def remove(mesh: Tessellation, slot: int, touched: int) -> int:
    """Take a site away. Its neighbours share its ground, and may come to border each other."""
    cells, spare = mesh.cells, mesh.journal[-1]
    touched = touch(mesh, slot, touched)
    gone = cells[slot]
    for edge in range(gone.corners):
        if gone.across[edge] == FRAME:
            continue
        heir = cells[gone.across[edge]]
        touched = touch(mesh, heir.slot, touched)
        count = 0
        for side in range(heir.corners):
            if heir.across[side] not in (FRAME, slot):
                mesh.queue[count] = heir.across[side]
                count += 1
        own = count
        for side in range(gone.corners):
            known = gone.across[side] in (FRAME, heir.slot)
            for index in range(own):
                known |= mesh.queue[index] == gone.across[side]
            if not known:
                mesh.queue[count] = gone.across[side]
                count += 1
        _fill_frame(heir, mesh.width, mesh.height)
        for index in range(count):
            _clip(heir, cells[mesh.queue[index]], spare)
    gone.corners = 0
    return touched


@kernel
def touch(mesh: Tessellation, slot: int, touched: int) -> int:
    """Copy a cell to the journal, unless it is there."""
    for index in range(touched):
        if mesh.journal[index].slot == slot:
            return touched
    mesh.journal[touched] = mesh.cells[slot]
    return touched + 1


@kernel
def undo(mesh: Tessellation, touched: int) -> None:
    for index in range(touched):
        mesh.cells[mesh.journal[index].slot] = mesh.journal[index]


@kernel
def add_up(cell: Cell, running: NDArray[np.float64]) -> None:
    """Set a cell's sums from running sums along the rows, which it reads at its edges only."""
    rows, columns = running.shape[0], running.shape[1] - 1
    count = total = logs = 0.0
    for start in range(cell.corners):
        end = start + 1 if start + 1 < cell.corners else 0
        upper, lower = (start, end) if cell.corner_y[start] < cell.corner_y[end] else (end, start)
        sign = 1.0 if upper == start else -1.0
        x, y = cell.corner_x[upper], cell.corner_y[upper]
        slope = (cell.corner_x[lower] - x) / (cell.corner_y[lower] - y)
        for row in range(max(int(y + 0.5), 0), min(int(cell.corner_y[lower] + 0.5), rows)):
            column = min(max(int(x + (row + 0.5 - y) * slope + 0.5), 0), columns)
            count += sign * running[row, column, 0]
            total += sign * running[row, column, 1]
            logs += sign * running[row, column, 2]
    cell.sums[0], cell.sums[1], cell.sums[2] = count, total, logs


@kernel
def _nearest(cells: NDArray[np.void], x: float, y: float, start: int) -> int:
    """Walk from neighbour to nearer neighbour."""
    best, gap = start, (cells[start].x - x) ** 2 + (cells[start].y - y) ** 2
    while True:
        cell = cells[best]
        for edge in range(cell.corners):
            if cell.across[edge] != FRAME:
                other = cells[cell.across[edge]]
                if (other.x - x) ** 2 + (other.y - y) ** 2 < gap:
                    best, gap = other.slot, (other.x - x) ** 2 + (other.y - y) ** 2
        if best == cell.slot:
            return best


@kernel
def _fill_frame(cell: Cell, width: float, height: float) -> None:
    cell.corners = 4
    for corner in range(4):
        cell.corner_x[corner] = width if corner in (1, 2) else 0.0
        cell.corner_y[corner] = height if corner >= 2 else 0.0
        cell.across[corner] = FRAME


@kernel
def _beyond(cell: Cell, rival: Cell, corner: int) -> float:
    """Positive if a corner is nearer to the rival's site than to the cell's own."""
    x = cell.corner_x[corner] - (cell.x + rival.x) / 2
    y = cell.corner_y[corner] - (cell.y + rival.y) / 2
    return x * (rival.x - cell.x) + y * (rival.y - cell.y)


@kernel
def _loses_to(cell: Cell, rival: Cell) -> bool:
    loses = False
    for corner in range(cell.corners):
        loses |= _beyond(cell, rival, corner) > 0
    return loses


@kernel
def _clip(cell: Cell, rival: Cell, spare: Cell) -> None:
    """Cut off the part of a cell that is nearer to the rival's site."""
    count = 0
    ahead = _beyond(cell, rival, 0)
    for start in range(cell.corners):
        end = start + 1 if start + 1 < cell.corners else 0
        here, ahead = ahead, _beyond(cell, rival, end)
        x, y = cell.corner_x[start], cell.corner_y[start]
        kept, crosses = here <= 0, (here <= 0) != (ahead <= 0)
        if count + kept + crosses > _MOST_CORNERS:
            cell.overfull = 1
            return
        if kept:
            spare.corner_x[count], spare.corner_y[count] = x, y
            spare.across[count] = cell.across[start]
            count += 1
        if crosses:
            share = here / (here - ahead)
            spare.corner_x[count] = x + share * (cell.corner_x[end] - x)
            spare.corner_y[count] = y + share * (cell.corner_y[end] - y)
            spare.across[count] = rival.slot if kept else cell.across[start]
            count += 1
    cell.corners = count
    for corner in range(count):
        cell.corner_x[corner] = spare.corner_x[corner]
        cell.corner_y[corner] = spare.corner_y[corner]
        cell.across[corner] = spare.across[corner]
