"""CMA-ES's rank-μ update alone, for deterministic costs too rough for gradients.

Unlike the `cmaes` package it draws a generation in one call, and handles choices and constraints.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from calibrate.optimizers.ga.distribution import Distribution, rank_weights
from calibrate.optimizers.problem import Estimate, OutOfBudget, Problem

_PATIENCE = 15
"""Generations without a better median after which it gives up."""
_SELECTED = 1 / 3
"""Of a generation. Fewer than CMA-ES's half, as there is no step-size control to speed it up."""
_RATE, _FASTEST = 4.0, 0.7
"""c_μ = 4·μ_eff / (d + 2)², twice CMA-ES's for the same reason, but never all of the covariance."""
_CONVERGED = 1e-12
"""Relative differences below this are rounding."""


def evolve(
    problem: Problem, distribution: Distribution, population: int, rng: np.random.Generator
) -> list[Estimate]:
    """Return the best point of each generation. A larger population sees over wider ripples."""
    weights = rank_weights(int(_SELECTED * population))
    rate = min(_FASTEST, _RATE / (weights @ weights) / ((problem.dimension + 2) ** 2))
    runs = problem.new_runs(problem.least_runs)
    found: list[Estimate] = []
    best_median, stalled = np.inf, 0
    with suppress(OutOfBudget):
        while stalled < _PATIENCE and problem.deterministic:
            drawn = distribution.draw_feasible(problem, population, rng)
            estimates = problem.evaluate(drawn, runs)
            costs = np.array([estimate.cost for estimate in estimates])
            order = costs.argsort(kind="stable")
            found.append(estimates[order[0]])
            best, median = costs[order[[0, population // 2]]]
            if best < np.inf and median - best <= _CONVERGED * abs(best):
                break
            stalled = 0 if median < best_median else stalled + 1
            best_median = min(best_median, median)
            distribution = distribution.refitted(drawn[order[: len(weights)]], rate, weights)
    return found
