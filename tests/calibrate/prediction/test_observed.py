"""Runs as the data would show them, and whether their bands hold what then happens."""

import numpy as np
import pytest

import calibrate
import simulators
from objectives import Match, Series

QUIET = {"progress": False}


def test_weekly_counts_stand_in_the_columns_of_their_days(predict, the_line):
    weeks = Series(["2024-01-08", "2024-01-15"], [7, 7])
    options = {"measure": "counts", "reporting": "seen", "origin": "2024-01-01"}
    match, fixed = Match({"y": weeks}, "poisson", **options), {"days": 30, "seen": 50}
    ahead = predict(the_line[0], match, fixed=fixed, scenarios={"bent": {"bend": 1}}, runs=200)
    observed, band = ahead.observed("y"), ahead.band("y", observed=True)
    assert observed.shape == ahead.runs("y").shape
    assert np.flatnonzero(~np.isnan(observed[0])).tolist() == [0, 7, 14, 21, 28]
    assert (band.time[-1], str(band.dates[-1])) == (28, "2024-01-29")
    errors = observed[:, 7::7] - (mean := 7 * 50 * ahead.draws["slope"][:, None])
    assert (errors / np.sqrt(mean)).mean() == pytest.approx(0, abs=0.12)
    assert (errors / np.sqrt(mean)).std() == pytest.approx(1, abs=0.08)
    assert (ahead.observed("y", "bent")[:, 7] == observed[:, 7]).all()  # their past is the same


def test_rows_between_the_models_times_get_columns(predict, the_line):
    match = Match({"y": Series([0.5, 2.5], [1, 5], sd=1e-9)}, "normal")
    ahead = predict(the_line[0], match, fixed={"days": 5}, runs=2)
    assert ahead.time.tolist() == [0, 0.5, 1, 2, 2.5, 3, 4, 4.5, 5]
    for table in (ahead.runs("y"), ahead.observed("y")):
        assert table[:, -2] == pytest.approx(4.5 * ahead.draws["slope"])


def test_a_shift_moves_the_state_onto_the_calendar_of_the_data(predict, the_line):
    match = Match({"y": Series([5, 6], [4, 6], sd=1e-9)}, "normal", shift=3)
    ahead = predict(the_line[0], match, runs=2)
    expected = ahead.draws["slope"][:, None] * np.maximum(np.arange(21) - 3, 0)
    assert ahead.runs("y") == pytest.approx(expected)
    assert ahead.observed("y") == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("has_times", [False, True])
@pytest.mark.parametrize("data_times", [None, [10, 20, 30]])
def test_rows_are_paired_by_position_if_either_side_has_no_times(predict, has_times, data_times):
    def model(params, seed):
        return {"y": np.arange(5.0)} | ({"time": 10 * np.arange(1, 6)} if has_times else {})

    ahead = predict(model, Match({"y": Series(data_times, [0, 1, 2], sd=1e-3)}, "normal"))
    assert ahead.observed("y")[0, -5:] == pytest.approx(np.arange(5), abs=0.01)
    assert ahead.time[-1] == (50 if has_times else 4)


def test_a_built_in_model_is_observed_at_the_times_of_the_data():
    fixed, weeks = {"method": "ode", "duration": 21}, np.arange(7, 43, 7)
    truth = simulators.get("sir").simulate({**fixed, "duration": 42, "output_times": weeks})
    data = Series(weeks[:3], truth["new_infections"][:3] / 2, sd=1e-3)
    match = Match({"new_infections": data}, "normal", reporting="seen")
    ranges = {"beta": (0.4, 0.6), "seen": (0.1, 1)}
    fit = calibrate.fit("sir", ranges, match, fixed=fixed, budget=200, **QUIET)
    options = {"fixed": {"duration": 42}, "runs": 5, **QUIET}
    ahead = calibrate.predict(fit, "sir", match, scenarios={"all": {"seen": 1}}, **options)
    weekly = ahead.band("new_infections", "all", observed=True).median[1:]
    assert weekly == pytest.approx(truth["new_infections"], rel=1e-2)
    alone = calibrate.predict(fit, "sir", **options)  # which must not hand "seen" to the model
    assert (alone.runs("infected") == ahead.runs("infected")).all()
    with pytest.raises(calibrate.InputError, match="'gamma'"):
        calibrate.predict(fit, "sir", scenarios={"typo": {"gama": 1}})
    with pytest.raises(calibrate.InputError, match="only the match reads 'seen'"):
        calibrate.predict(fit, "sir", scenarios={"all": {"seen": 1}})


