import math

import numpy as np
import pytest

from calibrate.optimizers.common.closing import select, shares

FINALISTS = np.linspace(0, 0.9, 10)[:, None]


def noise(*key):
    return np.random.default_rng(key).normal()


@pytest.mark.parametrize("budget", [10, 11, 50, 200, 2000, 200_000])
def test_most_of_any_budget_is_left_to_search_with(budget):
    selection, validation = shares(budget, 1)
    assert validation >= 3
    assert selection + validation <= 0.3 * budget


def test_validation_has_enough_runs_for_an_ensembles_interval():
    assert shares(200, 30)[1] > 30


def test_a_favourite_as_good_as_the_rest_seldom_loses(cube):
    def upset(seed):
        problem = cube(lambda point, run: noise(seed, run, round(10 * point[0])), 1, budget=63)
        return select(problem, FINALISTS)[0].point[0] != 0

    assert sum(map(upset, range(100))) <= 20


@pytest.mark.parametrize("budget", [14, 28, 63, 1000])
def test_a_clearly_better_challenger_wins_though_seeds_shift_the_cost_far_more(cube, budget):
    def cost(point, run):
        which = round(10 * point[0])
        return 100 * noise(run) + 0.1 * noise(run, which + 1) - (which == 3)

    assert select(cube(cost, 1, budget), FINALISTS)[0].point == FINALISTS[3]


def test_ten_distinct_finalists_all_get_several_runs(cube):
    problem = cube(lambda point, run: point[0] + 0.01 * noise(run), 1, budget=63)
    ranking = select(problem, FINALISTS.repeat(2, axis=0))
    assert len(ranking) == 10
    assert min(len(estimate.summaries) for estimate in ranking) >= 2
    assert len(ranking[0].summaries) > 10


@pytest.mark.parametrize("budget", [4, 20, 63])
def test_a_favourite_that_fails_comes_last(cube, budget):
    ranking = select(cube(lambda point, run: point[0] or math.nan, 1, budget), FINALISTS)
    assert ranking[0].point == FINALISTS[1]
    assert ranking[-1].cost == math.inf


def test_without_noise_the_best_wins(cube):
    problem = cube(lambda point, run: -1e-9 * point[0], 1, deterministic=True)
    assert select(problem, FINALISTS)[0].point == FINALISTS[-1]


def test_with_nothing_to_spend_the_favourite_stands(cube):
    (only,) = select(cube(lambda point, run: -point[0], 1, budget=0), FINALISTS)
    assert only.point == FINALISTS[0]
