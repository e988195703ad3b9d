"""Local descents on a deterministic cost, several at a time so that they share wide batches."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from contextlib import suppress
from itertools import islice
from operator import attrgetter

import numpy as np

from calibrate.optimizers.local.bfgs import bfgs
from calibrate.optimizers.local.gauss_newton import gauss_newton
from calibrate.optimizers.problem import Estimate, OutOfBudget, Problem

_REVIEW = 16
"""A descent's progress is reviewed after every so many batches."""
_HOPE = 10
"""It is given up if, at its pace, it needs more reviews than this to beat the record."""
_LEAST_GAIN = 1e-5
"""The share of the cost by which it must beat it, so that the best descent ends too."""


def descend_together(
    problem: Problem, starts: Iterator[np.ndarray], width: int, record: float
) -> Iterator[Estimate]:
    """Descend from the best of each set of points in `starts`, and yield where each ends.

    `width` descents run at a time, while the budget lasts. `record` is the lowest cost known.
    """
    runs = problem.new_runs(problem.least_runs)
    descents: list[_Descent] = []
    with suppress(OutOfBudget):
        while problem.deterministic:
            while len(descents) < width and (points := next(starts, None)) is not None:
                descents.append(_Descent(problem, points))
            if not descents:
                break
            batch = np.concatenate([descent.wanted for descent in descents])
            estimates = iter(problem.evaluate(batch, runs))
            with np.errstate(all="ignore"):
                ended = [descent for descent in descents if not descent.take(estimates, record)]
            for descent in ended:
                record = min(record, descent.lowest[0].cost)
                descents.remove(descent)
                yield from descent.lowest
    for descent in descents:
        yield from descent.lowest


class _Descent:
    """One descent over the continuous axes."""

    def __init__(self, problem: Problem, points: np.ndarray) -> None:
        self.wanted = points
        self.lowest: list[Estimate] = []
        """Its best point, once it has one."""
        self._problem, self._free = problem, np.flatnonzero(problem.levels == 0)
        self._steps: Generator[np.ndarray, np.ndarray, None] | None = None
        self._residuals: np.ndarray | None = None
        self._batches, self._reviewed = 0, np.inf

    def take(self, estimates: Iterator[Estimate], record: float) -> bool:
        """Take as many estimates as points were `wanted`, and say whether it wants more."""
        answers = list(islice(estimates, len(self.wanted)))
        best = min(self.lowest + answers, key=attrgetter("cost"))
        self.lowest = [best]
        if best.cost == np.inf or not len(self._free) or self._is_hopeless(best.cost, record):
            return False
        try:
            if self._steps is None:
                self._steps = self._begin(best)
                positions = next(self._steps)
            else:
                positions = self._steps.send(self._values(answers) / self._unit)
        except (StopIteration, np.linalg.LinAlgError):
            return False
        self.wanted = positions
        if len(self._free) < len(best.point):
            self.wanted = best.point[None].repeat(len(positions), axis=0)
            self.wanted[:, self._free] = positions
        return math.isfinite(positions.sum())

    def _begin(self, start: Estimate) -> Generator[np.ndarray, np.ndarray, None]:
        self._residuals = self._problem.residuals(start.summaries)
        if self._residuals is None:
            self._unit = _power_of_two(abs(start.cost))
            return bfgs(start.point[self._free], start.cost / self._unit)
        self._unit = _power_of_two(np.abs(self._residuals).max())
        return gauss_newton(start.point[self._free], self._residuals / self._unit)

    def _values(self, answers: list[Estimate]) -> np.ndarray:
        if self._residuals is None:
            return np.array([answer.cost for answer in answers])
        failed = np.full_like(self._residuals, np.inf)
        return np.array(
            [self._problem.residuals(a.summaries) if a.cost < np.inf else failed for a in answers]
        )

    def _is_hopeless(self, cost: float, record: float) -> bool:
        self._batches += 1
        if self._batches % _REVIEW:
            return False
        gain, self._reviewed = self._reviewed - cost, cost
        return _HOPE * gain < cost - record + _LEAST_GAIN * abs(cost)


def _power_of_two(size: float) -> float:
    """A unit in which squares neither overflow nor vanish, and which changes no digit."""
    return math.ldexp(0.5, math.frexp(size)[1])
