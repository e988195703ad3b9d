"""Optuna's samplers, driven by ask and tell in batches."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from calibrate.optimizers.common.closing import MOST_FINALISTS, select
from calibrate.optimizers.common.genetics import first_generation, points_of, ranked
from calibrate.optimizers.common.sampling import random_points
from calibrate.optimizers.common.settings import make_whole
from calibrate.optimizers.optuna.study import CubeStudy, check_sampler, quiet
from calibrate.optimizers.problem import Estimate, Optimizer, OutOfBudget, Problem

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler

_FIRST_TRIALS = 10
"""As many as TPE draws at random before it fits anything."""
_PROPOSALS = 4
"""Few, as a sampler learns nothing within a batch."""
_TRIALS = 7
"""Times √budget: trials and their runs grow alike, to 6 runs at 2000, near the peers' best of 5."""
_IDLE_UNTIL_RANDOM, _IDLE_UNTIL_STOP = 3, 20
"""Batches in a row with only known or infeasible points, as when a discrete space runs out."""


@dataclass(frozen=True)
class Optuna(Optimizer):
    """Search with one of Optuna's samplers. All trials run on the same seeds.

    Args:
        sampler: "tpe", "cmaes", or a sampler object, of which a copy is seeded from the fit's seed.
        runs: simulations averaged in each trial. By default 2 at a budget of 200 and 6 at 2000.
        proposals: trials asked for at once. By default 4, or a generation for "cmaes".
    """

    sampler: str | BaseSampler = "tpe"
    runs: int | None = None
    proposals: int | None = None

    def __post_init__(self) -> None:
        check_sampler(self.sampler)
        make_whole(self, runs=1, proposals=1)

    def search(self, problem: Problem, rng: np.random.Generator) -> np.ndarray:
        first = first_generation(problem, _FIRST_TRIALS, rng)
        found: list[Estimate] = []
        with quiet(), suppress(OutOfBudget):
            for estimates in self._batches(problem, first, rng):
                found += estimates
        best = [each for each in ranked(found)[:MOST_FINALISTS] if each.cost < math.inf]
        if not best:
            return first
        if not problem.deterministic and problem.remaining > len(best) * len(best[0].summaries):
            # A small discrete space ran out of points. The rest of the budget can tell them apart.
            best = select(problem, points_of(best))
        return points_of(best)

    def _batches(
        self, problem: Problem, first: np.ndarray, rng: np.random.Generator
    ) -> Iterator[list[Estimate]]:
        wanted = self.runs or round(math.sqrt(problem.remaining) / _TRIALS)
        count = max(min(wanted, problem.remaining), problem.least_runs)
        generation = 4 + int(3 * math.log(problem.dimension))  # CMA-ES's default λ
        size = self.proposals or (generation if self.sampler == "cmaes" else _PROPOSALS)
        size = max(size, math.ceil(problem.batch / count))
        study = CubeStudy(problem, self.sampler, size, int(rng.integers(2**32)))
        study.remember(problem.earlier)
        study.enqueue(first)
        runs, runs_work, idle, due = problem.new_runs(count), False, 0, len(first)
        while idle < _IDLE_UNTIL_STOP:
            price, before = 1 if problem.deterministic else count, problem.remaining
            if before < price:
                return
            due = min(max(due, math.ceil(problem.batch / price)), before // price)
            if idle >= _IDLE_UNTIL_RANDOM:
                study.enqueue(random_points(problem, due, rng))
            estimates = problem.evaluate(study.ask(due), runs)
            yield estimates
            runs_work = runs_work or any(each.cost < math.inf for each in estimates)
            if runs_work:
                study.tell([each.cost for each in estimates])
            else:  # the fault may lie with a seed, and say nothing of the points
                study.tell([math.nan] * due)
                runs = problem.new_runs(count)
            idle, due = idle + 1 if problem.remaining == before else 0, size
