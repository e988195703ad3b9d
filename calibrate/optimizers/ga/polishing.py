"""What follows the genetic algorithm when the model is deterministic: descents and restarts."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from calibrate.optimizers.common import genetics
from calibrate.optimizers.common.closing import MOST_FINALISTS
from calibrate.optimizers.common.sampling import random_points
from calibrate.optimizers.ga.distribution import Distribution
from calibrate.optimizers.ga.evolution import evolve
from calibrate.optimizers.ga.generations import advance
from calibrate.optimizers.ga.refinement import Refinement
from calibrate.optimizers.ga.samples import Samples
from calibrate.optimizers.local.descents import descend_together
from calibrate.optimizers.problem import Estimate, OutOfBudget

_DESCENTS_AT_ONCE = 6
_LARGEST_SAMPLE = 1000
_REMEMBERED = 50
_APART, _SAME = 0.1, 0.01


def polish(
    samples: Samples,
    distribution: Distribution,
    strings: Sequence[Estimate],
    rng: np.random.Generator,
) -> np.ndarray:
    """Reach the floor of the best valley, spend the rest on other valleys, and return finalists."""
    problem = samples.problem
    search = _Polishing(samples, distribution, strings, rng)
    with suppress(OutOfBudget):
        if problem.residuals(search.best.summaries) is not None:
            search.descend_from_best(0.5)
        search.refine(0.6, most_an_axis=30)
        search.descend_from_best(0.7)

        floor = search.best.cost
        if not search.is_in_smooth_bowl():
            search.refine_at_best(0.6, most_an_axis=60)
        # If the distribution gets lower than the descent did, the cost is too rough for descents.
        is_rough = problem.levels.all() or search.best.cost < floor - 1e-6 * abs(floor)
        if is_rough:
            search.refine_at_best(0.5, most_an_axis=150)
        search.restart_evolutions(0.8 if is_rough else 0.15)
        search.restart_descents(0.92)
        search.descend_from_best(1.0)
    valleys = genetics.distinct_valleys(search.found, MOST_FINALISTS, _SAME)
    return genetics.points_of(valleys + search.found[:MOST_FINALISTS])


class _Polishing:
    """The good points so far, and ways to better ones. Each takes a share of what remains."""

    def __init__(
        self,
        samples: Samples,
        distribution: Distribution,
        strings: Sequence[Estimate],
        rng: np.random.Generator,
    ) -> None:
        self.problem, self.rng, self.found = samples.problem, rng, genetics.ranked(strings)
        self._samples, self._distribution = samples, distribution
        self._runs = self.problem.new_runs(self.problem.least_runs)
        self._valleys = genetics.distinct_valleys(strings, 3, _APART)
        self._sample = 3 * self.problem.dimension

    @property
    def best(self) -> Estimate:
        return self.found[0]

    def share(self, share: float) -> int:
        """Nothing once the model has shown noise after all."""
        return int(share * self.problem.remaining) if self.problem.deterministic else 0

    def refine(self, share: float, most_an_axis: int) -> None:
        """Advance the distribution, by at most so many simulations for each axis and two more."""
        problem = self.problem
        refinement = Refinement(self._samples, self._distribution, self.rng)
        advance([refinement], min(self.share(share), most_an_axis * (problem.dimension + 2)))
        self._distribution = refinement.distribution
        for point in (self._samples.lowest, refinement.answer()):
            self._keep(problem.evaluate(point[None], self._runs))

    def refine_at_best(self, share: float, most_an_axis: int) -> None:
        self._distribution = self._distribution.moved(self.best.point)
        self.refine(share, most_an_axis)

    def descend_from_best(self, share: float) -> None:
        problem = self.problem.limited(self.share(share))
        self._keep(descend_together(problem, iter([self.best.point[None]]), 1, np.inf))

    def is_in_smooth_bowl(self) -> bool:
        """Whether ten times as far from the best point, the cost is about 100 times as much up."""
        problem, best = self.problem, self.best
        if problem.levels.any():
            return False
        has_room = np.abs(best.point - 0.5) < 0.499
        direction = has_room * self.rng.uniform(-1, 1, problem.dimension)
        points = best.point + np.array([[1e-4], [-1e-4], [1e-5], [-1e-5]]) * direction
        rises = [each.cost - best.cost for each in problem.evaluate(points, self._runs)]
        return 50 * sum(rises[2:]) < sum(rises[:2]) < 200 * sum(rises[2:])

    def restart_evolutions(self, share: float) -> None:
        """Wide distributions with ever larger populations, which see a trend beneath ripples."""
        problem = self.problem.limited(self.share(share))
        population, before = max(12 + 3 * problem.dimension, problem.batch), np.inf
        while 5 * population <= problem.remaining < before:
            before = problem.remaining
            population = max(population, min(2 * population, before // 30))
            distribution = Distribution.around(
                problem, self.rng.uniform(0.3, 0.7, problem.dimension), 0.25
            )
            reached = genetics.ranked(evolve(problem, distribution, population, self.rng))[:1]
            self._valleys = reached + self._valleys
            self._keep(reached)

    def restart_descents(self, share: float) -> None:
        simulations, dimension = self.share(share), self.problem.dimension
        width = _DESCENTS_AT_ONCE + self.problem.batch // dimension
        width = min(width, 1 + simulations // (500 * dimension))
        # Known points are free, so the budget alone might never end this.
        starts = itertools.islice(self._starts(), simulations // (4 * dimension))
        problem = self.problem.limited(simulations)
        for reached in descend_together(problem, starts, width, self.best.cost):
            self._resize_sample(
                reached, most=min(_LARGEST_SAMPLE, problem.remaining // (4 * width))
            )
            self._keep([reached])

    def _resize_sample(self, reached: Estimate, most: int) -> None:
        """While all descents lead to one point, only a denser sample can show a narrow valley."""
        is_near = np.abs(reached.point - self.best.point).max() < _SAME
        is_known = is_near or math.isclose(reached.cost, self.best.cost, rel_tol=1e-6)
        size = int(self._sample * (1.5 if is_known else 0.4))
        self._sample = max(3 * self.problem.dimension, min(size, most))

    def _starts(self) -> Iterator[np.ndarray]:
        """Sets of points, from the best of which to descend.

        After the known valleys, random points take turns with mutants of the best point, as it is
        often just one part of a fit that is wrong.
        """
        yield from genetics.points_of(self._valleys)[:, None]
        problem, rng, dimension = self.problem, self.rng, self.problem.dimension
        while True:
            strings = random_points(problem, dimension + self._sample, rng)
            yield strings[dimension:]
            mutated = rng.permutation(dimension) <= rng.integers((dimension + 1) // 2)
            yield np.where(mutated, strings[:dimension], self.best.point)

    def _keep(self, estimates: Iterable[Estimate]) -> None:
        self.found = genetics.ranked([*self.found, *estimates])[:_REMEMBERED]
