import numpy as np
import pytest

from calibrate.optimizers.ga.regression import Variances, regress


@pytest.fixture
def data(rng):
    """Slopes 1 and −2, a useless block, offsets of variance 9 and noise of variance 0.01."""
    groups = np.arange(400) // 8
    blocks = [rng.normal(size=(400, 2)), rng.normal(size=(400, 30)), np.ones((400, 1))]
    values = blocks[0] @ [1, -2] + rng.normal(0, 3, 50)[groups] + rng.normal(0, 0.1, 400)
    return blocks, values[:, None], groups, np.ones(400), np.ones((1, 400))


def test_the_weights_are_those_of_generalised_least_squares(data):
    blocks, values, groups, *_ = data
    fit = regress(*data, Variances(np.array([2.0, 0.5, 100.0]), np.array([0.3]), 4.0))
    features, prior = np.hstack(blocks), np.repeat([2.0, 0.5, 100.0], [2, 30, 1])
    covariance = (features * prior) @ features.T + 4 * (groups[:, None] == groups)
    expected = (features * prior).T @ np.linalg.solve(covariance + 0.3 * np.eye(400), values)
    assert fit.weights == pytest.approx(expected, abs=1e-7)


def test_it_learns_the_noise_and_the_offsets_and_drops_a_useless_block(data):
    variances = Variances.vague(3, 1)
    for _ in range(10):
        _, residuals, variances = regress(*data, variances)
    assert variances.noise == pytest.approx([0.01], rel=0.2)
    assert variances.offsets == pytest.approx(9, rel=0.4)
    assert variances.blocks[1] < 1e-3 < 1 < variances.blocks[0]
    assert np.sqrt(np.mean(residuals**2)) == pytest.approx(0.11, rel=0.15)
