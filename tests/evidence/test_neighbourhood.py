"""The field's arithmetic, against NumPy's and SciPy's."""

import numpy as np
import pytest
from scipy import ndimage

from raystrip.evidence import neighbourhood
from raystrip.evidence.network import Network
from raystrip.grid.overview import Overview, Surface
from raystrip.grid.window import Window


@pytest.mark.parametrize("sizes", [(5, 8, 4, 3), (23, 24, 12, 3), (2, 7, 5, 1)])
def test_a_network_is_the_mean_of_its_perceptrons(sizes):
    rng = np.random.default_rng(0)
    layers = [rng.normal(size=(3, sizes[n + 1], sizes[n] + 1)) for n in range(3)]
    features = {str(n): rng.normal(size=(19, 31)).astype("f4") for n in range(sizes[0])}
    values = np.reshape([*features.values()], (sizes[0], -1))
    for index, layer in enumerate(layers):
        values = layer[..., :-1] @ (values.clip(0) if index else values) + layer[..., -1:]
    found = Network.of({"inputs": list(features), "layers": layers})(features)
    np.testing.assert_allclose(found, values.mean(0).reshape(-1, 19, 31), atol=1e-3)


def test_a_surface_is_resampled_bilinearly():
    values = np.random.default_rng(1).normal(size=(9, 12)).astype("f4")
    rows, columns = np.indices((30, 41)) * 2 + 1.0
    places = (rows + 11 - 16) / 8 - 0.5, (columns + 21 - 24) / 8 - 0.5
    expected = ndimage.map_coordinates(values, places, order=1, mode="nearest")
    found = Surface(values, 8, (24, 16)).resampled((21, 11), (30, 41), 2)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_an_overview_sums_blocks_of_the_scene_and_reads_each_once():
    image, reads = np.random.default_rng(2).random((2, 700, 1100), np.float32), []
    image[:, 100:205, 300:333] = np.nan

    def read(window):
        reads.append(window)
        return image[(..., *window.slices)]

    overview = Overview(read, Window.whole((700, 1100)), 2, 4)
    padded = np.pad(image, ((0, 0), (40, 100), (40, 100)), constant_values=np.nan)
    blocks = padded.reshape(2, 210, 4, 310, 4)
    expected = [*np.nansum(blocks, (2, 4)), (~np.isnan(blocks[0])).sum((1, 3))]
    for _ in range(2):
        found = overview(Window(-40, -40, 1200, 800)).values
        np.testing.assert_allclose(found, expected, rtol=1e-5)
    assert sum(np.prod(window.shape) for window in reads) == 700 * 1100


@pytest.mark.parametrize("reach", [512, 1536])
def test_a_sweep_reads_each_block_once_and_forgets_the_rows_behind_it(reach):
    frame, reads = Window.whole((6144, 20_480)), []

    def read(window):
        reads.append(window)
        return np.ones((1, *window.shape), np.float32)

    overview = Overview(read, frame, 1, 64)
    for top in range(0, frame.bottom, 1024):
        for left in 2 * [*range(0, frame.right, 1024)]:
            overview(Window(left - reach, top - reach, left + 1024 + reach, top + 1024 + reach))
    assert len(reads) == 12 * 40
    overview(Window(0, 0, 512, 512))
    assert len(reads) == 12 * 40 + 1


def test_statistics_are_differences_that_a_gain_does_not_change():
    window = Window(0, 0, 256, 256)
    around = neighbourhood.surroundings(window, window, 10)
    seen = Surface(np.ones(np.floor_divide(around.shape, 4), "f4"), 4, around[:2])
    levels = np.where(np.indices(seen.values.shape)[1] < 40, -21, -9).astype("f4")[None]
    plain, raised = (neighbourhood.statistics(levels + n, seen, window, 10)[0] for n in (0, 3))
    water = 10, 2
    assert plain["level 0"][water] == pytest.approx(-21, abs=0.01)
    assert 9 < plain["bright wide level 0"][water] < 12
    assert plain["edge wide level 0"][water] == pytest.approx(6, abs=0.5)  # half way to the land
    for name in plain:
        np.testing.assert_allclose(raised[name] - 3 * (name == "level 0"), plain[name], atol=0.02)
