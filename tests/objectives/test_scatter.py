"""The scatter that each loss implies, and the scores that rest on it."""

import json

import numpy as np
import pytest
from scipy import stats

from objectives import Match, Minimize, Series, WeightedSum
from objectives.base import ObjectiveError
from objectives.scatter import Scatter
from objectives.scores import scores

TIME = np.array([0.0, 1, 2, 5, 6])
DATA = np.array([1.0, 3, 26, 35, 14])
MODEL = np.array([0.5, 4, 20.5, 39, 9])
SD = np.array([1.0, 2, 3, 4, 5])
CORRELATIONS = 0.6 ** np.abs(TIME[:, None] - TIME)
LONG = np.arange(400.0)
WAVE = 60 + 30 * np.sin(LONG / 20)


def stored(objective):
    text = json.dumps([series.to_json() for series in objective.observed()], allow_nan=False)
    return json.loads(text)


def summaries(objective, curves, time=TIME):
    return np.array([objective.summarize({"time": time, "y": y}, {"k": 3}) for y in curves])


@pytest.mark.parametrize(
    ("errors", "options", "expected"),
    [
        ({}, {"loss": "sse"}, stats.norm.logpdf(DATA, MODEL, 2)),
        ({}, {"loss": "mae"}, stats.laplace.logpdf(DATA, MODEL, np.sqrt(2))),
        ({}, {"loss": "sqrt"}, stats.norm.logpdf(DATA**0.5, MODEL**0.5, 2)),
        ({}, {"loss": "log"}, stats.norm.logpdf(np.log1p(DATA), np.log1p(MODEL), 2)),
        ({"sd": SD}, {"loss": "normal"}, stats.norm.logpdf(DATA, MODEL, SD)),
        (
            {},
            {"loss": "normal", "autocorrelation": True},
            stats.multivariate_normal.logpdf(DATA, MODEL, 4 * CORRELATIONS),
        ),
        ({}, {"loss": "poisson"}, stats.poisson.logpmf(DATA, MODEL)),
        (
            {},
            {"loss": "negative_binomial", "dispersion": "k"},
            stats.nbinom.logpmf(DATA, 3, 3 / (3 + MODEL)),
        ),
        (
            {"trials": 50},
            {"loss": "binomial", "reporting": 1 / 50},
            stats.binom.logpmf(DATA, 50, MODEL / 50),
        ),
    ],
)
def test_the_likelihood_from_stored_json_is_scipy_s(errors, options, expected):
    match = Match({"y": Series(TIME, DATA, **errors)}, **options)
    total = WeightedSum([(1, Minimize("y")), (3, match)])
    scales = {"y.sd": [2, 7], "y.autocorrelation": [0.6, 0]}
    found = Scatter(stored(total)).log_likelihood(summaries(total, [MODEL, MODEL + 1]), scales)
    assert found[0] == pytest.approx(np.sum(expected))


@pytest.mark.parametrize(
    ("errors", "options", "scales"),
    [
        ({}, {"loss": "nse"}, {"y.sd": 3}),
        ({}, {"loss": "mae"}, {"y.sd": 3}),
        ({}, {"loss": "sqrt"}, {"y.sd": 0.4}),
        ({}, {"loss": "log"}, {"y.sd": 0.1}),
        ({}, {"loss": "normal", "autocorrelation": True}, {"y.sd": 3, "y.autocorrelation": 0.79}),
        ({"sd": WAVE / 10}, {"loss": "normal"}, {}),
        ({}, {"loss": "poisson"}, {}),
        ({}, {"loss": "negative_binomial", "dispersion": 5}, {}),
        ({"trials": 200}, {"loss": "binomial", "reporting": 1 / 200}, {}),
    ],
)
def test_drawn_data_give_back_their_scales_and_are_covered(errors, options, scales):
    def match(values, **more):
        return Match({"y": Series(LONG, values, **errors)}, **options, **more)

    scatter = Scatter(match(WAVE.round()).observed())
    assert set(scatter.unknowns) == set(scales)
    drawn = scatter.draw(np.tile(WAVE, (300, 1)), scales, np.random.default_rng(0))
    variance = scatter.variance(WAVE[None], scales)[0]
    assert np.mean(drawn.var(axis=0) / variance) == pytest.approx(1, abs=0.05)
    estimates = [Scatter(match(data).observed()).estimate(WAVE[None]) for data in drawn[:40]]
    means = {name: np.mean([each[name] for each in estimates]) for name in scales}
    assert means == pytest.approx(scales, rel=0.04)
    found = [scores(stored(match(data, holdout=200)), WAVE[None])["y"] for data in drawn[:5]]
    for part in ("fit", "holdout"):
        assert 0.91 < np.mean([each[part]["coverage"] for each in found]) < 0.98


