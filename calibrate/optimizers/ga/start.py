"""The distribution with which a refinement starts."""

from __future__ import annotations

import numpy as np

from calibrate.optimizers.common.genetics import points_of
from calibrate.optimizers.common.sampling import random_points
from calibrate.optimizers.ga.distribution import Distribution, rank_weights
from calibrate.optimizers.problem import Estimate, Problem

_FIRST_SPREAD = 0.2
"""Averaged with the spread of the best strings, since a few strings say little of it (tuned)."""
_ELITE = (2 / 3, 4)
"""The share of the better half that is used, and the fewest strings."""
_TELLING_AXES = 4
"""Each string can place the centre along about so many axes. Where they are too few, their mean is
mostly chance, and the middle of the cube is the better guess (tuned)."""
_DRAWS, _LEAST_FEASIBLE = 200, 0.1
"""With a smaller share of feasible draws, redrawing would leave many batches half empty."""
NARROWER = 0.5
"""Of the spread, around a point that is known to be good."""
_REFITS, _REFIT_RATE = 3, 0.8
"""These leave under a hundredth of the first variance."""


def first_distribution(
    problem: Problem, generations: list[list[Estimate]], rng: np.random.Generator
) -> Distribution:
    """Where the last generation's best strings lie."""
    last = next(each for each in reversed(generations) if each[0].cost < np.inf)
    elite = points_of(last[: max(int(_ELITE[0] * len(last)), _ELITE[1])])
    weights = rank_weights(len(elite))
    centre = weights @ elite
    spread = np.sqrt((weights @ (elite - centre) ** 2 + _FIRST_SPREAD**2) / 2)
    if not len(problem.starts):
        centre = 0.5 + (centre - 0.5) * min(1, _TELLING_AXES * len(elite) / problem.dimension)
    elif np.array_equal(elite[0], problem.snap(problem.starts[0])):
        centre = elite[0]
    centre = np.where(problem.unordered, elite[0], centre)
    distribution = Distribution.around(problem, centre, spread)
    return _within_constraints(problem, distribution, elite[0], rng)


def resumed_distribution(problem: Problem, rng: np.random.Generator) -> Distribution:
    """The distribution of the points nearest the last search's answer, about as it ended with."""
    answer, points = problem.starts[0], points_of(problem.earlier)
    distribution = Distribution.around(problem, answer, _FIRST_SPREAD)
    distribution = _within_constraints(problem, distribution, answer, rng)
    for _ in range(_REFITS):
        distances = np.linalg.norm(distribution.whitened(points), axis=1)
        nearest = points[distances.argsort()[: max(1, len(points) // 2)]]
        distribution = distribution.refitted(nearest, _REFIT_RATE).moved(answer)
    return distribution


def _within_constraints(
    problem: Problem, distribution: Distribution, best: np.ndarray, rng: np.random.Generator
) -> Distribution:
    """The same, or one with the feasible region's shape if that is small or thin."""
    if problem.feasible(problem.snap(distribution.draw(_DRAWS, rng))).mean() >= _LEAST_FEASIBLE:
        return distribution
    points = np.vstack([best, random_points(problem, _DRAWS, rng)])
    points = points[problem.feasible(points)]
    if len(points) <= problem.dimension:
        return distribution.moved(best)
    return distribution.moved(points.mean(axis=0)).refitted(points, 1).moved(best, NARROWER)
