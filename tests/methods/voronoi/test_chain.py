from itertools import islice

import numpy as np
import pytest
import shapely
from scipy import spatial, special, stats

from raystrip.methods.voronoi.chain import Model, sample

PRIOR = Model(6.0, 0.0, (4.0, 32.0), (1.0, 8.0), (0.5, 1.0), weight=0.0)
HEIGHT, WIDTH = 20, 30


def draw(model, count, thinning):
    states = sample(np.ones((HEIGHT, WIDTH)), model, np.random.default_rng(1))
    return list(islice(states, 200, 200 + count * thinning, thinning))


def borders(sites, width=WIDTH, height=HEIGHT):
    """Which cells share an edge inside the frame, by GEOS."""
    frame = shapely.box(0, 0, width, height)
    cells = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=frame, ordered=True)
    cells = shapely.get_parts(cells)
    shared = shapely.intersects(shapely.intersection(cells[:, None].copy(), cells), frame)
    return shared & ~np.eye(len(sites), dtype=bool)


def log_potts(neighbours, labels, coupling):
    ones = labels @ neighbours.astype(int)
    zeros = neighbours.sum(1) - ones
    alike = np.where(labels, ones, zeros)
    return np.sum(coupling * alike - np.logaddexp(coupling * ones, coupling * zeros), -1)


def test_with_the_likelihood_off_the_chain_samples_its_prior():
    states = draw(PRIOR, 300, 40)
    counts = np.array([len(state.sites) for state in states])
    edges = [0, 3, 4, 5, 6, 7, 8, 10, 99]
    expected = np.diff(stats.poisson.cdf(edges, PRIOR.cells))
    seen = np.histogram(counts, np.add(edges, 0.5))[0]
    assert stats.chisquare(seen, expected / expected.sum() * len(counts)).pvalue > 0.001
    sites = np.concatenate([state.sites for state in states])
    assert stats.kstest(sites[:, 0], stats.uniform(0, WIDTH).cdf).pvalue > 0.001
    assert stats.kstest(sites[:, 1], stats.uniform(0, HEIGHT).cdf).pvalue > 0.001
    labels = np.concatenate([state.labels for state in states])
    assert stats.binomtest(int(labels.sum()), len(labels)).pvalue > 0.001
    laws = np.concatenate([state.gammas for state in states])
    assert stats.kstest(laws[:, 0], stats.norm(4, 1).cdf).pvalue > 0.001
    assert stats.kstest(laws[:, 1], stats.norm(32, 8).cdf).pvalue > 0.001


def test_the_coupled_prior_matches_a_sum_over_all_labellings():
    model = PRIOR._replace(cells=3.0, coupling=0.7)
    rng = np.random.default_rng(2)
    counts, repeats = np.arange(1, 12), 25
    mass = np.zeros((len(counts), 2))  # of all labellings, and of the two unanimous ones
    for count in np.repeat(counts, repeats):
        neighbours = borders(rng.random((count, 2)) * (WIDTH, HEIGHT))
        labellings = np.arange(2**count)[:, None] >> np.arange(count) & 1
        density = np.exp(log_potts(neighbours, labellings, model.coupling))
        mass[count - 1] += stats.poisson.pmf(count, 3) * np.array([density.sum(), 2 * density[0]])
    states = draw(model, 3000, 3)
    count = np.mean([len(state.labels) for state in states])
    unanimous = np.mean([np.ptp(state.labels) == 0 for state in states])
    assert count == pytest.approx(np.average(counts, weights=mass[:, 0]), abs=0.3)
    assert unanimous == pytest.approx(mass[:, 1].sum() / mass[:, 0].sum(), abs=0.035)


def test_local_updates_equal_a_posterior_worked_out_afresh():
    rng = np.random.default_rng(3)
    values = rng.gamma(4, np.where(np.arange(70) < 30, 15, 40), (50, 70))
    values[10:20, 25:45] = np.nan
    model = PRIOR._replace(cells=40.0, coupling=1.0, weight=0.5)
    rows, columns = np.nonzero(~np.isnan(values))
    for state in islice(sample(values, model, rng), 0, 1000, 111):
        cell = spatial.KDTree(state.sites).query(np.column_stack([columns, rows]) + 0.5)[1]
        shape, scale = state.gammas[state.labels[cell]].T
        expected = (
            model.weight * stats.gamma.logpdf(values[rows, columns], shape, scale=scale).sum()
            + special.xlogy(len(state.sites), model.cells)
            - special.gammaln(len(state.sites) + 1)
            + log_potts(borders(state.sites, 70, 50), state.labels, model.coupling)
            - (((state.gammas - model.prior_mean) / model.prior_deviation) ** 2).sum() / 2
        )
        assert state.log_posterior == pytest.approx(expected, abs=1e-6)
