"""The end of every search: what is set aside for it, and the choice among the finalists."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from calibrate.optimizers.common.ensembles import clearly_better, pooled
from calibrate.optimizers.common.genetics import points_of, ranked
from calibrate.optimizers.problem import Estimate, OutOfBudget, Problem

MOST_FINALISTS = 10
"""The default budget's selection can give so many two runs each, and still halve them twice."""
_GROWTH, _SELECTION, _VALIDATION = 2 / 3, 0.4, 0.6
"""Each stage gets its factor times the budget to this power: 17% in all of 200, and 8% of 2000."""
_FIRST_ROUND = 0.75
"""The most that the first round may take, so that some runs are left to decide with."""
_SIGNIFICANCE = 0.15
"""How often a favourite may lose to challengers that are no better."""


def shares(budget: int, least_runs: int) -> tuple[int, int]:
    """The simulations set aside for selection and for validation.

    Both grow more slowly than the budget: 14 and 21 of 200, 63 and 95 of 2000.
    """
    scale = budget**_GROWTH
    validation = min(max(round(_VALIDATION * scale), least_runs + 2), budget // 2)
    selection = round(_SELECTION * scale)
    can_compare = selection >= 2 * (least_runs + 1)
    return selection if can_compare else 0, validation


def select(problem: Problem, finalists: np.ndarray, is_decided: bool = False) -> list[Estimate]:
    """Run the finalists again on new common random numbers, and return them best first.

    Each round drops the worse half (successive halving). The favourite, which is the first, stays,
    and loses only to a clearly better challenger: its search saw far more runs than these.
    If it `is_decided`, only failure unseats it. If nothing can be paid for,
    it is returned alone, with no runs and a cost of NaN.
    """
    points = _distinct(problem, finalists)[:MOST_FINALISTS]
    try:
        if problem.deterministic:
            return _select_exactly(problem, points)
        return _successive_halving(problem, points, is_decided)
    except OutOfBudget:
        return [Estimate(points[0], math.nan, math.nan, np.empty((0, 0)))]


def _distinct(problem: Problem, finalists: np.ndarray) -> np.ndarray:
    points = problem.snap(np.asarray(finalists))
    points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
    feasible = problem.feasible(points)
    return points[feasible] if feasible.any() else points


def _select_exactly(problem: Problem, points: np.ndarray) -> list[Estimate]:
    runs = problem.new_runs(problem.least_runs)
    estimates = problem.evaluate(points[:1], runs)
    # One at a time, as those that the search evaluated are free and the others may cost too much.
    for point in points[1:]:
        with suppress(OutOfBudget):
            estimates += problem.evaluate(point[None], runs)
    return ranked(estimates)


def _successive_halving(problem: Problem, points: np.ndarray, is_decided: bool) -> list[Estimate]:
    fewest = problem.least_runs + 1
    points = points[: max(2, int(_FIRST_ROUND * problem.remaining) // fewest)]
    points = points[: max(1, problem.remaining // fewest)]
    rounds = max(1, math.ceil(math.log2(len(points))))
    count = max(fewest, problem.remaining // (rounds * len(points)))
    field = problem.evaluate(points, problem.new_runs(count))
    beaten: list[Estimate] = []
    with suppress(OutOfBudget):
        for rounds_left in range(rounds - 1, 0, -1):
            field = _in_order(field)
            staying = math.ceil(len(field) / 2)
            field, beaten = field[:staying], field[staying:] + beaten
            count = problem.remaining // (rounds_left * len(field))
            if count >= problem.least_runs:
                latest = problem.evaluate(points_of(field), problem.new_runs(count))
                field = [pooled(problem, *pair) for pair in zip(field, latest, strict=True)]
    winner, *others = _in_order(field)
    level = _SIGNIFICANCE / max(1, len(points) - 1)
    if others and not is_decided and clearly_better(problem, others[0], winner, level):
        winner, others[0] = others[0], winner
    return sorted([winner, *ranked(others + beaten)], key=lambda each: each.cost == math.inf)


def _in_order(field: list[Estimate]) -> list[Estimate]:
    """The favourite, then its challengers by cost. A favourite that failed is one no more."""
    return ranked(field) if field[0].cost == math.inf else field[:1] + ranked(field[1:])
