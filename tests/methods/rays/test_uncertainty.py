import numpy as np
import pytest

from reference import calibration


@pytest.mark.parametrize("case", calibration.LAKES)
def test_intervals_cover_the_truth_90_to_98_percent_of_the_time(case):
    scores = [calibration.coverage(calibration.LAKES[case], draw) for draw in (6, 7)]
    position, area, _ = np.mean(scores, 0)
    assert 0.90 <= position <= 0.98
    assert 0.90 <= area <= 0.98
