"""Random points that meet the constraints, however little room those leave."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from calibrate.optimizers.common.box import Box
from calibrate.optimizers.problem import Problem

_MOST_DRAWS = 200
"""Rejection then serves regions down to about a hundredth of the box."""
_WALKERS_AN_AXIS = 6
"""Enough for their differences to span every direction."""
_WALK = 200
"""Steps in which walkers spread from one point over a region a millionth as thick as it is long."""
_JITTERS = (-9, 0)
"""Powers of ten between which random steps lie, as the region's thickness is unknown."""


def feasible_draws(problem: Problem, draw: Callable[[], np.ndarray], attempts: int) -> np.ndarray:
    """One draw of points, snapped. Infeasible ones are replaced, and kept only as a last resort."""
    points = problem.snap(draw())
    missing = np.flatnonzero(~problem.feasible(points))
    for _ in range(attempts):
        if not len(missing):
            break
        drawn = problem.snap(draw())
        found = drawn[problem.feasible(drawn)][: len(missing)]
        points[missing[: len(found)]] = found
        missing = missing[len(found) :]
    return points


def random_points(
    problem: Problem, count: int, rng: np.random.Generator, box: Box | None = None
) -> np.ndarray:
    """Uniform points of a box, by default the whole cube: feasible ones, if any is to be had."""
    box, size = box or Box.whole(problem.dimension), (count, problem.dimension)
    points = feasible_draws(problem, lambda: rng.uniform(box.low, box.high, size), _MOST_DRAWS)
    missing = ~problem.feasible(points)
    if missing.any():
        known = np.vstack([points, problem.starts])
        known = known[problem.feasible(known) & box.holds(known)]
        if len(known):
            points[missing] = _walk(problem, box, known, missing.sum(), rng)
    return points


def _walk(
    problem: Problem, box: Box, known: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Points from a random walk in the feasible region, which simulates nothing.

    A step is a difference of two walkers (differential evolution), which has the region's shape.
    """
    size = max(count, _WALKERS_AN_AXIS * problem.dimension)
    walkers = known[np.arange(size) % len(known)]
    for _ in range(_WALK):
        lengths = rng.uniform(0, 2 / np.sqrt(problem.dimension), (size, 1))
        steps = lengths * (rng.permutation(walkers) - rng.permutation(walkers))
        steps += 10 ** rng.uniform(*_JITTERS, (size, 1)) * rng.standard_normal(walkers.shape)
        moved = walkers + steps
        accepted = box.holds(moved) & problem.feasible(problem.snap(moved))
        walkers[accepted] = moved[accepted]
    return problem.snap(walkers[:count])
