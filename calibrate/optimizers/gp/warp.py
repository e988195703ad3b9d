"""What the Gaussian process learns in place of the raw cost, whose huge values would swamp it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_COMPONENTS = 6
"""Residuals vary in about as many directions as there are parameters, and each takes time."""
_COST_KNEE, _RESIDUAL_KNEE = 0.5, 0.3
"""The quantiles up to which costs and residuals stay about linear (tuned)."""
_KNEE_CHECKS = {1: 1, 3: 10, 10: 50}
"""The knee is at most 10 times the size at a third of its quantile, and 50 times at a tenth."""
_PRIOR_QUANTILE = 0.7
"""The prior mean is a poor cost, so that the unknown does not lure the search."""
_TINY, _LEAST_SPREAD = 1e-300, 1e-12
"""These avoid a division by 0."""


class Targets(NamedTuple):
    """Standardised values, a row for each point."""

    values: np.ndarray
    goal: np.ndarray | None
    """The row of a perfect fit; None if the one column is a warped cost."""

    def score(self, values: np.ndarray) -> np.ndarray:
        """For each row of predicted values, a number that rises with the cost."""
        if self.goal is None:
            return values[:, 0]
        gaps = values - self.goal
        gaps[:, -1] = np.maximum(gaps[:, -1], 0)  # see `warped_residuals`
        return np.linalg.norm(gaps, axis=1)


def warped_costs(costs: np.ndarray) -> Targets:
    """Nearly linear among the better half, logarithmic beyond."""
    excess = costs - costs.min()
    if not excess.any():
        return Targets(excess[:, None], None)
    logs = np.log(excess + _knee(excess, _COST_KNEE))
    return Targets(
        ((logs - np.quantile(logs, _PRIOR_QUANTILE)) / max(logs.std(), _TINY))[:, None], None
    )


def warped_residuals(residuals: np.ndarray) -> Targets:
    """The leading principal components of residual vectors, the long ones shortened.

    Residuals tell the direction of a misfit, and their noise averages out where that of a sum of
    squares adds up. A last column holds the length of what the components leave out. That is
    partly noise, so it counts only where it is longer than at the best points.
    """
    norms = np.hypot.reduce(np.abs(residuals), axis=1, keepdims=True)
    unit = _knee(norms, _RESIDUAL_KNEE)
    shortened = residuals / np.maximum(norms, _TINY) * np.arcsinh(norms / unit)
    mean = shortened.mean(axis=0)
    axes = np.linalg.svd(shortened - mean, full_matrices=False)[2][:_COMPONENTS]
    scores = (shortened - mean) @ axes.T
    rest = np.linalg.norm(shortened - shortened @ axes.T @ axes, axis=1)
    goal = np.append(-axes @ mean, np.median(rest[norms[:, 0] <= unit]) - rest.mean())
    values = np.column_stack([scores, rest - rest.mean()])
    spread = max(values.std(), _LEAST_SPREAD)
    return Targets(values / spread, goal / spread)


def _knee(sizes: np.ndarray, share: float) -> float:
    """Where a warp turns logarithmic: a quantile, or less if the sizes below it span decades."""
    if not sizes.any():
        return 1.0
    quantiles = np.quantile(sizes[sizes > 0], [share / k for k in _KNEE_CHECKS], method="lower")
    return float(np.min(quantiles * list(_KNEE_CHECKS.values())))
