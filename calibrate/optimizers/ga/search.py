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
from calibrate.optimizers.ga.polishing import polish
from calibrate.optimizers.ga.samples import Averaging, Samples
from calibrate.optimizers.ga.start import NARROWER, first_distribution, resumed_distribution
from calibrate.optimizers.ga.valleys import refine
from calibrate.optimizers.problem import Estimate, Optimizer, OutOfBudget, Problem

_EXPLORATION = 0.2
"""The genetic stage's share of the budget (tuned)."""
_EXPLORABLE_AXES = 12
"""With more axes random strings find less, and the share falls in proportion (tuned)."""
_GENERATIONS = 5
"""How many generations the population is sized for. More only refine, which the next stage does."""
_POPULATIONS = (12, 300)
"""The least has room for Zohdi's parents, offspring and newcomers. Beyond the most, runs grow."""
_PAIRS_OF_PARENTS = 1 / 7
"""For each string, as in Zohdi's usual 6 parents among 20."""
_CONFIRMED = 0.7
"""If fewer of the parents are in the better half again, noise chose them. Chance gives 0.5."""
_LEAST_TOLERANCE_RUNS = 3
"""The standard error of two runs is too often near 0 by chance."""
_SHARE_OF_A_POINT = 1 / 24
"""The most of the budget that a tolerance may take for one point: two generations are then sure."""
_GOES_ON, _STAYS_FAVOURITE = 0.5, 4
"""If earlier searches spent so many times this budget, it goes on from their answer, or must beat
that answer clearly."""


