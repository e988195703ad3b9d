import numpy as np
import pytest

import calibrate
import objectives
import simulators
from calibrate import InputError, RunError

PEAK = objectives.Minimize("peak_infected")


def test_a_model_that_always_fails_stops_the_run_at_once(bowl, square, tmp_path):
    calls = []

    def broken(params, seed):
        calls.append((params, seed))
        return params["mistyped"]

    with pytest.raises(RunError) as stop:
        calibrate.fit(broken, square, budget=2000, out=tmp_path)
    message = str(stop.value)
    assert len(calls) < 200
    assert 'return params["mistyped"]' in message
    assert any(f"parameters: {params}\nseed: {seed}" in message for params, seed in calls)
    # The corrected study may have the folder.
    assert calibrate.fit(bowl(), square, budget=50, seed=1, out=tmp_path).finished


@pytest.mark.parametrize("seed", range(6))
def test_seeds_that_always_fail_do_not_cost_the_study(seed, bowl, square):
    model = bowl()

    def flaky(params, seed):
        return model(params, seed) if seed % 6 else np.nan

    result = calibrate.fit(flaky, square, budget=600, seed=seed)
    assert result.params == pytest.approx({"x": 0.3, "y": 0.7}, abs=0.1)
    assert np.isfinite(result.interval).all()


def test_data_beyond_the_simulated_span_are_refused_at_the_start(square):
    calls = []

    def model(params, seed):
        calls.append(seed)
        return {"time": np.arange(5), "y": np.ones(5)}

    beyond = objectives.Series([1, 9], [1, 2])
    with pytest.raises(InputError, match="9"):
        calibrate.fit(model, square, objectives.Match({"y": beyond}))
    assert len(calls) < 200
    with pytest.raises(InputError, match="duration"):
        match = objectives.Match({"infected": beyond})
        calibrate.fit("sir", {"beta": (0, 1)}, match, fixed={"duration": 5})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"model": "sri"}, "did you mean 'sir'"),
        ({"model": 3}, "cannot be called"),
        ({"parameters": {"betta": (0, 1)}}, "did you mean 'beta'"),
        ({"parameters": {"beta": (-1, 1)}}, "from 0 to"),
        ({"parameters": {"exact_up_to": (0.5, 9)}}, "whole number"),
        ({"fixed": {"beta": 1}}, "both fixed and varied"),
        ({"fixed": {"method": "odd"}}, "'ode'"),
        ({"objective": objectives.Minimize("peek_infected")}, "did you mean 'peak_infected'"),
        ({"optimizer": "zodhi"}, "did you mean 'zohdi'"),
        ({"budget": 3}, "budget = 3"),
        ({"seed": -1}, "seed = -1"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"time_limit": 0}, "time_limit"),
        ({"start": {"beta": 7}}, "start: beta = 7"),
        ({"start": {"beta": 0.9}, "constraints": "beta < 0.5"}, "breaks a constraint"),
        ({"constraints": "beta > 2"}, "no random point"),
        ({"constraints": lambda params: params["beta"] - 1}, "return True"),
    ],
)
def test_bad_arguments_name_their_cure(change, words):
    with pytest.raises(InputError, match=words):
        calibrate.fit(
            **{"model": "sir", "parameters": {"beta": (0, 1)}, "objective": PEAK, **change}
        )


def test_a_pair_counts_whole_numbers_where_the_model_takes_those():
    result = calibrate.fit("sir", {"exact_up_to": (1, 9)}, PEAK, budget=20)
    assert type(result.params["exact_up_to"]) is int


@pytest.mark.parametrize("budget", [10, 11, 17, 30, 51])
@pytest.mark.parametrize("noise", [0, 0.1])
def test_tiny_budgets_are_kept(budget, noise, bowl, square):
    model = bowl(noise)
    result = calibrate.fit(model, square, budget=budget)
    assert len(model.calls) == result.n_simulations <= budget
    assert np.isfinite(result.interval).all()


def test_a_term_beside_a_series_sees_the_end_of_the_run():
    match = objectives.Match({"infected": objectives.Series([1, 2], [13, 18])})
    both = objectives.WeightedSum([(1e-12, match), (1, objectives.Minimize("removed"))])
    result = calibrate.fit("sir", {"beta": (0.5, 0.6)}, both, fixed={"method": "ode"}, budget=50)
    whole_run = simulators.get("sir").simulate({**result.params, "method": "ode"})
    assert result.cost == pytest.approx(whole_run["removed"][-1])
