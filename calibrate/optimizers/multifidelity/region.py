"""The part of the cube in which the corrected twin is trusted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from calibrate.optimizers.problem import Problem

_EDGE = 0.05
"""A point this close to a side, as a share of the width, is pressing against it."""


class Region(NamedTuple):
    """A box that holds whole values of integers, and all values of choices."""

    low: np.ndarray
    width: np.ndarray

    @classmethod
    def whole(cls, dimension: int) -> Region:
        return cls(np.zeros(dimension), np.ones(dimension))

    def outward(self, own: np.ndarray) -> np.ndarray:
        """From the region's own unit cube to the study's."""
        return self.low + self.width * np.clip(own, 0, 1)

    def inward(self, points: np.ndarray) -> np.ndarray:
        """From the study's unit cube to the region's own."""
        return (points - self.low) / self.width

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Which points lie inside."""
        return (abs(self.inward(points) - 0.5) <= 0.5 + 1e-9).all(axis=-1)

    def pressure(self, problem: Problem, point: np.ndarray) -> np.ndarray:
        """For each axis, −1 or 1 if `point` is at a side that the search could go past, else 0."""
        half_step = 0.5 / np.where(problem.levels, problem.levels, np.inf)
        margin = _EDGE * self.width + half_step
        high = self.low + self.width
        above = (point > high - margin) & (high < 1 - 1e-9)
        below = (point < self.low + margin) & (self.low > 1e-9)
        return above.astype(int) - below

    def moved(self, problem: Problem, centre: np.ndarray, factor: float) -> Region:
        """A box around `centre`, narrower by `factor` on the axes where that is not at a side."""
        stays = problem.unordered | (self.pressure(problem, centre) != 0)
        width = np.where(stays, self.width, factor * self.width)
        steps = np.maximum(problem.levels, 1)
        values = np.minimum(np.maximum(3, np.round(width * steps)), steps)
        width = np.where(problem.levels, values / steps, width)
        low = np.clip(centre - width / 2, 0, 1 - width)
        return Region(np.where(problem.levels, np.round(low * steps) / steps, low), width)
