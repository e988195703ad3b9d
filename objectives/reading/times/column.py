"""A column of times: numbers, dates, timestamps, periods or elapsed time."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from objectives.reading.cells.names import names_dates, names_time, unit_named
from objectives.reading.cells.numbers import NumberReader
from objectives.reading.cells.spelling import read_clock, read_date, split_clock
from objectives.reading.grid import Cell, CellError, text_of
from objectives.reading.request import Request
from objectives.reading.times import dates, periods
from objectives.reading.times.durations import is_duration, read_durations, unit_in
from objectives.reading.times.kinds import kind_of, kinds_in, sample_of, undecorated
from objectives.reading.times.parts import join, with_years
from objectives.reading.times.patterns import Pattern, patterns_that_fit
from objectives.series import without_zones

# Day 0 of the count, and the microseconds in its unit.
COUNTED = {"excel": ("1899-12-30", 86_400e6), "unix": ("1970-01-01", 1e6)}
MOST_UNIX_SECONDS = 1e11
"""That is in the year 5138, so larger counts are milliseconds, as in JSON from pandas."""
CYCLES = ("hour", "day", "day of week", "day of year", "week", "month", "quarter")

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)
_SERIAL_DAY = re.compile(r"[1-5]\d{4}([.,]\d+)?")
_RECENT_SERIAL_DAY = re.compile(r"4\d{4}([.,]\d+)?")  # 2009 to 2036
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})?")
_DAY_AND_MONTH = re.compile(r"[0-3]\d\.[01]\d")

Scale = str
"""What times count: "calendar" days or years, "periods" of a year, one of the `CYCLES`, "yearless"
dates, the "clock", another "count" of time, or a "number" that may be a dose as well. Only the
first two can tell one round from the next."""


@dataclass(frozen=True)
class Times:
    """What a column of times holds.

    Attributes:
        cells: as they were written, with several columns joined.
        values: NaN or NaT where a cell is no time.
        scale: whether an order that is not rising may be put right by sorting.
        undated: cells that are no times but no slips either, such as week 99.
    """

    cells: Sequence[Cell]
    values: np.ndarray
    scale: Scale
    undated: np.ndarray


def read_times(
    columns: Sequence[Sequence[Cell]],
    names: Sequence[str],
    request: Request,
    numbers: NumberReader,
    notes: list[str],
) -> Times:
    """The times in one column, or in the several that they are spread over."""
    if len(columns) > 1:
        written, date_format = join(columns, names, request.date_format, notes)
    else:
        written, date_format = with_years(columns[0], notes), request.date_format
    pattern = date_format if date_format and "%" in date_format else None
    cells, label = undecorated(written, pattern, notes)
    reader = _Reader(cells, label or " ".join(names), date_format, request.weeks, numbers, notes)
    values, scale = reader.by_pattern(Pattern(pattern)) if pattern else reader.read()
    if request.weeks and not reader.has_weeks:
        notes.append(f"weeks = {request.weeks!r} has no effect: the times are no year and week.")
    undated = np.zeros(len(cells), dtype=bool)
    if reader.undated:
        undated[:] = [text_of(cell) in reader.undated for cell in cells]
    return Times(written, values, scale, undated)


class _Reader:
    """Tells what kind of times a column holds, and reads them all as that kind."""

    def __init__(
        self,
        cells: Sequence[Cell],
        name: str,
        date_format: str | None,
        weeks: str | None,
        numbers: NumberReader,
        notes: list[str],
    ) -> None:
        self._cells, self._name, self._format, self._weeks = cells, name, date_format, weeks
        self._numbers, self._notes = numbers, notes
        self._sample = sample_of(cells)
        self.undated: set[str] = set()
        self.has_weeks = False

    def read(self) -> tuple[np.ndarray, Scale]:
        if self._format in COUNTED:
            return self._counted(*COUNTED[self._format]), "calendar"
        if self._format == "number":
            return self._numbers.read(self._cells), "calendar"  # The user vouches for them.
        kinds = kinds_in(self._sample)
        most = max(kinds, key=kinds.__getitem__, default=None)
        has_years = any(map(periods.YEAR.fullmatch, self._sample))
        if self._format in periods.FORMATS or most == "period":
            return self._periods()
        if self._format is None and most == "number" and has_years and kinds["period"]:
            return self._periods()
        is_elapsed = kinds["duration"] > kinds["day"] and (
            kinds["duration"] >= kinds["number"] - self._sample.count("0")
        )
        if self._format in ("h:mm", "m:ss") or (self._format is None and is_elapsed):
            return self._durations()
        if self._format is None and most == "number":
            return self._plain_numbers()
        return self._timestamps(self._cells, self._format), "calendar"

    def by_pattern(self, pattern: Pattern) -> tuple[np.ndarray, Scale]:
        texts = {cell: text_of(cell) for cell in dict.fromkeys(self._cells)}
        if pattern.is_clock and any(is_duration(t) and not pattern.fits(t) for t in texts.values()):
            return self._durations()
        iso = pattern.read(texts.values(), self._notes)
        times = self._timestamps([iso.get(texts[cell], "") for cell in self._cells], None)
        return (
            times,
            "calendar" if pattern.has_year else "clock" if pattern.is_clock else "yearless",
        )

    def _counted(self, start: str, unit: float) -> np.ndarray:
        counts = self._numbers.read(self._cells)
        if self._format == "unix" and (counts > MOST_UNIX_SECONDS).any():
            self._notes.append("The times were read as milliseconds since 1970.")
            unit /= 1000
        elapsed = np.round(counts * unit, -3)
        elapsed[np.abs(elapsed) > np.iinfo(np.int64).max / 2] = np.nan
        return np.datetime64(start, "us") + elapsed.astype("timedelta64[us]")

    def _plain_numbers(self) -> tuple[np.ndarray, Scale]:
        numbers = [text for text in self._sample if kind_of(text)]
        are_serial = all(map(_RECENT_SERIAL_DAY.fullmatch, numbers)) and not unit_in(self._name)
        if names_dates(self._name) or (are_serial and not names_time(self._name)):
            self._refuse_bare_dates()
        elif are_serial:
            self._notes.append(
                f"{numbers[0]} was read as a number; date_format = 'excel' reads it as a date."
            )
        if unit := unit_in(self._name):
            self._notes.append(
                f"{self._name!r} was read as plain numbers. If the model does not count in "
                f"{unit}s too, set data_unit = {unit!r}."
            )
        scale = "count" if unit or names_time(self._name) else "number"
        if (cycle := unit_named(self._name)) in CYCLES:
            scale = cycle
        are_years = all(map(periods.YEAR.fullmatch, numbers))
        return self._numbers.read(self._cells), "calendar" if are_years else scale

    def _refuse_bare_dates(self) -> None:
        """Dates that have lost their format count from a day that differs between programs."""
        index, text = next((at, t) for at, c in enumerate(self._cells) if kind_of(t := text_of(c)))
        for form, date_format, meaning in (
            (_SERIAL_DAY, "excel", "a spreadsheet's count of days"),
            (_UNIX_TIME, "unix", "a count from 1970"),
            (_DAY_AND_MONTH, "%d.%m", "a day and a month"),
        ):
            if form.fullmatch(text):
                raise CellError(
                    index,
                    f"the date {text} is a bare number: set date_format = {date_format!r} if it "
                    f"is {meaning}, or date_format = 'number' to keep it",
                )

    def _durations(self) -> tuple[np.ndarray, Scale]:
        times = read_durations(self._cells, self._name, self._format, self._numbers)
        self._notes.append("The times were read as elapsed time.")
        is_clock = (
            any(":" in text for text in self._sample) and not (times > np.timedelta64(1, "D")).any()
        )
        return times, "clock" if is_clock else "count"

    def _periods(self) -> tuple[np.ndarray, Scale]:
        texts = list(map(text_of, self._cells))
        distinct = dict.fromkeys(texts)
        if self._format in dates.ORDERS:
            self._notes.append(f"date_format = {self._format!r} has no effect: there are no days.")
        if self._format in (None, "year") and periods.are_seasons(distinct, self._name):
            self._notes.append("Each season, such as 2016/17, is numbered by its first year.")
            return np.array(list(map(periods.season_start, texts)), dtype=float), "calendar"
        with _blaming(texts):
            period, written, self.undated = periods.sort_out(
                distinct, self._name, self._format, self._weeks
            )
            if period == "year":
                years = [text if periods.YEAR.fullmatch(text) else "nan" for text in texts]
                return np.array(years, dtype=float), "calendar"
            days = periods.last_days(written, period, self._name, self._weeks, self._notes)
        self.has_weeks = period == "week"
        return np.array(list(map(days.get, texts)), dtype="datetime64[us]"), "periods"

    def _timestamps(self, cells: Sequence[Cell], order: str | None) -> np.ndarray:
        if order is None and (plain := _plain_iso(cells)) is not None:
            return plain
        # A long column has few distinct days and few distinct clock times.
        day_codes: dict[str, int] = {}
        clock_codes: dict[str, int] = {}
        day_of, clock_of = [], []
        for cell in cells:
            day, clock = split_clock(text_of(cell))
            day_of.append(day_codes.setdefault(day, len(day_codes)))
            clock_of.append(clock_codes.setdefault(clock, len(clock_codes)))
        with _blaming(list(day_codes), day_of):
            days = self._days(list(day_codes), order)
        clocks = [read_clock(text) or (None, None) for text in clock_codes]
        local = np.array([days.get(text) for text in day_codes], dtype="datetime64[us]")[day_of]
        local += np.array([clock for clock, _ in clocks], dtype="timedelta64[us]")[clock_of]
        offsets = np.array([offset for _, offset in clocks], dtype="timedelta64[m]")[clock_of]
        return self._in_one_zone(local, offsets)

    def _days(self, texts: Sequence[str], order: str | None) -> dates.Days:
        written = {text: parts for text in texts if (parts := read_date(text))}
        if not written:
            return {}
        dates.check_alike(written)
        if any(len(parts.numbers) < 3 or parts.period == "week" for parts in written.values()):
            return {}
        if order not in (None, "year-first") and all(p.year_at == 0 for p in written.values()):
            self._notes.append(f"date_format = {order!r} has no effect: the years come first.")
        return dates.read_days(written, order, self._notes)

    def _in_one_zone(self, local: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        dated, zoned = ~np.isnat(local), ~np.isnat(offsets)
        if not (dated & zoned).any():
            return local
        if (dated & ~zoned).any():
            index = int((dated & ~zoned).argmax())
            raise CellError(index, "this time has no zone, but others do: write them all alike")
        times = local.copy()
        times[dated] = without_zones(local[dated], offsets[dated])
        if (times[dated] != local[dated]).any():
            self._notes.append("The times were converted to UTC.")
        return times


def format_advice(cells: Sequence[Cell], date_format: str | None) -> str:
    """What to do about a column in which no cell could be read as a time."""
    sample = list(filter(None, sample_of(cells)))
    if date_format and 2 * sum(kind_of(text) is not None for text in sample) > len(sample):
        return f"leave out date_format, as {date_format!r} does not fit them"
    if fitting := patterns_that_fit(sample):
        return f"set date_format = {' or '.join(map(repr, fitting))}"
    return "name another column, or give date_format a pattern for strptime"


@contextmanager
def _blaming(texts: Sequence[str], codes: Sequence[int] | None = None) -> Iterator[None]:
    """Gives the fault of a date the first cell that holds it. `codes` point into `texts`."""
    try:
        yield
    except dates.DateError as error:
        at = texts.index(error.text)
        raise CellError(at if codes is None else codes.index(at), str(error)) from None


def _plain_iso(cells: Sequence[Cell]) -> np.ndarray | None:
    """The quick way, for a column that NumPy can read as it stands."""
    try:
        if all(isinstance(cell, str) and _ISO.fullmatch(cell) for cell in cells):
            return np.array(cells, dtype="datetime64[us]")
    except ValueError:
        pass
    return None
