from pathlib import Path

import numpy as np
import pytest

from raystrip import InputError
from raystrip.options import Options, parse_area


def test_text_and_python_values_mean_the_same():
    typed = Options(seed="-61.5,-38.9", looks="4", rays="32", method="PAPER", seeds="a.csv")
    given = Options(
        seed=[np.array([-61.5, -38.9])], looks=4, rays=32, method="paper", seeds=Path("a.csv")
    )
    assert typed == given
    assert Options(looks="auto", threads=None) == Options()


@pytest.mark.parametrize(
    ("text", "area"), [("25", (25, False)), ("2 ha", (2e4, True)), ("1.5KM2", (1.5e6, True))]
)
def test_areas(text, area):
    assert parse_area(text) == area


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("looks", "nan"),
        ("significance", 2),
        ("rays", 3.5),
        ("min_area", "inf"),
        ("min_area", "-1"),
        ("seed", "1,2,3"),
        ("seed_pixel", (1, np.inf)),
        ("method", "otsu"),
        ("keep_outliers", "no"),
    ],
)
def test_a_bad_value_names_its_flag(name, value):
    with pytest.raises(InputError, match="--" + name.replace("_", "-")):
        Options(**{name: value})


def test_a_misspelt_option_gets_a_hint():
    with pytest.raises(InputError, match="did you mean min_area"):
        Options.from_keywords({"minarea": 5})
