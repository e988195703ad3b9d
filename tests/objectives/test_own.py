"""A user's own loss or objective works wherever the built-in ones do."""

from dataclasses import dataclass

import numpy as np
import pytest

import calibrate
from objectives import Loss, Match, Minimize, Objective, Series, Target, WeightedSum
from objectives.base import Observed

TIME = np.arange(12.0)
DATA = Series(TIME, 2 * TIME + np.random.default_rng(0).normal(0, 0.3, 12))


class Huber(Loss):
    floor = 0.0

    def __init__(self, delta):
        self.delta = delta

    def costs(self, rows):
        errors = np.abs(rows - self.data)
        inner = np.minimum(errors, self.delta)
        return (inner * (errors - inner / 2)) @ self.weights


@dataclass(frozen=True)
class Squares(Loss):
    def costs(self, rows):
        return (self.residuals(rows) ** 2).sum(axis=1)

    def residuals(self, rows):
        return (rows - self.data) * np.sqrt(self.weights)


class Variance(Objective):
    mean_of_costs = False
    least_runs = 2

    def summarize(self, output, params):
        return np.array([output["y"][-1]])

    def cost(self, summaries):
        return float(summaries.var())

    def describe(self):
        return {"kind": "variance"}


class OwnMatch(Objective):
    def summarize(self, output, params):
        return np.append(output["y"], [7.0, 8.0])

    def cost(self, summaries):
        assert (summaries[:, 12:].round(9) == [7, 8]).all()
        return float(((summaries[:, :12] - DATA.values) ** 2).sum(axis=1).mean())

    def observed(self):
        return (Observed("y", "y", TIME, DATA.values, slice(0, 12)),)

    def describe(self):
        return {"kind": "own match"}


def line(params, seed):
    return {"time": TIME, "y": params["a"] * TIME + np.random.default_rng(seed).normal(0, 0.1, 12)}


def summaries(objective, runs=8):
    return np.array([objective.summarize(line({"a": 2.1}, seed), {}) for seed in range(runs)])


def test_an_own_loss_is_estimated_as_the_built_in_one_is():
    own, ours = (Match({"y": DATA}, loss, weights=3) for loss in (Squares(), "sse"))
    rows = summaries(ours)
    assert own.estimate(rows) == pytest.approx(ours.estimate(rows))
    assert own.interval(rows) == pytest.approx(ours.interval(rows))
    assert own.residuals(rows) == pytest.approx(ours.residuals(rows))


def test_one_loss_can_serve_two_matches():
    loss = Huber(1)
    first, second = Match({"y": [1.0]}, loss), Match({"y": [5.0]}, loss)
    assert (first.cost(np.ones((1, 1))), second.cost(np.ones((1, 1)))) == (0, 3.5)


def test_the_description_follows_a_loss_s_options_and_code():
    edited = type("Huber", (Huber,), {"costs": lambda self, rows: 2 * Huber.costs(self, rows)})
    losses = [Huber(1e3), Huber(1e3), Huber(2e3), edited(1e3)]
    first, *others = [Match({"y": DATA}, loss).describe() for loss in losses]
    assert [other == first for other in others] == [True, False, False]


@pytest.mark.parametrize(
    ("loss", "options", "message"),
    [
        (Huber, {}, "is a class"),
        (np.subtract, {}, "objectives.Loss"),
        (type("Own", (Huber,), {"weights": [1, 2]})(1), {}, "its own 'weights'"),
        (Huber(1), {"offset": 1}, "belongs to loss = 'log'"),
        (type("Flat", (Loss,), {"costs": lambda self, rows: rows})(), {}, "one cost for each row"),
    ],
)
def test_a_loss_that_cannot_work(loss, options, message):
    with pytest.raises(ValueError, match=message):
        Match({"y": DATA}, loss, **options)


def test_a_cost_of_the_whole_ensemble_is_jackknifed():
    rows = summaries(Variance())
    assert Variance().estimate(rows)[0] == pytest.approx(rows.var(ddof=1))


def test_own_objectives_are_terms_of_sums_at_any_depth():
    terms = [(2, OwnMatch()), (3, Variance()), (4, Target("y", 20)), (5, OwnMatch())]
    total = WeightedSum([(1, WeightedSum(terms[:2])), *terms[2:]])
    rows = summaries(total)
    assert total.cost(rows) == pytest.approx(sum(w * t.cost(summaries(t)) for w, t in terms))
    estimate = sum(weight * term.estimate(summaries(term))[0] for weight, term in terms)
    cost, low, high = total.interval(rows)
    assert low < cost == pytest.approx(estimate) and cost < high
    curves = [rows[0, series.columns].tolist() for series in total.observed()]
    assert curves == 2 * [line({"a": 2.1}, 0)["y"].tolist()]
    with pytest.raises(ValueError, match="in its own way"):
        WeightedSum(terms, average="costs")


@pytest.mark.parametrize(
    "objective",
    [Match({"y": DATA}, Huber(0.5)), WeightedSum([(1, OwnMatch()), (1e-3, Minimize("y"))])],
)
def test_fits_resume_and_sweeps_run(objective, tmp_path):
    def fit():
        options = {"budget": 150, "out": tmp_path, "progress": False}
        return calibrate.fit(line, {"a": (0, 5)}, objective, **options)

    result = fit()
    low, high = result.param_intervals["a"]
    assert 1.9 < low < 2 < high < 2.1
    assert fit().params == result.params
    swept = calibrate.sweep(
        line, {"a": calibrate.Integer(1, 3)}, objective, replications=3, progress=False
    )
    assert swept.best()[0] == {"a": 2}