@pytest.mark.parametrize("autocorrelation", [False, True])
def test_the_process_s_own_chance_is_not_counted_as_scatter(autocorrelation):
    rng, found = np.random.default_rng(0), []
    for _ in range(40):
        runs = WAVE[:100] + rng.normal(0, 2, (41, 100)).cumsum(axis=1)
        match = Match({"y": runs[0] + rng.normal(0, 3, 100)})
        found.append(Scatter(match.observed(), autocorrelation=autocorrelation).estimate(runs[1:]))
    assert np.median([each["y.sd"] for each in found]) == pytest.approx(3, rel=0.15)
    assert np.median([each.get("y.autocorrelation", 0) for each in found]) < 0.3


def test_fitted_parameters_take_degrees_of_freedom():
    scales = Scatter(Match({"y": DATA}).observed()).estimate(MODEL[None], 2)
    assert scales == {"y.sd": pytest.approx(np.sqrt(((DATA - MODEL) ** 2).sum() / 3))}


def test_a_fit_does_not_hide_the_autocorrelation_of_its_errors():
    rng, smooth = np.random.default_rng(0), np.polynomial.legendre.legvander(LONG[:100] / 50 - 1, 3)
    errors = rng.multivariate_normal(
        np.zeros(100), 0.7 ** np.abs(LONG[:100, None] - LONG[:100]), 300
    )
    found = [
        Scatter(Match({"y": data}).observed(), autocorrelation=True).estimate(fitted[None], 4)
        for data, fitted in zip(errors, errors @ smooth @ np.linalg.pinv(smooth), strict=True)
    ]
    assert np.mean([each["y.autocorrelation"] for each in found]) == pytest.approx(0.7, abs=0.025)
    assert np.median([each["y.sd"] for each in found]) == pytest.approx(1, abs=0.05)


def test_an_ensemble_score_implies_no_scatter():
    scatter = Scatter(Match({"y": DATA}, "energy").observed())
    assert not scatter.has_likelihood
    assert (scatter.draw(MODEL[None], {}, np.random.default_rng(0)) == MODEL).all()
    with pytest.raises(ObjectiveError, match="noise = 'model'"):
        scatter.log_likelihood(MODEL[None])


def test_scores_by_their_definitions():
    first = Match({"y": Series(TIME, DATA)}, holdout=6)
    total = WeightedSum([(1, first), (1, Match({"y": Series(TIME, DATA)}))])
    found = scores(stored(total), summaries(total, [MODEL - 1, MODEL + 1]))
    ratios = [np.corrcoef(MODEL, DATA)[0, 1], MODEL.std() / DATA.std(), MODEL.mean() / DATA.mean()]
    assert found["y (2)"] == {
        "fit": pytest.approx(
            {
                "rmse": np.sqrt(72.5 / 5),
                "mae": 3.2,
                "bias": -1.2,
                "nse": 1 - 72.5 / 5 / DATA.var(),
                "kge": 1 - np.linalg.norm(np.subtract(ratios, 1)),
                "coverage": 1,
            }
        )
    }
    assert found["y"]["holdout"]["bias"] == -5
    assert np.isnan(found["y"]["holdout"]["nse"])


def test_a_series_as_the_first_release_stored_it():
    old = {"output": "y", "label": "y", "time": [0, 1], "values": [1, 3], "columns": [0, 2]}
    found = scores([old | {"dates": None, "weight": 1.0}], np.array([[2.0, 2.0]]))
    assert found["y"]["fit"]["rmse"] == 1
