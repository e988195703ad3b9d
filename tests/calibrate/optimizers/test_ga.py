import math
import zlib

import numpy as np
import pytest

import calibrate
import objectives
from calibrate import GA, Choice, InputError, Integer
from calibrate.optimizers.ga.samples import Samples


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    monkeypatch.setattr("calibrate.kinds.fit.report.page.render", lambda result: "")


def own_noise(x, seed, size=None):
    """Noise that shared seeds do not cancel."""
    return np.random.default_rng([seed, zlib.crc32(repr(x).encode())]).normal(size=size)


def bowl(x):
    return ((x - 0.3) ** 2).sum()


def fit(model, dimension, budget, objective=None, **options):
    """Fit model(x, seed) on the unit cube, and return the best x."""
    result = calibrate.fit(
        lambda params, seed: model(np.array(list(params.values())), seed),
        {f"x{axis}": (0, 1) for axis in range(dimension)},
        objective,
        budget=budget,
        progress=False,
        **options,
    )
    return np.array(list(result.params.values()))


@pytest.mark.parametrize(
    ("dimension", "budget", "at_most"),
    [(1, 50, 0.01), (4, 200, 0.015), (4, 2000, 0.001), (15, 2000, 0.01), (2, 20_000, 1e-4)],
)
def test_the_answer_is_far_finer_than_the_noise(dimension, budget, at_most):
    def model(x, seed):
        return bowl(x) + 0.05 * own_noise(x, seed)

    seeds = range(9 if budget <= 200 else 1)
    assert np.median([bowl(fit(model, dimension, budget, seed=s)) for s in seeds]) < at_most


def test_noise_that_shared_seeds_cancel_costs_nothing():
    def model(x, seed):
        return math.sqrt(bowl(x)) + 100 * np.random.default_rng(seed).normal()

    assert np.median([bowl(fit(model, 3, 600, seed=seed)) for seed in range(5)]) < 1e-7


def test_it_minimises_the_mean_and_not_the_typical_run():
    def model(x, seed):
        return (x[0] - (0.9 if seed % 4 == 0 else 0.1)) ** 2 + 0.01 * own_noise(x, seed)

    answers = [fit(model, 1, 500, seed=seed)[0] for seed in range(36)]
    assert np.mean(answers) == pytest.approx(0.3, abs=0.05)


def test_it_averages_over_seeds_that_each_have_a_minimum_of_their_own():
    """A typical seed's minimum is at 0.3, and that of the mean at 0.3 + 0.6 × 0.45 / 1.3."""

    def model(x, seed):
        is_unusual = np.random.default_rng(seed).random() < 0.15
        return (3 * bowl(x - 0.6) if is_unusual else bowl(x)) + 0.01 * own_noise(x, seed)

    misses = [np.abs(fit(model, 3, 1000, seed=seed) - 0.508).max() for seed in range(12)]
    assert np.median(misses) < 0.08


def test_wild_runs_on_both_sides_do_not_blur_the_others():
    def model(x, seed):
        chance, one, other = own_noise(x, seed, 3)
        return 100 * bowl(x) + (chance > 0.84) * one / other

    assert max(bowl(fit(model, 5, 2000, seed=seed)) for seed in range(6)) < 1e-9


def test_too_few_runs_for_the_axes_do_no_harm():
    def cost(x):
        return ((x - 0.45) ** 2).sum() + 2 * (np.diff(x) ** 2).sum()

    def model(x, seed):
        return cost(x) + 0.1 * own_noise(x, seed)

    assert np.median([cost(fit(model, 80, 150, seed=seed)) for seed in range(5)]) < 1


def test_rare_ruin_counts_though_common_random_numbers_hide_it():
    """The typical run is best at 0.2, and the mean at 0.6."""

    def model(x, seed):
        chance, level = np.random.default_rng(seed).random(2)
        return (x[0] - 0.2) ** 2 + 0.01 * level + 4 * (chance < 0.2 * (1 - x[0]))

    assert 0.4 < np.mean([fit(model, 1, 1000, seed=seed)[0] for seed in range(24)]) < 0.8


@pytest.mark.parametrize(
    ("weights", "width"),
    [([9] * 10, 100), ([1, 2, 4, 1, 3, 0.5], 1000)],
    ids=["at 3% of the range", "at 0.1% of the range"],
)
def test_a_minimum_near_the_low_end_of_wide_ranges(weights, width):
    def model(x, seed):
        sizes = 0.01 + width * x
        return (weights / sizes + np.random.default_rng(seed).exponential(sizes)).sum()

    answers = 0.01 + width * np.array([fit(model, len(weights), 1000, seed=s) for s in range(7)])
    costs = (weights / answers + answers).sum(axis=1)
    assert np.median(costs) < 1.03 * 2 * np.sqrt(weights).sum()


