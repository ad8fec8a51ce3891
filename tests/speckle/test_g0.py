import numpy as np
import pytest
from scipy import special, stats

from raystrip.speckle import g0

LAWS = [(-1.5, 0.5, 1.0), (-20.0, 3e-4, 4.4), (-0.4, 1e6, 50.0)]


def scaled_f(alpha, gamma, looks):
    return stats.f(2 * looks, -2 * alpha, scale=gamma / -alpha)


@pytest.mark.parametrize("law", LAWS)
def test_density_and_distribution_are_those_of_a_scaled_f_law(law):
    z = np.r_[-1, scaled_f(*law).ppf(np.linspace(0.001, 0.999, 30))]
    assert g0.density(z, *law) == pytest.approx(scaled_f(*law).pdf(z), rel=1e-9, abs=0)
    assert g0.distribution(z, *law) == pytest.approx(scaled_f(*law).cdf(z), rel=1e-9)


@pytest.mark.parametrize("law", LAWS)
def test_samples_follow_the_law(law):
    drawn = g0.sample(np.random.default_rng(0), *law, 5000)
    assert stats.kstest(drawn, scaled_f(*law).cdf).pvalue > 0.01


@pytest.mark.parametrize("shape", [0.01, 999.0, 1001.0, 1e12])
def test_log_beta_keeps_its_digits(shape):
    exact = np.log(2) - np.log(shape + np.arange(3)).sum()
    assert g0.log_beta(3.0, shape) == pytest.approx(exact, abs=1e-10)
    assert g0.log_beta(4.4, shape) == pytest.approx(special.betaln(4.4, shape), abs=1e-8)
