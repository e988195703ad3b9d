"""Intervals and correlations in the parameters' own units, for each element of an array too."""

from __future__ import annotations

import numpy as np

from calibrate.core.ranges import Choice
from calibrate.core.space import Space
from calibrate.kinds.fit.analysis.classical import Linearised
from calibrate.kinds.fit.plan import FitPlan

Intervals = dict[str, tuple[float, float]]
NORMAL_WIDTH = 3.92
"""Of a 95% interval, in standard deviations."""
_STEP = 1e-7
_FILLED = 0.9
"""The share of a range that the middle 95% of all but uniform draws cover."""


def element_values(space: Space, points: np.ndarray) -> dict[str, np.ndarray]:
    """For all elements that can have an interval, which is all but the choices."""
    columns = space.element_columns(space.values(points))
    ordered = (name for name, span in space.elements.items() if not isinstance(span, Choice))
    return {name: columns[name].astype(float) for name in ordered}


def whole_range(space: Space, name: str) -> tuple[float, float]:
    """That of an element."""
    span = space.elements[name]
    assert not isinstance(span, Choice)
    return float(span.low), float(span.high)


def covered(space: Space, name: str, interval: tuple[float, float]) -> float:
    """The share of an element's range that lies in the interval."""
    ends = whole_range(space, name)
    scale = np.log if getattr(space.elements[name], "log", False) else np.asarray
    return float(np.ptp(scale(np.clip(interval, *ends))) / np.ptp(scale(ends)))


def gradients(space: Space, point: np.ndarray) -> dict[str, np.ndarray]:
    """How fast each element changes along each axis of the cube."""
    ahead, behind = ((point + way * _STEP * np.eye(len(point))).clip(0, 1) for way in (1, -1))
    more, less = element_values(space, ahead), element_values(space, behind)
    found = {name: (more[name] - less[name]) / np.diag(ahead - behind) for name in more}
    coupled = {name for each in space.arrays.values() if each.is_coupled for name in each.elements}
    for name, exact in zip(space.names, np.diag(space.stretch(point)), strict=True):
        if name in found and name not in coupled:
            found[name] = exact
    return found


def classical(space: Space, point: np.ndarray, axes: np.ndarray, linear: Linearised) -> Intervals:
    """Symmetric about the least squares. Neither side is longer than the way to the far end."""
    best, rates = element_values(space, point[None]), gradients(space, point)
    rows = np.array([row[axes] for row in rates.values()])
    found = {}
    for name, row, margin in zip(rates, rows, linear.margins(rows), strict=True):
        value, (low, high) = best[name][0], whole_range(space, name)
        if (np.abs(linear.unseen @ row) > 1e-6 * np.abs(linear.unseen) @ np.abs(row)).any():
            found[name] = (low, high)
        else:
            far, shift = max(value - low, high - value), row @ linear.shift
            found[name] = (value + max(shift - margin, -far), value + min(shift + margin, far))
    return found


def of_draws(space: Space, points: np.ndarray) -> Intervals:
    """The middle 95% of the draws, or the whole range if they fill it."""
    found = {}
    for name, values in element_values(space, points).items():
        low, high = np.quantile(values, [0.025, 0.975], method="nearest")
        fills = covered(space, name, (low, high)) > _FILLED
        found[name] = whole_range(space, name) if fills else (low, high)
    return found


def settled(plan: FitPlan, point: np.ndarray, intervals: Intervals) -> Intervals:
    """Each reaches at least to the best value, and at most to what the parameter can be."""
    space, valid = plan.space, plan.models[0].valid_ranges()
    best = element_values(space, point[None])
    coupled = {name for each in space.arrays.values() if each.is_coupled for name in each.elements}
    found = {}
    for name, (low, high) in intervals.items():
        least, most = valid.get(name.partition("[")[0], (-np.inf, np.inf))
        if name in coupled:
            least, most = whole_range(space, name)
        elif getattr(space.elements[name], "log", False):
            least = max(least, 0.0)
        (value,) = best[name]
        found[name] = (float(min(max(low, least), value)), float(max(min(high, most), value)))
    return found


def correlations(names: list[str], covariance: np.ndarray) -> dict[str, dict[str, float]]:
    """The correlation of each pair of estimates."""
    rows = zip(names, as_correlations(covariance).tolist(), strict=True)
    return {name: dict(zip(names, row, strict=True)) for name, row in rows}


def as_correlations(covariance: np.ndarray) -> np.ndarray:
    """What does not vary is correlated with nothing."""
    spread = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    matrix = np.clip(covariance / spread / spread[:, None], -1, 1)
    np.fill_diagonal(matrix, 1.0)
    return matrix
