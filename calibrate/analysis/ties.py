"""Finds the parameter sets that cannot be told from the best, for a fit without data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibrate.analysis.winner import Winner
from calibrate.fitting.evaluator import Evaluator
from calibrate.fitting.records import Trials
from calibrate.search.problem import Estimate

_MOST_CANDIDATES = 8
_FIRST_RUNS = 3
_EXACT_TOLERANCE = 1e-6
"""For a deterministic model, as a share of the way from the best to a typical cost."""


class Ties(NamedTuple):
    """Points, one a row, the winner first."""

    possible: np.ndarray
    """Not shown to be worse."""
    firm: np.ndarray
    """Those of them whose cost came out within the winner's own margin of error."""


def find_ties(
    model: Evaluator, winner: Winner, rivals: Sequence[Estimate], trials: Trials, allowance: int
) -> Ties:
    """Race good points from far apart against the winner, on its own validation seeds."""
    latest = trials.latest()
    latest = latest[np.isfinite(trials.cost[latest])]
    costs, points = trials.cost[latest], model.plan.space.points(trials.values[latest])
    if winner.deterministic:
        typical = np.median(costs[: max(10, len(costs) // 20)])
        equal = points[costs <= winner.cost + _EXACT_TOLERANCE * (typical - winner.cost)]
        return Ties(*[np.vstack([winner.point, equal])] * 2)

    objective = model.plan.objective
    spread = objective.estimate(winner.summaries)[1] * math.sqrt(len(winner.runs))
    good = costs <= winner.cost + spread / np.sqrt(trials.runs[latest])
    pool = np.vstack([points[good], *(rival.point for rival in rivals if rival.cost < math.inf)])
    count = min(len(winner.runs), max(_FIRST_RUNS, objective.least_runs + 1))
    alive = _far_apart(pool, winner.point, min(_MOST_CANDIDATES, allowance // (2 * count)))
    limit, margin = model.spent + allowance, winner.interval[1] - winner.cost
    gaps, done = np.zeros(0), 0
    while len(alive) and count > done:
        samples = model.sample(alive, winner.runs[:count])
        tests = np.array([_gap(model, sample, winner.summaries[:count]) for sample in samples])
        staying = tests[:, 0] <= tests[:, 1]
        alive, gaps, done = alive[staying], tests[staying, 0], count
        affordable = (limit - model.spent) // max(1, len(alive))
        count = min(len(winner.runs), 2 * count, count + affordable)
    firm = alive[gaps <= margin] if done >= 2 * _FIRST_RUNS else alive[:0]
    return Ties(np.vstack([winner.point, alive]), np.vstack([winner.point, firm]))


def _gap(model: Evaluator, rival: np.ndarray | None, own: np.ndarray) -> tuple[float, float]:
    """How much worse the rival came out, and the most that chance explains (one-sided, 95%)."""
    from scipy.special import stdtrit

    if rival is None:
        return math.inf, 0.0
    objective, count = model.plan.objective, len(own)

    def gap(kept: np.ndarray) -> float:
        return objective.estimate(rival[kept])[0] - objective.estimate(own[kept])[0]

    jackknife = [gap(np.arange(count) != left_out) for left_out in range(count)]
    error = math.sqrt((count - 1) * np.var(jackknife))
    return gap(np.arange(count)), stdtrit(count - 1, 0.95) * error


def _far_apart(points: np.ndarray, first: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` points, each the farthest from `first` and those before it."""
    distances = np.linalg.norm(points - first, axis=1)
    chosen: list[int] = []
    while len(chosen) < count and distances.max(initial=0.0) > 0:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return points[chosen]