def test_a_fits_band_is_the_prediction_interval_of_least_squares(predict, the_line):
    from scipy import stats

    (data,), band = the_line[1].observed(), predict(*the_line, runs=3000).band("y", observed=True)
    (slope,), (squares,), *_ = np.linalg.lstsq(data.time[:, None], data.values)
    reach = stats.t.ppf(0.975, 9) * np.sqrt(squares / 9 * (1 + band.time**2 / sum(data.time**2)))
    assert band.median == pytest.approx(slope * band.time, abs=0.1)
    assert np.mean((band.high - band.low) / 2 / reach) == pytest.approx(1, abs=0.06)


def test_a_baseline_that_misses_the_data_is_pointed_out(predict, the_line):
    def steeper(params, seed):
        return the_line[0]({**params, "slope": 2 * params["slope"]}, seed)

    assert "of the 10 observed values of y" in predict(steeper, the_line[1]).warnings[0]


def level(params, seed):
    """Chance sets the level of a whole run."""
    own = params["mean"] + np.random.default_rng(seed).normal()
    return {"time": np.arange(params["days"]), "y": np.full(params["days"], own)}


def test_candidates_give_the_runs_that_the_data_allow(fitted):
    def model(params, seed):
        return level({**params, "mean": 0}, seed)

    # A level of N(0, 1) that is seen once as 1 ± 0.5 is N(0.8, 0.2).
    match = Match({"y": Series([0], [1.0], sd=0.5)}, "normal")
    options = {"scenarios": {"long": {"days": 12}}, "runs": 200, "candidates": 20, **QUIET}
    ahead = calibrate.predict(fitted, model, match, **options)
    found = ahead.runs("y")[:, 0]
    assert (found.mean(), found.std()) == pytest.approx((0.8, 0.2**0.5), abs=0.08)
    assert (ahead.runs("y", "long")[:, -1] == found).all()
    assert ahead.n_simulations == 200 * (20 + 2)


def test_candidates_that_end_before_the_data_are_pointed_out(predict, the_line):
    (warning,) = predict(*the_line, fixed={"days": 5}, candidates=2).warnings
    assert "40 of the 40 draws, no candidate" in warning


@pytest.mark.parametrize("noise", ["loss", "model"])
def test_a_posterior_brings_its_own_scatter_or_none(noise):
    def model(params, seed):
        return {"y": np.random.default_rng(seed).normal(params["mean"], 0.3, params["days"])}

    match = Match({"y": [1.2, -0.4, 0.9, 2.0]})
    answer = calibrate.posterior(
        model, {"mean": (-3, 3)}, match, fixed={"days": 4}, noise=noise, budget=60, **QUIET
    )
    ahead = calibrate.predict(answer, model, match, fixed={"days": 200}, runs=40, seed=3, **QUIET)
    drawn, scatter = answer.sample(40, 3, scatter=True), ahead.observed("y") - ahead.runs("y")
    assert ahead.draws["mean"].tolist() == drawn["mean"].tolist()
    assert scatter.std(axis=1) == pytest.approx(drawn.get("y.sd", np.zeros(40)), rel=0.2)


@pytest.mark.parametrize("loss", ["sse", "sqrt"])
def test_a_band_of_counts_below_0_gets_its_cure(loss):
    def decay(params, seed):
        return {"time": np.arange(13), "y": 60 * np.exp(-params["rate"] * np.arange(13))}

    match = Match({"y": Series(range(1, 7), [40, 19, 15, 5, 7, 2])}, loss=loss)
    fit = calibrate.fit(decay, {"rate": (0.1, 1)}, match, budget=60)
    warnings = calibrate.predict(fit, decay, match, runs=40).warnings
    assert any("below 0" in warning for warning in warnings) == (loss == "sse")
