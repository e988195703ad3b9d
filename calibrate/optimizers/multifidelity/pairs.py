"""Runs of both models at the same points, and how well they agree."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibrate.optimizers.common.box import Box
from calibrate.optimizers.common.ensembles import pooled
from calibrate.optimizers.problem import Estimate, Problem

_GROUP = 4
"""Points that share their seeds: as few as in the default search, for the same reason."""
_MOST_DRAWS = 50
"""Hypercubes, which serve constraints that leave a fiftieth of a region."""
_ALLOWED_SHORTFALL = 0.35
"""Twins that ranked worse than this were no help on the tuning problems."""
_TWO_ERRORS = 1.5
"""Times (1 − D²) / √n, about two standard errors of Somers' D."""
_NOISIER = 1.5
"""A range of runs so many times as wide means about twice the variance."""


class Pair(NamedTuple):
    """One point, on the high-fidelity model and on its twin."""

    high: Estimate
    low: Estimate
    halves: tuple[float, float]
    """The high-fidelity cost from each half of the runs."""
    group: int
    """Pairs of one group shared their seeds."""

    @property
    def complete(self) -> bool:
        """Whether both models gave summaries that can be compared."""
        both = self.high.cost < math.inf and self.low.cost < math.inf
        return both and self.high.summaries.shape[1] == self.low.summaries.shape[1]


def spread_over(problem: Problem, region: Box, count: int, rng: np.random.Generator) -> np.ndarray:
    """Up to `count` feasible points of a region, from Latin hypercubes."""
    points = np.empty((0, problem.dimension))
    for _ in range(_MOST_DRAWS):
        strata = rng.permuted(np.tile(np.arange(count), (problem.dimension, 1)), axis=1).T
        drawn = problem.snap(region.outward((strata + rng.random(strata.shape)) / count))
        points = np.vstack([points, drawn[problem.feasible(drawn)]])
        if len(points) >= count:
            break
    return points[:count]


def run_pairs(high: Problem, low: Problem, points: np.ndarray, half: int) -> list[Pair]:
    """Run both models on 2·`half` seeds a point, and the twin on more if it is the noisier.

    The points go in small groups that share seeds: within a group noise cancels from differences,
    and between groups it averages out of the level.
    """
    size = max(_GROUP, math.ceil(high.batch / (2 * half)))
    groups = np.array_split(points, max(2, len(points) // size))
    pairs = []
    for group in filter(len, groups):
        runs = high.new_runs(2 * half)
        for one, other in zip(high.evaluate(group, runs), low.evaluate(group, runs), strict=True):
            pairs.append(Pair(one, other, _halves(high, one), runs[0]))
    if not _twin_is_noisier(pairs):
        return pairs
    more = [
        estimate
        for group in filter(len, groups)
        for estimate in low.evaluate(group, low.new_runs(2 * half))
    ]
    return [p._replace(low=pooled(low, p.low, e)) for p, e in zip(pairs, more, strict=True)]


def _halves(high: Problem, estimate: Estimate) -> tuple[float, float]:
    if estimate.cost == math.inf:
        return math.inf, math.inf
    first, second = np.array_split(estimate.summaries, 2)
    return high.estimate(first)[0], high.estimate(second)[0]


def _twin_is_noisier(pairs: Sequence[Pair]) -> bool:
    spreads = [
        (np.ptp(pair.high.summaries, axis=0), np.ptp(pair.low.summaries, axis=0))
        for pair in pairs
        if pair.complete
    ]
    if not spreads:
        return False
    high, low = np.mean(spreads, axis=0)
    return bool(np.sum(low > _NOISIER * high) > np.sum(low < _NOISIER * high))


def reliability(pairs: Sequence[Pair]) -> float:
    """How alike the two halves of the high-fidelity runs rank the points, from −1 to 1."""
    first, second = np.transpose([pair.halves for pair in pairs])
    return (_concordance(first, second) + _concordance(second, first)) / 2


def shortfall(pairs: Sequence[Pair], predicted: Sequence[float]) -> float:
    """How much worse `predicted` ranks the points than more high-fidelity runs would."""
    halves = np.transpose([pair.halves for pair in pairs])
    agreement = np.mean([_concordance(half, np.array(predicted)) for half in halves])
    return reliability(pairs) - float(agreement)


def misleads(pairs: Sequence[Pair], predicted: Sequence[float]) -> bool:
    """Whether that shortfall is large, and more than chance."""
    chance = _TWO_ERRORS * (1 - reliability(pairs) ** 2) / math.sqrt(len(pairs))
    return shortfall(pairs, predicted) > max(_ALLOWED_SHORTFALL, chance)


def _concordance(costs: np.ndarray, predicted: np.ndarray) -> float:
    """Somers' D. It leaves out ties in `costs`, so a plateau is no evidence against anybody."""
    lower = costs[:, None] < costs
    if not lower.any():
        return 1.0
    right, wrong = predicted[:, None] < predicted, predicted[:, None] > predicted
    return float(right[lower].mean() - wrong[lower].mean())
