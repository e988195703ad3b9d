"""Intervals and correlations in the parameters' own units."""

from __future__ import annotations

import numpy as np

from calibrate.kinds.fit.analysis.uncertainty import Uncertainty
from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.plan import FitPlan

Intervals = dict[str, tuple[float, float]]
_HALF_CHI_SQUARE = 1.92


def ordered_names(plan: FitPlan) -> list[str]:
    """The parameters that can have an interval: all but the choices."""
    return [
        name for name, skip in zip(plan.space.names, plan.space.unordered, strict=True) if not skip
    ]


def intervals(plan: FitPlan, winner: Winner, uncertainty: Uncertainty) -> Intervals:
    """95% for each ordered parameter. One that the data do not narrow gets its whole range."""
    from scipy.special import stdtrit

    space, valid = plan.space, plan.models[0].valid_ranges()
    margins = stdtrit(uncertainty.freedom, 0.975) * np.sqrt(np.diag(uncertainty.covariance))
    values, stretch = space.values(winner.point), space.stretch(winner.point)
    found = {}
    for name, margin, slopes in zip(ordered_names(plan), margins, uncertainty.slopes, strict=True):
        axis = space.names.index(name)
        value, reach = values[axis], margin * stretch[axis]
        if _shapes_the_loss_only(plan, slopes):
            low, high = _likelihood_interval(plan, winner, axis, slopes)
        elif margin >= max(winner.point[axis], 1 - winner.point[axis]):
            low, high = space.low[axis], space.high[axis]
        elif not winner.deterministic and (
            space.log[axis] or (space.low[axis] >= 0 and reach < value)
        ):
            # The error of a rate or a size grows with it, so the truth may lie further above.
            low, high = value * np.exp(np.array([-reach, reach]) / value)
        else:
            low, high = value - reach, value + reach
        least, most = valid.get(name, (-np.inf, np.inf))
        found[name] = (float(max(low, least)), float(min(high, most)))
    return found


def correlations(plan: FitPlan, uncertainty: Uncertainty) -> dict[str, dict[str, float]]:
    """The correlation of each pair of estimates."""
    spread = np.sqrt(np.maximum(np.diag(uncertainty.covariance), 1e-300))
    matrix = np.clip(uncertainty.covariance / spread / spread[:, None], -1, 1)
    np.fill_diagonal(matrix, 1.0)
    names = ordered_names(plan)
    rows = zip(names, matrix.tolist(), strict=True)
    return {name: dict(zip(names, row, strict=True)) for name, row in rows}


def _shapes_the_loss_only(plan: FitPlan, slopes: np.ndarray) -> bool:
    """As a fitted dispersion does, which moves no curve."""
    of_curves = max(np.abs(slopes[series.columns]).max() for series in plan.objective.observed())
    is_likelihood = plan.objective.is_likelihood
    return bool(
        is_likelihood and plan.objective.least_runs == 1 and of_curves < 1e-6 * np.abs(slopes).max()
    )


def _likelihood_interval(
    plan: FitPlan, winner: Winner, axis: int, slopes: np.ndarray
) -> tuple[float, float]:
    """The summary holds such a parameter's value, so its likelihood is known without simulating."""
    points = np.tile(winner.point, (401, 1))
    points[:-1, axis] = np.linspace(0, 1, 400)
    values = plan.space.values(points)[:, axis]
    summaries = np.tile(winner.summaries.mean(axis=0), (len(values), 1))
    summaries[:, np.abs(slopes).argmax()] = values
    costs = np.array([plan.objective.cost(row[None]) for row in summaries])
    plausible = values[costs <= costs[-1] + _HALF_CHI_SQUARE]
    return plausible.min(), plausible.max()
