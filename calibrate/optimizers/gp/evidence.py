"""The evaluations from which a surrogate is built."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from calibrate.optimizers.common.penalties import penalty_threshold
from calibrate.optimizers.gp.warp import Targets, warped_costs, warped_residuals
from calibrate.optimizers.problem import Estimate, OutOfBudget, Problem

_PENALTY = 100.0
"""Beyond such a gap, even the logarithm of a cost would hide the differences among the others."""


class Evidence:
    """Points with their costs. Each batch has `runs` new seeds, which its points share."""

    def __init__(self, problem: Problem, runs: int) -> None:
        self._problem, self._runs = problem, runs
        self._residuals: list[np.ndarray | None] = []
        self._known: set[bytes] = set()
        self.estimates: list[Estimate] = []
        self.points = np.empty((0, problem.dimension))
        self.costs, self.groups = np.empty(0), np.empty(0)

    @property
    def price(self) -> int:
        """Simulations for one more point."""
        return 1 if self._problem.deterministic else self._runs

    @property
    def has_slope(self) -> bool:
        """Whether any point beats another, which none does on a plateau."""
        finite = self.costs[self.costs < math.inf]
        return len(finite) > 1 and bool(finite.min() < finite.max())

    def informative(self, points: np.ndarray) -> np.ndarray:
        """Those of the points at which a run could tell something new."""
        if not self._problem.deterministic:
            return points
        return points[[point.tobytes() not in self._known for point in points]]

    def evaluate(self, points: np.ndarray) -> None:
        """Run as many of the points as the budget can pay for."""
        problem = self._problem
        if problem.remaining < self.price:
            raise OutOfBudget
        affordable = points[: problem.remaining // self.price]
        self.add(problem.evaluate(affordable, problem.new_runs(self._runs)), shared_seeds=True)

    def add(self, estimates: Iterable[Estimate], shared_seeds: bool) -> None:
        problem, first = self._problem, len(self.estimates)
        new = list(estimates)
        for each in new:
            usable = each.cost < math.inf and not problem.mean_of_costs
            self._residuals.append(problem.residuals(each.summaries) if usable else None)
            self._known.add(each.point.tobytes())
        self.estimates += new
        self.points = np.vstack([self.points, *(each.point for each in new)])
        self.costs = np.append(self.costs, [each.cost for each in new])
        groups = first + np.arange(len(new)) * (not shared_seeds)
        self.groups = np.append(self.groups, groups)

    def targets(self, rows: np.ndarray) -> Targets:
        """What to learn from those rows. A failure or a penalty counts as the worst other cost."""
        succeeded = self.costs < penalty_threshold(self.costs, _PENALTY)
        others = rows[succeeded[rows]] if succeeded[rows].any() else np.flatnonzero(succeeded)
        rows = np.where(succeeded[rows], rows, others[self.costs[others].argmax()])
        residuals = [self._residuals[row] for row in rows]
        if any(each is None for each in residuals):
            return warped_costs(self.costs[rows])
        return warped_residuals(np.array(residuals))
