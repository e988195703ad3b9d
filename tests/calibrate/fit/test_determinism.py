import numpy as np
import pytest

import calibrate
import objectives
from calibrate.core.seeds import FRESH, Seeds


def repeats(calls):
    return len(calls) - len({tuple(params.values()) for params, _ in calls})


@pytest.mark.parametrize("optimizer", ["ga", "zohdi"])
def test_a_deterministic_model_is_found_out_in_a_few_repeats(optimizer, bowl, square):
    model = bowl(noise=0)
    result = calibrate.fit(model, square, optimizer=optimizer, budget=1000)
    assert repeats(model.calls) <= 6
    assert result.interval == (result.cost, result.cost)
    assert result.cost < 1e-8


def test_a_few_tied_whole_costs_are_found_deterministic_too():
    ranges = {"n": calibrate.Integer(0, 2), "c": calibrate.Choice(list("abcde"))}
    result = calibrate.fit(lambda p, seed: p["n"] + (p["c"] != "c"), ranges)
    assert (result.params, result.interval) == ({"n": 0, "c": "c"}, (0, 0))
    assert result.n_simulations < 300


def test_a_model_declared_deterministic_is_never_repeated(bowl, square):
    model = bowl(noise=0)
    calibrate.fit(model, square, budget=500, deterministic=True)
    assert repeats(model.calls) == 0


def test_a_built_in_model_declares_itself():
    fixed = {"method": "ode", "duration": 20}
    target = objectives.Target("peak_infected", 200)
    result = calibrate.fit("sir", {"beta": (0.2, 2)}, target, fixed=fixed, budget=100)
    assert set(result.trials.runs) == {1}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("outside", [lambda x: 1.0, lambda x: 1 + x / 7], ids=["flat", "sloping"])
def test_noise_in_one_corner_is_not_missed(outside, seed, square):
    def model(params, seed):
        if params["x"] > 0.06:
            return outside(params["x"])
        return np.random.default_rng(seed).binomial(20, 0.2 + 0.5 * params["y"]) / 20

    result = calibrate.fit(model, square, budget=600, seed=seed)
    assert result.cost < 0.6
    assert result.interval[0] < result.interval[1]


def test_each_repeat_has_a_seed_of_its_own(bowl, square):
    """One lucky seed would else hide a rare loss from all of them."""
    model = bowl(noise=0)
    calibrate.fit(model, square, budget=1000)
    points = [tuple(params.values()) for params, _ in model.calls]
    seeds = [seed for at, (_, seed) in enumerate(model.calls) if points[at] in points[:at]]
    assert len(set(seeds)) == len(seeds) >= 4


def test_noise_that_shows_only_after_the_search_is_warned_of(square):
    def model(params, seed):
        is_fresh = Seeds(0).run_of(seed) >= FRESH
        return params["x"] + params["y"] + is_fresh * np.random.default_rng(seed).random()

    assert "deterministic=False" in calibrate.fit(model, square, budget=200).warnings[0]


def test_only_the_check_of_seeding_runs_a_point_twice_on_one_seed(bowl, square):
    model = bowl()
    calibrate.fit(model, square, budget=1000)
    assert len({(*params.values(), seed) for params, seed in model.calls}) == len(model.calls) - 1
