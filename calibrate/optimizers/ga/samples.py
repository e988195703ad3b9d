"""The record of a search's evaluations, in the form that a response surface is fitted to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibrate.optimizers.problem import Estimate, Problem

_HUGE = 1e100
"""Larger values would overflow when squared."""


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


class Samples:
    """Every evaluation so far."""

    def __init__(self, problem: Problem, least_runs: int) -> None:
        self.problem, self.least_runs = problem, least_runs
        self.failures = np.empty((0, problem.dimension))
        self.are_residuals = False
        """Residuals of a mean are near linear where their cost is not, and say far more a run."""
        self._are_biased = False
        self._parts: list[Table] = []
        self._groups = 0

    @property
    def table(self) -> Table:
        if len(self._parts) > 1:
            self._parts = [Table(*map(np.concatenate, zip(*self._parts, strict=True)))]
        return self._parts[0]

    @property
    def lowest(self) -> np.ndarray:
        """The point with the lowest recorded cost."""
        values = self.table.values
        return self.table.points[(values**2 if self.are_residuals else values).sum(axis=1).argmin()]

    def least_runs_within(self, budget: float) -> int:
        """The runs that a point needs. No number of points mends the bias of small ensembles."""
        if self.problem.deterministic:
            return 1
        return max(self.least_runs, round(math.sqrt(budget) / 5) if self._are_biased else 1)

    def add(self, estimates: Sequence[Estimate], shared: bool = True) -> None:
        """Record a batch. If `shared`, ensembles of the same size had the same seeds."""
        estimates = list({estimate.point.tobytes(): estimate for estimate in estimates}.values())
        good = sorted((e for e in estimates if e.cost < np.inf), key=lambda e: len(e.summaries))
        if not good:
            return  # The seed may be to blame rather than the points.
        if len(good) < len(estimates):
            failed = np.array([e.point for e in estimates if e.cost == np.inf])
            self.failures = np.vstack([self.failures, failed[self.problem.feasible(failed)]])
        if not self.problem.mean_of_costs and not self._are_biased:
            self._examine(good[0].summaries, good[-1].summaries[: len(good[0].summaries)])
        runs = np.array([len(e.summaries) for e in good])
        groups = self._groups + (runs if shared else 1 + np.arange(len(good)))
        self._groups = groups[-1]
        values = np.array(
            [self.problem.residuals(e.summaries) if self.are_residuals else [e.cost] for e in good]
        )
        values = np.nan_to_num(values).clip(-_HUGE, _HUGE)
        self._parts.append(Table(np.array([e.point for e in good]), values, runs, groups))

    def _examine(self, one: np.ndarray, other: np.ndarray) -> None:
        """A single run's residuals are without bias if those of two ensembles average."""
        first, second, both = map(self.problem.residuals, (one, other, np.vstack([one, other])))
        if first is None or second is None or both is None or both.shape != first.shape:
            self._are_biased = True
            return
        self.are_residuals = self.are_residuals or not self._parts
        size = np.abs(first).max() + np.abs(second).max()
        self._are_biased = bool(np.abs(first + second - 2 * both).max() > 1e-6 * size)
