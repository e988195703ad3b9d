"""The best distinct parameter sets of a fit."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from calibrate.core.checks import check_whole
from calibrate.core.space import Space
from calibrate.kinds.fit.records import Trials

Item = TypeVar("Item")
_APART = 1e-3
"""Sets that differ by less than this share of every range are one."""


class ParameterSet(NamedTuple):
    """One set of parameters with its measured cost.

    Attributes:
        params: the values by name.
        cost: the estimate of their cost.
        interval: its 95% interval; None from a single run.
        runs: how many runs it rests on.
        source: whose runs those are: "validation", "selection" or "search". Only the first is
            free of the luck of being picked.
        values: Internal: the values as a row of numbers.
    """

    params: dict[str, Any]
    cost: float
    interval: tuple[float, float] | None
    runs: int
    source: str
    values: np.ndarray


def best_sets(
    space: Space, answer: Mapping[str, Any], trials: Trials, count: int
) -> list[ParameterSet]:
    """Up to `count` sets, leaving out any that is all but the same as a better one."""
    count = check_whole("top", count, 1, 100_000)
    return _distinct(
        space, ((space.points(s.values), s) for s in _candidates(space, answer, trials)), count
    )


def full_field(space: Space, finalists: np.ndarray, trials: Trials, count: int) -> np.ndarray:
    """The distinct finalists, made up to `count` with the best points of the search.

    So the sets at the top of an export have all been run again, and have intervals.
    """
    others = (space.points(each.values) for each in _candidates(space, {}, trials))
    points = itertools.chain(finalists, others)
    return np.array(_distinct(space, ((point, point) for point in points), count))


def _distinct(space: Space, located: Iterable[tuple[np.ndarray, Item]], count: int) -> list[Item]:
    chosen: list[Item] = []
    points = np.empty((count, len(space.names)))
    apart = np.where(space.levels > 0, 0.5 / np.maximum(space.levels, 1), _APART)
    for point, item in located:
        if (np.abs(points[: len(chosen)] - point) > apart).any(axis=1).all():
            points[len(chosen)] = point
            chosen.append(item)
            if len(chosen) == count:
                break
    return chosen


def _candidates(space: Space, answer: Mapping[str, Any], trials: Trials) -> Iterator[ParameterSet]:
    for rank, finalist in enumerate(answer.get("finalists", ())):
        values, ends = np.array(finalist["values"]), finalist["interval"]
        source = "selection" if rank else "validation"
        interval = ends and (ends[0], ends[1])
        yield ParameterSet(
            space.params(values), finalist["cost"], interval, finalist["runs"], source, values
        )

    from scipy.special import stdtrit

    latest = trials.latest()
    if not len(latest):  # an unfinished run may have reached the twin only
        latest = np.arange(len(trials.cost))
    latest = latest[np.isfinite(trials.cost[latest])]
    # One lucky run must not outrank a well measured set, so few runs carry a handicap.
    runs, error = trials.runs[latest], trials.error[latest]
    margin = np.where(error == 0, 0.0, stdtrit(np.maximum(runs - 1, 1), 0.975) * error)
    spreads = (error * np.sqrt(runs))[np.isfinite(error)]
    handicap = 2 * np.median(spreads) / np.sqrt(runs) if len(spreads) else 0.0
    floor = 0.0 if (trials.cost >= 0).all() else -math.inf
    for index in np.argsort(trials.cost[latest] + handicap, kind="stable").tolist():
        values, cost = trials.values[latest[index]], float(trials.cost[latest[index]])
        half = float(margin[index])
        interval = (max(cost - half, floor), cost + half) if math.isfinite(half) else None
        yield ParameterSet(space.params(values), cost, interval, int(runs[index]), "search", values)
