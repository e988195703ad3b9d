"""Storing, resuming, workers, starting from a fit, and bad input."""

import numpy as np
import pytest
from scipy import stats

import calibrate
import objectives
from calibrate import Choice, InputError, RunError


def test_an_interrupted_run_resumes_on_workers_to_the_same_draws(line, answer, tmp_path):
    switch, inner = tmp_path / "stop", line["model"]
    calls = []

    def model(params, seed):
        calls.append(seed)
        if len(calls) > 100 and switch.exists():
            raise KeyboardInterrupt
        return inner(params, seed)

    switch.touch()
    study = {**line, "model": model, "out": tmp_path / "run"}
    with pytest.raises(KeyboardInterrupt):
        calibrate.posterior(**study)
    partial = calibrate.load(tmp_path / "run")
    assert not partial.finished
    assert "not finished" in partial.warnings[0]
    assert len(set(calls)) >= len(calls) - 2  # a run is repeated to check its seeding
    switch.unlink()
    resumed = calibrate.posterior(**study, n_jobs=2)
    assert np.array_equal(resumed.draws, answer.draws)
    assert resumed.warnings == []
    assert resumed.n_simulations == line["budget"]

    with pytest.raises(InputError, match="priors"):
        calibrate.posterior(**study, priors={"level": stats.norm()})
    switch.touch()
    calls[:] = [0] * 90
    with pytest.raises(KeyboardInterrupt):
        calibrate.posterior(**{**study, "budget": 400})
    assert np.array_equal(calibrate.posterior(**study).draws, answer.draws)
    switch.unlink()
    calls.clear()
    further = calibrate.posterior(**{**study, "budget": 220})
    assert further.n_simulations == 220
    assert 40 <= len(calls) <= 54  # ten may be stored, and changed code is spot-checked
    assert further.params == pytest.approx(answer.params, abs=0.15)


def test_dask_gives_the_same_draws(line, answer):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "threads_per_worker": 1}
    with distributed.Client(**options, dashboard_address=None, set_as_default=False) as client:
        assert np.array_equal(calibrate.posterior(**line, scheduler=client).draws, answer.draws)


def test_a_fit_can_start_from_a_posterior(line, answer):
    fit = calibrate.fit(
        line["model"],
        line["parameters"],
        line["objective"],
        start=answer,
        budget=40,
        progress=False,
    )
    assert fit.notes["study"]["start"][0] == pytest.approx(answer.params)


def test_a_fit_lets_a_small_budget_find_a_narrow_posterior(line):
    wide = {**line, "parameters": {"level": (-500, 500), "slope": (-500, 500)}}
    fit = calibrate.fit(
        line["model"], wide["parameters"], line["objective"], budget=300, progress=False
    )
    found = calibrate.posterior(**{**wide, "budget": 120}, start=fit)
    assert found.n_simulations == 120
    assert found.param_intervals["level"] == pytest.approx((0.56, 1.44), abs=0.2)
    for change, words in (
        ({"objective": objectives.Match({"y": [1, 2, 3, 4, 5]})}, "another objective"),
        ({"fixed": {"other": 1}}, "other fixed values"),
        ({"parameters": {"level": (0, 1)}}, "the fit varied level, slope"),
    ):
        with pytest.raises(InputError, match=words):
            calibrate.posterior(**{**wide, **change}, start=fit)


def test_a_time_limit_gives_what_there_is(line):
    found = calibrate.posterior(**line, time_limit=1e-9)
    assert found.n_simulations < line["budget"]
    assert "time limit" in found.warnings[0]
    assert "only one round" in found.warnings[1]


def test_too_few_successes_are_an_error(line):
    def model(params, seed):
        return line["model"](params, seed) if params["level"] > 4.5 else {"y": [np.nan] * 5}

    with pytest.raises(RunError, match="too few for a posterior"):
        calibrate.posterior(**{**line, "model": model, "budget": 100})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"objective": lambda output: 0.0}, "needs observed data"),
        ({"noise": "none"}, "give 'loss' if"),
        ({"budget": 10}, "from 40 to"),
        ({"priors": [stats.norm()]}, "give a dict"),
        ({"priors": {"levle": stats.norm()}}, "'level'"),
        ({"priors": {"level": (0, 1)}}, "not the distribution of one number"),
        ({"priors": {"level": stats.gamma}}, "not the distribution of one number"),
        ({"priors": {"level": stats.norm(0, -1)}}, "arguments are not valid"),
        ({"priors": {"level": stats.norm(100, 1)}}, "outside the range"),
        ({"priors": {"level": stats.poisson(2)}}, "make the range an Integer"),
        ({"parameters": {"k": Choice([1, 2])}, "priors": {"k": [1]}}, "a probability for each"),
        ({"parameters": {"k": Choice([1, 2])}, "priors": {"k": [-1, 2]}}, "not probabilities"),
        ({"constraints": "level > 6"}, "meets the constraints"),
        ({"start": {"level": 1}}, "the result of a fit"),
        ({"model": lambda p, seed: {"y": [p["level"]] * 5}}, "same output for every seed"),
    ],
)
def test_bad_input_is_named(line, change, words):
    with pytest.raises(InputError, match=words):
        calibrate.posterior(**{**line, **change})


def test_a_result_in_place_of_the_model_gets_its_cure(line, answer):
    with pytest.raises(InputError, match="start=fit"):
        calibrate.posterior(answer, line["model"], line["objective"])
