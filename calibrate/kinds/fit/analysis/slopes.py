"""How the model's summary changes with each parameter near the best point."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.evaluator import Evaluator

_LONGEST_STEP = 0.25
_GREATEST_GROWTH = 8.0
_ROUNDING = 1e-13


class Differences(NamedTuple):
    """Central differences along as many directions as there are ordered parameters."""

    steps: np.ndarray
    """In the unit cube: (direction, ordered axis)."""
    changes: np.ndarray
    """Of the summary: (run, direction, column)."""
    middle: np.ndarray
    """The mean of all summaries."""

    def gram(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weighted products of the mean changes, less their noise, and that noise."""
        scaled = self.changes * np.sqrt(weights)
        mean, runs = scaled.mean(axis=0), len(scaled)
        scatter = np.einsum("rin,rjn->ij", scaled - mean, scaled - mean)
        noise = scatter / max(1, runs * (runs - 1))
        return mean @ mean.T - noise, noise


def exact_differences(model: Evaluator, winner: Winner, allowance: int) -> Differences:
    """Tiny steps along the axes, widened where a rounded output does not move."""
    sizes = np.maximum(1e-5 * _own_scale(model, winner), _smallest_steps(model))
    while True:
        before = model.spent
        differences = _measure(model, winner, np.diag(sizes), 1)
        allowance -= model.spent - before
        moved = (differences.changes[0] != 0).sum(axis=1)
        stuck = (moved < 0.5 * moved.max(initial=1)) & (sizes < _LONGEST_STEP)
        if not stuck.any() or allowance < 2 * stuck.sum():
            return differences
        sizes = np.where(stuck, np.minimum(100 * sizes, _LONGEST_STEP), sizes)


def noisy_differences(
    model: Evaluator,
    winner: Winner,
    allowance: int,
    weigh: Callable[[np.ndarray], np.ndarray],
    misses: np.ndarray,
) -> Differences:
    """Steps that move the curve about as far as chance does, found in short pilot rounds.

    They follow the principal directions, as noise would hide a narrow valley from the axes.
    """
    smallest = _smallest_steps(model)
    directions = np.diag(np.maximum(np.minimum(0.1 * _own_scale(model, winner), 0.04), smallest))
    ensembles = allowance // (2 * len(directions))
    pilots, pilot_runs = min(2, ensembles // 5), max(2, ensembles // 8)
    smooth = np.flatnonzero(smallest == 0)
    for _ in range(pilots if len(smooth) else 0):
        pilot = _measure(model, winner, directions, pilot_runs)
        ensembles -= pilot_runs
        weights = weigh(pilot.middle)
        chance = winner.summaries.var(axis=0) @ weights
        scatter = misses**2 @ weights / np.count_nonzero(weights)
        inverse = np.linalg.pinv(pilot.steps)
        information = (inverse @ pilot.gram(weights)[0] @ inverse.T)[np.ix_(smooth, smooth)]
        strengths, principal = np.linalg.eigh(information)
        wanted = np.sqrt(max(chance / 2, 4 * scatter) / np.maximum(strengths, 1e-30))
        so_far = np.linalg.norm(directions[np.ix_(smooth, smooth)] @ principal, axis=0)
        lengths = np.clip(wanted, 1e-7, np.minimum(_GREATEST_GROWTH * so_far, _LONGEST_STEP))
        directions[np.ix_(smooth, smooth)] = (principal * lengths).T
    return _measure(model, winner, directions, ensembles)


def _measure(model: Evaluator, winner: Winner, directions: np.ndarray, count: int) -> Differences:
    space = model.plan.space
    moves = np.zeros((len(directions), len(space.names)))
    moves[:, ~space.unordered] = directions
    points = space.snap(np.concatenate([winner.point + moves, winner.point - moves]))
    samples = model.sample(points, model.journal.fresh_runs(count))
    centre = winner.summaries.mean(axis=0)
    summaries = np.empty((count, len(points), len(centre)))
    for index, sample in enumerate(samples):
        if sample is None:  # beyond a constraint, or failed: the difference becomes one-sided
            points[index] = winner.point
        summaries[:, index] = centre if sample is None else sample
    steps = np.subtract(*np.split(points, 2))[:, ~space.unordered]
    changes = np.subtract(*np.split(summaries, 2, axis=1))
    changes[np.abs(changes) < _ROUNDING * np.abs(centre)] = 0.0
    return Differences(steps, changes, summaries.mean(axis=(0, 1)))


def _own_scale(model: Evaluator, winner: Winner) -> np.ndarray:
    """The length in the cube over which each parameter changes by about its own size."""
    space = model.plan.space
    sizes = np.abs(space.values(winner.point)) / space.stretch(winner.point)
    return np.clip(sizes, 1e-6, 1.0)[~space.unordered]


def _smallest_steps(model: Evaluator) -> np.ndarray:
    levels = model.plan.space.levels[~model.plan.space.unordered]
    return np.where(levels > 0, 1 / np.maximum(levels, 1), 0.0)
