"""Averaging over runs, and the two rules that say when an ensemble is large enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from calibrate.optimizers.problem import Estimate, OutOfBudget, Problem

_JACKKNIFE_GROUPS = 20
_PARTS = 4

StoppingRule = Callable[[Estimate, Estimate], bool]
"""Whether to stop, given an ensemble before and after its latest run."""


def mean_settled(tolerance: float) -> StoppingRule:
    """Eq. 5.7 of Zohdi (2020): the latest run hardly moved the mean."""
    return lambda before, after: abs(after.cost - before.cost) <= tolerance * abs(after.cost)


def error_small(tolerance: float) -> StoppingRule:
    """The standard error is a small part of the mean."""
    return lambda before, after: after.error <= tolerance * abs(after.cost)


def pooled(problem: Problem, first: Estimate, second: Estimate) -> Estimate:
    """One point's estimate from two separate sets of runs."""
    if np.inf in (first.cost, second.cost):
        return max(first, second, key=lambda estimate: estimate.cost)
    summaries = np.concatenate([first.summaries, second.summaries])
    return Estimate(first.point, *problem.estimate(summaries), summaries)


def average(
    problem: Problem, points: np.ndarray, runs: Sequence[int], least: int, stop: StoppingRule
) -> list[Estimate]:
    """Give each point the first `least` of `runs`, then one more at a time until `stop` holds.

    If the budget ends after the first batch, the ensembles stay as they are.
    """
    estimates = problem.evaluate(points, runs[:least])
    before = [estimate._replace(cost=math.nan) for estimate in estimates]
    unsettled = list(range(len(points)))
    for run in runs[least:]:
        unsettled = [
            i for i in unsettled if estimates[i].cost < np.inf and not stop(before[i], estimates[i])
        ]
        if not unsettled or problem.deterministic:
            break
        try:
            latest = problem.evaluate(points[unsettled], [run])
        except OutOfBudget:
            break
        before = estimates.copy()
        for i, estimate in zip(unsettled, latest, strict=True):
            estimates[i] = pooled(problem, before[i], estimate)
    return estimates


def paired_gap(
    estimate: Callable[[np.ndarray], tuple[float, float]],
    one: np.ndarray,
    other: np.ndarray,
    level: float,
    most_groups: int = _JACKKNIFE_GROUPS,
) -> tuple[float, float]:
    """By how much `other` costs more than `one`, and the most that chance explains at `level`.

    Both are summaries of the same runs. It is a paired one-sided t-test, which the jackknife
    extends to costs of whole ensembles.
    """
    from scipy.special import stdtrit

    runs, groups = np.arange(len(one)), min(len(one), most_groups)
    kept = [runs % groups != left_out for left_out in range(groups)]
    gap, *jackknife = (estimate(other[k])[0] - estimate(one[k])[0] for k in [runs, *kept])
    return gap, stdtrit(groups - 1, 1 - level) * math.sqrt((groups - 1) * np.var(jackknife))


def clearly_better(problem: Problem, one: Estimate, other: Estimate, level: float) -> bool:
    """Whether `one` beats `other`, on the same runs, by more than chance explains at `level`."""
    if not one.cost < other.cost or other.cost == np.inf:
        return one.cost < other.cost
    count = min(len(one.summaries), len(other.summaries))
    ours, theirs = one.summaries[:count], other.summaries[:count]
    if not other.cost - one.cost > paired_gap(problem.estimate, ours, theirs, level)[1]:
        return False
    # The jackknife is blind to a kink, as in |mean − target|, so separate parts must agree too.
    parts = min(_PARTS, count // problem.least_runs)
    return problem.mean_of_costs or all(
        problem.estimate(ours[i::parts])[0] < problem.estimate(theirs[i::parts])[0]
        for i in range(parts)
    )
