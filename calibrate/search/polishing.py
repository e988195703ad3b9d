"""What follows the genetic algorithm when the model is deterministic: descents and restarts."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from calibrate.search import genetics
from calibrate.search.closing import MOST_FINALISTS
from calibrate.search.cloud import Cloud
from calibrate.search.evolution import evolve
from calibrate.search.problem import Estimate, OutOfBudget, Problem
from calibrate.search.descents import descend_together
from calibrate.search.refinement import Refinement
from calibrate.search.samples import Samples

_LAST_DESCENT = 0.1
"""The share of the budget kept for the best point, whose descent a restart may have cut short."""
_MOST_IDLE_RESTARTS = 3
_APART = 0.1


def polish(
    samples: Samples, cloud: Cloud, strings: Sequence[Estimate], rng: np.random.Generator
) -> np.ndarray:
    """Reach the floor of the best valley, spend the rest on other valleys, and return finalists."""
    problem = samples.problem
    search = _Polishing(problem, strings, rng)
    with suppress(OutOfBudget):
        if search.has_residuals:
            search.descend_from_best(problem.remaining // 3)
        refinement = Refinement(samples, cloud, rng)
        refinement.advance(min(int(0.6 * problem.remaining), 30 * (problem.dimension + 2)))
        search.consider(np.vstack([refinement.answer(), refinement.promising(3)]))
        search.descend_from_best(
            max(problem.remaining // 3, min(problem.remaining, 500 * problem.dimension))
        )
        search.restart(refinement.cloud)
        search.descend_from_best(problem.remaining)
    valleys = genetics.distinct_valleys(search.found, MOST_FINALISTS, _APART / 10)
    return genetics.points_of(valleys + search.found[:MOST_FINALISTS])


class _Polishing:
    """The good points so far, best first, and the ways to better ones."""

    def __init__(
        self, problem: Problem, strings: Sequence[Estimate], rng: np.random.Generator
    ) -> None:
        self.problem, self.rng, self.found = problem, rng, genetics.ranked(strings)
        self.has_residuals = problem.residuals(self.found[0].summaries) is not None
        self._runs = problem.new_runs(problem.least_runs)
        self._starts = self._other_starts(genetics.distinct_valleys(strings, 3, _APART))

    def consider(self, points: np.ndarray) -> None:
        self._keep(self.problem.evaluate(points, self._runs))

    def descend_from_best(self, simulations: int) -> None:
        self._descend(self.problem.limited(simulations), iter([self.found[0].point[None]]), 1)

    def restart(self, cloud: Cloud) -> None:
        """Alternate ever larger evolutions, for rough costs, with descents from new starts."""
        problem = self.problem.limited(int((1 - _LAST_DESCENT) * self.problem.remaining))
        dimension, idle = problem.dimension, 0
        population = max(12 + 3 * dimension, problem.batch)
        while problem.deterministic and problem.remaining and idle < _MOST_IDLE_RESTARTS:
            before, best = problem.remaining, self.found[0]
            allowance = max(int(_EVOLUTION * before), min(before, 20 * population))
            self._keep(evolve(problem.limited(allowance), cloud, population, self.rng))
            if self.found[0] is not best:
                self.descend_from_best(problem.remaining // 4)

            allowance = max(2 * (before - problem.remaining), problem.remaining // 3)
            width = min(_WIDTH + problem.batch // dimension, 1 + allowance // (300 * dimension))
            starts = itertools.islice(self._starts, allowance)
            self._descend(problem.limited(allowance), starts, width)

            idle += problem.remaining == before
            population = max(population, min(2 * population, problem.remaining // 60))
            cloud = Cloud.around(problem, self.rng.uniform(0.3, 0.7, dimension), 0.25)

    def _descend(self, problem: Problem, starts: Iterator[np.ndarray], width: int) -> None:
        for estimate in descend_together(problem, starts, width, self.found[0].cost):
            self._keep([estimate])

    def _other_starts(self, valleys: Sequence[Estimate]) -> Iterator[np.ndarray]:
        """Sets of points, from the best of which to descend.

        Random points take turns with mutants of the best: often just a part of a fit is wrong.
        """
        yield from genetics.points_of(valleys)[:, None]
        dimension = self.problem.dimension
        whole = genetics.Box.whole(dimension)
        while True:
            yield genetics.random_strings(self.problem, whole, _SCREEN * dimension, self.rng)
            strings = genetics.random_strings(
                self.problem, whole, _MSCREEN * dimension or 1, self.rng
            )
            mutated = self.rng.permutation(dimension) <= self.rng.integers((dimension + 1) // 2)
            yield np.where(mutated, strings, self.found[0].point)

    def _keep(self, estimates: Iterable[Estimate]) -> None:
        self.found = genetics.ranked([*self.found, *estimates])[:_REMEMBERED]


_EVOLUTION = 0.15
_WIDTH = 4
_SCREEN = 3
_MSCREEN = 1
_REMEMBERED = 100
