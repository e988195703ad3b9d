"""The default search: Zohdi's genetic algorithm adapted to noise, then refinement."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from calibrate.core.errors import InputError
from calibrate.optimizers.common import genetics
from calibrate.optimizers.common.ensembles import average, error_small
from calibrate.optimizers.common.settings import check_fraction, make_whole
from calibrate.optimizers.ga.distribution import Distribution, rank_weights
from calibrate.optimizers.ga.polishing import polish
from calibrate.optimizers.ga.samples import Samples
from calibrate.optimizers.ga.valleys import refine
from calibrate.optimizers.problem import Estimate, Optimizer, OutOfBudget, Problem

_GENERATIONS = 5
"""How many generations the population and its ensembles are sized for."""
_POPULATIONS = (12, 300)
_USUAL_RUNS = (3, 20)
_MOST_IDLE_GENERATIONS = 20
_FIRST_SPREAD = 0.2


@dataclass(frozen=True)
class GA(Optimizer):
    """The default search: a genetic algorithm explores, and a refinement finds the minimum.

    A noisy cost is refined by an evolution strategy on a regression of all nearby runs, and a
    deterministic one by local descents with restarts. Settings left as None follow from the budget.

    Args:
        exploration: the genetic algorithm's share of the budget. It takes more while all points
            have the same cost.
        population: the points in one of its generations.
        tolerance: a point gets no more runs once its standard error is this share of its mean.
        min_runs: the fewest runs of a point, in the refinement too.
        max_runs: the most runs of a point in a generation.
    """

    exploration: float | None = None
    population: int | None = None
    tolerance: float = 0.05
    min_runs: int | None = None
    max_runs: int | None = None

    def __post_init__(self) -> None:
        if self.exploration is not None:
            check_fraction("exploration", self.exploration)
        check_fraction("tolerance", self.tolerance)
        make_whole(self, population=8, min_runs=1, max_runs=1)
        if self.min_runs and self.max_runs and self.min_runs > self.max_runs:
            raise InputError(f"min_runs is {self.min_runs}; give at most max_runs, {self.max_runs}")

    def search(self, problem: Problem, rng: np.random.Generator) -> np.ndarray:
        samples = Samples(problem, max(problem.least_runs, self.min_runs or 1))
        samples.add(problem.earlier, shared=False)
        spent_earlier = sum(len(estimate.summaries) for estimate in problem.earlier)
        budget = problem.remaining

        problem.begin("genetic algorithm")
        generations = self._evolve(samples, rng)
        if not generations:
            return genetics.first_generation(problem, _POPULATIONS[0], rng)
        strings = [string for generation in generations for string in generation]
        finalists = genetics.points_of(generations[-1])
        if any(string.cost < np.inf for string in strings):
            problem.begin("refinement")
            resumes = len(problem.starts) and 2 * spent_earlier > budget
            distribution = (
                _resumed_distribution(problem)
                if resumes
                else _elite_distribution(problem, generations)
            )
            exact = problem.deterministic
            finalists = (polish if exact else refine)(samples, distribution, strings, rng)
            if exact and not problem.deterministic and problem.remaining:  # noise showed late
                finalists = refine(
                    samples, Distribution.around(problem, finalists[0], 0.1), strings, rng
                )
        if problem.deterministic:
            return finalists
        # A guess, or an earlier answer, is a finalist, and the favourite if little was added.
        place = 0 if spent_earlier > 4 * budget else 1
        return np.insert(finalists, place, problem.starts[:1], axis=0)

    def _evolve(self, samples: Samples, rng: np.random.Generator) -> list[list[Estimate]]:
        """Each generation's better half, best first.

        Parents run again beside their offspring, on new seeds, so luck lasts one generation.
        """
        problem = samples.problem
        budget = problem.remaining
        allowance = budget * (self.exploration or min(0.4, 0.2 + 16 / max(budget, 1)))
        size, least, most = self._sizes(samples, allowance / _GENERATIONS)
        strings = genetics.first_generation(problem, size, rng)[: max(1, budget // least)]
        generations: list[list[Estimate]] = []
        spent = idle = parents = 0
        with suppress(OutOfBudget):
            while idle < _MOST_IDLE_GENERATIONS:
                before, runs = problem.remaining, problem.new_runs(most)
                estimates = average(problem, strings, runs, least, error_small(self.tolerance))
                samples.add(estimates)
                estimates = genetics.ranked(estimates)
                median = estimates[len(estimates) // 2].cost
                elite = [estimate for estimate in estimates if estimate.cost < median]
                generations.append(elite or estimates[:1])
                price = max(0, before - problem.remaining)
                spent, idle = spent + price, 0 if price else idle + 1

                # While all strings tie on a plateau, none is fit to be a parent.
                if estimates[0].cost < estimates[-1].cost:
                    parents = 2 * max(2, size // 7)
                # Without noise, descents and restarts put the rest of the share to better use.
                is_spent = spent + price / 2 >= allowance or (
                    problem.deterministic and len(generations) >= _GENERATIONS
                )
                if is_spent and (elite or (parents and 2 * spent > budget)):
                    break
                best = genetics.points_of(estimates)[:parents]
                strings = np.vstack([best, genetics.breed(problem, best, size, rng)])
                strings = strings[: max(1, problem.remaining // least)]
        return generations

    def _sizes(self, samples: Samples, simulations: float) -> tuple[int, int, int]:
        """The population and its least and most runs, for a generation of so many simulations."""
        fewest = samples.least_runs
        size = self.population or int(np.clip(simulations / fewest, *_POPULATIONS))
        most = max(fewest, self.max_runs or min(int(simulations / size), _USUAL_RUNS[1]))
        least = max(fewest, self.min_runs or min(most, _USUAL_RUNS[0]))
        return max(size, math.ceil(samples.problem.batch / least)), least, most


def _elite_distribution(problem: Problem, generations: list[list[Estimate]]) -> Distribution:
    """Where the last generation's best strings lie, widened, since a few strings say little."""
    last = next(each for each in reversed(generations) if each[0].cost < np.inf)
    elite = genetics.points_of(last[: max(4, 2 * len(last) // 3)])
    weights = rank_weights(len(elite))
    centre = weights @ elite
    spread = np.sqrt((weights @ (elite - centre) ** 2 + _FIRST_SPREAD**2) / 2)
    return Distribution.around(problem, np.where(problem.unordered, elite[0], centre), spread)


def _resumed_distribution(problem: Problem) -> Distribution:
    """The distribution of the points nearest the last search's answer, about as it ended with."""
    distribution = Distribution.around(problem, problem.starts[0], _FIRST_SPREAD)
    points = genetics.points_of(problem.earlier)
    count = max(1, len(points) // 2)
    for _ in range(3):
        nearest = points[distribution.negative_log_density(points).argsort()[:count]]
        distribution = distribution.refitted(nearest, np.full(count, 1 / count), 0.8).moved(
            problem.starts[0], 1
        )
    return distribution
