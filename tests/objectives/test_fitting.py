"""Whole fits with the options on how data are observed."""

import numpy as np
import pytest

import calibrate
import simulators
from objectives import Match, Series

DAYS = np.arange(1.0, 61)
SIR = {"method": "ode", "population": 1e5, "gamma": 0.2, "fatal_share": 0.02}


@pytest.mark.parametrize("start", [6.4, -3.7])
def test_a_built_in_model_s_start_and_delay_are_recovered(start):
    step = 0.05
    time = step * np.arange(1400)
    run = simulators.get("sir")(SIR | {"beta": 0.5, "output_times": time}, 0)
    lags = step * np.arange(1000)
    density = lags**3 * np.exp(-4 * lags / 8)
    dead = np.convolve(run["dead"], density / density.sum())[: len(time)]
    data = {
        name: Series(DAYS, np.diff(np.interp(np.r_[0, DAYS] - start, time, total)))
        for name, total in (("cumulative_infections", run["cumulative_infections"]), ("dead", dead))
    }
    match = Match(data, "poisson", measure="counts", shift="start", delay={"dead": "lag"})
    ranges = {"beta": (0.3, 1), "start": (-10, 20), "lag": (0, 20)}
    result = calibrate.fit("sir", ranges, match, fixed=SIR, budget=300, progress=False)
    assert result.params == pytest.approx({"beta": 0.5, "start": start, "lag": 8}, rel=2e-3)


def decay(params, seed):
    curve = params["a"] * np.exp(-params["k"] * DAYS)
    return {"time": DAYS, "y": curve, "z": curve / 1000}


def fit_decay(match):
    ranges = {"a": (1, 100), "k": (0.001, 0.2)}
    return calibrate.fit(decay, ranges, match, budget=150, progress=False)


@pytest.mark.parametrize("loss", ["normal", "nse", "kge"])
def test_held_out_values_do_not_change_the_answer(loss):
    values = decay({"a": 50, "k": 0.05}, 0)["y"] + np.random.default_rng(0).normal(size=60)
    first, second = (
        fit_decay(Match({"y": Series(DAYS, np.where(DAYS < 40, values, late))}, loss, holdout=40))
        for late in (values, -1e6)
    )
    assert (first.params, first.cost) == (second.params, second.cost)
    assert first.param_intervals == second.param_intervals
    assert first.params == pytest.approx({"a": 50, "k": 0.05}, rel=0.05)


def test_a_small_precise_series_counts_for_more_than_a_large_noisy_one():
    truth, covered = decay({"a": 50, "k": 0.05}, 0), []
    for seed in range(10):
        noise = np.random.default_rng(seed).normal(size=(2, 60))
        data = {"y": truth["y"] + 20 * noise[0], "z": truth["z"] + 1e-4 * noise[1]}
        low, high = fit_decay(Match(data, "normal")).param_intervals["a"]
        assert high - low < 0.3
        covered.append(low < 50 < high)
    assert sum(covered) >= 8
