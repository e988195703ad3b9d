"""Gradient refinement in one valley by SciPy, with differences taken as one parallel batch."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from calibrate.optimizers.problem import Estimate, OutOfBudget, Problem

# Wide differences step over the small jumps of a jagged cost; narrow ones finish a smooth one.
_JAGGED_STEPS = (0.05, 0.01)
_SMOOTH_STEPS = (1e-2, 1e-4, 1e-6)
_LINE_SEARCH = 8
"""SciPy's 20 trials would spend a small budget on one jagged line."""


class _Slice:
    """The cost on fixed runs as a function of the continuous axes. It remembers its best point."""

    def __init__(self, problem: Problem, start: Estimate, runs: Sequence[int]) -> None:
        self.problem, self.runs, self.best = problem, runs, start
        self.free = problem.levels == 0
        self.has_residuals = problem.residuals(start.summaries) is not None
        # SciPy cannot take infinity, so a failed point looks like one that is worse than the start.
        at_start = self._value(start)
        self.penalty = 2 * at_start + 1 if self.has_residuals else at_start + abs(at_start) + 1

    def values(self, x: np.ndarray) -> np.ndarray:
        """The residuals at `x`, or else the cost as a vector of one."""
        (estimate,) = self._evaluate(x[None])
        return self._value(estimate) if estimate.cost < np.inf else self.penalty

    def jacobian(self, x: np.ndarray, step: float) -> np.ndarray:
        """Central differences; one-sided at a bound or beside a point that fails."""
        shifts = step * np.eye(len(x))
        centre, *around = self._evaluate(np.vstack([x, x + shifts, x - shifts]).clip(0, 1))
        jacobian = np.zeros((len(self.penalty), len(x)))
        if centre.cost == np.inf:
            return jacobian
        around = [estimate if estimate.cost < np.inf else centre for estimate in around]
        for axis, (above, below) in enumerate(zip(around, around[len(x) :], strict=False)):
            if width := (above.point - below.point)[self.free][axis]:
                jacobian[:, axis] = (self._value(above) - self._value(below)) / width
        return jacobian

    def _evaluate(self, xs: np.ndarray) -> list[Estimate]:
        points = np.tile(self.best.point, (len(xs), 1))
        points[:, self.free] = xs
        estimates = self.problem.evaluate(points, self.runs)
        self.best = min(self.best, *estimates, key=lambda estimate: estimate.cost)
        return estimates

    def _value(self, estimate: Estimate) -> np.ndarray:
        residuals = self.problem.residuals(estimate.summaries)
        return np.array([estimate.cost]) if residuals is None else residuals


def descend(problem: Problem, start: Estimate, runs: Sequence[int]) -> Estimate:
    """The best point on `runs` that a descent from `start` meets. Discrete axes stay put."""
    if start.cost == np.inf or problem.levels.all():
        return start
    cost = _Slice(problem, start, runs)
    with suppress(OutOfBudget), np.errstate(all="ignore"):
        for step in _SMOOTH_STEPS if problem.deterministic else _JAGGED_STEPS:
            (_least_squares if cost.has_residuals else _quasi_newton)(cost, step)
    return cost.best


def _least_squares(cost: _Slice, step: float) -> None:
    from scipy.optimize import least_squares

    least_squares(
        cost.values,
        cost.best.point[cost.free],
        lambda x: cost.jacobian(x, step),
        bounds=(0, 1),
        x_scale="jac",
        xtol=step**2,
        ftol=step**2,
        gtol=None,
    )


def _quasi_newton(cost: _Slice, step: float) -> None:
    from scipy.optimize import Bounds, minimize

    scale = abs(cost.best.cost) or 1.0

    def cost_and_gradient(x: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = cost.jacobian(x, step)[0]
        return cost.values(x)[0] / scale, gradient / scale

    minimize(
        cost_and_gradient,
        cost.best.point[cost.free],
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(0, 1),
        options={"ftol": step**2, "gtol": 0, "maxls": _LINE_SEARCH},
    )
