"""Intervals against their closed forms, for each kind of loss and whatever should not matter."""

import numpy as np
import pytest
from scipy import signal, stats

import calibrate
from objectives import Loss, Match, Series, WeightedSum

COUNT = 100
ERRORS = np.random.default_rng(4).normal(size=COUNT)
ERRORS = (ERRORS - ERRORS.mean()) / ERRORS.std(ddof=1)
COUNTS = np.random.default_rng(3).negative_binomial(4, 4 / 24, COUNT)
T = stats.t.ppf(0.975, COUNT - 1)


def level(params, seed):
    return {"y": np.full(COUNT, params["level"]), "z": np.full(10, params.get("other", 0.0))}


def intervals(match, model=level, budget=100, **ranges):
    ranges = ranges or {"level": (0, 100)}
    return calibrate.fit(model, ranges, match, budget=budget).param_intervals


def margin(match, **ranges):
    return np.ptp(intervals(match, **ranges)["level"]) / 2


@pytest.mark.parametrize("loss", ["sse", "normal", "nse"])
def test_each_series_has_its_own_scatter(loss):
    noisy = 50 + 5 * ERRORS[:10]
    match = Match({"y": 10 + 0.1 * ERRORS, "z": noisy}, loss)
    found = intervals(match, budget=200, level=(0, 20), other=(0, 100))
    assert np.ptp(found["level"]) / 2 == pytest.approx(T * 0.01, rel=1e-3)
    assert found["other"] == pytest.approx(stats.ttest_1samp(noisy, 0).confidence_interval(), 1e-3)


def test_a_shared_parameter_errs_as_its_weights_make_it():
    def shared(params, seed):
        return level({**params, "other": params["level"]}, seed)

    precise, noisy = 10 + 0.1 * ERRORS, 10 + 5 * ERRORS[:10]
    match = WeightedSum([(1, Match({"y": precise})), (10, Match({"z": noisy}))])
    expected = stats.t.ppf(0.975, 9) * stats.sem(noisy) / 2
    assert np.ptp(intervals(match, shared)["level"]) / 2 == pytest.approx(expected, rel=0.01)


def test_neither_a_common_weight_nor_a_wide_range_matters():
    plain, light = (intervals(Match({"y": COUNTS}, "poisson", weights=w)) for w in (1, 0.01))
    assert plain["level"] == pytest.approx(light["level"], rel=1e-4)
    narrow, wide = (
        intervals(
            Match({"y": COUNTS}, "negative_binomial", dispersion="k", weights=weight),
            budget=400,
            level=(1, 100),
            k=(0.1, top),
        )["k"]
        for top, weight in ((50, 1), (5000, 0.01))
    )
    assert narrow == pytest.approx(wide, rel=0.01)
    assert narrow[0] < 4 < narrow[1] < 2.5 * narrow[0]


@pytest.mark.parametrize("noise", [0, 0.01])
def test_an_interval_grows_smoothly_with_the_scatter(noise):
    def model(params, seed):
        return {"y": np.full(COUNT, params["level"] + np.random.default_rng(seed).normal(0, noise))}

    for sd in (3, 5, 7, 20, 45, 60):
        _, top = intervals(Match({"y": 1 + sd * ERRORS}), model, 200, level=(0, 10))["level"]
        assert top == pytest.approx(min(1 + T * sd / 10, 10), rel=0.08)


def test_known_errors_hold_until_the_residuals_overrule_them():
    def known(scatter):
        return margin(Match({"y": Series(range(COUNT), 50 + scatter * ERRORS, sd=2)}, "normal"))

    assert [known(1), known(2.1), known(6)] == pytest.approx([0.392, 0.392, T * 0.6], rel=1e-3)


def test_autocorrelated_errors_count_as_fewer():
    errors = signal.lfilter([0.6], [1, -0.8], ERRORS)
    found = margin(Match({"y": 50 + errors}, "normal", autocorrelation=0.8))
    assert found == pytest.approx(T * np.sqrt(1.8 / (0.2 * COUNT + 1.6)), rel=0.05)


