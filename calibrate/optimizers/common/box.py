"""A part of the unit cube, to which a search is narrowed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from calibrate.optimizers.problem import Problem

_EDGE = 0.05
"""A point this close to a side, as a share of the width, counts as on it."""
_ROUNDING = 1e-9
"""Far above the rounding error of a side, and far below any step that matters."""
_FEWEST_VALUES = 3
"""An integer keeps a neighbour on each side."""


class Box(NamedTuple):
    """It holds all values of a choice, as those have no neighbourhood."""

    low: np.ndarray
    width: np.ndarray

    @classmethod
    def whole(cls, dimension: int) -> Box:
        return cls(np.zeros(dimension), np.ones(dimension))

    @property
    def high(self) -> np.ndarray:
        return self.low + self.width

    def outward(self, own: np.ndarray) -> np.ndarray:
        """From the box's own unit cube to the study's."""
        return self.low + self.width * np.clip(own, 0, 1)

    def inward(self, points: np.ndarray) -> np.ndarray:
        """From the study's unit cube to the box's own."""
        return (points - self.low) / self.width

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Which points lie inside."""
        return (abs(self.inward(points) - 0.5) <= 0.5 + _ROUNDING).all(axis=-1)

    def active_bounds(self, problem: Problem, point: np.ndarray) -> np.ndarray:
        """For each axis, −1 or 1 if `point` is at a side that the search could go past, else 0."""
        half_step = 0.5 / np.where(problem.levels, problem.levels, np.inf)
        margin = _EDGE * self.width + half_step
        above = (point > self.high - margin) & (self.high < 1 - _ROUNDING)
        below = (point < self.low + margin) & (self.low > _ROUNDING)
        return above.astype(int) - below

    def rescaled(self, problem: Problem, centre: np.ndarray, factor: float) -> Box:
        """A box around `centre`, narrower by `factor`."""
        return _around(centre, np.where(problem.unordered, 1.0, factor * (self.high - self.low)))

    def moved(self, problem: Problem, centre: np.ndarray, factor: float) -> Box:
        """The same in whole values of integers, and no narrower where `centre` is at a side."""
        stays = problem.unordered | (self.active_bounds(problem, centre) != 0)
        width = np.where(stays, self.width, factor * self.width)
        steps = np.maximum(problem.levels, 1)
        values = np.minimum(np.maximum(_FEWEST_VALUES, np.round(width * steps)), steps)
        low, width = _around(centre, np.where(problem.levels, values / steps, width))
        return Box(np.where(problem.levels, np.round(low * steps) / steps, low), width)


def _around(centre: np.ndarray, width: np.ndarray) -> Box:
    return Box(np.clip(centre - width / 2, 0, 1 - width), width)
