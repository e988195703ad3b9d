"""The columns of an output: one set of times for all its runs, whatever times each run had."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from objectives.curves import TIME_TOLERANCE
from objectives.forecast import resample

TIME, DATE, DURATION, POSITION, NUMBER = "time", "date", "duration", "position", "number"
"""What an axis holds. Dates and durations are in seconds, and a lone number has the position 0."""

_MOST_MORE_TIMES = 1.5
"""If all runs together have this many times as many as the longest, they share no grid."""
_SECOND = np.timedelta64(1, "s")
_EPOCH = np.datetime64(0, "s")


class Axis(NamedTuple):
    """The times of one curve, or of all the runs of an output."""

    kind: str
    times: np.ndarray
    is_made_up: bool = False
    """Whether it is a regular grid in place of times that differ from run to run."""

    @classmethod
    def of(cls, time: np.ndarray) -> Axis:
        if time.dtype.kind == "M":
            return cls(DATE, (time - _EPOCH) / _SECOND)
        return cls(DURATION, time / _SECOND) if time.dtype.kind == "m" else cls(TIME, time)

    def as_given(self) -> np.ndarray:
        """The times as the model had them."""
        if self.kind == DURATION:
            return _durations(self.times)
        if self.kind == DATE:
            return _EPOCH.astype("datetime64[D]") + _durations(self.times)
        return self.times[:0] if self.kind == NUMBER else self.times.copy()

    def dates(self, calendar: Mapping[str, Any] | None) -> np.ndarray | None:
        """The date of each time, where the model or the data's `calendar` gives one."""
        if self.kind == TIME and calendar:
            origin = (np.datetime64(calendar["origin"]) - _EPOCH) / _SECOND
            return Axis(DATE, origin + (self.times * calendar["seconds"]).round(3)).as_given()
        return self.as_given() if self.kind == DATE else None

    def places(self, times: np.ndarray) -> np.ndarray:
        """The column of each of the `times`, or -1 where there is none."""
        order, slack = np.argsort(self.times, kind="stable"), TIME_TOLERANCE * np.ptp(self.times)
        found = order[np.searchsorted(self.times[order], times + slack, "right") - 1]
        return np.where(np.abs(self.times[found] - times) <= slack, found, -1)

    def including(self, times: np.ndarray) -> Axis:
        """With any of the `times` that it lacks."""
        lacking = times[self.places(times) < 0]
        return self._replace(times=np.union1d(self.times, lacking)) if len(lacking) else self

    def row(self, own: Axis, values: np.ndarray) -> np.ndarray:
        """One run's `values`, which are at its `own` times, with NaN where it does not reach."""
        if self.kind != own.kind or _starts_with(self.times, own.times):
            return np.concatenate([values, np.full(len(self.times) - len(values), np.nan)])
        are_counts = bool((values == values.round()).all())  # they jump from event to event
        return resample(own.times, values, self.times, hold=are_counts)


def common_axis(axes: Callable[[], Iterable[Axis]]) -> Axis:
    """The axis for all of `axes()`. They are gone through twice, as all may not fit in memory."""
    kinds, first, last, longest = set(), math.inf, -math.inf, np.empty(0)
    for kind, times, _ in axes():
        kinds.add(kind)
        first, last = min(first, times.min()), max(last, times.max())
        longest = times if len(times) > len(longest) else longest
    if len(kinds) > 1:
        return Axis(POSITION, np.arange(float(len(longest))))
    union = Axis(kinds.pop(), longest)
    for _, times, _ in axes():
        union = union if _starts_with(longest, times) else union.including(times)
        if len(union.times) > _MOST_MORE_TIMES * len(longest):
            return Axis(union.kind, _regular_grid(first, last), is_made_up=True)
    return union


def _starts_with(times: np.ndarray, start: np.ndarray) -> bool:
    return np.array_equal(times[: len(start)], start)


def _regular_grid(first: float, last: float) -> np.ndarray:
    """From 100 to 1,000 steps of a power of ten, and both ends."""
    digits = 2 - math.floor(math.log10(last - first))
    steps = np.arange(math.ceil(first * 10.0**digits), math.floor(last * 10.0**digits) + 1)
    return np.union1d((steps * 10.0**-digits).round(digits), [first, last])


def _durations(seconds: np.ndarray) -> np.ndarray:
    """In the coarsest unit that holds them all."""
    exact = (seconds * 1e6).round().astype("timedelta64[us]")
    coarser = (exact.astype(f"timedelta64[{unit}]") for unit in ("D", "s"))
    return next((each for each in coarser if (each == exact).all()), exact)
