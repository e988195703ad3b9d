"""From the times of the data to the times of the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from objectives.base import ObjectiveError
from objectives.checks import one_of, positive
from objectives.series import Series, as_time, is_daily, spell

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

    def times_of(self, series: Series) -> np.ndarray:
        """The series' times, less the hour of publication if they are those of daily reports."""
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

    def in_window(self, times: np.ndarray) -> np.ndarray:
        """Which times lie in the window, both ends included."""
        inside = np.ones(len(times), dtype=bool)
        for end, compare in zip(self.window or (), (np.greater_equal, np.less_equal), strict=False):
            if end is not None:
                edge = as_time("window", end, times.dtype.kind == "M")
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

    def _data_length(self, period: float, times: np.ndarray) -> Any:
        seconds = period * SECONDS_IN[self.unit]
        if times.dtype.kind == "M":
            return np.timedelta64(round(seconds * 1e6), "us")
        return seconds / SECONDS_IN[self.data_unit or self.unit]


def _months_away(times: np.ndarray, sign: int) -> np.ndarray | None:
    """The date one step before or after each, if the step is a whole number of months."""
    if times.dtype != np.dtype("datetime64[D]") or times[0] == times[-1]:
        return None
    for shifted in (times, times + DAY):  # The last of a month is the eve of a first.
        months = shifted.astype("datetime64[M]")
        if np.ptp(shifted - months) == 0 * DAY:
            step = _spacing(months)
            return (months + sign * step).astype(times.dtype) + (times - months)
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
