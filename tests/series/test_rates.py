import numpy as np
import pytest
from pytest import approx
from scipy import stats

from raystrip.timeseries.coast.rates import rates

DAYS = np.array([0, 50, 170, 300, 330, 480, 600, 730, 800, 1000])
DATES, YEARS = (np.datetime64("2020-01-01") + DAYS).astype(str), DAYS / 365.25


def fitted(values, errors=5.0, orbits="a" * 10, hidden=()):
    values = np.reshape(values, (10, -1))
    errors, is_hidden = np.reshape(errors, (-1, 1)), np.zeros(values.shape, bool)
    is_hidden[list(hidden)] = True
    positions = np.stack([values, values - errors, values + errors], -1)
    return rates(positions, is_hidden, DATES, list(orbits))


def test_the_figures_are_those_of_numpy_and_scipy():
    rng = np.random.default_rng(0)
    errors = rng.uniform(3, 12, 10)
    values = 100 - 6 * YEARS + rng.normal(0, errors / 2)
    (slope, _), covariance = np.polyfit(YEARS, values, 1, w=1 / errors, cov=True)
    interval = stats.t.interval(0.95, 8, slope, covariance[0, 0] ** 0.5)
    net = values[-1] - values[0]
    expected = [net, np.ptp(values), net / YEARS[-1], slope, *interval]
    assert list(fitted(values, errors).figures[0]) == approx(expected)


def test_the_interval_holds_the_true_rate_95_times_in_100_though_the_orbit_changes():
    rng, orbits = np.random.default_rng(1), "aaabababbb"
    bias = 15.0 * (np.array(list(orbits)) == "b")
    values = (bias - 2 * YEARS)[:, None] + rng.normal(0, 3, (10, 1500))
    allowed, blind = fitted(values, 6.0, orbits), fitted(values, 6.0)
    for found, share in ((allowed, approx(0.95, abs=0.015)), (blind, approx(0.3, abs=0.3))):
        assert np.mean((found.figures[:, 4] < -2) & (found.figures[:, 5] > -2)) == share
    assert allowed.offsets.mean(1) == approx(bias - 7.5, abs=0.3)
    assert allowed.figures[:, 0].mean() == approx(-2 * YEARS[-1], abs=0.4)


def test_a_spike_and_a_hidden_date_are_left_out_but_a_storm_stays():
    calm = np.tile([1.0, -1.0], 5)
    spike, storm = calm + 200 * (DAYS == 330), calm - 200 * (DAYS >= 800)
    found = fitted(np.c_[spike, storm], hidden=[1])
    assert list(found.notes[[1, 4], 0]) == ["missing", "jump"] and found.notes[-1, 1] == "jump"
    assert list(found.used.sum(0)) == [8, 9] and list(found.figures[:, 1]) == [2, 202]
    assert list(found.differs_from_zero) == ["no", "yes"]


@pytest.mark.parametrize(("count", "figures"), [(0, 0), (1, 0), (2, 3), (3, 6)])
def test_few_dates_give_what_they_can(count, figures):
    found = fitted(np.where(np.arange(10) < count, DAYS**0.5, np.nan))
    assert np.isfinite(found.figures).sum() == figures
    assert (found.differs_from_zero[0] == "") == (count < 3)