@dataclass(frozen=True)
class GA(Optimizer):
    """The default search: a genetic algorithm explores, and a refinement finds the minimum.

    A noisy cost is refined by an evolution strategy on a regression of all nearby runs, and a
    deterministic one by local descents with restarts. Settings left as None follow from the budget.

    Args:
        exploration: the genetic algorithm's share of the budget. It takes more while all points
            have the same cost.
        population: the points in one of its generations.
        tolerance: every point is run until its standard error is at most this share of its cost.
            By default points get more runs only where noise hides the differences between them,
            which finds a better answer for the budget.
        min_runs: the fewest runs of a point.
        max_runs: the most runs of a point in the genetic stage, or to meet the tolerance.
    """

    exploration: float | None = None
    population: int | None = None
    tolerance: float | None = None
    min_runs: int | None = None
    max_runs: int | None = None

    def __post_init__(self) -> None:
        for name in ("exploration", "tolerance"):
            if getattr(self, name) is not None:
                check_fraction(name, getattr(self, name))
        make_whole(self, population=8, min_runs=1, max_runs=1)
        if self.min_runs and self.max_runs and self.min_runs > self.max_runs:
            raise InputError(f"min_runs is {self.min_runs}; give at most max_runs, {self.max_runs}")

    def search(self, problem: Problem, rng: np.random.Generator) -> np.ndarray:
        least_runs, averaging = (
            max(problem.least_runs, self.min_runs or 1),
            self._averaging(problem),
        )
        samples = Samples(problem, least_runs, averaging)
        samples.add(problem.earlier, range(len(problem.earlier)))
        earlier = sum(len(each.summaries) for each in problem.earlier) / max(1, problem.remaining)

        problem.begin("genetic algorithm")
        generations = self._evolve(samples, averaging, rng)
        if not generations:
            return genetics.first_generation(problem, _POPULATIONS[0], rng)
        strings = [string for generation in generations for string in generation]
        finalists = genetics.points_of(generations[-1])
        if any(string.cost < np.inf for string in strings):
            problem.begin("refinement")
            if len(problem.starts) and earlier > _GOES_ON:
                distribution = resumed_distribution(problem, rng)
            else:
                distribution = first_distribution(problem, generations, rng)
            exact = problem.deterministic
            finalists = (polish if exact else refine)(samples, distribution, strings, rng)
            if exact and not problem.deterministic and problem.remaining:  # noise showed late
                finalists = refine(
                    samples, distribution.moved(finalists[0], NARROWER), strings, rng
                )
        if problem.deterministic:
            return finalists
        if samples.has_rare_losses:  # the few runs of a selection would not meet them
            return finalists[:1]
        # A start is always a finalist, and the favourite if nothing has come out lower.
        is_unbeaten = any(s.cost < np.inf for s in strings) and (
            (problem.snap(problem.starts[:1]) == samples.lowest).all()
        )
        place = 0 if is_unbeaten or earlier > _STAYS_FAVOURITE else 1
        return np.insert(finalists, place, problem.starts[:1], axis=0)

    def _averaging(self, problem: Problem) -> Averaging | None:
        """How points are evaluated if there is a tolerance."""
        if self.tolerance is None:
            return None
        most = self.max_runs or int(_SHARE_OF_A_POINT * problem.remaining)
        stop = error_small(self.tolerance, math.inf if self.max_runs else most)

        def averaging(points: np.ndarray, runs: int) -> list[Estimate]:
            least = max(min(runs, most), problem.least_runs, self.min_runs or 1)
            new = problem.new_runs(max(least, most))
            return average(problem, points, new, least, stop, _LEAST_TOLERANCE_RUNS)

        return averaging

    def _evolve(
        self, samples: Samples, averaging: Averaging | None, rng: np.random.Generator
    ) -> list[list[Estimate]]:
        """Each generation's better half, best first.

        Parents run again beside their offspring, on new seeds, so luck lasts one generation. If
        they do not stay ahead, the ensembles double.
        """
        problem, budget = samples.problem, samples.problem.remaining
        share = self.exploration or _EXPLORATION * min(1, _EXPLORABLE_AXES / problem.dimension)
        allowance = share * budget + (0 if self.exploration else _POPULATIONS[0])
        simulations = max(allowance / _GENERATIONS, problem.batch)
        most = max(samples.least_runs, self.max_runs or int(simulations / _POPULATIONS[0]))
        runs = int(
            np.clip(simulations / (self.population or _POPULATIONS[1]), samples.least_runs, most)
        )
        size = self._size(problem, 0 if averaging else simulations, runs)
        strings = genetics.first_generation(problem, size, rng)
        generations: list[list[Estimate]] = []
        spent = idle = 0
        parents = strings[:0]
        with suppress(OutOfBudget):
            while idle < genetics.MOST_IDLE_GENERATIONS:
                before, strings = problem.remaining, strings[: max(1, problem.remaining // runs)]
                if averaging:
                    estimates = averaging(strings, runs)
                else:
                    estimates = problem.evaluate(strings, problem.new_runs(runs))
                samples.add(estimates, [0] * len(estimates))
                ranking = genetics.ranked(estimates)
                median = ranking[len(ranking) // 2].cost
                elite = [estimate for estimate in ranking if estimate.cost < median]
                generations.append(elite or ranking[:1])
                price = max(0, before - problem.remaining)
                spent, idle = spent + price, 0 if price else idle + 1

                # Without noise, descents and restarts put the rest of the share to better use.
                is_spent = spent + price / 2 >= allowance or (
                    problem.deterministic and len(generations) >= _GENERATIONS
                )
                if is_spent and (elite or (len(parents) and 2 * spent > budget)):
                    break
                confirmed = sum(each.cost <= median for each in estimates[: len(parents)])
                if confirmed < _CONFIRMED * len(parents) and not problem.deterministic:
                    runs = min(2 * runs, most)
                size = self._size(problem, simulations, max(runs, price / len(strings)))
                # While all strings tie on a plateau, none is fit to be a parent.
                if len(parents) or ranking[0].cost < ranking[-1].cost:
                    pairs = max(2, int(_PAIRS_OF_PARENTS * size))
                    parents = genetics.points_of(ranking)[: 2 * pairs]
                strings = np.vstack([parents, genetics.breed(problem, parents, size, rng)])
        return generations

    def _size(self, problem: Problem, simulations: float, runs: float) -> int:
        """The population of a generation of so many simulations."""
        size = self.population or int(np.clip(simulations / runs, *_POPULATIONS))
        return max(size, math.ceil(problem.batch / runs))
