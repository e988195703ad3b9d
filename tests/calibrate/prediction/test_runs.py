"""Draws, scenarios, and the figures that are read from their runs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import calibrate
from calibrate import InputError
from calibrate.kinds.prediction.bands import quantiles
from objectives import Match, Minimize, Series

SCENARIOS = {"bent": {"bend": -1}, "flat": {"slope": 0}, "half": {"slope": {"factor": 0.5}}}


@pytest.fixture(scope="module")
def ahead(predict, the_line):
    return predict(*the_line, scenarios=SCENARIOS, runs=100)


def test_each_row_is_the_model_at_its_draw_and_seed(ahead, fitted, the_line):
    assert ahead.scenarios == ("baseline", "bent", "flat", "half")
    assert (ahead.time.tolist(), ahead.dates) == (list(range(21)), None)
    assert ahead.draws["slope"].tolist() == fitted.sample(100, 0)["slope"].tolist()
    assert (ahead.n_simulations, len(set(ahead.seeds)), ahead.warnings) == (400, 100, [])
    slope, seed = ahead.draws["slope"][7], ahead.seeds[7]
    for scenario, own in zip(
        ahead.scenarios, [{}, {"bend": -1}, {"slope": 0}, {"slope": slope / 2}], strict=True
    ):
        run = the_line[0]({"slope": slope, "days": 20} | own, seed)
        assert ahead.runs("y", scenario)[7].tolist() == run["y"].tolist()
        assert ahead.runs("luck", scenario=scenario)[7] == run["luck"]


def test_bands_differences_and_chances_are_those_of_the_runs(ahead):
    runs, band = ahead.runs("y"), ahead.band("y", level=0.5)
    assert np.allclose(band[2:], [*np.quantile(runs, [0.25, 0.5, 0.75], axis=0), runs.mean(axis=0)])
    assert ahead.band("luck").median == pytest.approx(np.median(ahead.runs("luck")))
    bent = ahead.difference("y", "bent")
    assert (bent.low[-1], bent.high[-1]) == pytest.approx((-10, -10))  # no draw's doubt is left
    assert ahead.difference("y", "half").high[-1] == pytest.approx(-ahead.band("y").low[-1] / 2)
    assert ahead.chance("y", above=np.median(runs[:, -1])) == 0.5
    assert (ahead.chance("y", below=1), ahead.chance("y", below=1, after=0)) == (1, 0)
    assert ahead.chance("y", "flat", above=0) == 0


@given(arrays(float, (6, 3), elements=st.sampled_from([np.nan, 0, 1, -2.5, 7, 1e9])))
def test_quantiles_leave_out_what_is_missing(table):
    found = quantiles(table.copy(), [0, 0.3, 1])
    for column, own in zip(table.T, found.T, strict=True):
        known = column[~np.isnan(column)]
        expected = np.quantile(known, [0, 0.3, 1]) if len(known) else [np.nan] * 3
        assert own == pytest.approx(expected, nan_ok=True)


def test_an_infinite_value_stays_in_its_own_tail():
    table = np.array([[1.0], [2], [np.inf]])
    assert quantiles(table, [0.25, 0.5, 0.9])[:, 0].tolist() == [1.5, 2, np.inf]


def test_failed_runs_keep_their_rows_and_can_be_replayed(predict, the_line):
    def fragile(params, seed):
        if "bend" in params and seed % 3 == 0:
            raise ValueError("snapped")
        return the_line[0](params, seed)

    ahead = predict(fragile, scenarios={"bent": {"bend": 1, "slope": {"factor": 2}}})
    failed = ahead.seeds % 3 == 0
    assert np.isnan(ahead.runs("y", "bent")).all(axis=1).tolist() == failed.tolist()
    assert np.isfinite(ahead.difference("y", "bent").low).all()
    assert ahead.chance("y", "bent", above=1) == 1
    assert f"{failed.sum()} of the 40 runs of 'bent' failed" in ahead.warnings[0]
    first = ahead.failures[0]
    assert (first.scenario, first.seed) == ("bent", ahead.seeds[failed][0])
    assert first.arguments() == {"days": 20, "bend": 1, "slope": 2 * first.params["slope"]}


def test_a_scenario_that_the_model_ignores_is_pointed_out(predict):
    (warning,) = predict(scenarios={"typo": {"bned": 1}}).warnings
    assert "'typo' gives the same as the baseline" in warning


def test_arrays_integers_and_choices_reach_the_model_as_in_the_fit():
    def model(params, seed):
        shares, count, pair = params["shares"], params["count"], params["pair"]
        assert (type(shares), type(count), type(pair)) == (np.ndarray, int, tuple)
        return {"y": np.r_[shares, shares, count, count, pair], "count": count}

    ranges = {
        "shares": calibrate.Simplex(3),
        "count": calibrate.Integer(1, 9),
        "pair": calibrate.Choice([(0, 1), (1, 0)]),
    }
    match = Match({"y": [0.2, 0.3, 0.5, 0.25, 0.3, 0.45, 4, 4.1, 1, 0]})
    fit = calibrate.fit(model, ranges, match, budget=300, progress=False)
    other = {"shares": [1, 0, 0], "count": {"factor": 1.4}}
    ahead = calibrate.predict(fit, model, scenarios={"other": other}, runs=10, progress=False)
    assert ahead.failures == []
    assert ahead.runs("y")[:, :3] == pytest.approx(fit.sample(10, 0)["shares"])
    assert ahead.runs("y", "other")[0].tolist() == [1, 0, 0, 1, 0, 0, 6, 6, 1, 0]
    with pytest.raises(InputError, match="give the whole of it"):
        calibrate.predict(fit, model, scenarios={"part": {"shares[0]": 1}})


def test_a_fixed_value_comes_back_exactly_or_is_asked_for():
    def model(params, seed):
        assert params["ages"] == {1: (2, 3)}
        return {"y": params["slope"] * params["table"][:5]}

    fixed, match = {"table": np.arange(5000.0), "ages": {1: (2, 3)}}, Match({"y": [0, 1, 2, 3, 5]})
    fit = calibrate.fit(model, {"slope": (0, 5)}, match, fixed=fixed, budget=60, progress=False)
    with pytest.raises(InputError, match="'table'"):
        calibrate.predict(fit, model)
    ahead = calibrate.predict(fit, model, fixed={"table": fixed["table"]}, runs=5)
    assert ahead.runs("y")[:, 1].tolist() == ahead.draws["slope"].tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "runs = 0"),
        ({"fixed": {"slope": 1}}, "set it in a scenario"),
        ({"fixed": [1]}, "give a dict"),
        ({"scenarios": ["a"]}, "give a dict such as"),
        ({"scenarios": {"a": 3}}, "in the scenario 'a'"),
        ({"scenarios": {"": {}}}, "give some text"),
        ({"scenarios": {"baseline": {"bend": 1}}}, "always there"),
        ({"scenarios": {"a": {"slope": {"times": 2}}}}, "'factor': 0.7"),
        ({"scenarios": {"a": {"days": {"factor": 2}}}}, "takes no factor"),
        ({"candidates": 5}, "give `match`"),
        ({"match": {"y": [1]}}, "give the objectives.Match"),
        ({"match": Match({"z": Series([1, 2], [1, 2])}, "poisson")}, "no output 'z'"),
        ({"match": Match({"y": [1, 2, 3]}, "log")}, "scatter of y is unknown"),
        ({"match": Match({"y": [1, 2, 3]}, reporting="seen")}, "needs 'seen'"),
        ({"outputs": ["yy"]}, "no output 'yy'"),
        ({"outputs": []}, "list of names"),
        ({"limits": {"yy": 3}}, "no number or curve 'yy'"),
        ({"limits": {"y": "many"}}, "limits.y: above = 'many'"),
        ({"limits": {"y": {"abov": 3}}}, "'above'"),
        ({"limits": {"y": {"above": 3, "after": 20}}}, "nothing comes after"),
        ({"model": lambda params, seed: "done"}, "no number or curve"),
    ],
)
def test_bad_arguments_are_refused(predict, options, message):
    with pytest.raises(InputError, match=message):
        predict(**options)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda ahead: ahead.runs("yy"), "'y'"),
        (lambda ahead: ahead.runs("y", "bnt"), "'bent'"),
        (lambda ahead: ahead.observed("luck"), "no series is matched"),
        (lambda ahead: ahead.band("y", level=95), "such as 0.95"),
        (lambda ahead: ahead.chance("y"), "`above` or `below`"),
        (lambda ahead: ahead.chance("y", above=1, after="2024-01-01"), "give a time"),
        (lambda ahead: ahead.chance("y", above=1, after="12"), "or a date"),
        (lambda ahead: ahead.chance("luck", above=1, after=3), "leave out `after`"),
        (lambda ahead: ahead.export("runs.json"), ".csv"),
        (lambda ahead: ahead.export("runs.csv", quantiles=[50]), "from 0 to 1"),
        (lambda ahead: calibrate.predict(ahead, "sir"), "from a prediction"),
        (lambda ahead: calibrate.predict({"slope": 2}, "sir"), "from dict"),
    ],
)
def test_bad_questions_are_refused(ahead, ask, message):
    with pytest.raises(InputError, match=message):
        ask(ahead)


def test_a_fit_without_data_is_run_at_its_tied_sets():
    def model(params, seed):
        return {"wait": (params["x"] - params["load"]) ** 2 + np.random.default_rng(seed).normal()}

    wait = Minimize("wait")
    fit = calibrate.fit(model, {"x": (0, 4)}, wait, fixed={"load": 2}, budget=200, progress=False)
    ahead = calibrate.predict(fit, model, wait, scenarios={"rush": {"load": 5}}, runs=40)
    (low, high), x = fit.tied_ranges["x"], ahead.draws["x"]
    assert low <= x.min() <= x.max() <= high
    assert ahead.difference("wait", "rush").mean == pytest.approx(np.mean(21 - 6 * x))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fixed": {"day": 20}}, "new name 'day', and leaves 'days'"),
        ({"scenarios": {"a": {"Slope": 1, "bend": 1}}}, "'a' sets the new name 'Slope'"),
        (
            {
                "fixed": {"days": 20, "masks": False},
                "scenarios": {"a": {"masks": "false", "bend": 1}},
            },
            "masks as the text 'false'",
        ),
    ],
)
def test_a_setting_that_looks_mistyped_is_warned_of(predict, options, words):
    (warning,) = predict(**options).warnings
    assert words in warning
