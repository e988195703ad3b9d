"""The `Problem` that the optimiser is given in place of the dear model."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

import numpy as np

from calibrate.search.multifidelity.discrepancy import Discrepancy
from calibrate.search.multifidelity.region import Region
from calibrate.search.problem import Estimate, Problem


def rescored(problem: Problem, raw: Estimate, corrected: np.ndarray) -> Estimate:
    """A twin's estimate, with its summaries replaced by the corrected ones."""
    # A correction can take a small count below 0, where a likelihood is not defined.
    same_sign = np.where(np.sign(corrected) == np.sign(raw.summaries), corrected, raw.summaries)
    for summaries in (corrected, same_sign):
        with np.errstate(all="ignore"):
            cost, error = problem.estimate(summaries)
        if math.isfinite(cost):
            return Estimate(raw.point, cost, 0.0 if raw.error == 0 else error, summaries)
    return raw


class CorrectedTwin:
    """See `Problem`. The twin and its discrepancy, with a region stretched to the unit cube."""

    def __init__(self, twin: Problem, region: Region, discrepancy: Discrepancy) -> None:
        self._twin, self._region, self._discrepancy = twin, region, discrepancy
        self.dimension, self.unordered = twin.dimension, twin.unordered
        self.levels = np.round(twin.levels * region.width).astype(int)
        self.starts = region.inward(twin.starts[region.holds(twin.starts)]).clip(0, 1)
        self.earlier: Sequence[Estimate] = ()
        self.least_runs, self.mean_of_costs = twin.least_runs, twin.mean_of_costs
        self.batch = twin.batch
        self.visited: list[Estimate] = []
        """All that was evaluated, in the study's cube and without the summaries."""

    @property
    def remaining(self) -> int:
        return self._twin.remaining

    @property
    def deterministic(self) -> bool:
        return self._twin.deterministic

    def limited(self, simulations: int, starts: np.ndarray | None = None) -> CorrectedTwin:
        view = copy.copy(self)
        view._twin = self._twin.limited(simulations)
        view.starts = self.starts if starts is None else starts
        return view

    def new_runs(self, count: int) -> range:
        return self._twin.new_runs(count)

    def evaluate(self, points: np.ndarray, runs: Sequence[int]) -> list[Estimate]:
        own = self.snap(points).reshape(-1, self.dimension)
        found = [self._corrected(e) for e in self._twin.evaluate(self._region.outward(own), runs)]
        self.visited += [each._replace(summaries=np.empty((0, 0))) for each in found]
        return [each._replace(point=point) for each, point in zip(found, own, strict=True)]

    def estimate(self, summaries: np.ndarray) -> tuple[float, float]:
        return self._twin.estimate(summaries)

    def residuals(self, summaries: np.ndarray) -> np.ndarray | None:
        return self._twin.residuals(summaries)

    def feasible(self, points: np.ndarray) -> np.ndarray:
        return self._twin.feasible(self._region.outward(self.snap(points)))

    def snap(self, points: np.ndarray) -> np.ndarray:
        points, steps = np.clip(points, 0.0, 1.0), np.maximum(self.levels, 1)
        centres = (np.minimum(np.floor(points * steps), steps - 1) + 0.5) / steps
        return np.where(self.levels, centres, points)

    def begin(self, stage: str) -> None:
        self._twin.begin(stage)

    def _corrected(self, raw: Estimate) -> Estimate:
        if raw.cost == math.inf:
            return raw
        return rescored(self._twin, raw, self._discrepancy.correct(raw.point, raw.summaries))
