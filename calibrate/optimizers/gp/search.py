"""Bayesian optimisation in a trust region, for budgets of a few hundred simulations."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from calibrate.optimizers.common.genetics import (
    distinct_valleys,
    first_generation,
    points_of,
)
from calibrate.optimizers.common.sampling import random_points
from calibrate.optimizers.common.settings import make_whole
from calibrate.optimizers.gp.evidence import Evidence
from calibrate.optimizers.gp.trust_region import TrustRegion
from calibrate.optimizers.problem import Estimate, Optimizer, OutOfBudget, Problem

_POINTS = 400
"""A noisy model is run at about this many points; more budget buys more runs at each."""
_DESIGN_SHARE, _LEAST_DESIGN = 0.2, 4
"""For random points, as in the default search; but enough of them to show a gradient."""
_OTHER_FINALISTS, _APART = 6, 0.1
"""Good points this far apart fill the field of ten beside the descents' answers."""
_ROWS_AN_AXIS, _EXACT_ROWS, _NOISY_ROWS = 6, 20, 60
"""The fewest in a fit. Far points average noise away, but blur an exact cost's detail (tuned)."""
_IDLE_BATCHES = 3
"""Batches in a row without a new simulation, after which there is nothing left to try."""


@dataclass(frozen=True)
class GP(Optimizer):
    """Bayesian optimisation, for noisy models and budgets of a few hundred simulations.

    It fits a Gaussian process in a trust region around the best point, proposes by Thompson
    sampling, and answers where the predicted cost is least.

    Args:
        proposals: distinct points in a batch, run on common random numbers (shared seeds).
        runs: simulations averaged at each point. By default one for each 400 of budget.
        memory: the most points in one fit, which bounds the time that a batch takes to propose.
    """

    proposals: int = 8
    runs: int | None = None
    memory: int = 200

    def __post_init__(self) -> None:
        make_whole(self, proposals=1, runs=1, memory=10)

    def search(self, problem: Problem, rng: np.random.Generator) -> np.ndarray:
        wanted = self.runs or round(problem.remaining / _POINTS)
        runs = max(min(wanted, problem.remaining), problem.least_runs)
        size = max(min(int(_DESIGN_SHARE * problem.remaining / runs), self.memory), _LEAST_DESIGN)
        first = design = first_generation(problem, max(size, math.ceil(problem.batch / runs)), rng)
        answers: list[np.ndarray] = []
        seen: list[Estimate] = []
        earlier, before = problem.earlier, math.inf
        # A descent that has converged leaves the rest of the budget to another, from a new design.
        while 0 < problem.remaining < before:
            evidence, before = Evidence(problem, runs), problem.remaining
            evidence.add(earlier, shared_seeds=False)
            answers += self._descend(problem, evidence, design, rng)
            seen += evidence.estimates
            earlier, design = (), random_points(problem, size, rng)
        others = list(points_of(distinct_valleys(seen, _OTHER_FINALISTS, _APART)))
        # Without noise the best point seen is known exactly, and no model's guess may displace it.
        finalists = others[:1] + answers + others[1:] if problem.deterministic else answers + others
        return np.array(finalists) if finalists else first

    def _descend(
        self, problem: Problem, evidence: Evidence, design: np.ndarray, rng: np.random.Generator
    ) -> list[np.ndarray]:
        """The point of least mean, then the best evaluated one; none if all was flat."""
        from calibrate.optimizers.gp.surrogate import Surrogate

        answers: list[np.ndarray] = []
        with suppress(OutOfBudget):
            if not self._run_design(problem, evidence, design, rng):
                return answers
            surrogate = Surrogate(problem)
            region = TrustRegion(problem, evidence.points[evidence.costs.argmin()])
            idle = 0
            while not region.collapsed and idle < _IDLE_BATCHES:
                rows = self._nearest(problem, evidence, region)
                surrogate.fit(evidence.points[rows], evidence.groups[rows], evidence.targets(rows))
                known = evidence.points[rows[evidence.costs[rows] < math.inf]]
                region.follow(surrogate, known, rng)
                answers = [region.centre, *(surrogate.ranked(known)[:1] if len(known) else ())]
                count, before = self._batch(problem, evidence), problem.remaining
                candidates = evidence.informative(region.candidates(count, rng))
                if len(candidates):
                    evidence.evaluate(surrogate.propose(candidates, count, rng))
                idle = idle + 1 if problem.remaining == before else 0
        return answers

    def _run_design(
        self, problem: Problem, evidence: Evidence, points: np.ndarray, rng: np.random.Generator
    ) -> bool:
        """Evaluate `points`, then random ones until there is a slope to follow."""
        idle = 0
        while idle < _IDLE_BATCHES:
            before = problem.remaining
            evidence.evaluate(points)
            if evidence.has_slope:
                return True
            idle = idle + 1 if problem.remaining == before else 0
            points = random_points(problem, self._batch(problem, evidence), rng)
        return False

    def _batch(self, problem: Problem, evidence: Evidence) -> int:
        return max(self.proposals, math.ceil(problem.batch / evidence.price))

    def _nearest(self, problem: Problem, evidence: Evidence, region: TrustRegion) -> np.ndarray:
        """The rows within twice the region's radius: more if they are few, at most `memory`."""
        distances = region.distance(evidence.points)
        fewest = _ROWS_AN_AXIS * problem.dimension
        fewest += _EXACT_ROWS if problem.deterministic else _NOISY_ROWS
        count = max(np.count_nonzero(distances <= 2), fewest)
        latest_first = -np.arange(len(distances))
        return np.lexsort((latest_first, distances))[: min(count, self.memory)]
