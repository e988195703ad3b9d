import math

import numpy as np
import pytest

from calibrate.optimizers.local.descents import descend_together

both_methods = pytest.mark.parametrize("has_residuals", [False, True], ids=["bfgs", "gauss-newton"])


@pytest.fixture
def least_squares(cube, has_residuals):
    def build(residuals, dimension, budget):
        def cost(point, run):
            return residuals(point) if has_residuals else (residuals(point) ** 2).sum()

        return cube(cost, dimension, budget, deterministic=True, has_residuals=has_residuals)

    return build


def lowest(problem, start):
    (reached,) = descend_together(problem, iter([np.array([start])]), 1, math.inf)
    return reached.point


@both_methods
def test_a_slanted_valley_of_condition_1e6_is_no_obstacle(least_squares, rng):
    matrix = np.linalg.qr(rng.normal(size=(5, 5)))[0] * np.logspace(0, 3, 5)
    problem = least_squares(lambda point: (point - 0.4) @ matrix, 5, 1500)
    assert lowest(problem, rng.random(5)) == pytest.approx([0.4] * 5, abs=1e-7)


@both_methods
def test_a_curved_valley_is_followed(least_squares):
    problem = least_squares(lambda p: np.array([100 * (p[1] - p[0] ** 2), p[0] - 0.8]), 2, 600)
    assert lowest(problem, [0.05, 0.9]) == pytest.approx([0.8, 0.64], abs=1e-7)


@both_methods
def test_it_leaves_one_bound_and_ends_on_another(least_squares):
    problem = least_squares(lambda p: np.array([p[0] + 0.2, p[1] - p[0] - 0.5]), 2, 600)
    assert lowest(problem, [1.0, 0.1]) == pytest.approx([0, 0.5], abs=1e-5)


@both_methods
def test_it_stops_short_of_where_the_model_fails(least_squares):
    problem = least_squares(lambda p: p - 0.2 if p[0] > 0.5 else p * np.nan, 1, 600)
    assert lowest(problem, [0.9]) == pytest.approx([0.5], abs=1e-3)


@both_methods
def test_descents_share_batches_and_each_finds_its_own_valley(least_squares):
    problem = least_squares(lambda point: (point - 0.2) * (point - 0.8), 1, 600)
    ends = descend_together(problem, iter(np.array([[[0.1]], [[0.9]]])), 2, math.inf)
    assert sorted(end.point[0] for end in ends) == pytest.approx([0.2, 0.8])
    assert len(problem.batches[0][0]) == 2
