import itertools

import numpy as np
import pytest
from scipy import stats

from objectives import Match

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
