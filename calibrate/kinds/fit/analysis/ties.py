"""Finds the parameter sets that cannot be told from the best, for a fit without data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.evaluator import Evaluator
from calibrate.kinds.fit.records import Trials
from calibrate.optimizers.common.ensembles import paired_gap
from calibrate.optimizers.problem import Estimate

_MOST_CANDIDATES = 8
_FIRST_RUNS = 3
_MOST_EXTRA_NOISE = 3
"""How many times noisier than the winner a tie may be."""
_EXACT_TOLERANCE = 1e-6
"""For a deterministic model, as a share of the way from the best to a typical cost."""


class Ties(NamedTuple):
    """Points, one a row, the winner first."""

    possible: np.ndarray
    """Not shown to be worse, or worse by less than the margin of the winner's own cost."""
    firm: np.ndarray
    """Those for which both hold."""


def find_ties(
    model: Evaluator, winner: Winner, rivals: Sequence[Estimate], trials: Trials, allowance: int
) -> Ties:
    """Compare good points from far apart with the winner, on its own validation seeds."""
    latest = trials.latest()
    latest = latest[np.isfinite(trials.cost[latest])]
    costs, points = trials.cost[latest], model.plan.space.points(trials.values[latest])
    if winner.deterministic:
        typical = _typical(costs)
        equal = points[costs <= winner.cost + _EXACT_TOLERANCE * (typical - winner.cost)]
        return Ties(*[np.vstack([winner.point, equal])] * 2)

    objective, limit = model.plan.objective, model.spent + allowance
    margin = winner.interval[1] - winner.cost
    good = costs <= winner.cost + margin * np.sqrt(len(winner.runs) / trials.runs[latest]) / 2
    pool = np.vstack([points[good], *(rival.point for rival in rivals if rival.cost < math.inf)])
    count = min(len(winner.runs), max(_FIRST_RUNS, objective.least_runs + 1))
    candidates = far_apart(pool, winner.point, min(_MOST_CANDIDATES, allowance // (3 * count)))

    def compare(points: np.ndarray, runs: int) -> np.ndarray:
        samples = model.sample(points, winner.runs[:runs]) if len(points) else []
        found = [_gap(model, each, winner.summaries[:runs]) for each in samples]
        gaps, by_chance = np.reshape(found, (-1, 2)).T
        # A rival that meets a huge penalty in some runs is too noisy for a test, and yet no tie.
        usual = margin * math.sqrt(len(winner.runs) / runs)
        return np.array([gaps, np.minimum(by_chance, _MOST_EXTRA_NOISE * usual)])

    tied = candidates[:0]
    while len(candidates) and model.spent + count * len(candidates) <= limit - allowance // 3:
        gaps, by_chance = compare(candidates, count)
        near_enough = gaps <= np.maximum(by_chance, margin)
        tied = np.vstack([tied, candidates[near_enough]])
        candidates = (candidates[~near_enough] + winner.point) / 2  # the edge lies in between
    # So few runs let poor points through, and the farthest of them would set the range.
    outer = far_apart(tied, winner.point, (limit - model.spent) // count)
    count = min(len(winner.runs), count + (limit - model.spent) // max(1, len(outer)))
    gaps, by_chance = compare(outer, count)
    possible, firm = gaps <= np.maximum(by_chance, margin), gaps <= np.minimum(by_chance, margin)
    return Ties(np.vstack([winner.point, outer[possible]]), np.vstack([winner.point, outer[firm]]))


def _typical(costs: np.ndarray) -> float:
    """A usual cost of the first points, from low among them, as a huge penalty may be commoner."""
    first = np.unique(costs[: max(10, len(costs) // 20)])
    later = costs[costs < first[-1]]
    if len(first) > 2 or not len(later):
        return float(np.quantile(first, 0.1, method="lower"))
    return float(np.median(later[: max(10, len(later) // 20)]))


def _gap(model: Evaluator, rival: np.ndarray | None, own: np.ndarray) -> tuple[float, float]:
    """How much worse the rival came out, and the most that chance explains (one-sided, 95%)."""
    if rival is None:
        return math.inf, 0.0
    return paired_gap(model.plan.objective.estimate, own, rival, 0.05, most_groups=len(own))


def far_apart(points: np.ndarray, first: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` points, each the farthest from `first` and those before it."""
    distances = np.linalg.norm(points - first, axis=1)
    chosen: list[int] = []
    while len(chosen) < count and distances.max(initial=0.0) > 0:
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return points[chosen]
