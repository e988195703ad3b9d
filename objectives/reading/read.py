"""From a source to a series, step by step."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import compress
from typing import Any, Literal

import numpy as np

from objectives.checks import one_of
from objectives.reading import omissions
from objectives.reading.dates import WEEKS
from objectives.reading.grid import Cell, CellError, as_cell, text_of
from objectives.reading.layout import Column, Request, Table, locate
from objectives.reading.numbers import SPELLINGS, NumberReader
from objectives.reading.repeats import REPEATS, merge, repeat_error
from objectives.reading.selection import Selection, data_rows, select
from objectives.reading.sources import open_source
from objectives.reading.times import TimeReader
from objectives.series import DataError, Series


def read_series(
    source: Any,
    time: Column | Sequence[Column] | Literal[False] | None = None,
    column: Column | None = None,
    where: Mapping[Any, Any] | None = None,
    sheet: str | int | None = None,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    missing: Any = None,
    date_format: str | None = None,
    weeks: str | None = None,
    repeats: str | None = None,
) -> Series:
    """Read one series from a text file, a workbook, a DataFrame, a dict of columns or an array.

    Where the data can be read in two ways, a ValueError names the line and the option that
    settles it. The result's `notes` say what was assumed and which rows were left out.

    Args:
        time: the column of times; several, such as ("year", "week"); or False if there are none.
            Leave it out for a wide table, whose header holds the times.
        column: the column of values, or the label of a wide table's row.
        where: keeps the rows that have these values, or one of a list, in these columns.
        sheet: needed if several sheets have the columns.
        encoding: such as "cp1250".
        delimiter: one character; " " for any run of spaces, "  " for two or more.
        decimal: "." or ",".
        missing: further marks or codes for a missing value.
        date_format: "day-first", "month-first", "year-first", "year-week", "year-month", "excel",
            "unix", "number", or a pattern for strptime.
        weeks: "iso" or "mmwr".
        repeats: for rows with the same time, "sum", "mean", "first", "last" or "keep".
    """
    for option, value, allowed in (
        ("decimal", decimal, SPELLINGS),
        ("weeks", weeks, WEEKS),
        ("repeats", repeats, REPEATS),
    ):
        if value is not None:
            one_of(option, value, allowed)
    request = _request(time, column, where)
    words = request.names + [text_of(cell) for cells in request.where.values() for cell in cells]
    table = locate(open_source(source, sheet, encoding, delimiter, words), request)
    found = select(table, request)
    if not found.lines:
        raise table.grid.error(None, "there are no rows under the header: name a table with data")

    def all_cells() -> Iterator[Cell]:
        return (cell for _, cells in data_rows(table) for cell in cells)

    numbers = NumberReader(decimal, table.grid.delimiter, all_cells)
    clock = TimeReader(numbers, date_format, weeks)
    marks = None if missing is None else [as_cell(mark) for mark in _several(missing)]
    times, values, lines, left_out = _parse(table, found, clock, numbers, marks)
    notes = [*table.grid.notes, *left_out, *clock.notes, *numbers.notes]
    if times is not None and repeats != "keep":
        order = np.argsort(times, kind="stable")
        repeated = np.flatnonzero(times[order[1:]] == times[order[:-1]])
        if len(repeated):
            pair = order[repeated[0] : repeated[0] + 2]
            if repeats is None:
                raise repeat_error(table, found.used_columns, times[pair], lines[pair].tolist())
            times, values, note = merge(times[order], values[order], repeats)
            notes.append(note)
    return Series(times, values, found.name, notes=notes)


def _parse(
    table: Table,
    found: Selection,
    clock: TimeReader,
    numbers: NumberReader,
    missing: Sequence[Cell] | None,
) -> tuple[np.ndarray | None, np.ndarray, np.ndarray, list[str]]:
    """The times, values and lines of the rows that count, and an account of the others."""
    lines = np.array(found.lines)
    time_lines = np.full(len(lines), table.header_line) if table.time_columns else lines
    with _blaming(table, time_lines):
        if found.times:
            cells = clock.join(found.times, found.time_names)
            times = clock.read(cells)
            timed = np.isfinite(times)
        else:
            cells, times, timed = found.values, None, omissions.up_to_last_number(found.values)
    with _blaming(table, lines):
        omissions.check_rows(table, found, cells, timed)
    with _blaming(table, lines[timed]):
        values = numbers.values(list(compress(found.values, timed.tolist())), missing)
    left_out = list(omissions.account(table, found, cells, timed))
    return None if times is None else times[timed], values, lines[timed], left_out


@contextmanager
def _blaming(table: Table, lines: np.ndarray) -> Iterator[None]:
    """Gives the fault of a cell its file and line."""
    try:
        yield
    except CellError as error:
        raise table.grid.error(int(lines[error.index]), str(error)) from None


def _request(time: Any, column: Any, where: Any) -> Request:
    if not isinstance(where, Mapping | None):
        raise DataError(f"where = {where!r} is not valid: give a dict such as {{'region': 'N'}}")
    times = None if time is None else () if time is False else tuple(_several(time))
    conditions = {
        name: [as_cell(value) for value in _several(wanted)]
        for name, wanted in (where or {}).items()
    }
    for name in (*(times or ()), *([] if column is None else [column]), *conditions):
        if isinstance(name, bool) or not isinstance(name, Column):
            raise DataError(f"{name!r:.60} is not a column: give one name, or a position from 0")
    for name, wanted in conditions.items():
        if not wanted:
            raise DataError(f"where gives no value for {name!r}: add one")
    return Request(times, column, conditions)


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | set | np.ndarray) else [value]
