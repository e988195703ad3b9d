"""The record of a search's evaluations, in the form that a response surface is fitted to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibrate.search.problem import Estimate, Problem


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
        self.need_ensembles = False
        """Whether small ensembles give biased values, which no number of points would mend."""
        self._parts: list[Table] = []
        self._groups = 0

    def __bool__(self) -> bool:
        return bool(self._parts)

    @property
    def table(self) -> Table:
        if len(self._parts) > 1:
            self._parts = [Table(*map(np.concatenate, zip(*self._parts, strict=True)))]
        return self._parts[0]

    def add(self, estimates: Sequence[Estimate], shared: bool = True) -> None:
        """Record a batch. If `shared`, ensembles of the same size had the same seeds."""
        estimates = list({estimate.point.tobytes(): estimate for estimate in estimates}.values())
        good = sorted((e for e in estimates if e.cost < np.inf), key=lambda e: len(e.summaries))
        if not good:
            return  # The seed may be to blame rather than the points.
        if len(good) < len(estimates):
            failed = np.array([e.point for e in estimates if e.cost == np.inf])
            self.failures = np.vstack([self.failures, failed[self.problem.feasible(failed)]])
        if not self._parts:
            self._choose_values(good[0].summaries, good[-1].summaries)
        runs = np.array([len(e.summaries) for e in good])
        groups = self._groups + (runs if shared else 1 + np.arange(len(good)))
        self._groups = groups[-1]
        values = np.array(
            [self.problem.residuals(e.summaries) if self.are_residuals else [e.cost] for e in good]
        )
        self._parts.append(Table(np.array([e.point for e in good]), values, runs, groups))

    def _choose_values(self, one: np.ndarray, other: np.ndarray) -> None:
        """Residuals of a mean are near linear where a cost is not, and say far more a run."""
        if self.problem.mean_of_costs:
            return
        size = min(len(one), len(other))
        first, second = self.problem.residuals(one[:size]), self.problem.residuals(other[:size])
        both = self.problem.residuals(np.vstack([one[:size], other[:size]]))
        self.need_ensembles = True
        if first is not None and second is not None and both is not None:
            self.are_residuals = both.shape == first.shape
            self.need_ensembles = not (
                self.are_residuals and np.allclose(2 * both, first + second, rtol=1e-6, atol=0)
            )
