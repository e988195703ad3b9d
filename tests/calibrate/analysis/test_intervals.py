import numpy as np
import pytest
from scipy import optimize, stats

import calibrate
import objectives
import simulators

TIME = np.linspace(0, 10, 30)
DATA = 5 * np.exp(-0.4 * TIME) + np.random.default_rng(1).normal(0, 0.1, len(TIME))


def decay(params, seed):
    return {"y": params["size"] * np.exp(-params["rate"] * TIME)}


@pytest.mark.parametrize("log", [False, True])
def test_a_deterministic_fit_has_the_classical_intervals(log):
    ranges = {"size": (0, 50), "rate": calibrate.Real(0.01, 5, log=log)}
    result = calibrate.fit(decay, ranges, objectives.Match({"y": DATA}))
    best, covariance = optimize.curve_fit(lambda t, a, b: a * np.exp(-b * t), TIME, DATA)
    errors = np.sqrt(np.diag(covariance))
    for name, value, margin in zip(ranges, best, errors * stats.t.ppf(0.975, 28), strict=True):
        assert result.param_intervals[name] == pytest.approx((value - margin, value + margin), 1e-4)
    correlation = covariance[0, 1] / errors.prod()
    assert result.correlations["size"]["rate"] == pytest.approx(correlation, abs=1e-3)
    assert result.warnings == []


def test_a_jump_beside_the_best_point_is_not_taken_for_a_slope():
    def cliff(params, seed):
        return {"y": decay(params, seed)["y"] + 3 * (params["rate"] > 0.403)}

    ranges, match = {"size": (0, 50), "rate": (0.01, 5)}, objectives.Match({"y": DATA})
    result = calibrate.fit(cliff, ranges, match, budget=600, start={"size": 5.0446, "rate": 0.403})
    assert result.params["rate"] == pytest.approx(0.403, abs=1e-6)
    assert 0.38 < result.param_intervals["rate"][0] < 0.4


def test_a_parameter_that_moves_few_points_keeps_its_small_step():
    def late(params, seed):
        return {"y": params["size"] + np.maximum(TIME - params["start"], 0) ** 3}

    data = late({"size": 1, "start": 8}, 0)["y"] + np.random.default_rng(0).normal(0, 0.1, 30)
    result = calibrate.fit(late, {"size": (0, 5), "start": (0, 10)}, objectives.Match({"y": data}))
    _, covariance = optimize.curve_fit(
        lambda t, a, b: late({"size": a, "start": b}, 0)["y"], TIME, data, (1, 8)
    )
    widths = np.ptp(list(result.param_intervals.values()), axis=1)
    assert widths == pytest.approx(2 * stats.t.ppf(0.975, 28) * np.sqrt(np.diag(covariance)), 1e-3)


def test_poisson_counts_have_the_poisson_error():
    counts = np.random.default_rng(2).poisson(0.3, 200)
    match = objectives.Match({"y": counts}, "poisson")
    result = calibrate.fit(
        lambda p, seed: {"y": np.full(200, p["rate"])}, {"rate": (0.01, 3)}, match
    )
    error = np.ptp(result.param_intervals["rate"]) / 4
    assert error == pytest.approx(np.sqrt(counts.mean() / 200), rel=0.25)


def test_a_fitted_dispersion_has_an_interval():
    counts = np.random.default_rng(3).negative_binomial(4, 4 / 24, 300)
    match = objectives.Match({"y": counts}, "negative_binomial", dispersion="k")
    ranges = {"mean": (1, 100), "k": calibrate.Real(0.1, 100, log=True)}
    result = calibrate.fit(lambda p, seed: {"y": np.full(300, p["mean"])}, ranges, match)
    low, high = result.param_intervals["k"]
    assert 2.5 < low < 4 < high < 6
    assert result.warnings == []


def test_a_random_walks_drift_is_only_as_sure_as_one_walk_makes_it():
    steps = np.arange(1, 101)

    def walk(params, seed):
        return {"y": np.cumsum(params["drift"] + np.random.default_rng(seed).normal(size=100))}

    match = objectives.Match({"y": walk({"drift": 1.0}, 0)["y"]})
    results = [calibrate.fit(walk, {"drift": (-5, 5)}, match, seed=seed) for seed in range(5)]
    errors = [np.ptp(result.param_intervals["drift"]) / 4 for result in results]
    exact = np.sqrt(steps @ np.minimum.outer(steps, steps) @ steps) / (steps @ steps)
    assert np.median(errors) == pytest.approx(exact, rel=0.15)


def test_scatter_that_the_model_lacks_is_added():
    def level(params, seed):
        return {"y": np.full(50, params["level"] + np.random.default_rng(seed).normal(0, 0.1))}

    data = np.random.default_rng(4).normal(3, 2, 50)
    result = calibrate.fit(level, {"level": (0, 10)}, objectives.Match({"y": data}))
    exact = np.hypot(0.1, data.std(ddof=1) / np.sqrt(50))
    assert np.ptp(result.param_intervals["level"]) / 4 == pytest.approx(exact, rel=0.25)


def test_intervals_cover_the_truth_of_synthetic_outbreaks():
    truth, fixed = {"beta": 1.7, "gamma": 0.45}, {"population": 400, "duration": 14}
    days, hits, widths = np.arange(1.0, 15), [], []
    for seed in range(20):
        run = simulators.get("sir").simulate({**truth, **fixed, "output_times": days}, 100 + seed)
        counts = np.random.default_rng(seed).poisson(run["infected"])
        match = objectives.Match({"infected": objectives.Series(days, counts)})
        ranges = {"beta": (0.1, 5), "gamma": (0.05, 2)}
        result = calibrate.fit("sir", ranges, match, fixed=fixed, budget=800, seed=seed)
        for name, (low, high) in result.param_intervals.items():
            hits.append(low <= truth[name] <= high)
            widths.append((high - low) / truth[name])
    assert len(hits) == 40
    assert np.mean(hits) >= 0.85
    assert np.median(widths) < 0.6


def test_a_target_gets_the_range_of_equal_sets_instead():
    def ridge(params, seed):
        miss = params["a"] + params["b"] - 1 + np.random.default_rng(seed).normal(0, 0.1)
        return miss**2 + 20 * (params["c"] - 0.5) ** 2

    result = calibrate.fit(ridge, {"a": (0, 1), "b": (0, 1), "c": (0, 1)}, budget=3000)
    assert result.param_intervals == {}
    assert np.ptp(result.tied_ranges["a"]) > 0.2
    assert 0.4 < result.tied_ranges["c"][0] <= result.tied_ranges["c"][1] < 0.6
