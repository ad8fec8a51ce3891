import numpy as np
import pytest
from scipy import ndimage, optimize, special, stats

from raystrip.grid.image import Image
from raystrip.grid.rasterize import rasterize
from raystrip.methods import levelset
from raystrip.methods.levelset.energy import best_level, estimate_g0
from raystrip.methods.levelset.evolution import evolve
from raystrip.options import Options
from speckled import blob, iou, pixels_of, speckle


def spots(looks, size=160):
    rng = np.random.default_rng(looks)
    alpha = np.full((size, size), -10.0)
    alpha[pixels_of(blob(rng, (45, 45), 30), alpha.shape)] = -1.5
    alpha[pixels_of(blob(rng, (110, 110), 30), alpha.shape)] = -4.0
    return speckle(rng, alpha.shape, looks) / rng.gamma(-alpha), alpha > -10


def outline(intensity, looks, **options):
    image = Image(intensity.astype(np.float32)[np.newaxis], (looks,), (0.0, 0.0), ("",), False)
    found = levelset.outline(image, Options(**options))
    return found, rasterize(found.bodies, (0, 0, *intensity.shape[::-1])) > 0


def test_laws_solve_the_moment_equations_or_take_the_median():
    amplitude, n, g = np.sqrt(spots(2, 14)[0]), 2, special.gamma
    alpha, gamma = estimate_g0(amplitude, n)
    solved = np.full(amplitude.shape, np.nan)
    for row, column in np.ndindex(amplitude.shape):
        window = amplitude[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
        ratio = np.sqrt(window).mean() ** 2 / window.mean() * g(n) * g(n + 0.5) / g(n + 0.25) ** 2

        def equation_9(a, ratio=ratio):
            return special.gammaln([a - 0.25, a, a - 0.5]) @ [2, -1, -1] - np.log(ratio)

        if equation_9(1e4) > 0:
            solved[row, column] = -optimize.brentq(equation_9, 0.501, 1e4)
        a = -alpha[row, column]
        rise = np.exp(special.gammaln(a - 0.5) - special.gammaln(a)) * g(n + 0.5) / g(n)
        assert np.sqrt(gamma[row, column] / n) * rise == pytest.approx(window.mean())
    failed = np.isnan(solved)
    assert alpha[~failed] == pytest.approx(solved[~failed], rel=1e-3)
    filled = np.argwhere(failed & ndimage.binary_dilation(~failed, np.ones((3, 3))))
    assert len(filled) > 20
    for row, column in filled:
        near = solved[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
        assert alpha[row, column] == pytest.approx(np.nanmedian(near), rel=1e-3)


def test_the_level_maximises_the_variation_of_energy():
    amplitude = np.sqrt(spots(3, 50)[0])
    alpha, gamma = estimate_g0(amplitude, 3)
    slopes, law = np.hypot(*np.gradient(amplitude)), stats.f(6, -2 * alpha, scale=gamma / -alpha)
    levels = np.geomspace(0.1, 3, 120)
    variations = [(slopes * 2 * z * law.pdf(z**2)).sum() for z in levels]
    assert best_level(amplitude, alpha, gamma, 3) == pytest.approx(
        levels[np.argmax(variations)], rel=0.02
    )


def test_the_front_moves_from_a_poor_start_to_the_step_and_stops():
    columns = np.indices((40, 60))[1]
    energy = np.where(columns < 35, 0.8, 0.2).astype(np.float32)
    front = evolve(energy, columns < 10, 5000)
    assert (front.level[:, :34] > 0).all() and (front.level[:, 36:] < 0).all()
    assert front.converged and front.steps < 1000 and front.cost == pytest.approx(0.6, abs=0.03)
    assert evolve(energy, columns < 10, 5)[2:] == (5, False)


@pytest.mark.parametrize(("looks", "least"), [(1, 0.88), (8, 0.94)])
def test_outlines_rough_spots_or_their_ground(looks, least):
    intensity, truth = spots(looks)
    found, bright = outline(intensity, looks, target="bright")
    assert iou(bright, truth) > least
    assert (outline(intensity, looks)[1] != bright).all()
    assert np.median(found.maps["roughness"][truth]) > np.median(found.maps["roughness"][~truth])


def test_no_data_stays_out_and_scale_does_not_matter():
    intensity, truth = spots(4)
    intensity[:, 100:115] = intensity[::17, ::13] = np.nan
    missing = np.isnan(intensity)
    found, mask = outline(intensity, 4, target="bright")
    assert not mask[missing].any() and iou(mask, truth & ~missing) > 0.92
    assert all((np.isnan(layer) == missing).all() for layer in found.maps.values())
    for scale in (1e-20, 1e20):
        assert iou(outline(intensity * scale, 4, target="bright")[1], mask) > 0.995


@pytest.mark.parametrize("looks", [1, 4, 1e12])
def test_one_law_gives_no_body(looks):
    found, _ = outline(speckle(np.random.default_rng(0), (128, 128), looks), min(looks, 1000))
    assert not found.bodies and "two regions" in found.reason