def test_the_slope_of_a_pole_does_not_pass_for_noise(cube, rng):
    samples = Samples(cube(lambda x, run: np.log(x).sum() + run), 1, None)
    for _ in range(80):
        samples.evaluate([10 ** rng.uniform(-6, 0, (4, 2))], 1, None)
    assert len(samples.nuggets) == 10
    assert max(samples.nuggets) < 0.25  # a tenth of the way to the bound, on two axes


def test_noise_that_fades_with_the_cost_does_not_stop_the_search():
    assert bowl(fit(lambda x, seed: bowl(x) * np.exp(0.5 * own_noise(x, seed)), 4, 1000)) < 1e-5


def test_forty_parameters():
    assert bowl(fit(lambda x, seed: bowl(x) + 0.05 * own_noise(x, seed), 40, 1000)) < 0.1


@pytest.mark.parametrize(("optimizer", "budget"), [("ga", 200), ("gp", 50)])
def test_a_huge_penalty_is_no_worse_than_infinity(optimizer, budget):
    def miss(penalty, seed):
        def model(x, seed):
            return penalty if x[0] > 0.4 else bowl(x) + 0.002 * own_noise(x, seed)

        return bowl(fit(model, 2, budget, optimizer=optimizer, seed=seed))

    finite, infinite = (np.median([miss(p, seed) for seed in range(3)]) for p in (1e30, math.inf))
    assert finite < max(2 * infinite, 1e-4)


@pytest.mark.parametrize("noise", [0, 0.002])
@pytest.mark.parametrize("unit", [1e-200, 1e160])
def test_the_costs_unit_changes_nothing(unit, noise):
    assert bowl(fit(lambda x, s: unit * (1 + bowl(x) + noise * own_noise(x, s)), 2, 200)) < 1e-3


@pytest.mark.parametrize("optimizer", ["ga", "zohdi"])
def test_a_sliver_is_searched(optimizer):
    sliver = {"constraints": "abs(x0 + x1 + x2 - 0.9) < 1e-6", "optimizer": optimizer}
    start = {"x0": 0.7, "x1": 0.1, "x2": 0.1}
    assert bowl(fit(lambda x, seed: bowl(x), 3, 200, start=start, **sliver)) < 0.01


def searched(noise, optimizer, budget):
    """The result, and the last trial of each point before the closing stages."""
    result = calibrate.fit(
        lambda p, seed: 1 + (p["x"] - 0.3) ** 2 + noise * own_noise(p, seed),
        {"x": (0, 1)},
        optimizer=optimizer,
        budget=budget,
    )
    rows = result.trials.latest()
    return result, rows[np.isin(result.trials.stage[rows], ["genetic algorithm", "refinement"])]


def test_a_tolerance_holds_or_is_reported():
    result, rows = searched(0.1, GA(tolerance=0.03), 2000)
    assert np.mean(result.trials.error[rows] <= 0.03 * result.trials.cost[rows]) > 0.95
    assert not any("tolerance" in warning for warning in result.warnings)
    result, _ = searched(0.1, GA(tolerance=0.001), 500)
    assert any("above tolerance = 0.001" in warning for warning in result.warnings)


def test_by_default_ensembles_grow_with_the_noise():
    def mean_runs(noise):
        result, rows = searched(noise, GA(), 2000)
        return result.trials.runs[rows].mean()

    assert mean_runs(1.0) > 1.3 * mean_runs(1e-5)


def test_a_wide_batch_holds_many_seeds(cube, rng):
    problem = cube(lambda x, run: bowl(x) + 0.1 * own_noise(x, run), budget=500)
    problem.batch = 128
    GA().search(problem, rng)
    assert min(runs.size for _, runs in problem.batches) >= 120
    assert len(np.unique(problem.batches[-1][1])) >= 20


def test_wide_batches_still_follow_fading_noise():
    def model(x, seed):
        return bowl(x) * np.exp(0.5 * own_noise(x, seed))

    assert np.median([bowl(fit(model, 8, 2000, batch=128, seed=s)) for s in range(5)]) < 5e-8


def test_idle_workers_are_told_of_once(monkeypatch, capsys):
    monkeypatch.setattr("calibrate.workers.pool.InProcess.size", 64)
    for batch, times in ((1, 1), (64, 0)):
        calibrate.fit(lambda p, seed: own_noise(p, seed), {"x": (0, 1)}, budget=300, batch=batch)
        assert capsys.readouterr().err.count("batch=64") == times


def test_lucky_runs_in_a_wild_region_do_not_win():
    def model(x, seed):
        return bowl(x) + (2.0 if x[0] > 0.7 else 0.02) * own_noise(x, seed)

    assert bowl(fit(model, 2, 1000)) < 0.01


