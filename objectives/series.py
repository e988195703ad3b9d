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
NEGLIGIBLE_IMAGINARY = 1e-12
"""An inverse Fourier transform leaves imaginary parts of less than this share of the real ones."""


class DataError(ValueError):
    """The data cannot be read without a guess. The message names the cause and the cure."""


class NotNumbers(DataError):
    """What should be numbers is text, or something else that is no number at all."""


class Series:
    """Observed values in time order.

    Args:
        time: numbers, dates or durations, one for each value. With None the values keep their
            order, are numbered from 0, and are compared with a model's output by position.
        values: numbers, with NaN or None where one is missing.
        name: what plots and messages call the series.
        notes: sentences on what was assumed and what was left out in reading.
        sd: the known standard deviation of each value's error, or one for all. Match uses it
            with loss="normal".
        trials: the number tested in each row, or one for all, of which `values` were positive.
            The model's output is then the share that is positive.

    Attributes:
        time: the sorted times, as floats, `datetime64` or `timedelta64`.
        values: floats in that order, as are `sd` and `trials` unless they are None.
        by_position: whether no times were given.
        was_reordered: whether sorting changed the order of the rows.
        order_given: for data from a pandas or xarray object, where each row stood in it.
        has_periods: whether such data had a PeriodIndex, whose times start their intervals.
        labels: for such data without times, the labels of their rows.
    """

    order_given: np.ndarray | None = None
    has_periods = False
    labels: np.ndarray | None = None

    def __init__(
        self,
        time: Any,
        values: Any,
        name: str = "",
        *,
        notes: Iterable[str] = (),
        sd: Any = None,
        trials: Any = None,
    ) -> None:
        self.name = name
        self.notes = tuple(notes)
        self.by_position = time is None
        values = _as_values(values, "value")
        time = np.arange(len(values), dtype=float) if time is None else as_times(time)
        if time.shape != values.shape:
            raise DataError(f"there are {time.size} times for {len(values)} values: give one each")
        order = np.argsort(time, kind="stable")
        self.was_reordered = bool((order[1:] < order[:-1]).any())
        self.time: np.ndarray = time[order]
        self.values: np.ndarray = values[order]
        self.sd = None if sd is None else _for_each(values, sd, "sd")[order]
        self.trials = None if trials is None else _for_each(values, trials, "trials")[order]
        if self.trials is not None:
            self._check_positives(self.trials)

    @property
    def is_dated(self) -> bool:
        """Whether the times are dates."""
        return self.time.dtype.kind == "M"

    @property
    def is_elapsed(self) -> bool:
        """Whether the times are durations."""
        return self.time.dtype.kind == "m"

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

    def _check_positives(self, trials: np.ndarray) -> None:
        values, cure = self.values, "give the number of positives, and the number tested"
        if (impossible := (values < 0) | (values > trials)).any():
            row = impossible.argmax()
            raise DataError(
                f"{self.name or 'the series'} has {values[row]:g} positives in {trials[row]:g} "
                f"trials at {spell(self.time[row])}: {cure}"
            )
        if not (values > 1).any() and (values % 1 > 0).any():
            raise DataError(f"{self.name or 'the series'} has trials, but holds shares: {cure}")


def spell(time: Any) -> str:
    """A time as messages show it."""
    if isinstance(time, np.datetime64):
        return str(np.datetime_as_string(time, unit="auto"))
    if isinstance(time, np.timedelta64):
        length = time.astype("timedelta64[us]").item()
        return f"-{-length}" if length.days < 0 else str(length)
    return f"{time:.10g}"


def as_times(times: Any) -> np.ndarray:
    """Floats, `timedelta64`, or `datetime64` (in days if no clock time is needed)."""
    array = np.asarray(times)
    try:
        if array.dtype.kind in "OU":
            array = _from_objects(array.ravel().tolist())
        if array.dtype.kind not in "Mmfiu":
            raise ValueError
    except (TypeError, ValueError):
        raise DataError(
            "times must be all numbers, all durations or all dates such as 2020-03-31: "
            "read_series takes other spellings"
        ) from None
    if (missing := ~np.isfinite(array) | np.ma.getmask(times)).any():
        raise DataError(f"time number {missing.argmax() + 1} is missing: remove it")
    if array.dtype.kind == "m":
        return array.astype("timedelta64[us]")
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
        if isinstance(time, np.datetime64 if dated else np.floating):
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
    items = [item.to_timestamp() if hasattr(item, "to_timestamp") else item for item in items]
    if items and all(isinstance(item, datetime.timedelta) for item in items):
        return np.array(items, dtype="timedelta64[us]")
    if not all(isinstance(item, datetime.date) for item in items):
        return np.array(items)
    offsets = [item.utcoffset() if getattr(item, "tzinfo", None) else None for item in items]
    if all(offset is None for offset in offsets):
        return np.array(items, dtype="datetime64[us]")
    local = np.array([item.replace(tzinfo=None) for item in items], dtype="datetime64[us]")
    return without_zones(local, np.array(offsets, dtype="timedelta64[us]"))


def real_numbers(given: Any) -> np.ndarray:
    """Floats of any shape, NaN where masked. A DataError's message continues a sentence."""
    if type(given) is np.ndarray and given.dtype == float:
        return given
    try:
        if given is None or isinstance(given, str | bytes):
            raise TypeError
        if isinstance(given, list | tuple) and np.ma.core.MaskedConstant in set(map(type, given)):
            given = [np.nan if item is np.ma.masked else item for item in given]
        array = np.asarray(given)
        if array.dtype.kind == "O" and hasattr(given, "iloc"):
            array = np.where(given.isna(), np.nan, array)
        if array.dtype.kind not in "cMmV":
            floats = array.astype(float)
            return np.where(given.mask, np.nan, floats) if np.ma.is_masked(given) else floats
    except (TypeError, ValueError):
        raise NotNumbers(f"is {given!r:.40}: return a number or a list of them") from None
    if array.dtype.kind != "c":
        raise DataError(f"has the type {array.dtype}: give plain numbers, such as days")
    if (np.abs(array.imag) > NEGLIGIBLE_IMAGINARY * np.abs(array.real).max(initial=0)).any():
        raise DataError("is complex: give its real and imaginary parts apart, or its modulus")
    return real_numbers(given.real if np.ma.isMA(given) else array.real)


def _as_values(values: Any, what: str) -> np.ndarray:
    try:
        array = real_numbers(values)
    except NotNumbers:
        raise DataError(
            f"each {what} must be a number, NaN where missing: for a file, or for numbers as "
            "text, use objectives.read_series"
        ) from None
    except DataError as error:
        raise DataError(f"the series {error}") from None
    if array.ndim != 1 or not len(array):
        raise DataError(f"the values have shape {array.shape}: give a flat list of numbers")
    if np.isinf(array).any():
        raise DataError(f"{what} number {np.isinf(array).argmax() + 1} is infinite: make it NaN")
    return array


def _for_each(values: np.ndarray, given: Any, option: str) -> np.ndarray:
    if np.shape(given) not in ((), values.shape):
        raise DataError(
            f"{option} has {np.size(given)} entries for {len(values)} values: "
            "give one each, or one for all"
        )
    array = _as_values(given if np.ndim(given) else [given] * len(values), option)
    if (wrong := (array < 0) & ~np.isnan(values)).any():
        raise DataError(
            f"{option} is {array[wrong][0]:g} in row {wrong.argmax() + 1}: give 0 or more"
        )
    return array
