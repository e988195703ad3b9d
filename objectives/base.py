"""The interface of an objective: one half runs on the worker, the other in the parent."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

_ARRAYS = ("time", "values", "sd", "trials")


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
        measure: whether the values are a "level", "counts" in intervals or "cumulative" totals.
        sd: the known error of each point, or None.
        trials: the number tested at each point, or None.
        first_total: if the values are the rises of cumulative data, the total before the first.
        noise: JSON that names the distribution of the data about the model's curve.
        holdout: the later rows that take no part in the fit, in this same form, or None.
        period: the model time that each count covers, or None if that varies or they are no counts.
    """

    output: str
    label: str
    time: np.ndarray
    values: np.ndarray
    columns: slice
    dates: tuple[str, ...] | None = None
    weight: float = 1.0
    measure: str = "level"
    sd: np.ndarray | None = None
    trials: np.ndarray | None = None
    first_total: float | None = None
    noise: Mapping[str, Any] = field(default_factory=lambda: {"family": "normal"})
    holdout: Observed | None = None
    period: float | None = None

    def when(self, point: int) -> str:
        """Internal: the date or model time of the point with that index, for a message."""
        return self.dates[point] if self.dates else f"{self.time[point]:.10g} in model time"

    def as_reported(self, values: np.ndarray) -> np.ndarray:
        """Internal: `values` for these points (along the last axis), added up if the data were
        totals.
        """
        return values if self.first_total is None else self.first_total + values.cumsum(axis=-1)

    def in_sum(self, start: int, weight: float) -> Observed:
        """Internal: this series in a sum, where its term has that `weight` and the columns from
        `start`.
        """
        column = {"column": start + self.noise["column"]} if "column" in self.noise else {}
        return replace(
            self,
            columns=slice(start + self.columns.start, start + self.columns.stop),
            weight=weight * self.weight,
            noise={**self.noise, **column},
            holdout=self.holdout and self.holdout.in_sum(start, weight),
        )

    def to_json(self) -> dict[str, Any]:
        """Internal: the fields as strict JSON, with None for NaN."""
        described = dict(vars(self), noise=dict(self.noise))
        for name in _ARRAYS:
            if described[name] is not None:
                numbers = np.asarray(described[name], dtype=float).tolist()
                described[name] = [None if math.isnan(number) else number for number in numbers]
        return described | {
            "columns": [self.columns.start, self.columns.stop],
            "dates": self.dates and list(self.dates),
            "holdout": self.holdout and self.holdout.to_json(),
        }

    @classmethod
    def from_json(cls, described: Mapping[str, Any]) -> Observed:
        """Internal: the series that `to_json` described. Absent fields get their defaults."""
        given = {name: value for name, value in described.items() if value is not None}
        given |= {name: np.array(given[name], dtype=float) for name in _ARRAYS if name in given}
        given["columns"] = slice(*given["columns"])
        if "dates" in given:
            given["dates"] = tuple(given["dates"])
        if "holdout" in given:
            given["holdout"] = cls.from_json(given["holdout"])
        return cls(**given)


class Objective(ABC):
    """Turns simulator outputs into a cost. Lower is better.

    A subclass has to write only `summarize`, `cost` and `describe`.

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
        """On the worker: shrink one run to what the cost needs of it.

        Args:
            output: what the model returned.
            params: all searched and fixed parameters of that run.

        Returns:
            A vector of floats, of the same length for every run.
        """

    @abstractmethod
    def cost(self, summaries: np.ndarray) -> float:
        """Score exactly this ensemble.

        Args:
            summaries: one row from `summarize` for each run.

        Returns:
            Its cost.
        """

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Identify the objective, so that no run is resumed with another.

        Returns:
            JSON that tells it from any other, data included (as a digest).
        """

    def estimate(self, summaries: np.ndarray) -> tuple[float, float]:
        """Estimate the cost of an endless ensemble. One that is no mean of costs is jackknifed.

        Args:
            summaries: one row from `summarize` for each run.

        Returns:
            The estimate without bias, and its standard error, which is NaN for a single run.
        """
        costs = pseudo_values(self, summaries)
        if len(costs) == 1:
            return float(costs[0]), math.nan
        return float(costs.mean()), float(costs.std(ddof=1) / math.sqrt(len(costs)))

    def interval(self, summaries: np.ndarray) -> tuple[float, float, float]:
        """Say how sure the cost is.

        Args:
            summaries: one row from `summarize` for each run.

        Returns:
            The cost to report, and the ends of its 95% interval.
        """
        from scipy.stats import t

        cost, error = self.estimate(summaries)
        margin = float(t.ppf(0.975, len(summaries) - 1)) * error
        return cost, cost - margin, cost + margin

    def residuals(self, summaries: np.ndarray) -> np.ndarray | None:
        """Let the search use least squares.

        Args:
            summaries: one row from `summarize` for each run.

        Returns:
            A vector whose sum of squares rises and falls with `cost`, or None if there is none.
        """
        return None

    def observed(self) -> tuple[Observed, ...]:
        """Give the data that plots and parameters' intervals rest on.

        Returns:
            Each series that is fitted; by default none.
        """
        return ()

    def notes(self) -> tuple[str, ...]:
        """Say what was read and what was left out, before a run starts.

        Returns:
            Sentences to show.
        """
        return ()

    def warnings(self) -> tuple[str, ...]:
        """Say what may make the fit wrong, as far as that is known before any run.

        Returns:
            Sentences for the result's `warnings`.
        """
        return ()

    def warnings_for(self, output: Any) -> tuple[str, ...]:
        """On the worker: the same, from the form of a run's output.

        Args:
            output: what the model returned, which `summarize` has accepted.

        Returns:
            Sentences for the result's `warnings`. They should not depend on the run's values.
        """
        return ()

    def check_deterministic(self) -> None:  # noqa: B027
        """Raise ValueError, with the cure, if the cost needs a model whose runs differ."""

    def run_costs(self, summaries: np.ndarray) -> list[float]:
        """Internal: the `cost` of each run alone, to the last digit whatever runs lie beside it."""
        return list(map(self.cost, summaries[:, None]))

    def times_at(self, params: Mapping[str, Any], prefix: str = "") -> np.ndarray | None:
        """Internal: the `times` for one run, which may depend on the `parameters` among its
        `params`. Only outputs whose names start with `prefix` need be served.
        """
        return self.times

    def parameters_among(self, names: Collection[str]) -> tuple[str, ...]:
        """Internal: the `parameters` as they are read in a study that has these `names`, where a
        series "north.cases" takes "north.start" for "start".
        """
        return self.parameters

    def in_words(self) -> str:
        """Name the cost in a report.

        Returns:
            A short phrase; by default the name of the class.
        """
        return type(self).__name__

    def functions(self) -> tuple[Callable[..., Any], ...]:
        """Internal: users' code inside this objective, which `describe` cannot capture."""
        return ()


def pseudo_values(objective: Objective, summaries: np.ndarray) -> np.ndarray:
    """The jackknife's value for each run, or the cost alone if no run can be left out."""
    count = len(summaries)
    if objective.mean_of_costs and objective.least_runs == 1:
        return np.array(objective.run_costs(summaries))
    if count <= objective.least_runs:
        return np.array([objective.cost(summaries)])
    without = np.array([objective.cost(np.delete(summaries, run, axis=0)) for run in range(count)])
    return count * objective.cost(summaries) - (count - 1) * without
