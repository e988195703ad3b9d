import numpy as np
import pytest
from scipy import signal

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


@either
@pytest.mark.parametrize("count", [7, 40])
def test_a_curve_that_rises_while_its_data_fall(noise, count):
    def model(params, seed):
        return {"y": line(noise)(params, seed)["y"][:count]}

    falling = objectives.Match({"y": (9 - 0.5 * TIME + SCATTER / 2)[:count]})
    result = calibrate.fit(model, {"offset": (-9, 12)}, falling, fixed={"slope": 1}, budget=300)
    assert "misses y systematically: it rises while the data fall" in only_warning(result)


def test_autocorrelation_that_is_modelled_is_no_misfit():
    def warnings(data, **options):
        match = objectives.Match({"y": data}, "normal", **options)
        ranges = {"offset": (-19, 19)}
        return calibrate.fit(line(0), ranges, match, fixed={"slope": 2}, budget=100).warnings

    wandering = 2 * TIME + signal.lfilter([5], [1, -0.9], SCATTER)
    assert "too narrow" in warnings(wandering)[0]
    assert warnings(wandering, autocorrelation=True) == []
    (warning,) = warnings(9 - TIME + SCATTER, autocorrelation=True)
    assert "rises while the data fall" in warning and "narrow" not in warning


def test_one_sentence_lists_all_series_and_one_all_bounds():
    def model(params, seed):
        return {name: params[name] * TIME for name in "ab"}

    match = objectives.Match(dict.fromkeys("ab", 3 * TIME + SCATTER))
    missed, bounds = calibrate.fit(model, {"a": (0, 1), "b": (4, 5)}, match, budget=200).warnings
    assert "misses a and b systematically" in missed
    assert "a lies on its upper bound (1) and b on its lower bound (4)" in bounds


def test_a_value_near_zero_is_not_thereby_undetermined():
    """The two estimates correlate at −0.99, and yet the data fix both."""
    match = objectives.Match({"y": 2 * (TIME + 20) + SCATTER})
    result = calibrate.fit(
        lambda p, seed: {"y": p["slope"] * (TIME + 20) + p["offset"]}, RANGES, match, budget=200
    )
    assert result.correlations["slope"]["offset"] < -0.99
    assert result.warnings == []


def test_a_small_budget_is_not_blamed_on_the_data():
    def model(params, seed):
        # The seed's numbers differ from point to point, as in a Gillespie simulation.
        rng = np.random.default_rng([seed, *(int(1e9 * (v + 3)) for v in params.values())])
        return {"y": params["slope"] * TIME + params["offset"] + rng.normal(0, 1, len(TIME))}

    for seed in range(6):
        match = objectives.Match(model({"slope": 2, "offset": 1}, 100 + seed))
        warnings = calibrate.fit(model, RANGES, match, budget=100, seed=seed).warnings
        assert not any("told apart" in each or "not narrow" in each for each in warnings)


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


@pytest.mark.parametrize(("best", "is_on_bound"), [(3, False), (-3, True)])
def test_a_wide_range_that_was_resolved_beside_0_is_not_called_too_wide(best, is_on_bound):
    result = calibrate.fit(
        lambda params, seed: (params["x"] - best) ** 2, {"x": (0, 1e10)}, budget=300
    )
    assert result.params["x"] == pytest.approx(max(best, 0), abs=1e-3)
    assert not any("too wide" in warning for warning in result.warnings)
    assert any("lower bound" in warning for warning in result.warnings) == is_on_bound


def test_whole_numbers_with_a_fixed_sum_have_room():
    def model(params, seed):
        return (params["a"] - 3) ** 2 + (params["b"] - 6) ** 2

    ranges = dict.fromkeys("ab", calibrate.Integer(0, 50))
    result = calibrate.fit(model, ranges, constraints="a + b == 9", budget=20)
    assert (result.cost, result.warnings) == (0, [])
