"""The genetic operators of Zohdi (2020), section 5, on the unit cube."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from calibrate.optimizers.common.box import Box
from calibrate.optimizers.common.sampling import random_points
from calibrate.optimizers.problem import Estimate, Problem

MOST_IDLE_GENERATIONS = 20
"""After so many in a row with only known or infeasible points, there is nothing left to try."""


def first_generation(problem: Problem, size: int, rng: np.random.Generator) -> np.ndarray:
    """Step 1: the starting guesses, filled up with random strings, as far as the budget can pay.

    A Halton sequence from `scipy.stats.qmc` does no better (0.99 of the regret), and is slow to
    import.
    """
    count = max(size - len(problem.starts), size // 2)
    strings = random_points(problem, count, rng)
    affordable = max(1, problem.remaining // problem.least_runs)
    return np.vstack([problem.snap(problem.starts), strings])[:affordable]


def ranked(estimates: Iterable[Estimate]) -> list[Estimate]:
    """Step 3: best first, each point once. Of equals, the earlier comes first."""
    best: dict[bytes, Estimate] = {}
    for estimate in sorted(estimates, key=lambda estimate: estimate.cost):
        best.setdefault(estimate.point.tobytes(), estimate)
    return list(best.values())


def points_of(estimates: Iterable[Estimate]) -> np.ndarray:
    return np.array([estimate.point for estimate in estimates])


def mate(problem: Problem, parents: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Step 4: neighbours in rank have two offspring, with a fresh Φ for every component."""
    pairs = len(parents) // 2
    first = parents[0 : 2 * pairs : 2].repeat(2, axis=0)
    second = parents[1 : 2 * pairs : 2].repeat(2, axis=0)
    phi = rng.random(first.shape)
    # Nothing lies between two choices, so a child takes that of one parent.
    phi = np.where(problem.unordered, phi.round(), phi)
    return problem.snap(phi * first + (1 - phi) * second)


def breed(
    problem: Problem,
    parents: np.ndarray,
    size: int,
    rng: np.random.Generator,
    box: Box | None = None,
) -> np.ndarray:
    """Steps 4 to 6: the K offspring and M random strings that join K parents to make `size`."""
    offspring = mate(problem, parents, rng)
    newcomers = random_points(problem, max(0, size - len(parents) - len(offspring)), rng, box)
    return np.vstack([offspring, newcomers])


def distinct_valleys(estimates: Iterable[Estimate], count: int, apart: float) -> list[Estimate]:
    """The best points that differ from every better one by `apart` on some axis."""
    chosen: list[Estimate] = []
    for estimate in ranked(estimates):
        if len(chosen) == count or estimate.cost == np.inf:
            break
        if all(np.abs(estimate.point - other.point).max() >= apart for other in chosen):
            chosen.append(estimate)
    return chosen
