"""What every optimiser gets from the evaluator."""

import itertools
import math

import numpy as np
import pytest

import calibrate
from calibrate import Choice, Integer, Real

pytestmark = pytest.mark.parametrize("optimizer", ["ga", "zohdi", "optuna", "gp"])

MIXED = {"x": (0, 1), "r": Real(1e-3, 10, log=True), "n": Integer(1, 6), "c": Choice(["a", "b"])}


def mixed_cost(params):
    miss = (params["x"] - 0.3) ** 2 + math.log10(params["r"]) ** 2 / 4
    return miss + (params["n"] - 4) ** 2 / 10 + (params["c"] == "a")


def test_every_kind_of_parameter_within_constraints_and_budget(optimizer):
    calls = []

    def model(params, seed):
        calls.append((params, seed))
        return mixed_cost(params) + np.random.default_rng(seed).normal(0, 0.002) + 1

    constraints = ["x + n / 10 <= 0.9", lambda params: params["r"] < 5]
    result = calibrate.fit(model, MIXED, optimizer=optimizer, budget=200, constraints=constraints)

    assert result.n_simulations == len(calls) <= 200
    for params, seed in calls:
        assert 0 <= params["x"] <= 0.9 - params["n"] / 10 + 1e-12
        assert 1e-3 <= params["r"] < 5
        assert type(params["n"]) is int
        assert 1 <= params["n"] <= 6
        assert params["c"] in ("a", "b")
        assert type(seed) is int
        assert 0 <= seed < 2**32
    assert mixed_cost(result.params) < 0.3
    assert result.cost == pytest.approx(1 + mixed_cost(result.params), abs=0.003)


def test_the_cost_comes_from_seeds_that_chose_nothing(optimizer, bowl, square):
    model = bowl()
    result = calibrate.fit(model, square, optimizer=optimizer, budget=100)
    runs = result.top(1)[0].runs
    first = result.history[-1].simulations - runs
    validation = model.calls[first : first + runs]
    earlier_seeds = [seed for _, seed in model.calls[:first]]

    assert all(params == result.params for params, _ in validation)
    assert not {seed for _, seed in validation} & set(earlier_seeds)
    assert result.cost == pytest.approx(np.mean([bowl()(*call) for call in validation]))
    assert result.interval[0] < result.cost < result.interval[1]
    assert len(set(earlier_seeds)) < len(earlier_seeds) / 2, "rivals should share their seeds"


def test_a_starting_guess_is_used(optimizer, square):
    def needle(params, seed):
        return float(abs(params["x"] - 0.123) + abs(params["y"] - 0.456) > 1e-4)

    start = {"x": 0.123, "y": 0.456}
    assert calibrate.fit(needle, square, optimizer=optimizer, budget=100, start=start).cost == 0


def test_workers_and_interruptions_change_nothing(optimizer, bowl, square, answer, tmp_path):
    settings = {"optimizer": optimizer, "budget": 80, "seed": 5}
    unbroken = calibrate.fit(bowl(), square, **settings)
    with pytest.raises(KeyboardInterrupt):
        calibrate.fit(bowl(interrupt_at=45), square, out=tmp_path, **settings)
    resumed = bowl()
    assert answer(calibrate.fit(resumed, square, out=tmp_path, **settings)) == answer(unbroken)
    assert len(resumed.calls) == unbroken.n_simulations - 45

    def portable(params, seed, model=bowl()):  # noqa: B008
        return model(params, seed)

    assert answer(calibrate.fit(portable, square, n_jobs=2, **settings)) == answer(unbroken)


def test_a_time_limit_ends_with_a_validated_answer(optimizer, bowl, square, monkeypatch, tmp_path):
    model, settings = bowl(), {"optimizer": optimizer, "budget": 150}
    with monkeypatch.context() as patch:
        # A second passes with each simulation.
        patch.setattr("calibrate.runtime.dispatch.monotonic", lambda: len(model.calls))
        result = calibrate.fit(model, square, time_limit=40, out=tmp_path, **settings)
    assert len(model.calls) < 100
    assert result.interval[0] < result.cost < result.interval[1]
    assert "time limit" in result.warnings[0]

    completed = calibrate.fit(bowl(), square, out=tmp_path, **settings)
    assert completed.params == calibrate.fit(bowl(), square, **settings).params


def test_a_region_that_fails_is_ranked_last(optimizer, square):
    failures = itertools.cycle([math.nan, math.inf, -math.inf, None])

    def model(params, seed):
        if params["x"] < 0.3:
            return next(failures) or 1 / 0
        return params["x"] + params["y"] + np.random.default_rng(seed).normal(0, 0.001)

    result = calibrate.fit(model, square, optimizer=optimizer, budget=120)
    assert result.params["x"] >= 0.3
    assert result.cost < 0.7
    assert result.failures
    assert all(failure.params["x"] < 0.3 for failure in result.failures)
