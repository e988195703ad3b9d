import itertools

import numpy as np
import pytest
from scipy import stats

from objectives import Match, Series

DATA = np.array([0.0, 3, 26, 225, 14])
MODEL = np.array([0.5, 4, 20.5, 260, 9])


def cost(loss, runs, data=DATA, params=None, **options):
    objective = Match({"y": data}, loss, **options)
    rows = np.array([objective.summarize({"y": run}, params or {}) for run in np.atleast_2d(runs)])
    return objective.cost(rows), objective.residuals(rows)


def negative_binomial(mean, k):
    return -stats.nbinom.logpmf(DATA, k, k / (k + mean)).sum()


@pytest.mark.parametrize(
    ("loss", "options", "expected"),
    [
        ("sse", {}, ((MODEL - DATA) ** 2).sum()),
        ("sse", {"weights": 3}, 3 * ((MODEL - DATA) ** 2).sum()),
        ("rmse", {}, np.sqrt(((MODEL - DATA) ** 2).mean())),
        ("mae", {}, np.abs(MODEL - DATA).mean()),
        ("sqrt", {}, ((np.sqrt(MODEL) - np.sqrt(DATA)) ** 2).sum()),
        ("log", {}, ((np.log1p(MODEL) - np.log1p(DATA)) ** 2).sum()),
        ("log", {"offset": 0.1}, (np.log((MODEL + 0.1) / (DATA + 0.1)) ** 2).sum()),
        ("poisson", {}, -stats.poisson.logpmf(DATA, MODEL).sum()),
        ("negative_binomial", {"dispersion": 0.3}, negative_binomial(MODEL, 0.3)),
        ("negative_binomial", {"dispersion": 50}, negative_binomial(MODEL, 50)),
        ("negative_binomial", {"dispersion": 1e12}, -stats.poisson.logpmf(DATA, MODEL).sum()),
    ],
)
def test_against_a_closed_form(loss, options, expected):
    assert cost(loss, MODEL, **options)[0] == pytest.approx(expected, rel=1e-9)


def test_the_log_loss_adds_nothing_to_measurements():
    assert cost("log", [2e-6], data=[1e-6])[0] == pytest.approx(np.log(2) ** 2)


@pytest.mark.parametrize(
    ("loss", "options"),
    [("poisson", {}), ("negative_binomial", {"dispersion": 2}), ("log", {}), ("sqrt", {})],
)
@pytest.mark.parametrize("value", [0.0, -5.0])
def test_finite_where_the_model_says_zero_or_less(loss, options, value):
    at_zero, residuals = cost(loss, np.full(5, value), **options)
    assert cost(loss, np.full(5, 0.01), **options)[0] < at_zero < np.inf
    assert np.isfinite(residuals).all()


@pytest.mark.parametrize("average", ["outputs", "costs"])
@pytest.mark.parametrize(
    ("loss", "options", "slope"),
    [
        ("sse", {}, 1),
        ("sqrt", {}, 1),
        ("log", {}, 1),
        ("poisson", {}, 0.5),
        ("negative_binomial", {"dispersion": 4}, 0.5),
        ("negative_binomial", {"dispersion": "k"}, 0.5),
    ],
)
def test_squared_residuals_follow_the_cost(loss, options, slope, average):
    rests = []
    for scale, k in ((1, 0.5), (2, 30)):
        runs = [scale * MODEL, MODEL + 1]
        value, residuals = cost(loss, runs, params={"k": k}, weights=2, average=average, **options)
        rests.append(value - slope * (residuals**2).sum())
    assert rests[0] == pytest.approx(rests[1], abs=1e-8)


def test_a_fitted_dispersion():
    found = cost("negative_binomial", [MODEL, MODEL], params={"k": 7}, dispersion="k")[0]
    assert found == pytest.approx(negative_binomial(MODEL, 7))


def test_energy_score_by_its_definition():
    runs = np.random.default_rng(0).poisson(MODEL, (300, 5))
    apart = np.mean([np.linalg.norm(a - b) for a, b in itertools.combinations(runs, 2)])
    expected = np.linalg.norm(runs - DATA, axis=1).mean() - apart / 2
    assert cost("energy", runs)[0] == pytest.approx(expected)
    assert cost("energy", [[1], [5]], data=[0])[0] == 3 - 4 / 2


def test_energy_score_of_one_point_is_the_crps():
    runs = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)[:, None]
    crps = 2 * stats.norm.cdf(1) - 1 + 2 * stats.norm.pdf(1) - 1 / np.sqrt(np.pi)
    assert cost("energy", runs, data=[1])[0] == pytest.approx(crps, abs=1e-3)


def test_synthetic_likelihood_is_unbiased_for_normal_statistics():
    law = stats.multivariate_normal([1, 2], [[2, 1], [1, 3]], seed=0)
    objective = Match({"y": [0, 4]}, "synthetic", statistics=[lambda t, y: y[0], "last"])
    rows = np.array([objective.summarize({"y": run}, {}) for run in law.rvs(12_000)])
    small = [objective.cost(ensemble) for ensemble in np.split(rows, 1000)]
    assert objective.cost(rows) == pytest.approx(-law.logpdf([0, 4]), abs=0.05)
    assert np.mean(small) == pytest.approx(-law.logpdf([0, 4]), abs=0.12)


def test_synthetic_likelihood_of_runs_that_all_die_out_is_finite_and_bad():
    alive = cost("synthetic", np.random.default_rng(0).poisson(MODEL, (20, 5)))[0]
    assert alive < cost("synthetic", np.zeros((20, 5)))[0] < np.inf
    assert alive < cost("synthetic", np.outer(np.arange(20), MODEL))[0] < np.inf


