import numpy as np
import pytest

import calibrate
import objectives

TIME = np.linspace(0, 10, 40)
SCATTER = np.random.default_rng(0).normal(0, 0.1, len(TIME))
LINE = objectives.Match({"y": 2 * TIME + 1 + SCATTER})
RANGES = {"slope": (0.5, 5), "offset": (-3, 3)}
either = pytest.mark.parametrize("noise", [0, 0.02], ids=["deterministic", "stochastic"])


def line(noise):
    def model(params, seed):
        drift = np.random.default_rng(seed).normal(0, noise, len(TIME)).cumsum()
        return {"y": params["slope"] * params.get("factor", 1) * TIME + params["offset"] + drift}

    return model


def only_warning(result):
    assert len(result.warnings) == 1, result.warnings
    return result.warnings[0]


@either
@pytest.mark.parametrize("seed", range(3))
def test_a_clean_fit_raises_none(noise, seed):
    assert calibrate.fit(line(noise), RANGES, LINE, seed=seed).warnings == []


@either
def test_the_best_on_a_bound(noise):
    result = calibrate.fit(line(noise), {**RANGES, "offset": (1.1, 3)}, LINE)
    assert any("offset lies on its lower bound" in each for each in result.warnings)


@either
def test_a_parameter_without_effect(noise):
    result = calibrate.fit(line(noise), {**RANGES, "idle": (0, 1)}, LINE)
    assert "idle has no effect" in only_warning(result)
    assert result.param_intervals["idle"] == (0, 1)
    assert np.ptp(result.param_intervals["slope"]) < 0.3


@either
def test_parameters_that_cannot_be_told_apart(noise):
    result = calibrate.fit(line(noise), {**RANGES, "factor": (0.5, 3)}, LINE)
    assert any("slope and factor cannot be told apart" in each for each in result.warnings)


@either
def test_a_model_that_misses_the_data(noise):
    bent = objectives.Match({"y": 2 * TIME + 1 + 3 * np.sin(TIME) + SCATTER})
    assert "misses" in only_warning(calibrate.fit(line(noise), RANGES, bent))


def test_a_search_that_was_still_improving():
    ranges = {f"x{index}": (-5, 5) for index in range(12)}
    result = calibrate.fit(lambda p, seed: sum(abs(x - 1) for x in p.values()), ranges, budget=300)
    assert "still improving" in only_warning(result)


def test_finalists_that_are_tied():
    def two_valleys(params, seed):
        return max(abs(abs(params["x"]) - 1), 0.2) + np.random.default_rng(seed).normal(0, 0.05)

    warning = only_warning(calibrate.fit(two_valleys, {"x": (-2, 2)}))
    assert "tied within noise, though they differ widely in x" in warning


def test_a_twin_that_was_dropped():
    result = calibrate.fit(line(0), RANGES, LINE, twin=lambda params, seed: 1 / 0, budget=1000)
    assert any("twin was dropped" in each for each in result.warnings)


def test_many_failures():
    def model(params, seed):
        return params["x"] ** 2 if params["x"] < 0.01 else np.nan

    result = calibrate.fit(model, {"x": (-1, 3)}, budget=200)
    assert any("not finite), where x is between" in each for each in result.warnings)


def test_gamma_is_not_fixed_by_the_bombay_plague(public_data):
    file = public_data / "outbreaks" / "bombay_1906.csv"
    deaths = objectives.read_series(file, time="week", column="mort")
    ranges = {
        "population": calibrate.Real(1e4, 1e6, log=True),
        "initial_infected": calibrate.Real(0.01, 100, log=True),
        "beta": (0.5, 20),
        "gamma": (0.5, 16),
    }
    match = objectives.Match({"removed": deaths}, measure="counts")
    result = calibrate.fit(
        "sir", ranges, match, fixed={"method": "ode", "duration": 30}, budget=4000
    )
    assert any("gamma cannot be told apart" in each for each in result.warnings)


@pytest.mark.parametrize("method", ["ode", "stochastic"])
def test_one_wave_misses_tristan_da_cunha(method, public_data):
    file = public_data / "outbreaks" / "tristan_da_cunha_1971.csv"
    cases = objectives.read_series(file, time="time", column="obs")
    match = objectives.Match({"cumulative_infections": cases}, measure="counts")
    fixed = {"population": 284, "initial_infected": 2, "duration": 59, "method": method}
    result = calibrate.fit("sir", {"beta": (0.1, 5), "gamma": (0.05, 2)}, match, fixed=fixed)
    assert any("misses obs systematically" in each for each in result.warnings)
