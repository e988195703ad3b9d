"""The interface of a loss, and the base of those that are sums over points."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from objectives.averaging import Shares, delta_method
from objectives.base import ObjectiveError, Observed
from objectives.checks import finite


class Loss(ABC):
    """How far a model's curves are from the data. Subclass it, and give one to `Match(loss=)`.

    Only `costs` has to be written. `Match` works on a copy, on which it sets `observed`, `data`
    and `weights`, and then calls `prepare`.

    Attributes:
        observed: each series, with its `label`, `time`, `values`, `sd`, `trials`, and its `columns`
            in `data`. Held-out rows are not in it.
        data: the observed values of all series, end to end, without the missing ones.
        weights: the weight of each of those values.
        n_columns: the length of a row. `prepare` raises it if `summarize` adds to the parameters.
        notes: a list of sentences to show before a run starts.
        title: what a report calls the loss. By default, the name of its class.
        parameters: names of searched or fixed parameters that the loss reads.
        is_likelihood: whether the cost is a negative log-likelihood. If it scores single curves,
            cumulative totals are then compared by their rises, as totals are not independent.
        floor: the least cost that is possible. No reported cost or interval goes below it.
        cost_per_square: c, if the cost is a constant plus c × the residuals' sum of squares.
        least_runs: 1, unless the loss scores the spread of a whole ensemble.
    """

    title = ""
    parameters: tuple[str, ...] = ()
    is_likelihood = False
    floor = -math.inf
    cost_per_square: float | None = None
    least_runs = 1

    @abstractmethod
    def costs(self, rows: np.ndarray) -> np.ndarray:
        """Score curves against `data`.

        Args:
            rows: one for each curve, with the model's counterpart of each value of `data`, and
                then the value of each of `parameters`.

        Returns:
            One cost for each row. Lower is better.
        """

    def residuals(self, rows: np.ndarray) -> np.ndarray | None:
        """Let the search use least squares.

        Args:
            rows: as for `costs`.

        Returns:
            For each row a vector whose sum of squares rises and falls with its cost, or None.
        """
        return None

    def prepare(self) -> None:  # noqa: B027
        """Check the data, raising ValueError if they do not suit, and work out constants."""

    def describe(self) -> dict[str, Any]:
        """Identify the loss, so that no run is resumed with another.

        Returns:
            JSON. By default the class's name, its plain attributes, and the costs of two curves.
        """
        curves = np.outer([0.9, 3.0], self.data) + np.linspace(0.1, 0.4, len(self.data))
        with np.errstate(all="ignore"):
            costs = self.costs(np.column_stack([curves, np.full((2, len(self.parameters)), 0.5)]))
        if np.shape(costs) != (2,):
            raise ObjectiveError(
                f"{type(self).__name__}.costs gave the shape {np.shape(costs)} for 2 rows: "
                "return one cost for each row, as `errors @ self.weights` does"
            )
        test_costs = [f"{cost:.6g}" for cost in costs]  # Further digits depend on the machine.
        return {"loss": type(self).__name__, "options": self._options, "test_costs": test_costs}

    def noise(self, series: Observed) -> dict[str, Any]:
        """Say how the data scatter about the model, for bands, intervals and a posterior.

        Args:
            series: one of `observed`.

        Returns:
            {"family": ...} with "normal" (the default), "laplace", "counts", "binomial" or "none".
        """
        return {"family": "normal"}

    def check_deterministic(self) -> None:  # noqa: B027
        """Raise ValueError, with the cure, if the loss needs a model whose runs differ."""

    def functions(self) -> tuple[Callable[..., Any], ...]:
        """Internal: users' functions that `summarize` calls, which `describe` cannot capture."""
        return ()

    def summarize(self, curves: Sequence[np.ndarray], params: Mapping[str, Any]) -> list[float]:
        """Internal: on the worker: what follows the model's `curves` in a row, from them and
        `params`.
        """
        return [finite(name, params[name]) for name in self.parameters]

    def shares(self, rows: np.ndarray) -> Shares:
        """Internal: the cost of an endless ensemble's mean, estimated from the runs in `rows`."""
        return delta_method(self.costs, rows)

    def bound_to(self, observed: Sequence[Observed]) -> Self:
        """Internal: a prepared copy of this loss for the `observed` series."""
        data = np.concatenate([series.values for series in observed])
        given = {
            "observed": tuple(observed),
            "data": data,
            "weights": np.concatenate([np.full(len(s.values), s.weight) for s in observed]),
            "notes": [],
            "n_columns": len(data) + len(self.parameters),
            "_options": {k: v for k, v in vars(self).items() if isinstance(v, str | int | float)},
        }
        if taken := [name for name in given if hasattr(self, name)]:
            raise ObjectiveError(
                f"{type(self).__name__} has its own {taken[0]!r}, which Match sets: rename it"
            )
        loss = copy.copy(self)
        vars(loss).update(given)  # A frozen dataclass would refuse assignments.
        loss.prepare()
        return loss

    observed: tuple[Observed, ...]
    data: np.ndarray
    weights: np.ndarray
    notes: list[str]
    n_columns: int
    _options: dict[str, Any]


class BuiltIn(Loss):
    """A loss that its name and options describe."""

    name: str
    floor = 0.0
    uses_sd = False

    def describe(self) -> dict[str, Any]:
        return {"loss": self.name}

    def refuse_negatives(self) -> None:
        for series in self.observed:
            if series.values[lowest := int(series.values.argmin())] < 0:
                raise ObjectiveError(
                    f"{series.label} is {series.values[lowest]:g} at {series.when(lowest)}, "
                    f"but loss = {self.name!r} needs 0 or more: blank that value, or use 'sse'"
                )


class Pointwise(BuiltIn):
    """A weighted sum of one term for each point."""

    @abstractmethod
    def terms(self, rows: np.ndarray) -> np.ndarray:
        """Each point's part of the cost, before it is weighted."""

    def costs(self, rows: np.ndarray) -> np.ndarray:
        return self.terms(rows) @ self.weights

    def shares(self, rows: np.ndarray) -> Shares:
        cost, bias, influence = self.expansion(rows)
        return Shares(cost - bias + influence, bias)

    def expansion(self, rows: np.ndarray) -> tuple[float, float, np.ndarray]:
        """The sum at the mean of the runs, its bias, and each run's influence on it.

        This is the delta method, point by point, with differences over half a standard error.
        That step is exact for squares, and cannot take a mean of counts to zero, where a
        likelihood is steep enough to wreck a jackknife.
        """
        count, size = len(rows), len(self.data)
        mean = rows[:, :size].mean(axis=0)
        deviations = rows[:, :size] - mean
        step = np.sqrt((deviations**2).sum(axis=0) / (4 * count * (count - 1)))
        probes = np.repeat(rows[:1], 3, axis=0)
        probes[:, :size] = mean, mean + step, mean - step
        centre, ahead, behind = self.weights * self.terms(probes)
        bias = 2 * float((ahead + behind - 2 * centre).sum())
        gradient = np.divide(ahead - behind, 2 * step, out=np.zeros(size), where=step > 0)
        return float(centre.sum()), bias, deviations @ gradient


class OfEnsemble(BuiltIn):
    """Sets the data against a whole ensemble, its spread included. Its shares' mean is its cost."""

    least_runs = 2

    def noise(self, series: Observed) -> dict[str, Any]:
        return {"family": "none"}

    def costs(self, rows: np.ndarray) -> np.ndarray:
        return np.array([self.shares(row[None]).values.mean() for row in rows])
