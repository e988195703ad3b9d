"""The problems that the optimiser is given: views of the model, or of its corrected twin."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from calibrate.optimizers.common.box import Box
from calibrate.optimizers.multifidelity.discrepancy import Discrepancy
from calibrate.optimizers.problem import Estimate, Problem


class Zoomed:
    """See `Problem`. A region of another problem, stretched to the unit cube."""

    def __init__(self, whole: Problem, region: Box) -> None:
        self._whole, self._region = whole, region
        self.dimension, self.unordered = whole.dimension, whole.unordered
        self.levels = np.round(whole.levels * region.width).astype(int)
        self.starts = self.snap(region.inward(whole.starts[region.holds(whole.starts)]))
        self.earlier: Sequence[Estimate] = ()
        self.least_runs, self.mean_of_costs = whole.least_runs, whole.mean_of_costs
        self.batch = whole.batch

    @property
    def remaining(self) -> int:
        return self._whole.remaining

    @property
    def deterministic(self) -> bool:
        return self._whole.deterministic

    def limited(self, simulations: int, starts: np.ndarray | None = None) -> Self:
        view = copy.copy(self)
        view._whole = self._whole.limited(simulations)
        view.starts = self.starts if starts is None else starts
        return view

    def new_runs(self, count: int) -> range:
        return self._whole.new_runs(count)

    def evaluate(self, points: np.ndarray, runs: Sequence[int] | np.ndarray) -> list[Estimate]:
        own = self.snap(points).reshape(-1, self.dimension)
        found = self._evaluate_outside(self.outward(own), runs)
        return [each._replace(point=point) for each, point in zip(found, own, strict=True)]

    def estimate(self, summaries: np.ndarray) -> tuple[float, float]:
        return self._whole.estimate(summaries)

    def residuals(self, summaries: np.ndarray) -> np.ndarray | None:
        return self._whole.residuals(summaries)

    def feasible(self, points: np.ndarray) -> np.ndarray:
        return self._whole.feasible(self.outward(points))

    def snap(self, points: np.ndarray) -> np.ndarray:
        points, steps = np.clip(points, 0.0, 1.0), np.maximum(self.levels, 1)
        centres = (np.minimum(np.floor(points * steps), steps - 1) + 0.5) / steps
        return np.where(self.levels, centres, points)

    def begin(self, stage: str) -> None:
        self._whole.begin(stage)

    def outward(self, points: np.ndarray) -> np.ndarray:
        """The same points in the study's cube."""
        return self._whole.snap(self._region.outward(self.snap(points)))

    def _evaluate_outside(
        self, points: np.ndarray, runs: Sequence[int] | np.ndarray
    ) -> list[Estimate]:
        return self._whole.evaluate(points, runs)


class CorrectedTwin(Zoomed):
    """A region of the twin, with the discrepancy added to every run."""

    def __init__(self, low: Problem, region: Box, discrepancy: Discrepancy) -> None:
        super().__init__(low, region)
        self._discrepancy = discrepancy
        self.visited: list[Estimate] = []
        """All that was evaluated, in the study's cube and without the summaries."""

    def _evaluate_outside(
        self, points: np.ndarray, runs: Sequence[int] | np.ndarray
    ) -> list[Estimate]:
        found = [
            rescored(self, raw, self._discrepancy.correct(raw.point, raw.summaries))
            if raw.cost < math.inf
            else raw
            for raw in super()._evaluate_outside(points, runs)
        ]
        self.visited += [each._replace(summaries=np.empty((0, 0))) for each in found]
        return found


class WithoutTwin(Zoomed):
    """The whole model, with stages whose names tell the user that the twin was dropped."""

    def __init__(self, high: Problem) -> None:
        super().__init__(high, Box.whole(high.dimension))
        self.earlier = high.earlier

    def begin(self, stage: str) -> None:
        super().begin(f"{stage}, twin dropped")


def rescored(problem: Problem, raw: Estimate, corrected: np.ndarray) -> Estimate:
    """A twin's estimate with corrected summaries, unless the objective cannot score those."""
    with np.errstate(all="ignore"):
        cost, error = problem.estimate(corrected)
    if not math.isfinite(cost):
        return raw
    return Estimate(raw.point, cost, 0.0 if raw.error == 0 else error, corrected)
