"""The genetic algorithm exactly as Zohdi (2020) gives it, section 5."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from calibrate.core.errors import InputError
from calibrate.optimizers.common import genetics
from calibrate.optimizers.common.box import Box
from calibrate.optimizers.common.ensembles import average, mean_settled
from calibrate.optimizers.common.settings import check_fraction, make_whole
from calibrate.optimizers.local.gradient import descend
from calibrate.optimizers.problem import Estimate, Optimizer, OutOfBudget, Problem

# The paper gives no values for these.
_REFINEMENT_SHARE = 0.3
"""Most of the budget stays with the genetic algorithm, which is the paper's subject."""
_REFINEMENT_RUNS, _GRADIENTS = 5, 10
"""About what Eq. 5.7 gives a string; fewer if a valley would else not get so many gradients."""
_RESCALING = 0.5
"""Of each side, as is usual for trust regions."""
_VALLEY_WIDTH = 0.1
"""Twice the widest difference of the refinement, so that two descents start apart."""


@dataclass(frozen=True)
class Zohdi(Optimizer):
    """Zohdi's genetic algorithm, then gradient refinement in the best valleys.

    A string is a set of parameters. Its cost is averaged over runs until Eq. 5.7 of Zohdi (2020)
    holds, and a parent keeps the cost that it was given.

    Args:
        population: S, the strings in a generation.
        parents: K, an even number. The K best strings are kept and have K offspring; the other
            S − 2K are random.
        tolerance: TOL of Eq. 5.7: averaging stops when a run moves the mean by less than this
            share of it.
        max_runs: the most runs of one string, should Eq. 5.7 not hold sooner.
        rescale_every: after so many generations, draw the random strings from a box half as wide
            around the best one; 0 for never.
        valleys: how many distinct local minima are refined by gradient; 0 for none.
    """

    population: int = 20
    parents: int = 6
    tolerance: float = 0.01
    max_runs: int = 100
    rescale_every: int = 0
    valleys: int = 3

    def __post_init__(self) -> None:
        make_whole(self, parents=2, max_runs=1, rescale_every=0, valleys=0)
        if self.parents % 2:
            raise InputError(
                f"parents = {self.parents}, but they mate in pairs: give an even number"
            )
        make_whole(self, population=2 * self.parents)
        check_fraction("tolerance", self.tolerance)

    def search(self, problem: Problem, rng: np.random.Generator) -> np.ndarray:
        strings = genetics.first_generation(problem, self.population, rng)
        problem.begin("genetic algorithm")
        found = self._evolve(problem, strings, rng)
        if not found:
            return strings
        refined = self._refine(problem, found)
        return genetics.points_of(refined + found[: self.population])

    def _evolve(
        self, problem: Problem, strings: np.ndarray, rng: np.random.Generator
    ) -> list[Estimate]:
        """Steps 2 to 6. Returns every string that was ever a parent, best first."""
        refines = self.valleys and not problem.levels.all()
        kept_back = _REFINEMENT_SHARE * problem.remaining if refines else 0
        box = Box.whole(problem.dimension)
        parents: list[Estimate] = []
        found: list[Estimate] = []
        generation = idle = 0
        with suppress(OutOfBudget):
            while problem.remaining > kept_back and idle < genetics.MOST_IDLE_GENERATIONS:
                before = problem.remaining
                newcomers = self._ensemble_compute(problem, strings)
                parents = genetics.ranked(parents + newcomers)[: self.parents]
                found += parents
                idle = idle + 1 if problem.remaining == before else 0
                generation += 1
                if self.rescale_every and generation % self.rescale_every == 0:
                    box = box.rescaled(problem, parents[0].point, _RESCALING)
                strings = genetics.breed(
                    problem, genetics.points_of(parents), self.population, rng, box
                )
        return genetics.ranked(found)

    def _ensemble_compute(self, problem: Problem, strings: np.ndarray) -> list[Estimate]:
        runs = problem.new_runs(max(self.max_runs, problem.least_runs))
        return average(problem, strings, runs, problem.least_runs, mean_settled(self.tolerance))

    def _refine(self, problem: Problem, found: list[Estimate]) -> list[Estimate]:
        """Descend in each valley, the best first, all on the same runs."""
        valleys = genetics.distinct_valleys(found, self.valleys, _VALLEY_WIDTH)
        if not valleys or problem.levels.all():
            return []
        problem.begin("gradient refinement")
        affordable = problem.remaining // (_GRADIENTS * len(valleys) * (2 * problem.dimension + 1))
        runs = problem.new_runs(max(problem.least_runs, min(_REFINEMENT_RUNS, affordable)))
        refined = []
        with suppress(OutOfBudget):
            for start in problem.evaluate(genetics.points_of(valleys), runs):
                refined.append(descend(problem, start, runs))
        return genetics.ranked(refined)