def test_positives_have_the_binomial_error():
    found = np.random.default_rng(0).binomial(40, 0.8, COUNT)
    share, match = (
        found.mean() / 40,
        Match({"y": Series(range(COUNT), found, trials=40)}, "binomial"),
    )
    expected = 1.96 * np.sqrt(share * (1 - share) / (40 * COUNT))
    assert margin(match, level=(0, 1)) == pytest.approx(expected, rel=0.05)


def test_rows_that_are_not_fitted_do_not_count():
    data = np.r_[np.full(10, 90.0), 50 + ERRORS[:70], np.zeros(20)]
    expected = stats.ttest_1samp(data[10:80], 0).confidence_interval()
    assert intervals(Match({"y": data}, warmup=10, holdout=80))["level"] == pytest.approx(expected)


class Huber(Loss):
    def costs(self, rows):
        errors = np.abs(rows - self.data)
        return (np.minimum(errors, 1.5) * (errors - np.minimum(errors, 1.5) / 2)).sum(axis=1)


class Weighted(Loss):
    sd = np.geomspace(0.1, 10, COUNT)

    def costs(self, rows):
        return (((rows - self.data) / self.sd) ** 2).sum(axis=1)


@pytest.mark.parametrize("loss", ["mae", Huber()], ids=["mae", "own"])
def test_outliers_do_not_widen_the_interval_of_a_robust_loss(loss):
    data = 50 + ERRORS * np.where(np.arange(COUNT) % 20, 1, 50)
    assert 0.18 < margin(Match({"y": data}, loss)) < 0.35 < margin(Match({"y": data})) / 3


def test_a_loss_with_weights_of_its_own():
    found = margin(Match({"y": 50 + Weighted.sd * ERRORS}, Weighted()))
    assert found == pytest.approx(T / np.linalg.norm(1 / Weighted.sd), rel=0.02)


def test_the_interval_of_kge_allows_for_its_bias():
    """KGE wants the curve to vary as much as the data do, scatter included."""
    wave = np.sin(np.arange(COUNT) / 3)
    errors = ERRORS - wave * (ERRORS @ wave) / (wave @ wave)
    match = Match({"y": 10 + 2 * wave + 1.5 * errors}, "kge")
    result = calibrate.fit(
        lambda p, seed: {"y": 10 + p["size"] * wave}, {"size": (0, 9)}, match, budget=100
    )
    low, high = result.param_intervals["size"]
    assert 1.5 < low < 1.7 and high >= result.params["size"] > 2.7


def test_a_synthetic_likelihood_gets_the_interval_of_its_statistics():
    """The mean curve says nothing of a spread."""

    def model(params, seed):
        return {"y": np.random.default_rng(seed).normal(0, params["sd"], COUNT)}

    match = Match({"y": 2 * ERRORS}, "synthetic", statistics=["sd"])
    expected = 2 * np.sqrt((COUNT - 1) / stats.chi2.ppf([0.975, 0.025], COUNT - 1))
    fits = [calibrate.fit(model, {"sd": (0.5, 6)}, match, budget=1000, seed=s) for s in range(3)]
    ends = np.median([each.param_intervals["sd"] for each in fits], axis=0)
    assert ends == pytest.approx(expected, rel=0.05)


def test_chance_that_multiplies_a_curve_gives_an_interval_in_ratios():
    growth = np.exp(np.arange(COUNT) / 30)

    def model(params, seed):
        return {"y": params["size"] * np.random.default_rng(seed).lognormal(0, 0.4) * growth}

    match, ranges = Match({"y": 10 * growth}), {"size": (1, 100)}
    fits = [calibrate.fit(model, ranges, match, budget=700, seed=seed) for seed in range(5)]
    ends = np.mean([np.log(each.param_intervals["size"]) for each in fits], axis=0)
    assert ends == pytest.approx(np.log(10) + np.array([-0.784, 0.784]), abs=0.15)
