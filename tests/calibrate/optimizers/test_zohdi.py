import numpy as np
import pytest

from calibrate import InputError, Zohdi
from calibrate.optimizers.common.ensembles import average, error_small, mean_settled
from calibrate.optimizers.common.genetics import mate
from calibrate.optimizers.local.gradient import descend


def bowl(point, run):
    return ((point - 0.3) ** 2).sum()


def test_offspring_lie_between_neighbours_in_rank_with_a_phi_for_each_component(cube, rng):
    parents = np.repeat([[0.0], [0.2], [0.8], [1.0]], 50, axis=1)
    offspring = mate(cube(bowl, 50), parents, rng)
    assert offspring[:2].max() <= 0.2
    assert offspring[2:].min() >= 0.8
    assert len(np.unique(offspring)) == offspring.size == 200


def test_a_child_takes_one_parents_choice(cube, rng):
    problem = cube(bowl, 50)
    problem.unordered[:] = True
    assert set(mate(problem, np.repeat([[0.1], [0.9]], 50, axis=1), rng).flat) == {0.1, 0.9}


def test_a_generation_keeps_k_parents_and_adds_k_offspring_and_m_newcomers(cube, rng):
    problem = cube(bowl, 30, budget=60, deterministic=True)
    Zohdi(population=12, parents=4, valleys=0).search(problem, rng)
    first, second = (points for points, _ in problem.batches[:2])
    assert (len(first), len(second)) == (12, 8)
    pairs = np.array(sorted(first, key=lambda point: bowl(point, 0))[:4]).reshape(2, 2, 30)
    between = [
        [((pair.min(axis=0) <= point) & (point <= pair.max(axis=0))).all() for point in second]
        for pair in pairs
    ]
    assert np.argwhere(between).tolist() == [[0, 0], [0, 1], [1, 2], [1, 3]]


def test_rescaling_halves_the_box_around_the_best(cube, rng):
    problem = cube(bowl, budget=300, deterministic=True)
    Zohdi(rescale_every=3, valleys=0).search(problem, rng)
    widths = [np.ptp(points, axis=0).max() for points, _ in problem.batches]
    assert widths[2] > 0.5 >= widths[3] > 0.25 >= widths[6]


def test_parents_mate_when_every_generation_rescales(cube, rng):
    problem = cube(bowl, 30, budget=60, deterministic=True)
    Zohdi(population=12, parents=4, rescale_every=1, valleys=0).search(problem, rng)
    first, second = (points for points, _ in problem.batches[:2])
    pair = np.array(sorted(first, key=lambda point: bowl(point, 0))[:2])
    assert ((pair.min(axis=0) <= second[:2]) & (second[:2] <= pair.max(axis=0))).all()


def test_refinement_finishes_in_each_of_two_valleys(cube, rng):
    def two_valleys(point, run):
        return min(((point - 0.2) ** 2).sum(), ((point - 0.8) ** 2).sum())

    finalists = Zohdi().search(cube(two_valleys, budget=1000, deterministic=True), rng)
    assert {0.2, 0.8} <= set(finalists[:3, 0].round(5))


def test_eq_5_7_stops_at_the_first_run_that_hardly_moves_the_mean(cube):
    costs = [1.0, 2.0, 3.0, 2.05, 9.0]
    problem = cube(lambda point, run: costs[run])
    (estimate,) = average(problem, np.zeros((1, 2)), range(5), 1, mean_settled(0.01))
    assert estimate.summaries[:, 0].tolist() == costs[:4]


def test_the_standard_error_rule_gives_noisier_points_more_runs_within_its_limits(cube, rng):
    noise = rng.normal(size=200)
    problem = cube(lambda point, run: 1 + point[0] * noise[run], 1)
    estimates = average(problem, np.array([[0], [0.1], [1]]), range(200), 10, error_small(0.01))
    quiet, middling, loud = (len(estimate.summaries) for estimate in estimates)
    assert (quiet, loud) == (10, 200)
    assert 60 < middling < 140


@pytest.mark.parametrize("has_residuals", [False, True])
def test_descent_steps_over_the_jumps_of_a_jagged_cost(cube, has_residuals):
    def staircase(point, run):
        residuals = (point - 0.3).round(2)
        return residuals if has_residuals else residuals @ residuals

    problem = cube(staircase, has_residuals=has_residuals)
    (start,) = problem.evaluate(np.array([[0.9, 1.0]]), [0])
    assert descend(problem, start, [0]).point == pytest.approx([0.3, 0.3], abs=0.02)


@pytest.mark.parametrize("has_residuals", [False, True])
def test_descent_on_a_plateau_stays_put(cube, has_residuals):
    problem = cube(lambda point, run: 1.0, has_residuals=has_residuals)
    (start,) = problem.evaluate(np.array([[0.9, 0.4]]), [0])
    assert descend(problem, start, [0]) is start


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"parents": 5}, "even number"),
        ({"population": 10}, "population = 10 is not valid: give a whole number of at least 12"),
        ({"tolerance": 0}, "above 0"),
        ({"valleys": 1.5}, "whole number"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Zohdi(**settings)


def test_a_whole_number_may_be_written_with_a_decimal_point():
    assert repr(Zohdi(population=20.0, parents=np.int64(6))) == repr(Zohdi())
