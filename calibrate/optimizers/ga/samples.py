"""The record of a search's evaluations, in the form that a response surface is fitted to."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from calibrate.optimizers.common.penalties import penalty_threshold
from calibrate.optimizers.ga.debiasing import Debiasing
from calibrate.optimizers.problem import Estimate, Problem

_HUGE = 1e300
"""Larger values would overflow in differences and small multiples."""
_PENALTY = 1e6
"""So many times the usual range, a cost would decide any mean in which it ever occurs."""
_CLOSE = 0.1
"""A close pair lies at this share of the usual distance, where a hundredth of the variance of a
smooth cost is left."""
_PAIR_EVERY = 8
"""One group in so many has a close pair: one in a usual generation."""
_ALL_LUCK = 0.03
"""A huge outlier whose repeat keeps less than this share of it is back in the linear range."""
_ONE_SIDED = 100.0
"""Even Cauchy noise reaches so many times further up than down in only one search of a hundred."""
_ROUNDING = 1e-6
"""Residuals are taken to be linear in the runs if they are so to this share of their size."""
_BIASED_RUNS = 0.2
"""Times √budget, the runs of a point whose cost has a bias of order 1/runs: it must fall as fast as
the error of the answer does."""

Averaging = Callable[[np.ndarray, int], list[Estimate]]
"""Evaluates points on the same new runs: at least so many, and more until a tolerance holds."""


class Table(NamedTuple):
    """Evaluations that succeeded, one a row, oldest first."""

    points: np.ndarray
    values: np.ndarray
    """The residuals, if they are modelled; otherwise one column with the cost."""
    runs: np.ndarray
    groups: np.ndarray
    """Rows of a group ran on the same seeds, and lie next to each other."""

    def rows(self, index: np.ndarray) -> Table:
        return Table(*(column[index] for column in self))


class Outlier(NamedTuple):
    """A row that is worth running again."""

    row: int
    deviation: float
    is_huge: bool


class Samples:
    """Every evaluation so far."""

    def __init__(self, problem: Problem, least_runs: int, averaging: Averaging | None) -> None:
        self.problem, self.least_runs, self._averaging = problem, least_runs, averaging
        self.failures = np.empty((0, problem.dimension))
        self.are_residuals = False
        """Residuals of a mean are near linear where their cost is not, and say far more a run."""
        self.latest = 0
        """The first row of the latest batch."""
        self.noise_range = 0.0
        """The largest change that new seeds have made at a point that looked like an outlier."""
        self.deepest_dip = 0.0
        """How far below its neighbours a run has come, while there were outliers on both sides."""
        self._has_huge_luck = False
        self.nuggets: list[float] = []
        """For pairs of close points on the same seeds, how far their values differed."""
        self._are_biased, self._penalty = False, np.inf
        self._debiasing = Debiasing(problem)
        self._parts: list[Table] = []
        self._groups = self._rows = 0

    @property
    def table(self) -> Table:
        if len(self._parts) > 1:
            self._parts = [Table(*map(np.concatenate, zip(*self._parts, strict=True)))]
        return self._parts[0]

    @property
    def has_rare_losses(self) -> bool:
        """Whether unlucky runs, all on one side, have dwarfed the differences among the others."""
        return self._has_huge_luck and self.noise_range > _ONE_SIDED * self.deepest_dip

    @property
    def is_mostly_plateau(self) -> bool:
        """Whether most evaluations gave the very same value, so that a surface says little."""
        values = self.table.values
        return bool(2 * (values == np.median(values, axis=0)).all(axis=1).sum() > len(values))

    @property
    def lowest(self) -> np.ndarray:
        """The point with the lowest recorded cost."""
        values = self.table.values
        costs = np.hypot.reduce(np.abs(values), axis=1) if self.are_residuals else values[:, 0]
        return self.table.points[costs.argmin()]

    def least_runs_within(self, budget: float) -> int:
        """The runs that a point needs. No number of points mends the bias of small ensembles."""
        if self.problem.deterministic:
            return 1
        if self._averaging:  # as many as the tolerance took last time
            return math.ceil(self.table.runs[self.latest :].mean())
        return max(self.least_runs, round(self._are_biased * _BIASED_RUNS * math.sqrt(budget)))

    def evaluate(self, groups: list[np.ndarray], runs: int, outlier: Outlier | None) -> None:
        """Run each group of points on new seeds of its own, and the `outlier` row once more.

        A few points are first moved close to their neighbours. These pairs tell noise from what a
        surface merely fails to fit.
        """
        if outlier is not None:
            groups = [*groups, self.table.points[[outlier.row]]]
        points, starts = np.vstack(groups), np.cumsum([0, *map(len, groups)])
        is_due = (self._groups + np.arange(len(groups))) % _PAIR_EVERY == 0
        paired = starts[:-1][is_due & (np.diff(starts) > 2) & (not self.problem.deterministic)]
        towards = ~self.problem.unordered * (points[paired + 1] - points[paired])
        # Close for its distance from a bound too, or the slope of a pole would pass for noise.
        room = np.minimum(points[paired], 1 - points[paired])
        points[paired + 1] = points[paired] + _CLOSE * towards.clip(-room, room)
        if self._averaging:
            labels, estimates = np.zeros(len(points), int), self._averaging(points, self.least_runs)
        else:
            labels = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
            new = np.reshape(self.problem.new_runs(len(groups) * runs), (-1, runs))
            estimates = self.problem.evaluate(points, new[labels])
        self.add(estimates, labels.tolist())
        for at in paired:
            one, other = estimates[at : at + 2]
            if max(one.cost, other.cost) < self._penalty and (one.point != other.point).any():
                self.nuggets.append(math.dist(*self._values([one, other])))
        if outlier is not None and estimates[-1].cost < self._penalty:
            change = np.abs(self.table.values[outlier.row] - self._values(estimates[-1:])).max()
            self.noise_range = max(self.noise_range, change)
            was_luck = abs(change - outlier.deviation) < _ALL_LUCK * outlier.deviation
            self._has_huge_luck |= bool(outlier.is_huge and was_luck)

    def add(self, estimates: Sequence[Estimate], labels: Sequence[int]) -> None:
        """Record a batch, in which ensembles of one label and size had the same seeds."""
        if self._penalty == np.inf:
            self._penalty = penalty_threshold(np.array([e.cost for e in estimates]), _PENALTY)
        distinct = {
            (label, len(each.summaries), each.point.tobytes()): each
            for label, each in zip(labels, estimates, strict=True)
        }
        keys = sorted(key for key, each in distinct.items() if each.cost < self._penalty)
        if not keys:
            return
        if len(keys) < len(distinct):
            # Where a whole group failed, its seeds may be to blame rather than its points.
            working = {key[0] for key in keys}
            failed = [
                e.point for k, e in distinct.items() if e.cost >= self._penalty and k[0] in working
            ]
            points = np.reshape(failed, (-1, self.problem.dimension))
            self.failures = np.vstack([self.failures, points[self.problem.feasible(points)]])
        good = [distinct[key] for key in keys]
        if not self.problem.mean_of_costs and not self._are_biased:
            self._examine(good[0].summaries, good[-1].summaries)
        if self.are_residuals and self._are_biased and not self.problem.deterministic:
            with np.errstate(all="ignore"):
                self._debiasing.observe([each.summaries for each in good])
        seeds = np.array([key[:2] for key in keys])
        groups = self._groups + np.diff(seeds, axis=0, prepend=-1).any(axis=1).cumsum()
        points = np.array([each.point for each in good])
        self._parts.append(Table(points, self._values(good), seeds[:, 1], groups))
        self._groups, self.latest, self._rows = groups[-1], self._rows, self._rows + len(good)

    def _values(self, estimates: Sequence[Estimate]) -> np.ndarray:
        residuals = self._debiasing.residuals
        values = [residuals(e.summaries) if self.are_residuals else [e.cost] for e in estimates]
        return np.nan_to_num(np.array(values)).clip(-_HUGE, _HUGE)

    def _examine(self, one: np.ndarray, other: np.ndarray) -> None:
        """A single run's residuals are without bias if those of two ensembles average."""
        one, other = one[: len(other)], other[: len(one)]
        first, second, both = map(self.problem.residuals, (one, other, np.vstack([one, other])))
        if first is None or second is None or both is None or both.shape != first.shape:
            self._are_biased = True
            return
        self.are_residuals = self.are_residuals or not self._parts
        size = np.abs(first).max() + np.abs(second).max()
        self._are_biased = bool(np.abs(first + second - 2 * both).max() > _ROUNDING * size)