@pytest.mark.parametrize("loss", ["energy", "synthetic"])
def test_ensemble_scores_prefer_the_true_spread(loss):
    rng = np.random.default_rng(1)
    options = {"statistics": ["mean"]} if loss == "synthetic" else {}
    observations, noise = rng.normal(size=(60, 5)), rng.normal(size=(40, 5))
    scores = [
        np.mean([cost(loss, spread * noise, data=data, **options)[0] for data in observations])
        for spread in (0.3, 1, 3)
    ]
    assert np.argmin(scores) == 1


SD = np.array([1.0, 2, 3, 4, 5])
RMS = np.sqrt(((MODEL - DATA) ** 2).mean())
AR_1 = 0.6 ** np.abs(np.subtract.outer(range(5), range(5)))
KGE_RATIOS = [np.corrcoef(MODEL, DATA)[0, 1], MODEL.std() / DATA.std(), MODEL.mean() / DATA.mean()]


@pytest.mark.parametrize(
    ("loss", "errors", "options", "expected"),
    [
        ("normal", {}, {}, -stats.norm.logpdf(DATA, MODEL, RMS).sum()),
        ("normal", {"sd": SD}, {"weights": 2}, -2 * stats.norm.logpdf(DATA, MODEL, SD).sum()),
        (
            "normal",
            {"sd": SD},
            {"autocorrelation": 0.6},
            -stats.multivariate_normal.logpdf(DATA, MODEL, AR_1 * np.outer(SD, SD)),
        ),
        (
            "binomial",
            {"trials": 100 * SD},
            {"reporting": 1e-3},
            -stats.binom.logpmf(DATA, 100 * SD, MODEL / 1000).sum(),
        ),
        ("nse", {}, {}, RMS**2 / DATA.var()),
        ("kge", {}, {}, np.linalg.norm(np.subtract(KGE_RATIOS, 1))),
    ],
)
def test_known_errors_and_efficiencies(loss, errors, options, expected):
    found = cost(loss, MODEL, Series(None, DATA, **errors), **options)[0]
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("loss", "first", "second", "options"),
    [
        ("normal", {}, {}, {}),
        ("normal", {}, {}, {"autocorrelation": {"a": True}}),
        ("normal", {"sd": SD}, {}, {}),
        ("normal", {"sd": SD}, {"sd": 2}, {}),
        ("binomial", {"trials": 300}, {"trials": 400}, {}),
        ("nse", {}, {}, {}),
        ("kge", {}, {}, {}),
    ],
)
def test_the_residuals_of_several_series_rank_curves_as_the_cost_does(loss, first, second, options):
    data = {"a": Series(None, DATA, **first), "b": Series(None, DATA[::-1], **second)}
    match = Match(data, loss, weights={"b": 2.5}, **options)
    rows = np.r_[DATA, DATA[::-1]] + np.random.default_rng(0).normal(0, 9, (50, 10))
    rows[0] = 7
    costs, squares = match.row_costs(rows), (match.row_residuals(rows) ** 2).sum(axis=1)
    assert (np.argsort(costs) == np.argsort(squares)).all()
    if match.cost_per_square:
        assert costs == pytest.approx(match.floor + match.cost_per_square * squares)


def test_the_normal_loss_needs_no_weights_for_series_of_different_sizes():
    def gain(factor):
        match = Match({"a": DATA, "b": factor * DATA}, "normal")
        rows = np.array([np.r_[MODEL, factor * MODEL], np.r_[MODEL + 5, factor * (MODEL - 9)]])
        return np.diff(match.row_costs(rows))

    assert gain(1e6) == pytest.approx(gain(1))


def test_a_perfect_fit_has_a_finite_cost_and_one_to_zeros_is_not_worth_much():
    assert np.isfinite(cost("normal", DATA)[0]) and np.isfinite(cost("normal", DATA)[1]).all()
    perfect, near = (cost("normal", np.full(5, v), np.zeros(5))[0] for v in (0, 0.01))
    assert 0 < near - perfect < 0.01


def test_the_binomial_loss_leads_back_from_impossible_chances():
    series = Series(None, DATA, trials=300)
    costs = [cost("binomial", np.full(5, chance), series)[0] for chance in (-2, 0, 0.2, 1, 3, 50)]
    assert np.sign(np.diff(costs)).tolist() == [-1, -1, 1, 1, 1]


def test_rows_in_which_nobody_was_tested_are_skipped():
    match = Match({"y": Series([3, 1, 2], [5, 0, 2], trials=[10, 0, np.nan])}, "binomial")
    assert match.observed()[0].trials.tolist() == [10]


@pytest.mark.parametrize(
    ("series", "loss", "options", "message"),
    [
        ([1, 2], "normal", {}, "give the series its sd"),
        (Series([1, 2], [1, 2], sd=[1, np.nan]), "normal", {}, "is missing at 2"),
        (Series([1, 2], [1, 2], sd=0), "normal", {}, "is 0 at 1"),
        (Series([1, 1, 2], [1, 2, 3]), "normal", {"autocorrelation": True}, "several rows at 1"),
        (DATA, "normal", {"autocorrelation": 1.0}, "give True"),
        (DATA, "normal", {"autocorrelation": {"z": True}}, "names 'z'"),
        (DATA, "sse", {"autocorrelation": True}, "belongs to loss = 'normal'"),
        (DATA, "binomial", {}, "needs the number tested"),
        ([2, 2], "nse", {}, "divides by its variance"),
        ([-1, 1], "kge", {}, "mean of 0"),
    ],
)
def test_data_that_do_not_suit_the_loss(series, loss, options, message):
    with pytest.raises(ValueError, match=message):
        Match({"y": series}, loss, **options)
