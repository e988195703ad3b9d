"""The model near a fit's best point, along the axes that move its curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibrate.core.blobs import as_rows
from calibrate.kinds.fit.analysis.residuals import Residuals
from calibrate.kinds.fit.analysis.weights import as_least_squares
from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.evaluator import Evaluator

_MOST_SIMULATIONS, _MOST_NUMBERS = 1200, 5_000_000
"""Of the search's, the latest are used up to these limits on time and memory."""
_HUGE = 1e100
"""A sum of squares beyond this would overflow in a regression."""
_DIED_OUT = 0.1
"""A run with less than this share of the data's total."""


class Simulated(NamedTuple):
    """One row for each simulation."""

    points: np.ndarray
    runs: np.ndarray
    residuals: np.ndarray

    def where(self, chosen: np.ndarray) -> Simulated:
        """Some of the rows."""
        return Simulated(*(column[chosen] for column in self))


class Neighbourhood:
    """Its points have only the `axes`. Along the others they are at the best point."""

    def __init__(self, model: Evaluator, winner: Winner, axes: np.ndarray) -> None:
        self.model, self.winner, self.axes = model, winner, axes
        self.space, objective = model.plan.space, model.plan.objective
        self.best, self.levels = winner.point[axes], self.space.levels[axes]
        self.residuals = Residuals(objective, winner.summaries, len(axes))
        self.loss = as_least_squares(objective, self.residuals, winner.summaries.mean(axis=0))
        self._spent_before, self._least_total = model.spent, 0.0
        if not winner.deterministic:
            least = _DIED_OUT * sum(np.abs(s.values).sum() for s in objective.observed())
            if (self._totals(winner.summaries) > least).sum() > max(2, len(winner.runs) / 4):
                self._least_total = least
        self.lively = winner.summaries[self._totals(winner.summaries) >= self._least_total]
        """The best point's runs. Here and below, those that died out are left out: the data are
        known not to be one of them."""
        self.at_best = self.residuals(self.lively)

    def rng(self, use: int) -> np.random.Generator:
        """Random numbers that depend on the study's seed and their `use` alone."""
        return np.random.default_rng([self.model.plan.seed, 95, use])

    def whole(self, points: np.ndarray) -> np.ndarray:
        """Points of the whole cube."""
        whole = np.tile(self.winner.point, (len(points), 1))
        whole[:, self.axes] = points
        return self.space.snap(whole)

    def snap(self, points: np.ndarray) -> np.ndarray:
        """Into the cube, and to whole numbers where those are wanted."""
        return self.whole(points)[:, self.axes]

    def feasible(self, points: np.ndarray) -> np.ndarray:
        """Which points meet the constraints."""
        return self.model.plan.constraints.hold(self.space.values(self.whole(points)))

    def own_scale(self) -> np.ndarray:
        """The length in the cube over which each parameter changes by about its own size."""
        point = self.winner.point
        sizes = np.abs(self.space.values(point)) / self.space.stretch(point)
        return np.clip(sizes, 1e-6, 1.0)[self.axes]

    def simulate(self, points: np.ndarray, runs: Sequence[int]) -> None:
        """Run each point once, which adds it to `simulated`."""
        self.model.sample_each(self.whole(points), runs)

    def simulated(self) -> Simulated:
        """The latest simulations that have the best point's choices."""
        best, everything = self.space.values(self.winner.point), self.model.simulations()
        values = as_rows([key for key, _, _ in everything])
        is_near = (values == best)[:, self.space.unordered].all(axis=1)
        is_best = np.isclose(values, best, 1e-14, 0).all(axis=1)
        most = min(_MOST_SIMULATIONS, _MOST_NUMBERS // self.winner.summaries.shape[1])
        most += self.model.spent - self._spent_before
        rows = np.union1d(np.flatnonzero(is_near)[-most:], np.flatnonzero(is_best))
        summaries = as_rows([everything[row][2] for row in rows])
        runs = np.array([everything[row][1] for row in rows])
        with np.errstate(all="ignore"):
            residuals = self.residuals(summaries)
            is_usable = np.einsum("ij,ij->i", residuals, residuals) < _HUGE
        found = Simulated(self.space.points(values[rows])[:, self.axes], runs, residuals)
        return found.where(is_usable & (self._totals(summaries) >= self._least_total))

    def _totals(self, summaries: np.ndarray) -> np.ndarray:
        observed = self.model.plan.objective.observed()
        return np.sum([np.abs(summaries[:, s.columns]).sum(axis=1) for s in observed], axis=0)
