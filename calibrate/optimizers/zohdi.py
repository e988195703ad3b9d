"""The genetic algorithm exactly as Zohdi (2020) gives it, section 5."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from calibrate.optimizers.common import genetics
from calibrate.optimizers.common.ensembles import average, mean_settled
from calibrate.optimizers.common.settings import check_count, check_fraction, check_population
from calibrate.optimizers.local.gradient import descend
from calibrate.optimizers.problem import Estimate, Optimizer, OutOfBudget, Problem

_REFINEMENT_SHARE = 0.3
_REFINEMENT_RUNS = 5
_RESCALING = 0.5
_VALLEY_WIDTH = 0.1
_MOST_IDLE_GENERATIONS = 20


@dataclass(frozen=True)
class Zohdi(Optimizer):
    """Zohdi's genetic algorithm, then gradient refinement in the best valleys.

    A string's cost is averaged until Eq. 5.7 holds, and a parent keeps the cost it was given.
    """

    population: int = 20
    """S, the strings in a generation."""
    parents: int = 6
    """K, the best strings, which are kept and have K offspring. The other S − 2K are random."""
    tolerance: float = 0.01
    """TOL of Eq. 5.7."""
    max_runs: int = 100
    """The largest ensemble, should Eq. 5.7 not hold sooner."""
    rescale_every: int = 0
    """Restart in a box half as wide around the best string after so many generations; 0: never."""
    valleys: int = 3
    """How many distinct valleys are refined by gradient; 0: none."""

    def __post_init__(self) -> None:
        check_population(self.population, self.parents)
        check_fraction("tolerance", self.tolerance)
        check_count("max_runs", self.max_runs, 1)
        check_count("rescale_every", self.rescale_every, 0)
        check_count("valleys", self.valleys, 0)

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
        box = genetics.Box.whole(problem.dimension)
        parents: list[Estimate] = []
        found: list[Estimate] = []
        generation = idle = 0
        with suppress(OutOfBudget):
            while problem.remaining > kept_back and idle < _MOST_IDLE_GENERATIONS:
                before = problem.remaining
                newcomers = self._ensemble_compute(problem, strings)
                parents = genetics.ranked(parents + newcomers)[: self.parents]
                found += parents
                idle = idle + 1 if problem.remaining == before else 0
                generation += 1
                if self.rescale_every and generation % self.rescale_every == 0:
                    parents = parents[:1]
                    box = box.rescaled(problem, parents[0].point, _RESCALING)
                strings = genetics.breed(
                    problem, genetics.points_of(parents), box, self.population, rng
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
        # Small budgets trade runs for about ten gradients a valley.
        affordable = problem.remaining // (10 * len(valleys) * (2 * problem.dimension + 1))
        runs = problem.new_runs(max(problem.least_runs, min(_REFINEMENT_RUNS, affordable)))
        refined = []
        with suppress(OutOfBudget):
            for start in problem.evaluate(genetics.points_of(valleys), runs):
                refined.append(descend(problem, start, runs))
        return genetics.ranked(refined)
