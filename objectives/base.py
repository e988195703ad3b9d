"""The interface of an objective: one half runs on the worker, the other in the parent."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


class ObjectiveError(ValueError):
    """The objective does not suit the model or the data, whatever the parameters are."""


@dataclass(frozen=True)
class Observed:
    """One observed series, and where its simulated counterpart lies in a summary.

    Attributes:
        output: the name of the model's output.
        label: what to call the series.
        time: the model time of each point. Missing points are left out.
        values: the observed value of each point.
        columns: the slice of a summary that has the model's value for each point.
        dates: ISO dates or timestamps, where the data had them.
        weight: what multiplies each point's loss.
    """

    output: str
    label: str
    time: np.ndarray
    values: np.ndarray
    columns: slice
    dates: tuple[str, ...] | None = None
    weight: float = 1.0

    def when(self, point: int) -> str:
        """The date or model time of the point with that index, for a message."""
        return self.dates[point] if self.dates else f"{self.time[point]:.10g} in model time"


class Objective(ABC):
    """Turns simulator outputs into a cost. Lower is better.

    A subclass writes `summarize`, `cost` and `describe`. Wherever a method takes `summaries`,
    that is an array with one row from `summarize` for each run of an ensemble.

    Attributes:
        parameters: names of searched or fixed parameters that the objective reads, not the model.
        times: sorted model times at which curves are needed, or None.
        least_runs: the smallest ensemble whose cost is defined.
        mean_of_costs: whether an ensemble's cost is the mean of its runs' costs.
        is_likelihood: whether the cost is a negative log-likelihood.
        cost_per_square: c, if the cost is a constant plus c × the residuals' sum of squares.
    """

    parameters: tuple[str, ...] = ()
    times: np.ndarray | None = None
    least_runs: int = 1
    mean_of_costs: bool = True
    is_likelihood: bool = False
    cost_per_square: float | None = None

    @abstractmethod
    def summarize(self, output: Any, params: Mapping[str, Any]) -> np.ndarray:
        """On the worker: shrink the `output` of one run at `params` to a vector of fixed length."""

    @abstractmethod
    def cost(self, summaries: np.ndarray) -> float:
        """The cost of exactly this ensemble."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """JSON that tells this objective from any other, data included (as a digest)."""

    def estimate(self, summaries: np.ndarray) -> tuple[float, float]:
        """An endless ensemble's cost, estimated without bias, and the standard error.

        The error is NaN for a single run. A cost that is no mean of costs is jackknifed.
        """
        costs = pseudo_values(self, summaries)
        if len(costs) == 1:
            return float(costs[0]), math.nan
        return float(costs.mean()), float(costs.std(ddof=1) / math.sqrt(len(costs)))

    def interval(self, summaries: np.ndarray) -> tuple[float, float, float]:
        """The cost to report, and the ends of its 95% interval."""
        from scipy.stats import t

        cost, error = self.estimate(summaries)
        margin = float(t.ppf(0.975, len(summaries) - 1)) * error
        return cost, cost - margin, cost + margin

    def residuals(self, summaries: np.ndarray) -> np.ndarray | None:
        """A vector whose sum of squares rises and falls with `cost`, if there is one."""
        return None

    def observed(self) -> tuple[Observed, ...]:
        """The data that are fitted, if any."""
        return ()

    def notes(self) -> tuple[str, ...]:
        """Sentences on what was read and what was left out, shown before a run starts."""
        return ()

    def functions(self) -> tuple[Callable[..., Any], ...]:
        """Users' code inside this objective, which `describe` cannot capture."""
        return ()


def pseudo_values(objective: Objective, summaries: np.ndarray) -> np.ndarray:
    """The jackknife's value for each run, or the cost alone if no run can be left out."""
    count = len(summaries)
    if objective.mean_of_costs and objective.least_runs == 1:
        return np.array([objective.cost(row[None]) for row in summaries])
    if count <= objective.least_runs:
        return np.array([objective.cost(summaries)])
    without = np.array([objective.cost(np.delete(summaries, run, axis=0)) for run in range(count)])
    return count * objective.cost(summaries) - (count - 1) * without
