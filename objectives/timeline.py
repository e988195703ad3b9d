"""From the times of the data to the times of the model."""

from __future__ import annotations

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from objectives.base import ObjectiveError
from objectives.checks import one_of, positive
from objectives.series import Series, as_time, as_times, is_daily, spell

SECONDS_IN = {
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86_400,
    "week": 604_800,
    "month": 2_629_800,
    "year": 31_557_600,
}
DAY = np.timedelta64(1, "D")
DURATION = (datetime.timedelta, np.timedelta64)
MOST_LATER_ROWS = 1_000_000
"""More rows than this in a forecast come from a mistaken unit."""


class _Assumed(str):
    """A default that can be told from the same word given by the user."""


DEFAULT_UNIT: str = _Assumed("day")


@dataclass(frozen=True)
class Timeline:
    """The user's options on time. See `Match` for their meaning."""

    origin: Any = None
    unit: str = "day"
    data_unit: str | None = None
    window: Sequence[Any] | None = None
    stamp: str = "end"

    def __post_init__(self) -> None:
        one_of("unit", self.unit, SECONDS_IN)
        one_of("data_unit", self.data_unit or self.unit, SECONDS_IN)
        one_of("stamp", self.stamp, ("end", "start"))
        if self.window is not None and (np.ndim(self.window) != 1 or len(self.window) != 2):
            raise ObjectiveError(f"window = {self.window!r} is not valid: give [first, last]")

    @property
    def unit_is_assumed(self) -> bool:
        return isinstance(self.unit, _Assumed)

    def times_of(self, series: Series) -> np.ndarray:
        """The series' times, less the hour of publication if they are those of daily reports.

        Durations become numbers, as if the data had those.
        """
        if series.is_elapsed:
            return series.time / self._data_step
        if not series.is_dated:
            return series.time
        days = series.time.astype("datetime64[D]")
        origin = days[0] if self.origin is None else as_time("origin", self.origin, True)
        daily = (
            SECONDS_IN[self.unit] >= SECONDS_IN["day"]
            and origin.dtype == days.dtype
            and is_daily(series.time)
        )
        return days if daily else series.time

    def option(self, name: str, value: Any, dated: bool) -> Any:
        """A time that is given as an option, in the form that `times_of` gives."""
        if isinstance(value, DURATION) and not dated:
            return as_times([value])[0] / self._data_step
        return as_time(name, value, dated)

    def length(self, value: Any) -> Any:
        """Durations in the model's unit, and anything else as it is."""
        step = np.timedelta64(SECONDS_IN[self.unit], "s")
        if isinstance(value, DURATION):
            return float(as_times([value])[0] / step)
        return value / step if isinstance(value, np.ndarray) and value.dtype.kind == "m" else value

    def in_window(self, times: np.ndarray) -> np.ndarray:
        """Which times lie in the window, both ends included."""
        inside = np.ones(len(times), dtype=bool)
        for end, compare in zip(self.window or (), (np.greater_equal, np.less_equal), strict=False):
            if end is not None:
                edge = self.option("window", end, times.dtype.kind == "M")
                # A plain date takes in the whole of its day.
                whole_day = edge.dtype == np.dtype("datetime64[D]")
                inside &= compare(times.astype(edge.dtype) if whole_day else times, edge)
        return inside

    def intervals(self, times: np.ndarray, period: float | str | None) -> np.ndarray:
        """The start and the end (two rows) of the time that each count covers."""
        sign = -1 if self.stamp == "end" else 1
        if period == "between_rows":
            if len(times) < 2:
                raise ObjectiveError("one row has no neighbour: give period as a number")
            gaps = np.diff(times)
            lengths = np.r_[gaps[:1], gaps] if sign < 0 else np.r_[gaps, gaps[-1:]]
            others = times + sign * lengths
        elif period is not None:
            others = times + sign * self._data_length(positive("period", period), times)
        elif (months := _months_away(times, sign)) is not None:
            others = months
        else:
            others = times + sign * _spacing(times)
        return np.sort([times, others], axis=0)

    def model_time(self, times: np.ndarray, origin: Any) -> np.ndarray:
        if times.dtype.kind == "M":
            return (times - origin) / np.timedelta64(SECONDS_IN[self.unit], "s")
        return (times - origin) * (SECONDS_IN[self.data_unit or self.unit] / SECONDS_IN[self.unit])

    def times_after(self, times: np.ndarray, origin: Any, until: float) -> np.ndarray:
        """Times that continue `times` at their usual spacing, to model time `until` or beyond."""
        distinct = np.unique(times)
        if len(distinct) < 2:
            return times[:0]
        gaps = np.sort(np.diff(distinct))
        last, gap = distinct[-1], gaps[(len(gaps) - 1) // 2]
        start, after = self.model_time(np.array([last, last + gap]), origin)
        # A tenth more, as months differ in length.
        count = max(math.ceil(1.1 * (until - start) / (after - start)), 0)
        if count > MOST_LATER_ROWS:
            raise ObjectiveError(
                f"the data's spacing gives {count:,} rows up to model time {until:g}: end sooner"
            )
        steps = np.arange(1, count + 1)
        later = _months_away(distinct, steps[:, None])
        if later is not None:
            return later[:, -1]
        later = last + gap * steps
        if times.dtype == float:  # Steps of 0.1 should reach 0.3 and not pass it.
            return np.array([float(f"{time:.12g}") for time in later.tolist()])
        return later

    @property
    def _data_step(self) -> np.timedelta64:
        return np.timedelta64(SECONDS_IN[self.data_unit or self.unit], "s")

    def _data_length(self, period: float, times: np.ndarray) -> Any:
        seconds = period * SECONDS_IN[self.unit]
        if times.dtype.kind == "M":
            return np.timedelta64(round(seconds * 1e6), "us")
        return seconds / SECONDS_IN[self.data_unit or self.unit]


def _months_away(times: np.ndarray, steps: Any) -> np.ndarray | None:
    """The date so many `steps` after each, if the step is a whole number of months."""
    if times.dtype != np.dtype("datetime64[D]") or times[0] == times[-1]:
        return None
    for shifted in (times, times + DAY):  # The last of a month is the eve of a first.
        months = shifted.astype("datetime64[M]")
        if np.ptp(shifted - months) == 0 * DAY:
            step = _spacing(months)
            return (months + steps * step).astype(times.dtype) + (times - months)
    return None


def _spacing(times: np.ndarray) -> Any:
    """The step of a regular series, which may have gaps."""
    distinct = np.unique(times)
    if len(distinct) < 2:
        raise ObjectiveError("one row does not show how long a count's interval is: give period")
    gaps = np.diff(distinct)
    steps = gaps / gaps.min()
    uneven = np.abs(steps - np.round(steps)) > 1e-6
    if not uneven.any() and np.median(steps) > 1.75:
        uneven = steps > 1.5
    if uneven.any():
        raise ObjectiveError(
            f"the counts are unevenly spaced (see {spell(distinct[1:][uneven][0])}): set period to "
            "the time that each covers, or to 'between_rows' if each covers all since the last"
        )
    return gaps.min()
