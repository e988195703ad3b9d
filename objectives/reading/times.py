"""A column of times: numbers, dates, timestamps, or a year and a week in two columns."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from objectives.checks import cure
from objectives.reading import dates
from objectives.reading.grid import Cell, CellError, name_key, text_of
from objectives.reading.numbers import NumberReader, is_number
from objectives.reading.spelling import read_clock, read_date, split_clock
from objectives.series import DataError, without_zones

# Day 0 of the count, and the microseconds in its unit.
COUNTED = {"excel": ("1899-12-30", 86_400e6), "unix": ("1970-01-01", 1e6)}
FORMATS = (*dates.ORDERS, *dates.PERIODS, *COUNTED, "number")
SAMPLE = 200

_PACKED_DATE = re.compile(r"(1[89]|20)\d\d((0[1-9]|1[0-2])[0-3]\d|0[1-9]|[1-4]\d|5[0-3])")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)
_BARE_DATE = re.compile(r"[1-5]\d{4}([.,]\d+)?|1\d{9}|[0-3]\d\.[01]\d")
_DATE_NAME = re.compile("dat(e|um)|^dat[ao]$|fecha|日付|日期")
_WEEK_NAME = re.compile("week|wk|woche|^kw$|sem[ae]|settiman|vecka|^u[kg]e|週|周|^w$")
_MONTH_NAME = re.compile("mon|mois|^m[eê]s|maand|månad|月|^mm?$")


def is_time(cell: Cell) -> bool:
    return is_number(cell) or _is_date(text_of(cell))


def _is_date(text: str) -> bool:
    if is_number(text) and not _PACKED_DATE.fullmatch(text):
        return False
    return read_date(split_clock(text)[0]) is not None


class TimeReader:
    """Reads a column of times, with NaN or NaT for each cell that is none."""

    def __init__(self, numbers: NumberReader, date_format: str | None, weeks: str | None) -> None:
        if date_format is not None and date_format not in FORMATS and "%" not in str(date_format):
            raise DataError(
                f"date_format = {date_format!r} is not valid: {cure(date_format, FORMATS)}, "
                "or give a pattern such as '%d/%m/%Y'"
            )
        self._numbers, self._format, self._weeks = numbers, date_format, weeks
        self.notes: list[str] = []

    def join(self, columns: Sequence[Sequence[Cell]], names: Sequence[str]) -> Sequence[Cell]:
        """One column from the several that a time is spread over."""
        if len(columns) == 1:
            if self._format is None and _DATE_NAME.search(name_key(names[0])):
                _refuse_bare_numbers(columns[0])
            elif self._format is None and _WEEK_NAME.search(name_key(names[0])):
                _refuse_new_year(columns[0])
            return columns[0]
        joined = [" ".join(map(text_of, cells)).strip() for cells in zip(*columns, strict=True)]
        if self._format is None:
            self._format = _format_from_names(names, joined[:SAMPLE])
        return joined

    def read(self, cells: Sequence[Cell]) -> np.ndarray:
        if self._format in COUNTED:
            start, unit = COUNTED[self._format]
            elapsed = np.round(self._numbers.read(cells) * unit, -3)
            return np.datetime64(start, "us") + elapsed.astype("timedelta64[us]")
        if self._format == "number" or (self._format is None and _mostly_numbers(cells)):
            return self._numbers.read(cells)
        if self._format and "%" in self._format:
            return self._by_pattern(cells, self._format)
        if (plain := _plain_iso(cells)) is not None:
            return plain
        return self._by_spelling(cells)

    def _by_pattern(self, cells: Sequence[Cell], pattern: str) -> np.ndarray:
        def as_iso(cell: Cell) -> str:
            try:
                return datetime.datetime.strptime(text_of(cell), pattern).isoformat()
            except (ValueError, re.error):
                return ""

        iso = {cell: as_iso(cell) for cell in dict.fromkeys(cells)}
        return self._by_spelling([iso[cell] for cell in cells])

    def _by_spelling(self, cells: Sequence[Cell]) -> np.ndarray:
        # A long column has few distinct days and few distinct clock times.
        day_codes: dict[str, int] = {}
        clock_codes: dict[str, int] = {}
        day_of, clock_of = [], []
        for cell in cells:
            day, clock = split_clock(text_of(cell))
            day_of.append(day_codes.setdefault(day, len(day_codes)))
            clock_of.append(clock_codes.setdefault(clock, len(clock_codes)))
        written = {text: parts for text in day_codes if (parts := read_date(text))}
        try:
            days = dates.resolve(written, self._format, self._weeks, self.notes)
        except dates.DateError as error:
            raise CellError(day_of.index(day_codes[error.text]), str(error)) from None
        clocks = [read_clock(text) or (None, None) for text in clock_codes]
        local = np.array([days.get(text) for text in day_codes], dtype="datetime64[us]")[day_of]
        local += np.array([clock for clock, _ in clocks], dtype="timedelta64[us]")[clock_of]
        offsets = np.array([offset for _, offset in clocks], dtype="timedelta64[m]")[clock_of]
        return self._in_one_zone(local, offsets)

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
            self.notes.append("The times were converted to UTC.")
        return times


def _format_from_names(names: Sequence[str], sample: Sequence[str]) -> str | None:
    keys = [name_key(name) for name in names]
    if len(names) == 3:
        month_at = next((at for at, key in enumerate(keys) if _MONTH_NAME.search(key)), None)
        if month_at is None or not any(re.search(r" \d{4}$", text) for text in sample):
            return None
        return "month-first" if month_at == 0 else "day-first"
    if not any(re.fullmatch(r"\d+ \d+", text) for text in sample):
        return None
    if any(map(_WEEK_NAME.search, keys)):
        return "year-week"
    if any(map(_MONTH_NAME.search, keys)):
        return "year-month"
    raise CellError(
        0,
        f"what {names[1]!r} counts is unclear: set date_format to 'year-week', 'year-month' or "
        "a pattern such as '%Y %j'",
    )


def _refuse_bare_numbers(dates: Sequence[Cell]) -> None:
    """Dates that have lost their format count from a day that differs between programs."""
    for index, cell in enumerate(dates[:SAMPLE]):
        if _BARE_DATE.fullmatch(text := text_of(cell)):
            raise CellError(
                index,
                f"the date {text} is a bare number: set date_format = 'excel' if a spreadsheet "
                "wrote it, 'unix' for seconds, a pattern such as '%d.%m', or 'number' to keep it",
            )
        if is_time(cell):
            return


def _refuse_new_year(weeks: Sequence[Cell]) -> None:
    """Sorting would put January before the December that it follows."""
    for index, pair in enumerate(pairwise(text_of(cell).lstrip("0") for cell in weeks), start=1):
        if set(pair) in ({"52", "1"}, {"53", "1"}):
            raise CellError(
                index,
                "the weeks start again: give time as a year and a week column, number the weeks "
                "on past 52, or set date_format = 'number' to sort them as they are",
            )


def _mostly_numbers(cells: Sequence[Cell]) -> bool:
    sample = [text_of(cell) for cell in cells[:: max(1, len(cells) // SAMPLE)]]
    numbers = [text for text in sample if is_number(text)]
    # A count can pass through 200001 on its way, so packed dates must be the rule.
    packed = sum(map(_is_date, numbers))
    if packed > 0.9 * len(numbers):
        return False
    return len(numbers) > sum(map(_is_date, sample)) - packed


def _plain_iso(cells: Sequence[Cell]) -> np.ndarray | None:
    """The quick way, for a column that NumPy can read as it stands."""
    try:
        if all(isinstance(cell, str) and _ISO.fullmatch(cell) for cell in cells):
            return np.array(cells, dtype="datetime64[us]")
    except ValueError:
        pass
    return None
