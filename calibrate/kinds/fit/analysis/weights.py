"""The weighted least squares that stand for a loss near its least, found from its costs alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from calibrate.kinds.fit.analysis.residuals import Block, Residuals
from objectives.base import Objective, Observed

_STEP = 1e-4
"""Of a residual, for the cost's slope."""
_ALIKE = 0.02
"""Slopes that agree to this share are the same."""
_MOST_POINTS = 5000
"""Probing a loss point by point takes time in proportion to the square of their number."""
_NEIGHBOURS = 21


class LeastSquares(NamedTuple):
    """One entry for each residual.

    Attributes:
        weights: the cost's curvature.
        residuals: at the best point. A robust loss's are cut down to the pull that they have.
        variances: what the loss implies of theirs, up to a factor for each series.
    """

    weights: np.ndarray
    residuals: np.ndarray
    variances: np.ndarray


def as_least_squares(objective: Objective, residuals: Residuals, mean: np.ndarray) -> LeastSquares:
    """The stand-in for the loss about the `mean` summary of the best point."""
    found = LeastSquares(np.ones(residuals.size), residuals(mean[None])[0], np.ones(residuals.size))
    pairs = [(b, b.series, part) for b, part in zip(residuals.blocks, residuals.parts, strict=True)]
    with np.errstate(all="ignore"):
        rates = [
            _rate(objective, block, series, mean, True) if series else np.nan
            for block, series, _ in pairs
        ]
        are_measured = all(0 <= rate < np.inf for rate in rates) and any(rates)
        for (block, series, part), rate in zip(pairs, rates, strict=True):
            if series is None:
                continue
            found.weights[part] = rate if are_measured else series.weight
            if are_measured and (own := _pointwise(objective, block, series, mean)):
                found.weights[part], found.residuals[part], found.variances[part] = own
    return found._replace(weights=found.weights / (found.weights.max() or 1.0))


def _rate(
    objective: Objective,
    block: Block,
    series: Observed,
    mean: np.ndarray,
    chosen: np.ndarray | bool,
) -> float:
    """How the cost grows with half the sum of squares, as the `chosen` residuals grow."""
    if objective.least_runs > 1:
        return np.nan
    move = np.zeros(len(mean))
    # On a logarithmic scale a step towards the data must be small beside the curve too.
    away = mean[series.columns] - series.values
    if "transform" in series.noise:
        away = np.sign(away) * np.minimum(np.abs(away), np.abs(mean[series.columns]))
    move[series.columns] = _STEP * away * chosen
    rows = np.array([mean + move, mean - move])
    squares = (block.of(rows) ** 2).sum(axis=1) / 2
    return (objective.cost(rows[:1]) - objective.cost(rows[1:])) / (squares[0] - squares[1])


def _pointwise(
    objective: Objective, block: Block, series: Observed, mean: np.ndarray
) -> LeastSquares | None:
    """For a sum over points that is not the block's sum of squares, as a user's loss may be.

    These are Huber's pseudo-observations: each point's slope over the mean curvature.
    """
    says_no_more = series.noise in ({"family": "normal"}, {"family": "laplace"})
    errors = mean[series.columns] - series.values
    sizes, count = np.abs(errors), len(errors)
    if not says_no_more or not 2 < count <= _MOST_POINTS:
        return None
    halves = (sizes > np.median(sizes), np.arange(count) < count / 2, np.arange(count) % 2 == 0)
    rates = np.array([_rate(objective, block, series, mean, half) for half in (*halves, True)])
    if not np.ptp(rates) > 1e-4 * rates[-1]:
        return None

    def rise(move: np.ndarray) -> float:
        row = mean.copy()
        row[series.columns] += move
        return objective.cost(row[None]) - least

    def along_each(steps: np.ndarray) -> np.ndarray:
        return np.array([rise(steps * (np.arange(count) == point)) for point in range(count)])

    least, reach = objective.cost(mean[None]), _reach(sizes, mean[series.columns])
    ahead, behind = along_each(reach), along_each(-reach)
    if (
        not abs(rise(reach) + rise(-reach) - (ahead + behind).sum())
        <= _ALIKE * (ahead + behind).sum()
    ):
        return None  # no sum over points, like KGE
    slopes = (along_each(_STEP * reach) - along_each(-_STEP * reach)) / (2 * _STEP * reach)
    curvature = np.maximum(ahead + behind, 0.0) / reach**2
    if not np.allclose(slopes, curvature * errors, _ALIKE, _ALIKE * np.abs(slopes).mean()):
        curvature = _smooth(curvature, mean[series.columns], series.sd)
    if not (np.isfinite(slopes).all() and 0 < curvature.max() < np.inf):
        return None
    unit = 1.0 if series.sd is None else series.sd
    weights = np.maximum(curvature, 1e-12 * curvature.max()) * unit**2
    variances = np.ones(count) if block.is_known else weights.max() / weights
    return LeastSquares(weights, slopes * unit / weights, variances)


def _reach(sizes: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """About the standard deviation of nearby residuals, over which a kink is smoothed out."""
    # Not SciPy's median_filter, which in 1.15.0 gives wrong values and can corrupt memory.
    padded = np.pad(sizes, _NEIGHBOURS // 2, "symmetric")
    reach = 1.5 * np.median(np.lib.stride_tricks.sliding_window_view(padded, _NEIGHBOURS), axis=1)
    reach = np.maximum(reach, 1e-3 * sizes.mean())
    return np.minimum(reach, curve / 2) if (curve > 0).all() else reach


def _smooth(curvature: np.ndarray, curve: np.ndarray, sd: np.ndarray | None) -> np.ndarray:
    """The curvature's mean: constant, or falling with the level as that of counts or ratios."""
    level = np.abs(curve) + 1e-3 * np.abs(curve).max()
    shapes = [level**-power for power in (0, 1, 2)] + ([] if sd is None else [sd**-2.0])
    fitted = [shape * np.mean(curvature / shape) for shape in shapes]
    return min(fitted, key=lambda each: np.log(each).sum())  # the least gamma deviance
