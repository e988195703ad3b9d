"""Several aims in one cost."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from objectives.averaging import Averaged, Shares
from objectives.base import Objective, ObjectiveError, Observed
from objectives.checks import positive
from objectives.custom import as_objective


class _Term(NamedTuple):
    weight: float
    objective: Averaged
    columns: slice


class WeightedSum(Averaged):
    """The sum of weight × cost over `terms`, a list of (weight, objective or function) pairs.

    Each term averages its runs in its own way, unless `average` is given for them all.
    """

    def __init__(
        self,
        terms: Iterable[tuple[float, Objective | Callable[[Any], float]]],
        *,
        average: str | None = None,
    ) -> None:
        self._terms: list[_Term] = []
        self.width = 0
        for weight, objective in _checked(terms):
            columns = slice(self.width, self.width + objective.width)
            self._terms.append(_Term(weight, objective, columns))
            self.width = columns.stop
        objectives = [term.objective for term in self._terms]
        self.parameters = tuple(dict.fromkeys(n for each in objectives for n in each.parameters))
        times = [each.times for each in objectives if each.times is not None]
        self.times = np.unique(np.concatenate(times)) if times else None
        self.least_runs = max(each.least_runs for each in objectives)
        self.mean_of_costs = all(each.mean_of_costs for each in objectives)
        self.is_likelihood = all(each.is_likelihood for each in objectives)
        self.floor = sum(weight * each.floor for weight, each, _ in self._terms)
        self.ceiling = sum(weight * each.ceiling for weight, each, _ in self._terms)
        if all(each.cost_per_square for each in objectives):
            self.cost_per_square = objectives[0].cost_per_square
        if average is not None:
            self.set_average(average)

    def set_average(self, average: str) -> None:
        super().set_average(average)
        # Copies, because the caller may use the terms elsewhere.
        self._terms = [term._replace(objective=copy.copy(term.objective)) for term in self._terms]
        for term in self._terms:
            term.objective.set_average(average)

    def summarize(self, output: Any, params: Mapping[str, Any]) -> np.ndarray:
        return np.concatenate([term.objective.summarize(output, params) for term in self._terms])

    def row_costs(self, rows: np.ndarray) -> np.ndarray:
        return np.sum([w * each.row_costs(part) for w, each, part in self._split(rows)], axis=0)

    def cost(self, summaries: np.ndarray) -> float:
        return sum(weight * each.cost(part) for weight, each, part in self._split(summaries))

    def shares(self, summaries: np.ndarray) -> Shares:
        values, bias = np.zeros(len(summaries)), 0.0
        for weight, objective, part in self._split(summaries):
            shares = objective.shares(part)
            values += weight * shares.values
            bias += weight * shares.bias
        return Shares(values, bias)

    def bounds(self, summaries: np.ndarray) -> tuple[float, float]:
        if self.mean_of_costs:
            return super().bounds(summaries)
        # Adding the ends is safe however the terms are correlated.
        ends = [w * np.array(each.interval(part)[1:]) for w, each, part in self._split(summaries)]
        low, high = np.sum(ends, axis=0)
        return float(low), float(high)

    def residuals(self, summaries: np.ndarray) -> np.ndarray | None:
        pieces = []
        for weight, objective, part in self._split(summaries):
            residuals = objective.residuals(part)
            if residuals is None or not (self.cost_per_square and objective.cost_per_square):
                return None
            scale = weight * objective.cost_per_square / self.cost_per_square
            pieces.append(math.sqrt(scale) * residuals)
        return np.concatenate(pieces)

    def observed(self) -> tuple[Observed, ...]:
        return tuple(
            replace(
                series,
                columns=slice(at.start + series.columns.start, at.start + series.columns.stop),
                weight=weight * series.weight,
            )
            for weight, objective, at in self._terms
            for series in objective.observed()
        )

    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for term in self._terms for note in term.objective.notes()))

    def functions(self) -> tuple[Callable[..., Any], ...]:
        return tuple(function for term in self._terms for function in term.objective.functions())

    def describe(self) -> dict[str, Any]:
        terms = [{"weight": weight, **each.describe()} for weight, each, _ in self._terms]
        return {"kind": "sum", "terms": terms}

    def _split(self, summaries: np.ndarray) -> Iterator[tuple[float, Averaged, np.ndarray]]:
        return ((weight, each, summaries[:, columns]) for weight, each, columns in self._terms)


def _checked(terms: Any) -> list[tuple[float, Averaged]]:
    try:
        pairs = [(weight, objective) for weight, objective in terms]
    except (TypeError, ValueError):
        pairs = []
    if not pairs or any(callable(first) or isinstance(first, Objective) for first, _ in pairs):
        raise ObjectiveError(
            "a weighted sum takes a list of (weight, objective) pairs, such as "
            "[(1, Minimize('cost')), (10, Limit('wait', 5))]"
        )
    checked = []
    for weight, term in pairs:
        objective = as_objective(term)
        if not isinstance(objective, Averaged):
            raise ObjectiveError(
                f"{type(term).__name__} cannot be a term of a sum: "
                "give a built-in objective, or a function from the output to its cost"
            )
        checked.append((positive("weight", weight), objective))
    return checked
