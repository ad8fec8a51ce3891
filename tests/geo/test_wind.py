import numpy as np
import pytest

from raystrip.geo import wind


@pytest.mark.parametrize(
    ("speed", "direction", "incidence", "decibels"),  # as Ifremer's xsarsea 2.1.2 computes them
    [
        (2, 0, 30, -18.2130),
        (7, 90, 38, -18.8305),
        (12, 180, 45, -13.5856),
        (20, 45, 22, -1.4418),
        (4, 135, 55, -26.9088),
    ],
)
def test_the_model_is_cmod5n(speed, direction, incidence, decibels):
    assert 10 * np.log10(wind.sigma0(speed, direction, incidence)) == pytest.approx(
        decibels, abs=1e-4
    )


def test_the_range_holds_the_wind_from_any_direction():
    speed, direction, incidence = (
        np.random.default_rng(0).uniform((1, 0, 20), (18, 360, 46), (50, 3)).T
    )
    middle, low, high = wind.speeds(wind.sigma0(speed, direction, incidence), incidence)
    assert (low - 0.1 < speed).all() and (speed < high + 0.1).all()
    assert np.median(abs(middle / speed - 1)) < 0.2
    assert np.isnan(wind.speeds(np.array([0.1, 0.1]), np.array([70, np.nan]))).all()
