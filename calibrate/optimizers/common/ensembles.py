"""Averaging over runs, and the two rules that say when an ensemble is large enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from calibrate.optimizers.problem import Estimate, OutOfBudget, Problem

_JACKKNIFE_GROUPS = 20
"""Student's quantile is then within 5% of the normal's, and more groups only take longer."""
_PARTS = 4
"""Chance makes all of them favour one side once in 16 times."""
_SURE = 3.0
"""Standard errors, or a factor, by which an estimate from a few runs may well be off."""

StoppingRule = Callable[[Estimate, Estimate], bool]
"""Whether to stop, given an ensemble before and after its latest run."""


def mean_settled(tolerance: float) -> StoppingRule:
    """Eq. 5.7 of Zohdi (2020): the latest run hardly moved the mean."""
    return lambda before, after: abs(after.cost - before.cost) <= tolerance * abs(after.cost)


def error_small(tolerance: float, most_runs: float = math.inf) -> StoppingRule:
    """The standard error is a small part of the mean, or `most_runs` cannot make it so."""

    def stop(before: Estimate, after: Estimate) -> bool:
        least_error = after.error * math.sqrt(len(after.summaries) / most_runs)
        largest_mean = abs(after.cost) + _SURE * after.error
        return (
            after.error <= tolerance * abs(after.cost)
            or least_error > _SURE * tolerance * largest_mean
        )

    return stop


def pooled(problem: Problem, first: Estimate, second: Estimate) -> Estimate:
    """One point's estimate from two separate sets of runs."""
    if np.inf in (first.cost, second.cost):
        return max(first, second, key=lambda estimate: estimate.cost)
    summaries = np.concatenate([first.summaries, second.summaries])
    return Estimate(first.point, *problem.estimate(summaries), summaries)


def average(
    problem: Problem,
    points: np.ndarray,
    runs: Sequence[int],
    least: int,
    stop: StoppingRule,
    unchecked: int = 0,
) -> list[Estimate]:
    """Give each point the first `least` of `runs`, then one more at a time until `stop` holds.

    Ensembles of fewer than `unchecked` runs always grow. If the budget ends after the first batch,
    the ensembles stay as they are.
    """
    estimates = problem.evaluate(points, runs[:least])
    before = [estimate._replace(cost=math.nan) for estimate in estimates]
    unsettled = list(range(len(points)))
    for size, run in enumerate(runs[least:], start=least):
        unsettled = [
            i
            for i in unsettled
            if estimates[i].cost < np.inf
            and (size < unchecked or not stop(before[i], estimates[i]))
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
    spread = math.dist(jackknife, [np.mean(jackknife)] * groups)  # squares could overflow
    return gap, stdtrit(groups - 1, 1 - level) * spread * math.sqrt(1 - 1 / groups)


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
