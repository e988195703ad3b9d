"""Reads a prediction's runs from its store: one output of one scenario at a time."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from calibrate.core.errors import InputError, suggest
from calibrate.core.failures import Failed
from calibrate.core.space import Space
from calibrate.kinds.prediction.axes import DATE, NUMBER, POSITION, Axis, common_axis
from calibrate.kinds.prediction.limits import Limit
from calibrate.kinds.prediction.records import CANDIDATES, Records
from calibrate.kinds.prediction.scenarios import BASELINE, changed
from calibrate.runtime.store import Handle, Store


class FailedRun(Failed):
    """A failure that also has its `scenario`, and in `changes` what that and `fixed` have set."""

    scenario: str
    changes: dict[str, Any]

    def arguments(self) -> dict[str, Any]:
        return {**self.params, **self.changes}


class Reader:
    """The scenarios and runs that were asked for last. A folder may hold more."""

    def __init__(self, store: Store, runs: int | None = None) -> None:
        request, about = store.get("request"), store.get("about")
        self.store, self.calendar = Handle(store), about["calendar"]
        self.runs: int = runs or request["runs"]
        self.keys = {each["name"]: each["key"] for each in request["scenarios"]}
        self.data = {series["name"]: series for series in about["data"]}
        records = Records(store)
        used = records.axes_used(list(self.keys.values()), self.runs)
        axes = {
            names: common_axis(functools.partial(map, records.axis, names))
            for names in set(used.values())
        }
        self.observed = {name: axes[used[name, True]] for name in self.data if (name, True) in used}
        """The rows of each series."""
        for name, rows in self.observed.items():
            own = used[self.data[name]["output"], False]
            axes[own] = axes[own].including(rows.times)
        self.states = {name: axes[own] for (name, observed), own in used.items() if not observed}
        """The times of each output, with those of any rows that fall between them."""

    def main_axis(self) -> Axis:
        """That of most curves, among those with times if any have them."""
        curves = [axis for axis in self.states.values() if axis.kind != NUMBER]
        curves = [axis for axis in curves if axis.kind != POSITION] or curves
        uses = Counter(axis.times.tobytes() for axis in curves)
        none = Axis(NUMBER, np.zeros(1))
        return max(curves, key=lambda axis: uses[axis.times.tobytes()], default=none)

    def axis(self, output: str, observed: bool) -> Axis:
        """The columns of `table`, or an error if there is no such output."""
        known = self.observed if observed else self.states
        if isinstance(output, str) and output in known:
            return known[output]
        if observed and not known:
            raise InputError("nothing is observed without a match: give `predict` its `match`")
        what = "no series is matched with" if observed else "the runs have no number or curve"
        raise InputError(f"{what} {output!r}: {suggest(str(output), known)}")

    def rows(self, output: str, scenario: str, observed: bool) -> Iterator[tuple[int, np.ndarray]]:
        """The number and values of each run that gave the output."""
        axis = self.axis(output, observed)
        if not isinstance(scenario, str) or scenario not in self.keys:
            raise InputError(
                f"there is no scenario {scenario!r}: {suggest(str(scenario), self.keys)}"
            )
        with self.store.open() as store:
            curves = Records(store).curves(self.keys[scenario], output, observed, self.runs)
            yield from ((run, axis.row(own, values)) for run, own, values in curves)

    def table(self, output: str, scenario: str, observed: bool) -> np.ndarray:
        """Runs × times, with NaN where a run has no value."""
        table = np.full((self.runs, len(self.axis(output, observed).times)), np.nan)
        for run, values in self.rows(output, scenario, observed):
            table[run] = values
        return table

    def differences(self, output: str, scenario: str, observed: bool) -> np.ndarray:
        """The `table` of a scenario less the baseline's, in the memory of one."""
        table, unpaired = self.table(output, scenario, observed), np.ones(self.runs, dtype=bool)
        with np.errstate(invalid="ignore"):  # ∞ − ∞
            for run, values in self.rows(output, BASELINE, observed):
                table[run] -= values
                unpaired[run] = False
        table[unpaired] = np.nan
        return table

    def window(self, output: str, limit: Limit) -> np.ndarray:
        """The columns at which the limit counts."""
        axis, after = self.axis(output, limit.observed), limit.after
        if after is None:
            return np.ones(len(axis.times), dtype=bool)
        if axis.kind == NUMBER:
            raise InputError(f"{output!r} is one number, with no times: leave out `after`")
        is_date = isinstance(after, str)
        times: Any = axis.dates(self.calendar) if is_date else axis.times
        if times is None or (axis.kind == DATE and not is_date):
            cure = "a time, as neither it nor the data have dates" if is_date else "a date"
            raise InputError(f"after = {after!r} does not suit {output!r}: give {cure}")
        later = times > (np.datetime64(after) if isinstance(after, str) else after)
        if not later.any():
            raise InputError(
                f"{output!r} ends at {times.max()}, so nothing comes after {after}: give an "
                "earlier time, or run the model for longer"
            )
        return later

    def chance(self, output: str, scenario: str, limit: Limit) -> float:
        """The share that pass the limit, of the runs that have any value where it counts."""
        window = self.window(output, limit)
        seen = (values[window] for _, values in self.rows(output, scenario, limit.observed))
        passed = [limit.is_passed(values) for values in seen if not np.isnan(values).all()]
        return sum(passed) / len(passed) if passed else np.nan

    def data_times(self, name: str) -> np.ndarray:
        """Where the data of a series lie on its axis."""
        series, axis = self.data[name], self.states[self.data[name]["output"]]
        if series["by_position"] or axis.kind in (POSITION, NUMBER):
            return np.append(axis.times, np.nan)[np.minimum(series["rows"], len(axis.times))]
        return np.array(series["time"])


def read_failures(store: Store, space: Space) -> list[FailedRun]:
    """Those of the candidates, and then of each scenario."""
    records, request, study = Records(store), store.get("request"), store.get("study")
    stages = [({"name": CANDIDATES, "key": CANDIDATES, "changes": {}}, study["candidates"])]
    failures = []
    for scenario, per_draw in stages + [(each, 1) for each in request["scenarios"]]:
        for run, seed, why in records.failures(scenario["key"], request["runs"] * per_draw):
            draw = space.params(records.draw(run // per_draw)[0])
            failure, changes = FailedRun(draw, seed, *why), scenario["changes"]
            failure.scenario = scenario["name"]
            failure.changes = request["fixed"] | changes | changed(space, draw, changes)
            failures.append(failure)
    return failures
