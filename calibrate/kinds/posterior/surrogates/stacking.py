"""Weighing surrogates by how well they tell a held-out run's parameters from other runs'."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

LEAST_WEIGHT = 0.08
"""A surrogate with a smaller share changes too little to be worth evaluating."""
EVIDENCE = 0.5
"""The log-likelihood that flattening must gain: that of one standard error."""
STRAY = 0.02
"""The share of runs that may be guessed at random, so that a few odd ones decide nothing."""
FLOOR = -200.0
"""A log-ratio beyond this is as sure as can be, and only upsets the optimiser."""


def contrastive_loss(weights: np.ndarray, ratios: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean cross-entropy of picking each run's own parameters, and its gradient.

    The true likelihood minimises it, whatever transform or summary of the data a surrogate
    models, so it compares surrogates whose densities cannot be compared.

    Args:
        weights: the power of each surrogate in their product.
        ratios: surrogates × runs × rivals: log p(x | rival θ) − log p(x | own θ).
    """
    pooled = np.tensordot(weights, ratios, 1)
    top = np.maximum(pooled.max(axis=1), 0.0)
    odds = np.exp(pooled - top[:, None])
    total = odds.sum(axis=1) + np.exp(-top)
    right = np.exp(-top) / total
    chance = right + STRAY / (1 + ratios.shape[2])
    gradient = np.tensordot(ratios, odds * (right / chance / total)[:, None], 2) / len(total)
    return float(-np.log(chance).mean()), gradient


def stack(ratios: np.ndarray) -> np.ndarray:
    """The powers of the surrogates. They sum to 1, or to less if that would be overconfident."""
    ratios = np.clip(np.nan_to_num(ratios, nan=0.0), FLOOR, -FLOOR)
    weights, loss = _optimise(ratios, "eq")
    flatter, lower = _optimise(ratios, "ineq")
    if (loss - lower) * ratios.shape[1] > EVIDENCE:
        weights = flatter
    total = max(weights.sum(), 1e-3)
    weights = np.where(weights >= min(LEAST_WEIGHT * total, weights.max()), weights + 1e-12, 0.0)
    return weights * total / weights.sum()


def _optimise(ratios: np.ndarray, kind: str) -> tuple[np.ndarray, float]:
    count = len(ratios)
    found = minimize(
        contrastive_loss,
        np.full(count, 1 / count),
        args=(ratios,),
        jac=True,
        method="SLSQP",
        bounds=[(0.0, 1.0)] * count,
        constraints={"type": kind, "fun": lambda w: 1 - w.sum(), "jac": lambda w: -np.ones(count)},
        options={"ftol": 1e-5},
    )
    return np.clip(found.x, 0.0, 1.0), float(found.fun)
