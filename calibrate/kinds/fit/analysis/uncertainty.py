"""How well the data fix each parameter: the fit, linearised about its best point.

A change e in the data moves the best point by A e, with A = (J W Jᵀ)⁻¹ J W for the slopes J of the
mean curve and the loss's weights W. For a stochastic model e is one whole run's departure from the
mean, plus the scatter of the observations. For a deterministic one it is the scatter alone, which
gives the usual s² (J W Jᵀ)⁻¹.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from calibrate.kinds.fit.analysis.scatter import scatter_variance, unexplained
from calibrate.kinds.fit.analysis.slopes import Differences, exact_differences, noisy_differences
from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.evaluator import Evaluator
from objectives.base import Objective
from objectives.scatter import Scatter

_UNSEEN_SPREAD = 1.0
"""The standard deviation, in the cube, along a direction in which the curve does not change."""
_DIED_OUT = 0.1
_SLOPES_FREEDOM = 20
"""Noisy slopes, taken at an estimate, leave the error itself unsure by about a sixth."""


@dataclass(frozen=True)
class Uncertainty:
    """Over the ordered parameters, in the unit cube."""

    covariance: np.ndarray
    freedom: float
    """The degrees of freedom of its estimate."""
    slopes: np.ndarray
    """Of the summary: (parameter, column)."""
    leftovers: list[np.ndarray]
    """For each series, the residuals that the process's chance does not account for."""


def least_simulations(ordered: int, deterministic: bool) -> int:
    """The fewest simulations that give slopes."""
    return 2 * ordered * (1 if deterministic else 2)


def estimate_uncertainty(model: Evaluator, winner: Winner, allowance: int) -> Uncertainty:
    """Measure the slopes with at most `allowance` simulations, and propagate the noise."""
    objective, mean = model.plan.objective, winner.summaries.mean(axis=0)
    misses, count = np.zeros(len(mean)), len(winner.point)
    for series in objective.observed():
        misses[series.columns] = series.values - mean[series.columns]
    if winner.deterministic:
        differences = exact_differences(model, winner, allowance)
    else:
        differences = noisy_differences(
            model, winner, allowance, lambda middle: _weights(objective, middle, count), misses
        )
    weights = _weights(objective, differences.middle, count)
    slopes = np.linalg.pinv(differences.steps, rtol=1e-14) @ differences.changes.mean(axis=0)
    inverse, unseen = _invert(differences, weights)
    freedom = max(1, sum(len(series.values) for series in objective.observed()) - len(slopes))

    if winner.deterministic:
        variance = _mean_square(objective, misses**2 @ weights, freedom)
        leftovers = [misses[series.columns] for series in objective.observed()]
        return Uncertainty(variance * inverse + unseen, freedom, slopes, leftovers)

    scatter, leftovers = np.zeros(len(mean)), []
    for series in objective.observed():
        own = (series.values, winner.summaries[:, series.columns], slopes[:, series.columns])
        scatter[series.columns] = scatter_variance(*own)
        leftovers.append(unexplained(*own, scatter[series.columns]))
    response = inverse @ (slopes * weights)
    shifts = (_like_the_data(winner.summaries, mean + misses, weights) - mean) @ response.T
    of_process = shifts.T @ shifts / (len(shifts) - 1)
    of_scatter = (response * scatter) @ response.T
    shortfall = response @ misses  # from where the search stopped to the least of the cost
    covariance = of_process + of_scatter + np.outer(shortfall, shortfall)
    # Satterthwaite's rule, as each part is an estimate of its own precision.
    share = np.mean(np.diag(of_scatter) / np.maximum(np.diag(covariance), 1e-300))
    pooled = 1 / (share**2 / freedom + (1 - share) ** 2 / (len(shifts) - 1) + 1 / _SLOPES_FREEDOM)
    return Uncertainty(covariance + unseen, pooled, slopes, leftovers)


def _like_the_data(runs: np.ndarray, data: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Without the runs that died out: the data are known not to be one of those."""
    columns = weights > 0
    alive = np.abs(runs[:, columns]).sum(axis=1) > _DIED_OUT * np.abs(data[columns]).sum()
    return runs[alive] if alive.sum() > max(2, len(runs) / 4) else runs


def _weights(objective: Objective, summary: np.ndarray, fitted_parameters: int) -> np.ndarray:
    """How much a small miss in each column costs; 0 for columns that are not data."""
    weights, steps, excess = np.zeros((3, len(summary)))
    for series in objective.observed():
        weights[series.columns] = series.weight
        excess[series.columns] = summary[series.columns] - series.values
        level = np.abs(summary[series.columns])
        steps[series.columns] = 1e-4 * level + 1e-6 * (np.abs(series.values).max() or 1.0)
    fitted = np.ones(len(summary), dtype=bool)
    for series in objective.observed():
        if series.holdout:
            fitted[series.holdout.columns] = False
    # The normal loss estimates its scales from all residuals at once, so they give no curvature.
    if normal := [series for series in objective.observed() if "autocorrelation" in series.noise]:
        scatter = Scatter(normal)
        scales = scatter.estimate(summary[None], fitted_parameters)
        variances = scatter.variance(summary[None], scales)[0]
        for name, series in zip(scatter.names, normal, strict=True):
            rho = scales.get(f"{name}.autocorrelation", series.noise["autocorrelation"])
            # Of n points with a lag-one correlation ρ, about n (1 − ρ) / (1 + ρ) are independent.
            weights[series.columns] *= (1 - rho) / (1 + rho) / variances[series.columns]
        return weights
    here = objective.residuals(summary[None])
    there = objective.residuals((summary + steps)[None])
    if here is None or there is None or len(here) != fitted.sum():
        return weights  # a loss without residuals borrows those of least squares
    steps, excess = steps[fitted], excess[fitted]
    rates = np.divide(there - here, steps, out=np.zeros(len(steps)), where=steps > 0)
    # The cost's slope over the miss: for a likelihood, one over the variance, whatever the datum.
    curvature = np.divide(here * rates, excess, out=rates**2, where=np.abs(excess) > 100 * steps)
    weights[fitted] = np.abs(curvature)
    return weights


def _mean_square(objective: Objective, weighted: float, freedom: int) -> float:
    # Counts scatter at least as much as their likelihood says, however many of them are 0.
    return max(weighted / freedom, 1.0 if objective.is_likelihood else 0.0)


def _invert(differences: Differences, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(J W Jᵀ)⁻¹ over the directions that move the curve, and a wide covariance for the rest."""
    gram, noise = differences.gram(weights)
    lengths = np.sqrt(np.diag(gram + noise))
    lengths[lengths == 0] = 1.0
    strengths, mixes = np.linalg.eigh(gram / np.outer(lengths, lengths))
    mixes = mixes / lengths[:, None]
    seen = strengths > np.maximum(np.einsum("ik,ij,jk->k", mixes, noise, mixes), 1e-14)
    steps = differences.steps.copy()
    blocked = np.flatnonzero(~steps.any(axis=1))  # both sides failed or are infeasible
    steps[blocked, blocked] = 1.0
    directions = steps.T @ mixes
    known, unknown = directions[:, seen], directions[:, ~seen]
    unknown = _UNSEEN_SPREAD * unknown / np.maximum(np.linalg.norm(unknown, axis=0), 1e-300)
    return (known / strengths[seen]) @ known.T, unknown @ unknown.T
