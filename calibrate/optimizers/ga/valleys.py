"""Refinement of a noisy cost that may have several valleys."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from calibrate.optimizers.common import genetics
from calibrate.optimizers.common.closing import MOST_FINALISTS, select
from calibrate.optimizers.common.ensembles import clearly_better
from calibrate.optimizers.ga.distribution import Distribution
from calibrate.optimizers.ga.generations import GENERATIONS, advance
from calibrate.optimizers.ga.refinement import Refinement
from calibrate.optimizers.ga.samples import Samples
from calibrate.optimizers.problem import Estimate, OutOfBudget, Problem

_FIRST_STRETCH, _HILL_VALLEY_TESTS, _TRIAL, _COMPARISON = 0.35, 0.035, 0.07, 0.03
"""Shares of the refinement's budget (tuned). With all trials made, three tenths are left."""
_TRIAL_GENERATIONS = GENERATIONS / 4
"""Enough to near the floor of a valley from within it."""
_MOST_RIVALS = 3
"""More would leave the winner too little."""
_LEAST_TRIAL = 10
"""Points for each axis and two more. With fewer, a trial says little of a valley's depth."""
_LEAST_TEST_RUNS = 3
"""The fewest with which a t-test has any power."""
_MOST_TESTS, _SIGNIFICANCE = 12, 0.2
"""Lenient, as three runs have little power, and a missed valley costs far more than a trial."""
_TOO_FEW = 10
"""With fewer simulations an axis, steps may do more harm than good, and the start is a finalist.
With more it is not: it leans to the typical run's best, which a few runs would confirm."""
_APART = 0.2
"""A nearer string lies within the first distribution, whose surface has seen it."""
_TRIAL_WIDTH = 0.25
"""The length of a trial's typical draw, as a share of the way home: half that to the ridge."""


def refine(
    samples: Samples,
    distribution: Distribution,
    strings: Sequence[Estimate],
    rng: np.random.Generator,
) -> np.ndarray:
    """Refine `distribution`, and return finalists.

    If the budget allows, it pauses to try good `strings` that lie in other valleys, and goes on in
    the deepest. With one valley, only the hill-valley tests are lost.
    """
    problem, budget = samples.problem, samples.problem.remaining
    main, others = Refinement(samples, distribution, rng), []
    with suppress(OutOfBudget):
        if _TRIAL * budget < _LEAST_TRIAL * (problem.dimension + 2) * samples.least_runs:
            advance([main], budget, GENERATIONS)
        else:
            advance([main], int(_FIRST_STRETCH * budget), GENERATIONS / 2)
            main, *others = _best_valleys(main, strings, budget)
            main.refit()
            advance([main], problem.remaining, GENERATIONS / 2)
    main.refit()
    answers = [main.answer(), *(other.answer() for other in others)]
    if samples.is_mostly_plateau:  # elsewhere the lowest run is luck, which few runs may confirm
        answers.append(samples.lowest)
    if budget < _TOO_FEW * problem.dimension:
        answers.append(distribution.centre)
    return np.vstack([*answers, main.distribution.centre, main.promising(MOST_FINALISTS)])


def _best_valleys(main: Refinement, strings: Sequence[Estimate], budget: int) -> list[Refinement]:
    """The refinements of all valleys, that of the deepest first."""
    problem, home = main.problem, main.answer()
    rivals = other_valleys(problem, home, strings, int(_HILL_VALLEY_TESTS * budget))[:_MOST_RIVALS]
    if not rivals:
        return [main]
    # Home gets a trial too: a wide distribution follows the trend, and loses to any local minimum.
    gaps = np.linalg.norm(np.array(rivals) - home, axis=1)
    spreads = _TRIAL_WIDTH * np.array([gaps.min() / 2, *gaps]) / np.sqrt(problem.dimension)
    trials = [
        Refinement(main.samples, Distribution.around(problem, point, spread), main.rng)
        for point, spread in zip([home, *rivals], spreads, strict=True)
    ]
    advance(trials, len(trials) * int(_TRIAL * budget), _TRIAL_GENERATIONS)
    answers = np.array([trial.answer() for trial in trials])
    winner = select(problem.limited(int(_COMPARISON * budget)), answers)[0].point
    deepest = np.abs(answers - winner).sum(axis=1).argmin()
    return [trials.pop(deepest), *trials] if deepest else [main, *trials]


def other_valleys(
    problem: Problem, home: np.ndarray, strings: Sequence[Estimate], simulations: int
) -> list[np.ndarray]:
    """The good strings that cost less than the point halfway home (the hill-valley test)."""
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
        if clearly_better(problem, there, between, _SIGNIFICANCE)
    ]
    return [estimate.point for estimate in genetics.ranked(apart)]
