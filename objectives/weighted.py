"""Several aims in one cost."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from objectives.averaging import Averaged, Shares
from objectives.base import Objective, ObjectiveError, Observed, pseudo_values
from objectives.checks import positive
from objectives.custom import as_objective


class _Term(NamedTuple):
    weight: float
    objective: Objective
    columns: slice
    """Where its summary lies, or only the part with its data if it is open-ended."""
    is_open_ended: bool
    """Whether only a run shows how long its summary is, as with a user's own objective."""


class WeightedSum(Averaged):
    """Several aims in one cost: the sum of weight × cost.

    Args:
        terms: a list of (weight, term) pairs. A weight is above 0. A term is any `Objective`, or a
            function from a run's output to its cost.
        average: "costs" or "outputs" for all terms. By default each keeps its own.
    """

    # A summary is each term's `columns`, then the rest of each open-ended one, then the places
    # at which the second and later of those start.

    def __init__(
        self,
        terms: Iterable[tuple[float, Objective | Callable[[Any], float]]],
        *,
        average: str | None = None,
    ) -> None:
        self._terms: list[_Term] = []
        self._known = 0
        for weight, each in _checked(terms):
            width = each.width if isinstance(each, Averaged) else None
            known = width or max((series.columns.stop for series in each.observed()), default=0)
            self._terms.append(
                _Term(weight, each, slice(self._known, self._known + known), not width)
            )
            self._known += known
        self._open_ended = sum(term.is_open_ended for term in self._terms)
        self.width = None if self._open_ended else self._known
        objectives = self.objectives()
        self.parameters = tuple(dict.fromkeys(n for each in objectives for n in each.parameters))
        self.times = _union(each.times for each in objectives)
        self.least_runs = max(each.least_runs for each in objectives)
        self.mean_of_costs = all(each.mean_of_costs for each in objectives)
        self.is_likelihood = all(each.is_likelihood for each in objectives)
        if all(isinstance(each, Averaged) for each in objectives):
            self.floor = sum(
                weight * cast(Averaged, each).floor for weight, each, *_ in self._terms
            )
            self.ceiling = sum(w * cast(Averaged, each).ceiling for w, each, *_ in self._terms)
        if all(each.cost_per_square for each in objectives):
            self.cost_per_square = objectives[0].cost_per_square
        if average is not None:
            self.set_average(average)

    def set_average(self, average: str) -> None:
        super().set_average(average)
        # Copies, because the caller may use the terms elsewhere.
        self._terms = [term._replace(objective=copy.copy(term.objective)) for term in self._terms]
        for term in self._terms:
            if isinstance(term.objective, Averaged):
                term.objective.set_average(average)
            elif term.objective.mean_of_costs != self.mean_of_costs:
                raise ObjectiveError(
                    f"{type(term.objective).__name__} averages its runs in its own way: "
                    "set average on the other terms instead"
                )

    def summarize(self, output: Any, params: Mapping[str, Any]) -> np.ndarray:
        parts, rests = [], []
        for _, objective, columns, is_open_ended in self._terms:
            summary = np.ravel(objective.summarize(output, params))
            parts.append(summary[: columns.stop - columns.start])
            if is_open_ended:
                rests.append(summary[columns.stop - columns.start :])
        starts = list(accumulate(map(len, rests), initial=self._known))
        return np.concatenate([*parts, *rests, starts[1:-1]])

    def row_costs(self, rows: np.ndarray) -> np.ndarray:
        return np.array(self.run_costs(rows))

    def cost(self, summaries: np.ndarray) -> float:
        return sum(weight * each.cost(part) for weight, each, part in self._split(summaries))

    def shares(self, summaries: np.ndarray) -> Shares:
        values, bias = np.zeros(len(summaries)), 0.0
        for weight, objective, part in self._split(summaries):
            shares = _shares(objective, part)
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
            series.in_sum(at.start, weight)
            for weight, objective, at, _ in self._terms
            for series in objective.observed()
        )

    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for term in self._terms for note in term.objective.notes()))

    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(text for each in self.objectives() for text in each.warnings()))

    def warnings_for(self, output: Any) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(t for each in self.objectives() for t in each.warnings_for(output))
        )

    def check_deterministic(self) -> None:
        for objective in self.objectives():
            objective.check_deterministic()

    def times_at(self, params: Mapping[str, Any], prefix: str = "") -> np.ndarray | None:
        return _union(each.times_at(params, prefix) for each in self.objectives())

    def parameters_among(self, names: Collection[str]) -> tuple[str, ...]:
        read = (name for each in self.objectives() for name in each.parameters_among(names))
        return tuple(dict.fromkeys(read))

    def in_words(self) -> str:
        return " + ".join(
            f"{weight:g} × ({each.in_words()})" if weight != 1 else each.in_words()
            for weight, each, *_ in self._terms
        )

    def objectives(self) -> list[Objective]:
        """Internal: the terms, without their weights."""
        return [term.objective for term in self._terms]

    def functions(self) -> tuple[Callable[..., Any], ...]:
        return tuple(function for term in self._terms for function in term.objective.functions())

    def describe(self) -> dict[str, Any]:
        terms = [{"weight": weight, **each.describe()} for weight, each, *_ in self._terms]
        return {"kind": "sum", "terms": terms}

    def _split(self, summaries: np.ndarray) -> Iterator[tuple[float, Objective, np.ndarray]]:
        end = summaries.shape[1] - max(self._open_ended - 1, 0)
        rests = pairwise([self._known, *map(round, summaries[0, end:]), end])
        for weight, objective, columns, is_open_ended in self._terms:
            part = summaries[:, columns]
            if is_open_ended:
                part = np.hstack([part, summaries[:, slice(*next(rests))]])
            yield weight, objective, part


def _union(times: Iterable[np.ndarray | None]) -> np.ndarray | None:
    given = [each for each in times if each is not None]
    return np.unique(np.concatenate(given)) if given else None


def _shares(objective: Objective, summaries: np.ndarray) -> Shares:
    if isinstance(objective, Averaged):
        return objective.shares(summaries)
    values = pseudo_values(objective, summaries)
    return Shares(values - values.mean() + objective.estimate(summaries)[0])


def _checked(terms: Any) -> list[tuple[float, Objective]]:
    try:
        pairs = [(weight, objective) for weight, objective in terms]
    except (TypeError, ValueError):
        pairs = []
    if not pairs or any(callable(first) or isinstance(first, Objective) for first, _ in pairs):
        raise ObjectiveError(
            "a weighted sum takes a list of (weight, objective) pairs, such as "
            "[(1, Minimize('cost')), (10, Limit('wait', 5))]"
        )
    return [(positive("weight", weight), as_objective(term)) for weight, term in pairs]
