import numpy as np
import pytest
from scipy import stats

from objectives import Balance, Limit, Match, Minimize, Target, WeightedSum

CURVE = np.array([2.0, 10, 40, 15, 3])


def ensembles(draw, runs, count):
    return draw(np.random.default_rng(0), (count, runs))


def counts(rng, shape):
    return rng.poisson(CURVE, (*shape, 5)).astype(float)


def normal(mean):
    return lambda rng, shape: rng.normal(mean, 1, (*shape, np.size(mean)))


@pytest.mark.parametrize(
    ("objective", "draw", "mean"),
    [
        (Target("a", 0.5, average="outputs"), normal(0), [0]),
        (Match({"y": CURVE + 1}), counts, CURVE),
        (Match({"y": CURVE + 1}, "poisson"), counts, CURVE),
        (Match({"y": CURVE + 1}, "sqrt"), counts, CURVE),
        (Match({"y": CURVE + 1}, "log"), counts, CURVE),
    ],
)
def test_the_estimate_has_none_of_the_bias_of_a_small_ensemble(objective, draw, mean):
    truth = objective.cost(np.array([mean], dtype=float))
    samples = ensembles(draw, 6, 2000)
    plain = np.mean([objective.cost(each) for each in samples])
    estimates, errors = np.transpose([objective.estimate(each) for each in samples])
    assert abs(estimates.mean() - truth) < 0.15 * (plain - truth)
    assert 0.8 < np.sqrt(np.mean(errors**2)) / estimates.std() < 2.5


def test_the_squared_error_loses_exactly_the_variance_of_the_mean():
    objective, runs = Match({"y": CURVE}), ensembles(counts, 4, 1)[0]
    expected = objective.cost(runs) - runs.var(axis=0, ddof=1).sum() / 4
    assert objective.estimate(runs)[0] == pytest.approx(expected)


def test_one_surviving_run_does_not_fake_a_good_likelihood():
    objective = Match({"y": CURVE}, "poisson")
    runs = np.vstack([np.zeros((7, 5)), CURVE])
    assert objective.estimate(runs)[0] > objective.cost(CURVE[None]) + 20


@pytest.mark.parametrize("runs", [8, 60])
@pytest.mark.parametrize(
    ("objective", "draw", "truth"),
    [
        (Target("a", 0), normal(0), 1),
        (Minimize("a"), lambda rng, shape: rng.lognormal(size=(*shape, 1)), np.exp(0.5)),
        (Target("a", 0, average="outputs"), normal(0.3), 0.09),
        (Balance("a", "b", average="outputs"), normal([20, 20]), 0),
        (Limit("a", 2), normal(0), stats.norm.pdf(2) - 2 * stats.norm.sf(2)),
        (Match({"y": CURVE}), counts, 0),
        (Match({"y": CURVE}, "mae"), counts, 0),
        (WeightedSum([(1, Target("a", 0)), (2, Match({"b": [1]}))]), normal([0, 0]), 3),
    ],
)
def test_intervals_hold_the_true_cost(objective, draw, truth, runs):
    cost, low, high = np.transpose([objective.interval(e) for e in ensembles(draw, runs, 100)])
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9
    assert ((objective.floor <= low) & (low <= cost) & (cost <= high)).all()


def test_the_interval_is_not_much_wider_than_students():
    costs = ensembles(normal(0), 200, 1)[0]
    _, low, high = Minimize("a").interval(costs)
    assert high - low < 1.25 * 2 * 1.97 * stats.sem(costs[:, 0])


def test_equal_costs_give_the_clopper_pearson_bound():
    cost, low, high = Balance("a", "b").interval(np.ones((20, 2)))
    assert (cost, low) == (0, 0)
    assert high == pytest.approx(stats.binomtest(0, 20).proportion_ci().high, rel=0.1)


def test_intervals_repeat():
    runs = ensembles(counts, 10, 1)[0]
    assert Match({"y": CURVE}).interval(runs) == Match({"y": CURVE}).interval(runs)
