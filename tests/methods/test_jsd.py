import numpy as np
import pytest
from scipy import integrate, stats

from raystrip.errors import InputError
from raystrip.methods.jsd import jensen_shannon_profile
from speckled import blob, delineate, iou, mask_of, pixels_of, scene

VARIANTS = ["cursor", "window", "kernel"]


def sequence(rng, ratio):
    """The design of the paper's experiment."""
    return np.r_[rng.exponential(1, 1500), rng.exponential(ratio, 500)]


def by_entropies(first, second, weight):
    """Equation 1 for two exponential laws."""
    f, g = stats.expon(scale=first), stats.expon(scale=second)
    z = np.geomspace(1e-9 * min(first, second), 40 * max(first, second), 20_000)
    mixture = weight * f.pdf(z) + (1 - weight) * g.pdf(z)
    entropy = integrate.simpson(-mixture * np.log(mixture), x=z)
    return entropy - weight * f.entropy() - (1 - weight) * g.entropy()


@pytest.mark.parametrize("ratio", [1.0, 5.0, 1e-4])
def test_exponential_variants_follow_equation_1(ratio):
    values = sequence(np.random.default_rng(0), ratio)
    cursor, window = (jensen_shannon_profile(values, variant, 200) for variant in VARIANTS[:2])
    for i in (100, 1450, 1500, 1900):
        expected = by_entropies(values[:i].mean(), values[i:].mean(), i / 2000)
        assert cursor[i] == pytest.approx(expected, abs=1e-6)
        expected = by_entropies(values[i - 100 : i].mean(), values[i : i + 100].mean(), 0.5)
        assert window[i] == pytest.approx(expected, abs=1e-6)
    assert np.flatnonzero(~np.isnan(window))[[0, -1]].tolist() == [100, 1900]


def test_kernel_densities_approach_the_true_divergence():
    values = np.random.default_rng(1).exponential(np.repeat([1, 1, 5], 10_000))
    profile = jensen_shannon_profile(values, "kernel", 20_000)
    assert profile[20_000] == pytest.approx(by_entropies(1, 5, 0.5), rel=0.08)
    assert profile[10_000] < 0.001


def test_only_kernel_densities_see_a_change_of_shape():
    rng = np.random.default_rng(2)
    values = np.r_[rng.exponential(1, 600), rng.gamma(20, 1 / 20, 400)]
    assert abs(np.nanargmax(jensen_shannon_profile(values, "kernel")) - 600) < 10
    assert np.nanmax(jensen_shannon_profile(values, "window")) < 0.02


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(("ratio", "miss"), [(2, 25), (5, 5), (10, 3)])
def test_finds_the_change_in_the_papers_sequences(variant, ratio, miss):
    rng = np.random.default_rng(ratio)
    found = [np.nanargmax(jensen_shannon_profile(sequence(rng, ratio), variant)) for _ in range(20)]
    # The paper also finds the cursor the least precise: its weights flatten the peak.
    assert np.median(np.abs(np.array(found) - 1500)) <= (25 if variant == "cursor" else miss)


@pytest.mark.parametrize("variant", VARIANTS)
def test_gaps_and_scale_change_nothing(variant):
    values = sequence(np.random.default_rng(3), 5)
    values[7] = 0
    holed = np.insert(values * 1e-30, [0, 900, 900], np.nan)
    found = jensen_shannon_profile(np.ma.masked_invalid(holed), variant)
    assert np.isnan(found[np.isnan(holed)]).all()
    expected = jensen_shannon_profile(values, variant)
    assert found[~np.isnan(holed)] == pytest.approx(expected, abs=1e-9, nan_ok=True)
    assert np.nanmax(jensen_shannon_profile([4] * 30, variant)) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([-12.0, -20.0],), "not dB"),
        (([],), "too short"),
        (([[1, 2], [3, 4]],), "2 dimensions"),
        (([1j, 2j],), "real numbers"),
        (([1, 2, 3], "window", 4), "from 2 to 3"),
        (([1, 2, 3], "sliding"), "unknown"),
    ],
)
def test_refuses_what_is_no_sequence_of_intensities(arguments, cause):
    with pytest.raises(InputError, match=cause):
        jensen_shannon_profile(*arguments)


@pytest.mark.parametrize("variant", VARIANTS)
def test_outlines_a_lake(variant):
    rng = np.random.default_rng(4)
    truth = pixels_of(blob(rng, (100, 100), 50), (200, 200))
    found = delineate(scene(rng, truth), [(100.5, 100.5)], method="jsd", jsd_variant=variant)
    assert iou(mask_of(found), truth) > 0.96
