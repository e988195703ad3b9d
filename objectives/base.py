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
    """One observed series, and where its simulated counterpart lies in a summary."""

    output: str
    label: str
    time: np.ndarray
    """Model time of each point. Missing points are left out."""
    values: np.ndarray
    columns: slice
    dates: tuple[str, ...] | None = None
    """ISO dates or timestamps, where the data had them."""
    weight: float = 1.0


class Objective(ABC):
    """Turns simulator outputs into a cost. Lower is better.

    `summaries` is always an array with one row for each run of an ensemble.
    """

    parameters: tuple[str, ...] = ()
    """Names of searched or fixed parameters that the objective reads, not the model."""
    times: np.ndarray | None = None
    """Sorted model times at which curves are needed."""
    least_runs: int = 1
    """The smallest ensemble whose cost is defined."""
    mean_of_costs: bool = True
    """Whether an ensemble's cost is the mean of its runs' costs."""
    is_likelihood: bool = False
    """Whether the cost is a negative log-likelihood. Its residuals then need no noise scale."""

    @abstractmethod
    def summarize(self, output: Any, params: Mapping[str, Any]) -> np.ndarray:
        """On the worker: shrink one output to a vector of fixed length."""

    @abstractmethod
    def cost(self, summaries: np.ndarray) -> float:
        """The cost of exactly this ensemble."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """JSON that tells this objective from any other, data included (as a digest)."""

    def estimate(self, summaries: np.ndarray) -> tuple[float, float]:
        """An endless ensemble's cost, estimated without bias, and the standard error.

        The error is NaN for a single run.
        """
        costs = np.array([self.cost(row[None]) for row in summaries])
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
