"""Refinement of a noisy cost that may have several valleys."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from calibrate.search import genetics
from calibrate.search.closing import MOST_FINALISTS, select
from calibrate.search.cloud import Cloud
from calibrate.search.ensembles import clearly_better
from calibrate.search.problem import Estimate, OutOfBudget, Problem
from calibrate.search.refinement import Refinement
from calibrate.search.samples import Samples

# Shares of the refinement's budget.
_FIRST_STRETCH = 0.35
_RIDGE_TESTS = 0.035
_SCOUT = 0.08
_COMPARISON = 0.03

_MOST_SCOUTS = 3
_LEAST_TEST_RUNS = 3
_MOST_TESTS = 12
_FALSE_RIDGES = 0.05
_APART = 0.2


def refine(
    samples: Samples, cloud: Cloud, strings: Sequence[Estimate], rng: np.random.Generator
) -> np.ndarray:
    """Refine `cloud`, and return finalists.

    If the budget allows, it pauses to scout good `strings` that lie beyond a ridge, and goes on in
    the deepest valley. With one valley, only the tests for ridges are lost.
    """
    problem, budget = samples.problem, samples.problem.remaining
    main, others = Refinement(samples, cloud, rng), []
    with suppress(OutOfBudget):
        if _SCOUT * budget < 12 * (problem.dimension + 2) * samples.least_runs:
            main.advance(budget)
        else:
            main.advance(int(_FIRST_STRETCH * budget), end=0.5)
            main, *others = _best_valleys(main, strings, budget)
            main.advance(problem.remaining, start=0.5)
    answers = [refinement.answer() for refinement in (main, *others)]
    return np.vstack([*answers, main.cloud.centre, main.promising(MOST_FINALISTS)])


def _best_valleys(main: Refinement, strings: Sequence[Estimate], budget: int) -> list[Refinement]:
    problem, home = main.problem, main.answer()
    valleys = [main]
    for point in _beyond_ridges(problem, home, strings, int(_RIDGE_TESTS * budget))[:_MOST_SCOUTS]:
        # Narrow enough not to spill back over the ridge.
        spread = np.linalg.norm(point - home) / (4 * np.sqrt(problem.dimension))
        scout = Refinement(main.samples, Cloud.around(problem, point, float(spread)), main.rng)
        scout.advance(int(_SCOUT * budget), start=0.25, end=0.5)
        valleys.append(scout)
    if len(valleys) > 1:
        answers = np.array([home, *(scout.answer() for scout in valleys[1:])])
        winner = select(problem.limited(int(_COMPARISON * budget)), answers)[0].point
        valleys.insert(0, valleys.pop(np.abs(answers - winner).sum(axis=1).argmin()))
    return valleys


def _beyond_ridges(
    problem: Problem, home: np.ndarray, strings: Sequence[Estimate], simulations: int
) -> list[np.ndarray]:
    """The good strings from which the way home leads uphill, best first."""
    fewest = problem.least_runs - 1 + _LEAST_TEST_RUNS
    away = [string for string in strings if np.abs(string.point - home).max() >= _APART]
    tested = genetics.distinct_valleys(away, min(_MOST_TESTS, simulations // (2 * fewest)), _APART)
    if not tested:
        return []
    points = genetics.points_of(tested)
    halfway = np.where(problem.unordered, points, (points + home) / 2)
    runs = problem.new_runs(simulations // (2 * len(points)))
    estimates = problem.evaluate(np.vstack([points, halfway]), runs)
    apart = [
        there
        for there, between in zip(estimates, estimates[len(points) :], strict=False)
        if clearly_better(problem, there, between, _FALSE_RIDGES)
    ]
    return [estimate.point for estimate in genetics.ranked(apart)]
