"""The reversible-jump chain over sites, their labels and two Gamma distributions."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import kernel
from raystrip.methods.voronoi import tessellation
from raystrip.methods.voronoi.tessellation import (
    FRAME,
    Cell,
    Tessellation,
    add_up,
    insert,
    remove,
    touch,
    undo,
)

_CELLS_A_ROUND = 6  # an iteration has one round of moves 2 to 4 for so many expected cells
_GAMMA_PROPOSALS = 16  # an iteration, for each distribution
_ROOM = 24  # times the expected number of cells; births beyond that are refused

_RELABEL, _SHIFT, _BIRTH, _DEATH = range(4)

_integer: Any = np.int64  # Numba would compile a callee again for a literal or a narrower type


class Model(NamedTuple):
    """The constants of the paper's table 1. Pairs are for the shape and the scale."""

    cells: float  # lambda, the mean of the Poisson prior
    coupling: float  # b, of the Potts prior
    prior_mean: tuple[float, float]
    prior_deviation: tuple[float, float]
    step: tuple[float, float]
    weight: float  # of a pixel's log-likelihood; 0 leaves the prior alone


class State(NamedTuple):
    """One sample. Distributions and sums have a row for each label."""

    sites: NDArray[np.float64]
    labels: NDArray[np.int64]
    gammas: NDArray[np.float64]  # shape and scale
    sums: NDArray[np.float64]  # of 1, z and log z
    log_posterior: float


class _Chain(NamedTuple):
    model: Model
    mesh: Tessellation
    running: NDArray[np.float64]  # sums of 1, z and log z, from the start of each row
    slots: NDArray[np.int64]  # the live cells come first
    sums: NDArray[np.float64]
    weights: NDArray[np.float64]  # times the sums, they give the log-likelihood


def sample(values: NDArray[np.float64], model: Model, rng: np.random.Generator) -> Iterator[State]:
    """The state after each iteration, without end. NaN values count for nothing."""
    height, width = values.shape
    running = np.zeros((height, width + 1, 3))
    for index, term in enumerate((values > 0, values, np.log(values))):
        running[:, 1:, index] = np.nancumsum(term, axis=1)
    capacity = int(_ROOM * model.cells)
    mesh = tessellation.empty(capacity, width, height)
    gammas = np.array([model.prior_mean] * 2)
    chain = _Chain(model, mesh, running, np.arange(capacity), *np.zeros((2, 2, 3)))
    count = max(rng.poisson(model.cells), 1)
    _start(chain, count, rng)
    while True:
        for label in range(2):
            _update_gamma(model, gammas[label], chain.sums[label], rng)
            chain.weights[label] = np.multiply(model.weight, gamma_weights(*gammas[label]))
        count = _change_cells(chain, count, rng)
        live = chain.slots[:count]
        sites = np.column_stack([mesh.cells["x"][live], mesh.cells["y"][live]])
        pairs = zip(gammas, chain.sums, strict=True)
        scores = (_gamma_score(model, shape, scale, sums) for (shape, scale), sums in pairs)
        log_posterior = count * math.log(model.cells) - math.lgamma(count + 1)
        log_posterior = log_posterior + mesh.cells["log_prior"][live].sum() + sum(scores)
        labels = mesh.cells["label"][live]
        yield State(sites, labels, gammas.copy(), chain.sums.copy(), log_posterior)


def _start(chain: _Chain, count: int, rng: np.random.Generator) -> None:
    """Uniform sites, with labels by the toss of a coin."""
    mesh = chain.mesh
    for slot, (x, y) in enumerate(rng.random((count, 2)) * (mesh.width, mesh.height)):
        insert(mesh, slot, x, y, slot - 1 if slot else FRAME, 0)
    mesh.cells["label"][:count] = rng.integers(0, 2, count)
    for cell in mesh.cells[:count]:
        add_up(cell, chain.running)
        cell["log_prior"] = _label_prior(mesh.cells, cell, chain.model.coupling)
        _count_in(chain.sums, cell, 1.0)


