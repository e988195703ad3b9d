"""Residuals on the scale on which the loss takes their errors to be independent and alike."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from objectives.base import Objective, Observed
from objectives.noise import Normal, noise_of

_LEAST_COUNT = 0.1
"""An expected count below this, and below a hundredth of the largest, scatters as if it were not.
Otherwise one stray case in a long tail would outweigh all other residuals."""


@dataclass(frozen=True)
class Block:
    """The standardised residuals of one series.

    Attributes:
        series: the data, or None for the statistics of a synthetic likelihood.
        of: from summaries, one a row, to model less data.
        is_known: whether the loss says that their variance is 1, and not only that it is constant.
        autocorrelation: what was taken out of them.
    """

    series: Observed | None
    of: Callable[[np.ndarray], np.ndarray]
    is_known: bool = False
    autocorrelation: float = 0.0


class Residuals:
    """Those of all series, end to end: call it with summaries, one a row.

    `runs` are the summaries at the best point. `parts` has each block's slice of the residuals.
    """

    def __init__(self, objective: Objective, runs: np.ndarray, n_parameters: int) -> None:
        observed = objective.observed()
        share = min(n_parameters / sum(len(series.values) for series in observed), 0.9)
        self.of_series = [_standardise(series, runs, share) for series in observed]
        self.blocks = _statistics(objective, runs) or self.of_series
        ends = np.cumsum([0, *(block.of(runs[:1]).shape[1] for block in self.blocks)]).tolist()
        self.parts = list(map(slice, ends[:-1], ends[1:]))
        self.size = ends[-1]

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return np.hstack([block.of(rows) for block in self.blocks])


def _standardise(series: Observed, runs: np.ndarray, fitted_share: float) -> Block:
    noise = noise_of(series)
    if isinstance(noise, Normal):
        scales = {"sd": np.ones((1, 1))}
        rho = float(series.noise.get("autocorrelation", 0.0))
        if "autocorrelation" in noise.unknowns:
            scales["autocorrelation"] = noise.estimate(runs, fitted_share)["autocorrelation"]
            rho = scales["autocorrelation"].item()
        is_known = noise.known_sd is not None
        return Block(series, lambda rows: noise.standardized(rows, scales)[0], is_known, rho)
    variance = noise.variance(runs.mean(axis=0, keepdims=True), {})[0]
    is_known = bool(variance.any())
    least = min(_LEAST_COUNT, 0.01 * series.values.max()) or _LEAST_COUNT
    sd = np.sqrt(np.maximum(variance, least)) if is_known else 1.0
    return Block(series, lambda rows: (rows[:, series.columns] - series.values) / sd, is_known)


def _statistics(objective: Objective, runs: np.ndarray) -> list[Block]:
    """A synthetic likelihood sees only the statistics that follow the curves in a summary."""
    is_statistic = np.ptp(runs, axis=0) > 0
    for series in objective.observed():
        is_statistic &= series.noise["family"] == "none"
        for part in filter(None, (series, series.holdout)):
            is_statistic[part.columns] = False
    if not (objective.is_likelihood and is_statistic.any() and len(runs) >= objective.least_runs):
        return []
    mean, sd = runs[:, is_statistic].mean(axis=0), runs[:, is_statistic].std(axis=0)
    _, spreads, axes = np.linalg.svd((runs[:, is_statistic] - mean) / sd, full_matrices=False)
    kept = spreads > 1e-6 * spreads[0]
    spreads, axes = spreads[kept, None] / np.sqrt(len(runs)), axes[kept]
    # Along each principal axis the cost is a parabola, whose least lies at the data's statistics.
    moves = np.zeros((len(axes), runs.shape[1]))
    moves[:, is_statistic] = spreads * axes * sd
    ahead, behind = (np.array([objective.cost(runs + m) for m in way]) for way in (moves, -moves))
    offsets = (ahead - behind) / (2 * (ahead + behind - 2 * objective.cost(runs)))
    whiten = (axes / spreads / sd).T
    return [Block(None, lambda rows: (rows[:, is_statistic] - mean) @ whiten + offsets)]
