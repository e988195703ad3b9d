"""Observed values and their times."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from objectives.base import ObjectiveError

CLOCK_DRIFT = np.timedelta64(3, "h")
"""How far apart the clock times of daily reports may lie."""


class DataError(ValueError):
    """The data cannot be read without a guess. The message names the cause and the cure."""


class Series:
    """Observed values in time order.

    Args:
        time: numbers or dates, one for each value. With None the values keep their order, are
            numbered from 0, and are compared with a model's output by position.
        values: numbers, with NaN or None where one is missing.
        name: what plots and messages call the series.
        notes: sentences on what was assumed and what was left out in reading.

    Attributes:
        time: the sorted times, as floats or `datetime64`.
        values: floats in that order.
        by_position: whether no times were given.
        was_reordered: whether sorting changed the order of the rows.
    """

    def __init__(
        self, time: Any, values: Any, name: str = "", *, notes: Iterable[str] = ()
    ) -> None:
        self.name = name
        self.notes = tuple(notes)
        self.by_position = time is None
        values = _as_values(values)
        time = np.arange(len(values), dtype=float) if time is None else as_times(time)
        if time.shape != values.shape:
            raise DataError(f"there are {time.size} times for {len(values)} values: give one each")
        order = np.argsort(time, kind="stable")
        self.was_reordered = bool((order[1:] < order[:-1]).any())
        self.time: np.ndarray = time[order]
        self.values: np.ndarray = values[order]

    @property
    def is_dated(self) -> bool:
        """Whether the times are dates."""
        return self.time.dtype.kind == "M"

    @property
    def extent(self) -> str:
        """Rows, span and missing values, in words."""
        span = "" if self.by_position else f" from {spell(self.time[0])} to {spell(self.time[-1])}"
        missing = int(np.isnan(self.values).sum())
        return f"{len(self)} rows{span}, {missing or 'none'} missing"

    def __len__(self) -> int:
        return len(self.values)

    def __str__(self) -> str:
        return f"{self.name or 'series'}: {self.extent}"

    def __repr__(self) -> str:
        return f"<Series {self}>"


def spell(time: Any) -> str:
    """A time as messages show it."""
    if isinstance(time, np.datetime64):
        return str(np.datetime_as_string(time, unit="auto"))
    return f"{time:.10g}"


def as_times(times: Any) -> np.ndarray:
    """Floats, or `datetime64` in days if no clock time is needed, from numbers or dates."""
    array = np.asarray(times)
    try:
        if array.dtype.kind in "OU":
            array = _from_objects(array.ravel().tolist())
        if array.dtype.kind not in "Mfiu":
            raise ValueError
    except (TypeError, ValueError):
        raise DataError(
            "times must be all numbers or all dates such as 2020-03-31: "
            "read_series takes other spellings"
        ) from None
    if not np.isfinite(array).all():
        raise DataError(f"time number {np.argmin(np.isfinite(array)) + 1} is missing: remove it")
    if array.dtype.kind != "M":
        return array.astype(float)
    days = array.astype("datetime64[D]")
    return days if (days == array).all() else array.astype("datetime64[us]")


def as_time(option: str, value: Any, dated: bool) -> Any:
    """One time given as an option, which must be of the same kind as the data's."""
    if re.search(r":\d\d(\.\d+)?[-+](?!00:?00)\d", str(value)):
        raise ObjectiveError(
            f"{option} = {value!s} has a time zone: give it as the data are read, without one"
        )
    try:
        time = as_times([value])[0]
        if isinstance(time, np.datetime64) == dated:
            return time
    except DataError:
        pass
    wanted = "numbers, so give a number, or set date_format if they stand for dates"
    if dated:
        wanted = "dates, so give a date such as 2020-03-31"
    raise ObjectiveError(f"{option} = {value!s} is not valid: the data's times are {wanted}")


def is_daily(times: np.ndarray) -> bool:
    """Whether distinct times are those of reports made once a day, at about the same hour."""
    distinct = np.unique(times)
    days = distinct.astype("datetime64[D]")
    return bool((days[1:] > days[:-1]).all() and np.ptp(distinct - days) <= CLOCK_DRIFT)


def without_zones(local: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """UTC, but for daily reports, which that could move to another day."""
    utc = local - offsets
    return local if is_daily(local) and len(np.unique(local)) == len(np.unique(utc)) else utc


def _from_objects(items: list[Any]) -> np.ndarray:
    items = [datetime.datetime.fromisoformat(i) if isinstance(i, str) else i for i in items]
    if not all(isinstance(item, datetime.date) for item in items):
        return np.array(items)
    offsets = [item.utcoffset() if getattr(item, "tzinfo", None) else None for item in items]
    if all(offset is None for offset in offsets):
        return np.array(items, dtype="datetime64[us]")
    local = np.array([item.replace(tzinfo=None) for item in items], dtype="datetime64[us]")
    return without_zones(local, np.array(offsets, dtype="timedelta64[us]"))


def _as_values(values: Any) -> np.ndarray:
    try:
        array: np.ndarray = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise DataError(
            "values must be numbers, NaN where missing: read_series takes text"
        ) from None
    if array.ndim != 1 or not len(array):
        raise DataError(f"the values have shape {array.shape}: give a flat list of numbers")
    if np.isinf(array).any():
        raise DataError(f"value number {np.isinf(array).argmax() + 1} is infinite: make it NaN")
    return array
