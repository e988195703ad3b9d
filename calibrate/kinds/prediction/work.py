"""What a worker does for a prediction: simulate once, and give back the numbers and curves."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.blobs import pack
from calibrate.core.failures import MISMATCH
from calibrate.kinds.prediction.axes import NUMBER, POSITION, TIME, Axis
from calibrate.models.model import Model
from calibrate.workers.outcome import SimulationFailed
from objectives.base import ObjectiveError
from objectives.curves import TIME_TOLERANCE
from objectives.forecast import Forecast, Rows, Scales, times_to_record
from objectives.outputs import Output, find, flatten

_SCATTER_STREAM = 0x5CA77E2
"""Any number but 0, with which the scatter would repeat what a model draws from its own seed."""

Curve = tuple[str, bool, str, bytes, bytes]
"""An output's name, whether as observed, the kind of its axis, that axis, and its values."""


class Task(NamedTuple):
    """One simulation."""

    scenario: int
    params: dict[str, Any]
    seed: int
    scales: Scales | None
    """None for no scatter."""
    is_candidate: bool
    """If so, only the log-likelihood of the data is wanted."""


@dataclass(frozen=True)
class Record:
    """Takes a Task, and gives its curves, or the bytes of a candidate's log-likelihood."""

    models: tuple[Model, ...]
    forecast: Forecast
    outputs: tuple[str, ...] | None
    _timed: dict[tuple[int, bool], tuple[list[Rows], Model]] = field(default_factory=dict)
    """Models that record at the data's times, which are costly to make for each run."""

    def __call__(self, task: Task) -> tuple[Curve, ...] | bytes:
        params = {**self.models[task.scenario].fixed, **task.params}
        try:
            return self._judge(task, params) if task.is_candidate else self._record(task, params)
        except ObjectiveError as error:
            raise SimulationFailed(MISMATCH, str(error)) from None

    def warm_up(self) -> None:
        """Import and compile what the first simulation would."""
        self.models[0].warm_up()

    def _judge(self, task: Task, params: Mapping[str, Any]) -> bytes:
        rows = [series.fitted_rows for series in self.forecast.series]
        model = self._at_rows(task, rows, params) or self.models[task.scenario]
        returned = model(task.params, task.seed)
        total = sum(each.log_likelihood(returned, params, task.scales) for each in rows)
        return pack(np.array([-math.inf if math.isnan(total) else total]))

    def _record(self, task: Task, params: Mapping[str, Any]) -> tuple[Curve, ...]:
        returned = self.models[task.scenario](task.params, task.seed)
        states = {each.name: self._state(each, params) for each in self._chosen(returned)}
        if not states:
            raise ObjectiveError(
                f"the model returned {type(returned).__name__}, with no number or curve in it: "
                "return a dict such as {'time': ..., 'cases': ...}"
            )
        curves = [(name, False, axis, values) for name, (axis, values) in states.items()]
        if self.forecast.series:
            curves += self._observed(task, params, returned, states)
        # Equal axes become one object, which is sent and stored once.
        shared: dict[bytes, bytes] = {}
        return tuple(
            (name, observed, axis.kind, shared.setdefault(t := pack(axis.times), t), pack(values))
            for name, observed, axis, values in curves
        )

    def _chosen(self, returned: Any) -> Iterator[Output]:
        for series in self.forecast.series:
            yield find(returned, series.selection.output)
        matched = {series.selection.output for series in self.forecast.series}
        every = flatten(returned)
        for wanted in self.outputs or ():
            # "cases" stands for "north.cases" and its like.
            named = [each for name, each in every.items() if f".{name}".endswith(f".{wanted}")]
            chosen = [every[wanted]] if wanted in every else named or [find(returned, wanted)]
            yield from (each for each in chosen if each.name not in matched)
        for name, output in every.items() if self.outputs is None else ():
            if name not in matched and name.rpartition(".")[2] != "time" and _is_curve(output):
                yield output

    def _state(self, output: Output, params: Mapping[str, Any]) -> tuple[Axis, np.ndarray]:
        if (number := output.scalar()) is not None:
            return Axis(NUMBER, np.zeros(1)), np.array([number])
        values, time = output.curve(), output.time()
        if time is None or time.shape != values.shape:
            return Axis(POSITION, np.arange(float(len(values)))), values
        if not np.isfinite(time).all():
            raise ObjectiveError(f"a time of the output {output.name!r} is missing: give them all")
        time, values = self.forecast.in_data_time(output.name, time, values, params)
        return Axis.of(time), values

    def _observed(
        self,
        task: Task,
        params: Mapping[str, Any],
        returned: Any,
        states: Mapping[str, tuple[Axis, np.ndarray]],
    ) -> Iterator[tuple[str, bool, Axis, np.ndarray]]:
        every = self.forecast.series
        rows = [series.rows_for(returned) for series in every]
        axes = [states[series.selection.output][0] for series in every]
        timed = self._at_rows(task, rows, params)
        if timed and not all(map(partial(_serves, params), rows, axes)):
            returned = timed(task.params, task.seed)
        for number, (own, axis) in enumerate(zip(rows, axes, strict=True)):
            if task.scales is None:
                values = own.expected(returned, params)
            else:
                rng = np.random.default_rng([task.seed, _SCATTER_STREAM, number])
                values = own.draw(returned, params, task.scales, rng)
            if axis.kind == TIME and not own.comparison.selection.series.by_position:
                yield own.name, True, Axis(TIME, own.observed.time), values
            else:  # row for row
                held = own.points.rows < len(axis.times)
                yield (
                    own.name,
                    True,
                    Axis(axis.kind, axis.times[own.points.rows[held]]),
                    values[held],
                )

    def _at_rows(self, task: Task, rows: list[Rows], params: Mapping[str, Any]) -> Model | None:
        """The model as a fit runs it, at the times of the `rows`; None if it takes no times."""
        model, key = self.models[task.scenario], (task.scenario, task.is_candidate)
        if not model.adapter.with_times({}, (0.0,), False) or times_to_record(rows, params) is None:
            return None
        if key not in self._timed or self._timed[key][0] != rows:
            times_at = partial(times_to_record, rows)
            self._timed[key] = rows, replace(model, times=(0.0,), times_at=times_at)
        return self._timed[key][1]


def _is_curve(output: Output) -> bool:
    """Text, objects and tables of several dimensions are left out."""
    with suppress(ObjectiveError):
        return not isinstance(output.raw, str | bytes | None) and len(output.curve()) > 0
    return False


def _serves(params: Mapping[str, Any], rows: Rows, axis: Axis) -> bool:
    """Whether a run that recorded at `axis` shows what one at the times of the `rows` would."""
    wanted, times = rows.comparison.times_to_record(params), axis.times
    if not len(wanted):
        return True
    slack = TIME_TOLERANCE * np.ptp(times)
    places = np.searchsorted(times, wanted - slack).clip(max=len(times) - 1)
    # A level may be "new cases since the last recorded time", which any time between would cut.
    is_level = rows.comparison.settings.measure == "level"
    has_others = is_level and not np.array_equal(places, np.arange(len(places)))
    return not has_others and bool((np.abs(times[places] - wanted) <= slack).all())
