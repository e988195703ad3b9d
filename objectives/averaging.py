"""The two ways from many runs to one cost: the mean of costs, and the cost of the mean."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from objectives.base import Objective
from objectives.checks import one_of
from objectives.intervals import interval_of_function, interval_of_mean, mean_and_error

AVERAGES = ("costs", "outputs")


class Shares(NamedTuple):
    """An estimate of the endless ensemble's cost, split over the runs.

    Attributes:
        values: their mean is the estimate, and their spread gives its error to first order.
        bias: what was taken off for the noise in the mean output.
    """

    values: np.ndarray
    bias: float = 0.0


def delta_method(costs_of: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> Shares:
    """The cost of the mean of `rows`, by differences along each run's deviation from it."""
    count = len(rows)
    mean = rows.mean(axis=0, keepdims=True)
    step = 1 / math.sqrt(count - 1)
    moves = step * (rows - mean)
    costs = costs_of(np.concatenate([mean, mean + moves, mean - moves]))
    centre, ahead, behind = costs[0], costs[1 : count + 1], costs[count + 1 :]
    bias = float(costs[1:].mean() - centre)
    influence = (ahead - behind) / (2 * step)
    return Shares(centre - bias + influence - influence.mean(), bias)


class Averaged(Objective):
    """An objective that can put a cost on any one summary, be it a run's or a mean."""

    width: int | None = 1
    """The length of a summary; None if only a run shows it."""
    floor: float = -math.inf
    ceiling: float = math.inf

    def __init__(self, average: str) -> None:
        self.set_average(average)

    def set_average(self, average: str) -> None:
        """Internal: score the mean of the runs' "outputs", or take the mean of their "costs"."""
        self.average = one_of("average", average, AVERAGES)
        self.mean_of_costs = average == "costs"

    @abstractmethod
    def row_costs(self, rows: np.ndarray) -> np.ndarray:
        """Internal: the cost of each row on its own."""

    def row_residuals(self, rows: np.ndarray) -> np.ndarray | None:
        """Internal: the residuals of each row on its own, if there are any."""
        return None

    def cost(self, summaries: np.ndarray) -> float:
        costs = self.row_costs(self._scored_rows(summaries))
        return float(costs[0] if len(costs) == 1 else costs.mean())  # a mean takes microseconds

    def residuals(self, summaries: np.ndarray) -> np.ndarray | None:
        if self.mean_of_costs and self.cost_per_square is None:
            return None
        rows = self._scored_rows(summaries)
        residuals = self.row_residuals(rows)
        return None if residuals is None else residuals.ravel() / math.sqrt(len(rows))

    def estimate(self, summaries: np.ndarray) -> tuple[float, float]:
        values, bias = self.shares(summaries)
        cost, error = mean_and_error(values)
        # At a perfect fit the first-order error vanishes, and that of the bias is all that is left.
        return cost, math.hypot(error, math.sqrt(2) * bias)

    def interval(self, summaries: np.ndarray) -> tuple[float, float, float]:
        cost = min(max(self.estimate(summaries)[0], self.floor), self.ceiling)
        if len(summaries) == 1:
            return cost, math.nan, math.nan
        low, high = self.bounds(summaries)
        return cost, min(max(low, self.floor), cost), max(min(high, self.ceiling), cost)

    def shares(self, summaries: np.ndarray) -> Shares:
        """Internal: one value for each run, whose mean and spread give `estimate`."""
        if self.mean_of_costs or len(summaries) == 1:
            return Shares(self.row_costs(summaries))
        return self.shares_of_mean(summaries)

    def shares_of_mean(self, summaries: np.ndarray) -> Shares:
        """Internal: the `shares` of the cost of the mean output, from two runs or more."""
        return delta_method(self.row_costs, summaries)

    def bounds(self, summaries: np.ndarray) -> tuple[float, float]:
        """Internal: the ends of the 95% interval, from two runs or more."""
        values = self.shares(summaries).values
        if self.mean_of_costs:
            return interval_of_mean(values, self.floor, self.ceiling)
        if (summaries == summaries[0]).all():
            return interval_of_mean(values, -math.inf, math.inf)
        return interval_of_function(self.row_costs, summaries, values)

    def _scored_rows(self, summaries: np.ndarray) -> np.ndarray:
        if self.mean_of_costs or len(summaries) == 1:
            return summaries
        return summaries.mean(axis=0, keepdims=True)
