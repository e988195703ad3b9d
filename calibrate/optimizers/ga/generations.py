"""Spends a budget on refinements, in generations that each run as one batch."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from calibrate.optimizers.ga.refinement import Refinement

_GENERATIONS = 40
"""About so many fit in a budget. Half as many leave a sixth more regret (tuned)."""
_FEW_POINTS, _MANY_POINTS = 24, 64
"""The most points of a noisy and of a clear generation. More simulations buy more runs a point,
which bounds the work of fitting."""
_GROUP = (4, 0.2)
"""So many points share their seeds, and so many more for each axis. Each seed has a minimum of its
own, so many small groups average better than a few large ones (tuned)."""
_MOST_STEPS = 4
"""Between two batches that `batch` has made wider than a generation (tuned)."""
_LAST_ROUNDS = 3
"""The answer rests on the last fit, so its variances are given time to settle."""


def advance(
    refinements: Sequence[Refinement], simulations: int, start: float = 0.0, end: float = 1.0
) -> None:
    """Share so many simulations among refinements, while progress goes from `start` to `end`."""
    samples, problem = refinements[0].samples, refinements[0].problem
    whole = simulations / (end - start)
    least_runs = samples.least_runs_within(whole / len(refinements))
    group = int(_GROUP[0] + _GROUP[1] * problem.dimension)
    smallest = len(refinements) * least_runs
    spent = 0
    while (left := min(simulations - spent, problem.remaining)) >= smallest:
        progress = start + spent / whole
        # Late generations are the largest, as they lie nearest to the answer.
        usual = max(group * smallest, int(whole / _GENERATIONS * (0.5 + progress)))
        count = max(usual, problem.batch)
        width = count / usual
        for refinement in refinements:
            refinement.step(progress)
            for _ in range(min(round(width), _MOST_STEPS) - 1):
                refinement.refit()
                refinement.step(progress)
        is_last = left < 2 * count
        count, before = left if is_last else count, problem.remaining
        _sample(refinements, count, group, least_runs, width)
        # Repeated points are free, and must not keep this going for ever.
        spent += max(before - problem.remaining, count if is_last else count // 2)
        for refinement in refinements:
            refinement.refit(_LAST_ROUNDS if is_last else 1)


def _sample(
    refinements: Sequence[Refinement], simulations: int, group: int, runs: int, width: float
) -> None:
    """Run one batch, which has the points of `width` generations."""
    first, share = refinements[0], simulations // len(refinements)
    problem, outlier = first.problem, None
    if not problem.deterministic:
        most = max(_FEW_POINTS if first.is_noisy else _MANY_POINTS, 2 * problem.dimension)
        runs = max(runs, math.ceil(share / most / width))
        outlier = first.surface.outlier if share // runs > 1 else None
    # A batch is rounded up, so that it is no narrower than the user asked for.
    count = min(math.ceil(simulations / runs), problem.remaining // runs) - (outlier is not None)
    groups = []
    for index, refinement in enumerate(refinements):
        if size := (count + index) // len(refinements):
            points = refinement.distribution.draw_feasible(problem, size, refinement.rng)
            groups += np.array_split(points, max(1, size // group))
    first.samples.evaluate(groups, max(runs, problem.least_runs), outlier)
