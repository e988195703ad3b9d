"""The warning that an answer is short of the minimum."""

import numpy as np
import pytest

import calibrate
import objectives
from calibrate.optimizers.problem import Optimizer

TIME = np.arange(1, 21)
RANGES = {"size": (0, 1000), "rate": (0, 1)}


def decay(params, seed):
    return {"count": params["size"] * np.exp(-params["rate"] * TIME)}


COUNTS = np.random.default_rng(0).poisson(decay({"size": 500, "rate": 0.2}, 0)["count"])


class StopsAt(Optimizer):
    """Spends the budget on random points, and answers with the one that it was given."""

    def __init__(self, point):
        self.point = np.array(point)

    def search(self, problem, rng):
        while problem.remaining >= 4:
            problem.evaluate(rng.random((4, problem.dimension)), problem.new_runs(1))
        return self.point


def is_warned(model, ranges, objective=None, **options):
    result = calibrate.fit(model, ranges, objective, budget=400, **options)
    return any("still improving" in warning for warning in result.warnings)


@pytest.mark.parametrize(("units", "expected"), [(4, True), (0.2, False)])
def test_log_likelihood_units_short(units, expected):
    match = objectives.Match({"count": COUNTS}, "poisson")
    best = calibrate.fit(decay, RANGES, match, budget=300).params
    size = best["size"] * (1 + np.sqrt(2 * units / COUNTS.sum()))
    assert (
        is_warned(decay, RANGES, match, optimizer=StopsAt([size / 1000, best["rate"]])) == expected
    )


def test_an_exact_fit_is_not_short():
    exact = objectives.Match({"count": decay({"size": 500, "rate": 0.2}, 0)["count"]})
    assert not any(is_warned(decay, RANGES, exact, seed=seed) for seed in range(3))


def test_a_noisy_answer_is_short_only_away_from_the_minimum():
    def bowl(params, seed):
        miss = (params["x"] - 0.3) ** 2 + (params["y"] - 0.7) ** 2
        return miss + np.random.default_rng(seed).normal(0, 0.01)

    square = {"x": (0, 1), "y": (0, 1)}
    assert is_warned(bowl, square, optimizer=StopsAt([0.4, 0.6]))
    assert not any(is_warned(bowl, square, seed=seed) for seed in range(5))
