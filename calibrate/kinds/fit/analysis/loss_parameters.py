"""Parameters that only the loss reads, such as a dispersion.

A summary holds their values, so their likelihood is known without simulating.
"""

from __future__ import annotations

import numpy as np

from calibrate.core.blobs import as_rows
from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.evaluator import Evaluator
from calibrate.kinds.fit.plan import FitPlan

_GRID, _ZOOMS = 41, 8
_REACH = 4.0
"""In standard deviations."""


def loss_columns(model: Evaluator, winner: Winner) -> dict[int, int]:
    """For the axis of each such parameter, its column in a summary."""
    plan, space = model.plan, model.plan.space
    axes = [axis for axis, name in enumerate(space.names) if name in plan.objective.parameters]
    if not axes:
        return {}
    keys, _, blobs = zip(*model.simulations()[:50], strict=True)
    values = np.vstack([space.values(winner.point), as_rows(list(keys))])
    summaries = np.vstack([winner.summaries[0], as_rows(list(blobs))])
    for series in plan.objective.observed():
        summaries[:, series.columns] = np.nan
    same = {axis: np.isclose(summaries, values[:, [axis]], 1e-12, 0).all(axis=0) for axis in axes}
    return {a: int(same[a].argmax()) for a in axes if same[a].any() and not space.unordered[a]}


def at_normal_scores(
    plan: FitPlan, winner: Winner, axis: int, column: int, n_fitted: int, scores: np.ndarray
) -> np.ndarray:
    """The places on the axis at which the signed root of the likelihood ratio has those `scores`.

    `n_fitted` other parameters have shrunk the residuals, which is undone first.
    """
    observed, summary = plan.objective.observed(), winner.summaries.mean(axis=0)
    count = sum(len(series.values) for series in observed)
    for series in observed:
        curve = summary[series.columns]
        grown = series.values + (curve - series.values) * np.sqrt(count / max(count - n_fitted, 1))
        summary[series.columns] = np.where(curve > 0, np.maximum(grown, curve / 2), grown)
    own = [series for series in observed if series.noise.get("column") == column] or observed
    weight = np.average([s.weight for s in own], weights=[len(s.values) for s in own])

    points, rows = np.tile(winner.point, (_GRID, 1)), np.tile(summary, (_GRID, 1))
    low, high = 0.0, 1.0
    for _ in range(_ZOOMS):
        places = points[:, axis] = np.linspace(low, high, _GRID)
        rows[:, column] = plan.space.values(points)[:, axis]
        costs = np.array([_cost(plan, row) for row in rows]) / weight
        roots = np.sqrt(2 * (costs - costs.min())) * np.sign(np.arange(_GRID) - costs.argmin())
        inside = np.flatnonzero(np.abs(roots) <= _REACH)
        if len(inside) > _GRID / 2:
            break
        low, high = places[max(inside[0] - 1, 0)], places[min(inside[-1] + 1, _GRID - 1)]
    return np.interp(scores, np.maximum.accumulate(roots), places)


def _cost(plan: FitPlan, summary: np.ndarray) -> float:
    """An end of the range, such as a dispersion of 0, may have no likelihood."""
    with np.errstate(all="ignore"):
        cost = plan.objective.cost(summary[None])
    return cost if np.isfinite(cost) else 1e300
