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
from calibrate.optimizers.ga.generations import GENERATIONS, advance
from calibrate.optimizers.ga.refinement import Refinement
from calibrate.optimizers.ga.samples import Samples
from calibrate.optimizers.local.descents import descend_together
from calibrate.optimizers.problem import Estimate, OutOfBudget

# Each step takes at most a share of what then remains.
_REFINEMENT, _REFINEMENT_POINTS = 0.6, 30
"""It follows the trend to a good start, and has so many points for each axis and two more. With
residuals a descent does better at once (tuned)."""
_AMPLE, _LEAST_PATIENCE = 600, 1 / 5
"""With more simulations left for each axis and two more, restarts decide the answer. A refinement
then has fewer and wider generations, down to this share, as each takes milliseconds to fit."""
_DESCENT = 0.85
"""Most descents end well before this. The rest is for one that has stalled at a kink."""
_ROUGH_POINTS = 60
"""Where the best point is in no smooth bowl, and once more if that got lower (tuned)."""
_ROUGH_EVOLUTIONS, _SMOOTH_EVOLUTIONS = 0.8, 0.15
"""Restarts go mostly to the method that did better (tuned)."""
_RESTARTS = 0.92
"""The rest lets a last descent finish what a restart found."""
_GAIN = 1e-6
"""Costs closer than this share are those of one minimum."""
_PROBES, _QUADRATIC_RISE = (1e-4, 1e-5), (50, 200)
"""In a smooth bowl, the longer step raises the cost 100 times as much as the shorter."""
_DESCENTS_AT_ONCE, _DESCENT_POINTS = 12, 250
"""Several share a batch, and its overhead, if each can still have so many points an axis."""
_SAMPLE_AN_AXIS, _LARGEST_SAMPLE = 3, 1000
"""A descent starts from the best of a random sample, at first about as costly as one step."""
_SAMPLE_GROWTH = (1.5, 0.4)
"""After a known minimum and a new one, so that about a third of the descents find a new one."""
_POPULATION = (12, 3)
"""An evolution's first: so many and so many an axis, about three times CMA-ES's default."""
_EVOLUTION_GENERATIONS = (5, 30)
"""The fewest that are worth a start, and as many as a doubled population must leave room for."""
_EVOLUTION_SPREAD, _EVOLUTION_CENTRES = 0.25, (0.3, 0.7)
"""Wide enough to cover the cube from any of these centres."""
_REMEMBERED, _VALLEYS = 50, 3
"""Enough good points for ten distinct finalists, and the genetic stage's valleys to descend in."""
_APART, _SAME = 0.1, 0.01
"""Distances beyond which strings are in other valleys, and within which minima are one."""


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
        if problem.residuals(search.best.summaries) is None:
            search.refine(_REFINEMENT, _REFINEMENT_POINTS)
        search.descend_from_best(_DESCENT)

        floor = search.best.cost
        if not search.is_in_smooth_bowl():
            search.refine_at_best(_REFINEMENT, _ROUGH_POINTS)
        # If the distribution gets lower than the descent did, the cost is too rough for descents.
        is_rough = problem.levels.all() or search.best.cost < floor - _GAIN * abs(floor)
        if is_rough:
            search.refine_at_best(_REFINEMENT, _ROUGH_POINTS)
        search.restart_evolutions(_ROUGH_EVOLUTIONS if is_rough else _SMOOTH_EVOLUTIONS)
        search.restart_descents(_RESTARTS)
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
        self._valleys = genetics.distinct_valleys(strings, _VALLEYS, _APART)
        self._sample = _SAMPLE_AN_AXIS * self.problem.dimension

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
        size = problem.dimension + 2
        patience = max(_LEAST_PATIENCE, min(1, _AMPLE * size / max(1, problem.remaining)))
        advance([refinement], min(self.share(share), most_an_axis * size), patience * GENERATIONS)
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
        has_room = np.abs(best.point - 0.5) < 0.5 - _PROBES[0]
        direction = has_room * self.rng.uniform(-1, 1, problem.dimension)
        points = best.point + np.outer(np.outer(_PROBES, [1, -1]), direction)
        rises = [each.cost - best.cost for each in problem.evaluate(points, self._runs)]
        return (
            _QUADRATIC_RISE[0] * sum(rises[2:])
            < sum(rises[:2])
            < _QUADRATIC_RISE[1] * sum(rises[2:])
        )

    def restart_evolutions(self, share: float) -> None:
        """Wide distributions with ever larger populations, which see a trend beneath ripples."""
        problem = self.problem.limited(self.share(share))
        population, before = (
            max(_POPULATION[0] + _POPULATION[1] * problem.dimension, problem.batch),
            np.inf,
        )
        while _EVOLUTION_GENERATIONS[0] * population <= problem.remaining < before:
            before = problem.remaining
            population = max(population, min(2 * population, before // _EVOLUTION_GENERATIONS[1]))
            distribution = Distribution.around(
                problem, self.rng.uniform(*_EVOLUTION_CENTRES, problem.dimension), _EVOLUTION_SPREAD
            )
            reached = genetics.ranked(evolve(problem, distribution, population, self.rng))[:1]
            self._valleys = reached + self._valleys
            self._keep(reached)

    def restart_descents(self, share: float) -> None:
        simulations, dimension = self.share(share), self.problem.dimension
        width = _DESCENTS_AT_ONCE + self.problem.batch // dimension
        width = min(width, 1 + simulations // (_DESCENT_POINTS * dimension))
        # Known points are free, so the budget alone might never end this.
        starts = itertools.islice(self._starts(), simulations // self._sample)
        problem = self.problem.limited(simulations)
        for reached in descend_together(problem, starts, width, self.best.cost):
            self._resize_sample(
                reached, most=min(_LARGEST_SAMPLE, problem.remaining // (_SAMPLE_AN_AXIS * width))
            )
            self._keep([reached])

    def _resize_sample(self, reached: Estimate, most: int) -> None:
        """While all descents lead to one point, only a denser sample can show a narrow valley."""
        is_near = np.abs(reached.point - self.best.point).max() < _SAME
        is_known = is_near or math.isclose(reached.cost, self.best.cost, rel_tol=_GAIN)
        size = int(self._sample * _SAMPLE_GROWTH[not is_known])
        self._sample = max(_SAMPLE_AN_AXIS * self.problem.dimension, min(size, most))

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
