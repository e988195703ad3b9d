"""Spends a budget on refinements, in generations that each run as one batch."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from calibrate.optimizers.ga.refinement import Refinement

GENERATIONS = 40
"""About so many fit in a budget. Half as many leave a sixth more regret (tuned)."""
_FEW_POINTS, _MANY_POINTS = 24, 64
"""The most points of a noisy and of a clear generation. More simulations buy more runs a point,
which bounds the work of fitting."""
_GROUP = (4, 0.2)
"""So many points share their seeds, and so many more for each axis. Each seed has a minimum of its
own, so many small groups average better than a few large ones (tuned)."""
_MOST_STEPS = 4
"""A batch as wide as several generations is followed by as many steps, up to these (tuned)."""


def advance(refinements: Sequence[Refinement], simulations: int, generations: float) -> None:
    """Share so many simulations among refinements, in about so many generations."""
    samples, problem = refinements[0].samples, refinements[0].problem
    size = simulations / generations
    least_runs = samples.least_runs_within(GENERATIONS * size / len(refinements))
    group = int(_GROUP[0] + _GROUP[1] * problem.dimension)
    smallest = len(refinements) * least_runs
    usual = max(group * smallest, int(size))
    batch = max(usual, problem.batch)
    spent = 0
    while (left := min(simulations - spent, problem.remaining)) >= smallest:
        for refinement in refinements:
            refinement.step()
        is_last = left < 2 * batch
        count, before = left if is_last else batch, problem.remaining
        _sample(refinements, count, group, least_runs, batch / usual)
        # Repeated points are free, and must not keep this going for ever.
        spent += max(before - problem.remaining, count if is_last else count // 2)
        for refinement in refinements:
            refinement.refit()
            for _ in range(min(round(batch / usual), _MOST_STEPS) - 1):
                refinement.step()
                refinement.refit()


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
