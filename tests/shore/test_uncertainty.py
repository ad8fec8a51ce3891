"""Where the shore is put under the radar's blur, and what is said of its error."""

import numpy as np
import pytest
from scipy import ndimage

from reference import calibration


@pytest.mark.parametrize("case", calibration.LAKES)
def test_the_shore_is_unbiased_and_its_intervals_hold(case):
    draws = [calibration.coverage(calibration.LAKES[case], draw) for draw in (6, 7, 8)]
    scores = {name: np.mean([draw[name] for draw in draws]) for name in draws[0]}
    assert abs(scores["bias"]) < 0.15
    assert 0.9 <= scores["position"] <= 0.995
    assert scores["half width"] < 3 * scores["error"]
    assert scores["area"] >= 0.85


@pytest.mark.parametrize(
    "treatment",
    [
        lambda intensity: ndimage.uniform_filter(intensity, 5),
        lambda intensity: np.exp(ndimage.median_filter(np.log(intensity), 3)),
    ],
    ids=["boxcar", "median"],
)
def test_a_speckle_filter_adds_no_bias(treatment):
    scores = calibration.coverage(calibration.LAKES["18 dB, 4 looks"], 6, treatment)
    assert abs(scores["bias"]) < 0.35  # it is over a pixel where the blur is ignored
