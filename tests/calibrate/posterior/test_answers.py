"""Posteriors against exact ones. benchmarks/posterior repeats the like over many data sets."""

import numpy as np
import pytest
from scipy import stats

import calibrate
import objectives
from calibrate.kinds.posterior.wording import summarize


def posterior(model, parameters, data, loss="sse", **options):
    match = data if isinstance(data, objectives.Match) else objectives.Match({"y": data}, loss)
    return calibrate.posterior(model, parameters, match, progress=False, **options)


def assert_close(draws, mean, sd, within=0.35):
    assert abs(draws.mean() - mean) < within * sd
    assert abs(np.log(draws.std() / sd)) < 0.75 * within


def test_a_line_with_known_noise(answer):
    draws = answer.sample(4000)
    assert_close(draws["level"], 1.0, 0.5 / np.sqrt(5))
    assert_close(draws["slope"], 2.08, 0.5 / np.sqrt(2.5))
    assert answer.warnings == []


def test_a_prior_is_weighed_with_the_data_and_cut_to_range_and_constraint():
    def model(params, seed):
        return {"y": [params["a"], params["b"]]}

    data = objectives.Series(None, [2.0, 1.0], sd=1.0)
    found = posterior(
        model,
        {"a": (0.5, 50), "b": (-6, 6)},
        objectives.Match({"y": data}, "normal"),
        priors={"a": stats.norm(0, 1)},
        constraints="b < a",
        budget=200,
    ).sample(10_000)
    rng = np.random.default_rng(0)
    a, b = rng.normal(1, np.sqrt(0.5), 200_000), rng.normal(1, 1, 200_000)
    allowed = (a > 0.5) & (b < a)
    assert (found["a"] >= 0.5).all()
    assert (found["b"] < found["a"]).all()
    assert stats.ks_2samp(found["a"], a[allowed]).statistic < 0.03
    assert stats.ks_2samp(found["b"], b[allowed]).statistic < 0.03


def test_an_unknown_sd_gives_students_t_and_a_settled_emulator_saves_the_budget():
    data = np.array([4.1, 5.3, 4.6, 6.0, 5.2, 4.4])
    found = posterior(lambda p, seed: {"y": np.full(6, p["mean"])}, {"mean": (0, 20)}, data)
    exact = stats.t(5, data.mean(), stats.sem(data))
    draws = found.sample(10_000, scatter=True)
    assert stats.kstest(draws["mean"], exact.cdf).statistic < 0.03
    assert stats.kstest(5 * data.var(ddof=1) / draws["y.sd"] ** 2, "chi2", (5,)).statistic < 0.03
    assert found.n_simulations < 1000
    assert found.warnings == []
    assert "scatter about a run (y.sd)" in summarize(found).details[0]


def test_integers_and_choices_get_their_exact_probabilities():
    gains = {"low": 1.0, "high": 1.5, "none": 0.01}
    found = posterior(
        lambda p, seed: {"y": [p["count"] * gains[p["gain"]], 4 * gains[p["gain"]]]},
        {"count": calibrate.Integer(1, 30), "gain": calibrate.Choice(list(gains))},
        [11, 5],
        "poisson",
        priors={"count": stats.poisson(8), "gain": {"low": 0.6, "high": 0.2, "none": 0.2}},
        budget=300,
    )
    count, gain = np.arange(1, 31)[:, None], np.array(list(gains.values()))
    exact = stats.poisson.pmf(11, count * gain) * stats.poisson.pmf(5, 4 * gain)
    exact *= stats.poisson.pmf(count, 8) * np.array([0.6, 0.2, 0.2])
    exact /= exact.sum()
    draws = found.sample(10_000)
    assert found.probabilities["gain"] == pytest.approx(exact.sum(axis=0), abs=0.025)
    shares = np.bincount(draws["count"], minlength=31)[1:] / 10_000
    assert shares == pytest.approx(exact.sum(axis=1), abs=0.02)
    assert set(draws["gain"]) == {"low", "high"}
    assert found.params["gain"] == "low"
    assert type(found.params["count"]) is int


def test_arrays_keep_their_shapes_and_shares_their_dirichlet_posterior():
    found = posterior(
        lambda p, seed: {"y": np.r_[20 * p["shares"], p["rates"]]},
        {"shares": calibrate.Simplex(3), "rates": calibrate.Real(0, 40, size=2)},
        [2, 5, 13, 9, 4],
        "poisson",
        priors={"rates": stats.expon(scale=10)},
        budget=400,
    )
    draws = found.sample(10_000)
    assert found.params["shares"].sum() == pytest.approx(1)
    assert stats.kstest(draws["shares"][:, 2], "beta", (14, 9)).statistic < 0.04
    assert stats.kstest(draws["rates"][:, 1] * 1.1, "gamma", (5,)).statistic < 0.04
    assert found.param_intervals["shares[2]"] == pytest.approx(
        stats.beta(14, 9).interval(0.95), abs=0.02
    )


def test_the_loss_adds_its_scatter_to_the_noise_of_a_run():
    def model(params, seed):
        return {"y": params["mean"] + np.random.default_rng(seed).normal(0, 0.6, 4)}

    data = objectives.Match({"y": objectives.Series(None, [0.2, 1.9, 1.4, 0.5], sd=0.8)}, "normal")
    found = posterior(model, {"mean": (-8, 8)}, data, budget=250)
    assert_close(found.sample(4000)["mean"], 1.0, 0.5)


def test_both_of_two_modes_are_kept_and_params_lies_in_one():
    def model(params, seed):
        return {"y": [params["x"] ** 2 + np.random.default_rng(seed).normal(0, 0.3)]}

    found = posterior(model, {"x": (-4, 4)}, [4.0], noise="model", budget=200)
    draws = found.sample(4000)["x"]
    assert 0.4 < (draws > 0).mean() < 0.6
    assert_close(np.abs(draws), 2.0, 0.075, within=0.5)
    assert abs(found.params["x"]) == pytest.approx(2, abs=0.1)


def test_a_long_series_tells_of_its_memory_and_its_noise():
    from scipy.signal import lfilter

    def model(params, seed):
        shocks = np.random.default_rng(seed).normal(0, params["sd"], 200)
        return {"y": lfilter([1], [1, -params["memory"]], shocks)}

    data = model({"memory": 0.6, "sd": 2}, 1)["y"]
    found = posterior(
        model, {"memory": (-0.9, 0.9), "sd": (0.5, 5)}, data, noise="model", budget=400
    )
    memory = data[1:] @ data[:-1] / (data[:-1] @ data[:-1])
    sd = np.std(data[1:] - memory * data[:-1])
    draws = found.sample(4000)
    assert_close(draws["memory"], memory, sd / np.linalg.norm(data), within=0.5)
    assert_close(draws["sd"], sd, sd / 20, within=0.5)
    assert found.warnings == []


def test_runs_that_fail_count_as_unable_to_give_the_data():
    def model(params, seed):
        if params["x"] > 0:
            raise ValueError("unstable")
        return {"y": [params["x"] + np.random.default_rng(seed).normal()]}

    found = posterior(model, {"x": (-6, 6)}, [0.0], noise="model", budget=250)
    draws = found.sample(4000)["x"]
    assert (draws > 0.1).mean() < 0.02
    assert_close(draws, -0.8, 0.6, within=0.5)
    assert found.failures[0].message.endswith("unstable")
