"""What the Gaussian process learns in place of the raw cost, whose huge values would swamp it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_COMPONENTS = 6
_TINY = 1e-150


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
    """Nearly linear among the better half, logarithmic beyond.

    The prior mean, 0, is a poor cost, so that the unknown does not lure the search.
    """
    excess = costs - costs.min()
    if not excess.any():
        return Targets(excess[:, None], None)
    logs = np.log(excess + _knee(excess, 0.5))
    return Targets(((logs - np.quantile(logs, 0.7)) / max(logs.std(), _TINY))[:, None], None)


def warped_residuals(residuals: np.ndarray) -> Targets:
    """The leading principal components of residual vectors, the long ones shortened.

    Residuals tell the direction of a misfit, and their noise averages out where that of a sum of
    squares adds up. A last column holds the length of what the components leave out. That is
    partly noise, so it counts only where it is longer than at the best points.
    """
    norms = np.linalg.norm(residuals, axis=1, keepdims=True)
    unit = _knee(norms, 0.3)
    shortened = residuals / np.maximum(norms, _TINY) * np.arcsinh(norms / unit)
    mean = shortened.mean(axis=0)
    axes = np.linalg.svd(shortened - mean, full_matrices=False)[2][:_COMPONENTS]
    scores = (shortened - mean) @ axes.T
    rest = np.linalg.norm(shortened - shortened @ axes.T @ axes, axis=1)
    goal = np.append(-axes @ mean, np.median(rest[norms[:, 0] <= unit]) - rest.mean())
    values = np.column_stack([scores, rest - rest.mean()])
    spread = max(values.std(), 1e-12)
    return Targets(values / spread, goal / spread)


def _knee(sizes: np.ndarray, share: float) -> float:
    """Where a warp turns logarithmic: a quantile, or less if the sizes below it span decades."""
    if not sizes.any():
        return 1.0
    quantiles = np.quantile(sizes[sizes > 0], [share, share / 3, share / 10], method="lower")
    return float(np.min(quantiles * [1, 10, 50]))
