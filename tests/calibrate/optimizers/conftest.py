import math

import numpy as np
import pytest

from calibrate.optimizers.problem import Estimate, OutOfBudget


class Cube:
    """A problem on the continuous unit cube, with cost(point, run), that logs its batches."""

    def __init__(self, cost, dimension=2, budget=1000, deterministic=False, has_residuals=False):
        self.cost, self.dimension, self.remaining = cost, dimension, budget
        self.deterministic, self.has_residuals = deterministic, has_residuals
        self.levels, self.unordered = np.zeros(dimension, int), np.zeros(dimension, bool)
        self.starts, self.earlier = np.empty((0, dimension)), []
        self.least_runs, self.batch, self.mean_of_costs = 1, 1, not has_residuals
        self.batches, self._next_run = [], 0

    def new_runs(self, count):
        self._next_run += count
        return range(self._next_run - count, self._next_run)

    def evaluate(self, points, runs):
        runs = np.broadcast_to(runs, (len(points), np.shape(runs)[-1]))
        if runs.size > self.remaining:
            raise OutOfBudget
        self.remaining -= runs.size
        points = self.snap(points)
        self.batches.append((points, runs))
        return list(map(self._ensemble, points, runs.tolist()))

    def _ensemble(self, point, runs):
        summaries = np.array([np.atleast_1d(self.cost(point, run)) for run in runs], float)
        if not np.isfinite(summaries).all():
            return Estimate(point, math.inf, math.nan, np.empty((0, 0)))
        return Estimate(point, *self.estimate(summaries), summaries)

    def estimate(self, summaries):
        if self.has_residuals:
            return float((summaries.mean(axis=0) ** 2).sum()), math.nan
        count = len(summaries)
        return summaries.mean(), summaries.std(ddof=1) / count**0.5 if count > 1 else math.nan

    def residuals(self, summaries):
        return summaries.mean(axis=0) if self.has_residuals else None

    def feasible(self, points):
        return np.ones(len(points), bool)

    def snap(self, points):
        return np.clip(points, 0, 1)

    def begin(self, stage):
        pass


@pytest.fixture
def cube():
    return Cube


@pytest.fixture
def rng():
    return np.random.default_rng(0)