def test_parents_run_again_on_the_seeds_of_their_rivals(cube, rng):
    problem = cube(lambda x, run: bowl(x), budget=200)
    GA().search(problem, rng)
    (first, first_runs), (second, second_runs) = problem.batches[:2]
    assert (second[:4] == sorted(first, key=bowl)[:4]).all()
    assert not set(first_runs.flat) & set(second_runs.flat)


def test_the_users_runs_and_batch_are_honoured(cube, rng):
    problem = cube(lambda x, run: bowl(x) + own_noise(x, run), budget=1000)
    problem.batch = 64
    GA(min_runs=4).search(problem, rng)
    assert min(runs.shape[1] for _, runs in problem.batches) >= 4
    assert np.median([runs.size for _, runs in problem.batches]) >= 64


def test_it_leaves_a_plateau():
    def model(x, seed):
        chance = max(0.0, 0.9 - 9 * bowl(x))
        return 1 - np.random.default_rng(seed).binomial(20, chance) / 20

    assert bowl(fit(model, 5, 600)) < 0.005


def test_a_narrow_deep_valley_beats_a_broad_one():
    def model(x, seed):
        return min(bowl(x), 25 * ((x - 0.85) ** 2).sum() - 0.3) + 0.05 * own_noise(x, seed)

    assert fit(model, 2, 2000) == pytest.approx([0.85, 0.85], abs=0.02)


def test_an_optimum_beside_a_failing_region_and_on_a_bound():
    def model(x, seed):
        return math.nan if x[0] < 0.4 else x.sum() + 0.02 * own_noise(x, seed)

    assert fit(model, 2, 600) == pytest.approx([0.4, 0], abs=0.03)


def test_a_series_is_fitted_through_its_residuals():
    time = np.linspace(0, 1, 20)

    def curve(x):
        return x[0] + x[1] * np.sin(6 * time) + np.exp(-10 * x[2] * time)

    def model(x, seed):
        return {"y": curve(x) + 0.3 * own_noise(x, seed, 20)}

    data = curve(np.full(3, 0.3))
    match = objectives.Match({"y": data})
    assert ((curve(fit(model, 3, 400, match)) - data) ** 2).sum() < 0.03  # One run adds 1.8.


def test_a_cost_of_the_mean_is_not_taken_for_the_mean_of_costs():
    def model(x, seed):
        return {"a": np.random.default_rng(seed).exponential(2 * x[0] + 0.01), "b": 0.61}

    balance = objectives.Balance("a", "b", average="outputs")
    assert fit(model, 1, 2000, balance)[0] == pytest.approx(0.3, abs=0.05)


def test_choices_and_integers_are_found_through_noise():
    def model(params, seed):
        miss = (params["kind"] != "d") + abs(params["n"] - 17) / 4 + (params["x"] - 0.3) ** 2
        return miss + 0.2 * own_noise(params, seed)

    space = {"kind": Choice(list("abcde")), "n": Integer(1, 40), "x": (0, 1)}
    params = calibrate.fit(model, space, budget=800, progress=False).params
    assert (params["kind"], params["n"]) == ("d", 17)


def test_a_deterministic_sum_of_squares_is_polished():
    time = np.linspace(0, 5, 30)

    def curve(x):
        return 10 * x[0] * np.exp(-x[1] * time) + 10 * x[2] * np.exp(-5 * x[3] * time - 1)

    data = curve(np.full(4, 0.3))
    answer = fit(lambda x, seed: ((curve(x) - data) ** 2).sum(), 4, 2000)
    assert curve(answer) == pytest.approx(data, abs=1e-7)


def test_a_deterministic_cost_with_kinks_is_polished():
    assert fit(lambda x, seed: np.abs(x - 0.3).max(), 4, 1500) == pytest.approx([0.3] * 4, abs=1e-5)


def test_restarts_find_the_lowest_of_many_deterministic_valleys():
    def rastrigin(x, seed):
        return 100 * bowl(x) + 10 * (1 - np.cos(20 * np.pi * (x - 0.3))).sum()

    assert bowl(fit(rastrigin, 3, 4000)) < 1e-10


@pytest.mark.parametrize("more", [30, 600])
def test_a_larger_budget_builds_on_the_last(tmp_path, more):
    def model(x, seed):
        return bowl(x) + 0.05 * own_noise(x, seed)

    fit(model, 8, 1000, out=tmp_path / "run")
    assert bowl(fit(model, 8, 1000 + more, out=tmp_path / "run")) < 0.006


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"exploration": 1}, "below 1"),
        ({"population": 3}, "at least 8"),
        ({"min_runs": 5, "max_runs": 2}, "at most max_runs"),
        ({"tolerance": "tight"}, "give a number"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        GA(**settings)