@kernel
def _change_cells(chain: _Chain, count: int, rng: np.random.Generator) -> int:
    """One iteration's rounds of moves 2 to 4. Gives the new number of cells.

    They share one body because Numba compiles the geometry anew for every caller.
    """
    mesh, slots, expected = chain.mesh, chain.slots, chain.model.cells
    for turn in range(3 * math.ceil(expected / _CELLS_A_ROUND)):
        move = turn % 3
        if move == _BIRTH and rng.random() < 0.5:
            move = _DEATH
        index = int(rng.random() * count)
        slots[index], slots[count - 1] = slots[count - 1], slots[index]
        cell = mesh.cells[slots[count - 1]]
        touched, odds = _integer(0), 0.0
        if move == _RELABEL:
            touched = _relabel(mesh, cell)
        elif move == _SHIFT:
            # A Gaussian step, from a hundredth of the sites' spacing to all of it.
            step = math.sqrt(mesh.width * mesh.height / count) * 10 ** (-2 * rng.random())
            x, y = cell.x + step * rng.standard_normal(), cell.y + step * rng.standard_normal()
            if 0 < x < mesh.width and 0 < y < mesh.height:
                near = _integer(FRAME)
                for edge in range(cell.corners):
                    near = max(near, cell.across[edge])
                touched = insert(mesh, cell.slot, x, y, near, remove(mesh, cell.slot, touched))
        elif move == _BIRTH and count < len(slots):
            x, y = mesh.width * rng.random(), mesh.height * rng.random()
            touched = insert(mesh, slots[count], x, y, cell.slot, touched)
            mesh.cells[slots[count]].label = rng.random() < 0.5
            # Poisson's odds, over the chance of one half of proposing this label.
            odds = math.log(2 * expected / (count + 1))
        elif move == _DEATH and count > 1:
            touched = remove(mesh, cell.slot, touched)
            odds = math.log(count / (2 * expected))
        if touched and _settle(chain, touched, odds, move != _RELABEL, rng.random()):
            count += int(move == _BIRTH) - int(move == _DEATH)
    return count


@kernel
def _relabel(mesh: Tessellation, cell: Cell) -> int:
    """Only the other label is proposed, as proposing the same one changes nothing."""
    touched = touch(mesh, cell.slot, _integer(0))
    for edge in range(cell.corners):
        if cell.across[edge] != FRAME:
            touched = touch(mesh, _integer(cell.across[edge]), touched)
    cell.label = 1 - cell.label
    return touched


@kernel
def _update_gamma(
    model: Model, gamma: NDArray[np.float64], sums: NDArray[np.float64], rng: np.random.Generator
) -> None:
    """Move 1. Steps come in many sizes, as the posterior narrows with the number of pixels."""
    shape, scale = gamma[0], gamma[1]
    score = _gamma_score(model, shape, scale, sums)
    for _ in range(_GAMMA_PROPOSALS):
        new_shape = shape + model.step[0] * 10 ** (1 - 4 * rng.random()) * rng.standard_normal()
        new_scale = scale + model.step[1] * 10 ** (1 - 4 * rng.random()) * rng.standard_normal()
        if new_shape > 0 and new_scale > 0:
            new_score = _gamma_score(model, new_shape, new_scale, sums)
            if math.log(rng.random()) < new_score - score:
                shape, scale, score = new_shape, new_scale, new_score
    gamma[0], gamma[1] = shape, scale


@kernel
def _settle(chain: _Chain, touched: int, odds: float, reshaped: bool, chance: float) -> bool:
    """Keep or undo an edit, by the log posterior of the cells that it touched."""
    cells, journal, weights = chain.mesh.cells, chain.mesh.journal, chain.weights
    for index in range(touched):
        old = journal[index]
        new = cells[old.slot]
        if reshaped:
            add_up(new, chain.running)
        new.log_prior = _label_prior(cells, new, chain.model.coupling)
        odds += -math.inf if new.overfull else new.log_prior - old.log_prior
        for term in range(3):
            odds += weights[new.label, term] * new.sums[term]
            odds -= weights[old.label, term] * old.sums[term]
    if not math.log(chance) < odds:
        undo(chain.mesh, touched)
        return False
    for index in range(touched):
        _count_in(chain.sums, journal[index], -1.0)
        _count_in(chain.sums, cells[journal[index].slot], 1.0)
    return True


@kernel
def _count_in(sums: NDArray[np.float64], cell: Cell, sign: float) -> None:
    for term in range(3):
        sums[cell.label, term] += sign * cell.sums[term]


@kernel
def _label_prior(cells: NDArray[np.void], cell: Cell, coupling: float) -> float:
    """Log of the Potts probability of a cell's label, given its neighbours' labels."""
    if cell.corners == 0:
        return 0.0
    majority = 0
    for edge in range(cell.corners):
        if cell.across[edge] != FRAME:
            majority += 1 if cells[cell.across[edge]].label == cell.label else -1
    return -math.log(1 + math.exp(-coupling * majority))


@kernel
def gamma_weights(shape: float, scale: float) -> tuple[float, float, float]:
    """The Gamma log-density is their product with 1, z and log z."""
    return -math.lgamma(shape) - shape * math.log(scale), -1 / scale, shape - 1


@kernel
def _gamma_score(model: Model, shape: float, scale: float, sums: NDArray[np.float64]) -> float:
    """One distribution's log prior, and the log-likelihood of its pixels."""
    constant, linear, logarithmic = gamma_weights(shape, scale)
    return (
        model.weight * (constant * sums[0] + linear * sums[1] + logarithmic * sums[2])
        - ((shape - model.prior_mean[0]) / model.prior_deviation[0]) ** 2 / 2
        - ((scale - model.prior_mean[1]) / model.prior_deviation[1]) ** 2 / 2
    )
