"""On the worker: the model's counterpart of each observed point."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from objectives import curves
from objectives.base import ObjectiveError
from objectives.checks import finite, not_negative
from objectives.outputs import TIME, Output, find
from objectives.points import Points
from objectives.selection import Selection
from objectives.series import is_daily, spell
from objectives.settings import value_of
from objectives.tables import index_of, looks_like_time, places_of

LARGEST_FALL = 0.25
"""A curve that loses more than this share of its range is no running total."""
_MONTHS_DIFFER = 1.11
"""31 days over 28."""


class Comparison:
    """Turns one output into what the `points` of a series would show."""

    def __init__(self, selection: Selection, points: Points, until: float | None = None) -> None:
        """With `until`, the model may end there or sooner, and points beyond its end get NaN."""
        self.selection, self.settings, self.points = selection, selection.settings, points
        self._series, self._timeline, self._until = selection.series, selection.timeline, until
        self._times, where = np.unique(points.edges, return_inverse=True)
        self._where = where.reshape(points.edges.shape)
        self._row_times = self._timeline.model_time(selection.all_points.stamps, selection.origin)
        self._gap, self._step = curves.typical_gap(self._times), curves.grid_step(self._times)
        self._recorded = self._times
        if self.settings.measure == "level":
            # With skipped rows too, "new cases since the last recorded time" still spans one row.
            rows = self._row_times
            self._recorded = np.union1d(self._times, rows[(rows >= 0) & (rows < self._times[-1])])

    def times_to_record(self, params: Mapping[str, Any] | None) -> np.ndarray:
        """The model times needed at `params`. Without those, enough for any later start."""
        if self._series.by_position:
            return np.empty(0)
        if not self.settings.moves_time:
            return self._recorded
        shift = self.settings.shift
        is_known = params is not None or not isinstance(shift, str)
        times = self._recorded - (self._value(shift, params or {}) if is_known else 0.0)
        if self._until is not None:
            times = times[times <= self._until]
        times = np.r_[0.0, times[times > 0]]
        if is_known and self.settings.delay == 0:
            return times
        return np.union1d(np.arange(0, times[-1] - self._step, 2 * self._step), times[[0, -1]])

    def predict(self, returned: Any, params: Mapping[str, Any]) -> np.ndarray:
        """The model's counterpart of each point, in the data's units."""
        output = find(returned, self.selection.output)
        values = output.curve()
        time = None if self._series.by_position else output.time()
        if time is None:
            order = places_of(self._series.labels, output.raw)
            order = self._series.order_given if order is None else order
            predicted = self._row_for_row(output, values, order)
        elif self._counts_rows(output, time):
            predicted = self._by_time(output, self._row_times, values, params)
        else:
            predicted = self._by_time(output, self.model_time(time), values, params)
        predicted = predicted * self._value(self.settings.reporting, params)
        return predicted if self.points.trials is None else predicted * self.points.trials

    def warnings_for(self, returned: Any) -> Iterator[str]:
        """What is open to doubt in how this run's output is paired with the data."""
        output, label = find(returned, self.selection.output), self.selection.label
        index, owner = index_of(output.raw), f"The output {output.name!r}"
        time = None if self._series.by_position else output.time()
        rename = _advice_on_time_key(output)
        if time is None:
            if index and index.is_doubtful:
                yield index.doubt(owner)
            elif not self._series.by_position and (
                rename or index is None or not np.array_equal(index.labels, self._row_times)
            ):
                yield (
                    f"{owner} has no times, so it is paired row for row with {label}, whose times "
                    "are not used."
                    + (rename or " Return the model's times under 'time' to compare by time.")
                )
            return
        if self._counts_rows(output, time):
            yield (
                f"{owner} has the times {time[0]:g} to {time[-1]:g}, which seem to count the rows "
                f"of {label}, so they are paired row for row. Set unit and origin to the model's "
                "to compare by time, as a prediction must."
            )
            return
        if time.dtype.kind == "M" and not self._series.is_dated:
            yield (
                f"{owner} has dates and {label} has none, so model time 0 is taken to be the "
                f"model's first date, {spell(time.min())}. Give dates for both, or for neither."
            )
        if time.dtype == float and self._series.is_elapsed and self._timeline.unit_is_assumed:
            yield (
                f"The times of {label} are durations and no unit is set, so the model's times are "
                "taken to be days. Set unit to the model's unit of time."
            )
        if index is None or index.times is None:
            return
        if output.own_index() is not None:
            if rename and time.dtype == float and not looks_like_time(index.name):
                yield f"{owner} is taken to have its times in its index.{rename}"
        elif index_of(output.siblings[TIME]) is None and not np.array_equal(
            self.model_time(index.times), self.model_time(time)
        ):
            yield (
                f"{owner} has an index that differs from the output 'time', which is used. "
                "Return only the right one of the two."
            )

    def _counts_rows(self, output: Output, time: np.ndarray) -> bool:
        """Whether the model takes a step for each week, hour or year of an index, and no option
        says how their times relate. Read as days, they would not cover the data, or far more.
        """
        series, timeline, rows = self._series, self._timeline, self._row_times
        if time.dtype != float or not 1 < len(time) == len(rows) or np.array_equal(time, rows):
            return False
        settings, gaps = self.settings, np.diff(rows)
        options = (timeline.origin, timeline.window, timeline.data_unit)
        return bool(
            (series.order_given is not None or output.own_index())
            and timeline.unit_is_assumed
            and all(option is None for option in options)
            and (settings.measure == "level" and not settings.moves_time and not settings.warmup)
            and (time[0] in (0, 1) and (np.diff(time) == 1).all())
            and 0 < gaps.max() <= _MONTHS_DIFFER * gaps.min()
            and (series.time.dtype != float or rows[0] > time[-1])
        )

    def _value(self, setting: float | str, params: Mapping[str, Any]) -> float:
        return value_of(setting, params, self.selection.output)

    def model_time(self, time: np.ndarray) -> np.ndarray:
        """An output's times, which may be dates or durations, as numbers in model time."""
        if time.dtype.kind == "m":
            return self._timeline.length(time)
        if time.dtype.kind != "M":
            return time
        if not self._series.is_dated:
            return self._timeline.model_time(time, time.min())
        if self.selection.drops_clock and is_daily(time):
            time = time.astype("datetime64[D]")
        return self._timeline.model_time(time, self.selection.origin)

    def _row_for_row(
        self, output: Output, values: np.ndarray, order: np.ndarray | None
    ) -> np.ndarray:
        """`order` has, for each of the data's sorted rows, its place among the `values`."""
        series, label, usable = self._series, self.selection.label, self.selection.usable_rows
        goes_on = self._until is not None and len(values) > len(series)
        problem = None
        if len(values) not in (len(series), len(usable)) and not goes_on:
            problem = f"has {len(values)} values for the {len(series)} rows of {label}"
        elif not self._needs_no_conversion():
            problem = f"cannot be turned into {self.settings.measure}"
        elif self.settings.moves_time:
            raise ObjectiveError(
                f"the output {self.selection.output!r} has no times, which shift and delay need: "
                "return a 'time' output as well"
            )
        elif series.was_reordered and not series.is_dated and order is None:
            problem = f"may not be in the order of {label}, whose rows were sorted by time"
        if problem is not None:
            cure = "return a 'time' output as well, or one value for each row of data without times"
            if advice := _advice_on_time_key(output):
                cure += f".{advice}"
            if series.by_position:
                cure = "return one value for each row"
            raise ObjectiveError(f"the output {self.selection.output!r} {problem}: {cure}")
        by_row = np.full(max(len(values), len(series), self.points.rows[-1] + 1), np.nan)
        if len(values) < len(series):
            by_row[usable if order is None else usable[np.argsort(order[usable])]] = values
        else:
            by_row[: len(values)] = values
            if order is not None:
                by_row[: len(order)] = values[order]
        return by_row[self.points.rows]

    def _needs_no_conversion(self) -> bool:
        if self.settings.measure == "counts":
            return self.settings.increments
        return len(self.points.edges) == 1 and not self.settings.increments

    def _by_time(
        self, output: Output, time: np.ndarray, values: np.ndarray, params: Mapping[str, Any]
    ) -> np.ndarray:
        if time.shape != values.shape:
            raise ObjectiveError(
                f"the output {output.name!r} has {len(values)} values, but 'time' has {time.size}: "
                "name a curve with one value for each time"
            )
        if output.own_index() and not (time[1:] > time[:-1]).all():
            order = np.argsort(time, kind="stable")
            time, values = time[order], values[order]
            if np.array_equal(time, self._row_times) and not self.settings.moves_time:
                return self._row_for_row(output, values, np.arange(len(values)))
            if self.settings.interpolation == "cubic" and not np.diff(time).all():
                raise ObjectiveError(
                    f"the index of the output {output.name!r} repeats a time: return one row for "
                    "each, or set interpolation = 'previous' if the rows are events"
                )
        if self.settings.increments:
            values = np.cumsum(values)
            if len(time) > 1:  # The first step's events came before its time as well.
                time, values = np.r_[2 * time[0] - time[1], time], np.r_[0.0, values]
        elif self.settings.measure != "level":
            self._require_running_total(values)
        at_edges = self._at_times(time, values, params)[self._where]
        return at_edges[0] if len(at_edges) == 1 else at_edges[1] - at_edges[0]

    def _at_times(
        self, time: np.ndarray, values: np.ndarray, params: Mapping[str, Any]
    ) -> np.ndarray:
        settings, hold = self.settings, self.settings.interpolation == "previous"
        if not settings.moves_time and self._until is None:
            return curves.sample(time, values, self._times, hold)
        wanted = self._times - finite("shift", self._value(settings.shift, params))
        if self._until is not None:
            wanted = wanted[wanted <= time[-1] + curves.TIME_TOLERANCE * np.ptp(time)]
        found = np.full(len(self._times), math.nan)
        if not len(wanted):
            return found
        if not settings.moves_time:  # A forecast has rows, such as missing ones, that a fit skips.
            reached = np.flatnonzero(wanted >= time[0] - curves.TIME_TOLERANCE * np.ptp(time))
            if len(reached):
                found[reached] = curves.sample(time, values, wanted[reached], hold)
            return found
        delay = not_negative("delay", self._value(settings.delay, params))
        # The first value stands for all earlier times, so it must be from about time 0.
        if (delay or wanted[0] < time[0]) and time[0] > max(self._gap, np.ptp(time[:2])):
            raise ObjectiveError(
                f"shift and delay need the output {self.selection.output!r} from the model's "
                f"start, but its first time is {time[0]:g}: return it from time 0"
            )
        found[: len(wanted)] = curves.delayed(
            time, values, wanted, hold, mean=delay, cv=settings.delay_cv, step=self._step
        )
        return found

    def _require_running_total(self, values: np.ndarray) -> None:
        highest = values.max()
        if highest - values[-1] > LARGEST_FALL * (highest - values.min()) + 1e-6 * abs(highest):
            raise ObjectiveError(
                f"the output {self.selection.output!r} falls, so it is not the running total that "
                f"measure = {self.settings.measure!r} needs: name one, or set increments if it "
                "holds each step's new events"
            )


def _advice_on_time_key(output: Output) -> str:
    """A further sentence that names a key such as "t" beside the output, if there is one."""
    own = f".{output.name}"
    keys = [str(key) for key in output.siblings if looks_like_time(key) and key != TIME]
    key = min((key for key in keys if not own.endswith(f".{key}")), key=len, default=None)
    return f" If {key!r} holds the model's times, call it 'time'." if key else ""
