"""What a worker does for a sweep: call the model once, and keep a few numbers of its output."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from calibrate.core.failures import MISMATCH
from calibrate.models.model import Model
from calibrate.runtime.work import WithWarnings
from calibrate.workers.outcome import SimulationFailed
from objectives.base import Objective, ObjectiveError
from objectives.custom import as_objective
from objectives.outputs import flatten, last_value
from objectives.tables import fields_of

COST = "cost"

Variations = Mapping[str, np.ndarray]
Task = tuple[dict[str, Any], int, Variations]
"""The expensive parameters, the seed, and a column for each cheap parameter."""
Reply = tuple[tuple[str, ...], bytes, bytes | None]
"""The outputs' names, their values, and the objective's summaries if the cost needs many runs."""


@dataclass(frozen=True)
class Work:
    """Turns a task into a reply, whose arrays have one row for each variation."""

    model: Model
    objective: Objective | None
    outputs: tuple[str, ...] | None
    """What to record beside the cost; None for every output that is one number."""
    pooled: bool
    """Whether the cost is that of a point's runs together, which only the parent can work out."""
    _inspected: list[bool] = field(default_factory=list)

    def __call__(self, task: Task) -> Reply | WithWarnings:
        varied, seed, variations = task
        try:
            if variations:
                return self._run_many(varied, seed, variations)
            output = self.model(varied, seed)
            recorded, summary = self._measure(output, varied)
        except ObjectiveError as error:
            raise SimulationFailed(MISMATCH, str(error)) from None
        reply = self._reply(recorded, summary)
        if self.objective and not self._inspected:
            self._inspected.append(True)
            return WithWarnings(reply, self.objective.warnings_for(output))
        return reply

    def warm_up(self) -> None:
        """Import and compile what the first simulation would."""
        self.model.warm_up()

    def _run_many(self, varied: dict[str, Any], seed: int, variations: Variations) -> Reply:
        count = len(next(iter(variations.values())))
        columns = _columns(self.model.simulate_many(varied, variations, seed), count)
        if self.objective is None and columns.keys() >= set(self.outputs or ()):
            return self._reply({name: columns[name] for name in self.outputs or columns}, None)
        settings = [{**varied, **row} for row in _rows(variations, count)]
        with suppress(ObjectiveError, KeyError):
            return self._stack(list(map(self._measure, _rows(columns, count), settings)))
        # An output is wanted that only a whole run gives.
        return self._stack([self._measure(self.model(each, seed), each) for each in settings])

    def _measure(self, output: Any, varied: dict[str, Any]) -> tuple[dict[str, float], Any]:
        if self.objective is None and fields_of(output) is None:
            output = {COST: as_objective(None).summarize(output, varied).item()}
        if self.outputs is not None:
            recorded = {name: last_value(output, name) for name in self.outputs}
        else:
            outputs = {} if fields_of(output) is None else flatten(output)
            scalars = ((name, each.scalar()) for name, each in outputs.items())
            recorded = {name: value for name, value in scalars if value is not None}
        if self.objective is None:
            return recorded, None
        if COST in recorded:
            recorded[f"output.{COST}"] = recorded.pop(COST)
        summary = self.objective.summarize(output, {**self.model.fixed, **varied})
        summary = np.asarray(summary, dtype=float)
        if self.pooled:
            return recorded, summary
        cost = self.objective.cost(summary[None]) if np.isfinite(summary).all() else math.nan
        return {COST: cost, **recorded}, None

    def _stack(self, measured: list[tuple[dict[str, float], Any]]) -> Reply:
        rows, summaries = zip(*measured, strict=True)
        names = dict.fromkeys(name for row in rows for name in row)
        columns = {name: [row.get(name, math.nan) for row in rows] for name in names}
        return self._reply(columns, np.array(summaries) if self.pooled else None)

    def _reply(self, recorded: Mapping[str, Any], summaries: np.ndarray | None) -> Reply:
        values = np.array(list(recorded.values()), dtype="<f8")
        if summaries is not None:
            essential = summaries
        elif recorded:
            essential = values[0] if self.objective else values
        else:
            raise SimulationFailed(
                MISMATCH,
                "no output of the model is one number: name a curve in outputs to record its "
                "last value, or give an objective",
            )
        if not np.isfinite(essential).any():
            raise SimulationFailed("not finite", "the result is NaN or infinite")
        packed = None if summaries is None else summaries.astype("<f8").tobytes()
        return tuple(recorded), values.T.tobytes(), packed


def _columns(returned: Any, count: int) -> dict[str, np.ndarray]:
    cure = f"return a dict in which each output has one number for each of the {count} variations"
    if not isinstance(returned, Mapping):
        raise ObjectiveError(f"simulate_many returned {type(returned).__name__}: {cure}")
    columns = {}
    for name, column in returned.items():
        array = np.asarray(column)
        if array.shape not in ((), (count,)):
            raise ObjectiveError(f"simulate_many gave {name!r} the shape {array.shape}: {cure}")
        if array.dtype.kind in "biuf":
            columns[str(name)] = np.broadcast_to(array, count)
    return columns


def _rows(columns: Mapping[str, np.ndarray], count: int) -> Iterator[dict[str, Any]]:
    lists = {name: column.tolist() for name, column in columns.items()}
    return ({name: cells[row] for name, cells in lists.items()} for row in range(count))
