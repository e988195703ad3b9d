"""From a source to a series, step by step."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from objectives.reading.cells.names import folded, near_twins
from objectives.reading.cells.numbers import NumberReader
from objectives.reading.cells.values import ValueReader
from objectives.reading.grid import text_of
from objectives.reading.layout.choice import locate
from objectives.reading.layout.table import Table
from objectives.reading.points import long, omissions, order, wide
from objectives.reading.points.points import Points
from objectives.reading.points.repeats import Measures, first_repeat, merge, repeat_error
from objectives.reading.request import Column, Request
from objectives.reading.sources.opening import open_source
from objectives.series import DataError, Series


def read_series(
    source: Any,
    time: Column | Sequence[Column] | Literal[False] | None = None,
    column: Column | None = None,
    where: Mapping[Any, Any] | None = None,
    sheet: str | int | None = None,
    *,
    by: Column | None = None,
    sd: Column | None = None,
    trials: Column | None = None,
    header_line: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    missing: Any = None,
    date_format: str | None = None,
    weeks: str | None = None,
    repeats: str | None = None,
) -> Any:
    """Read a series of observations from a table.

    A long table has a row for each time; a wide one has its times along a row. Columns are given
    by name, in any case and spacing, or by position from 0.

    Args:
        source: a path or an open file (text, Excel, OpenDocument, JSON, JSON Lines or Parquet),
            a DataFrame, a dict of columns, an array, a list of rows or a (times, values) pair.
        time: the column of times; several, such as ("year", "week"); or False if there are none.
            For a wide table, the label of the row of times, which is needed only if there are two.
        column: the column of values, or the label of a wide table's row. A table of two columns
            needs neither `time` nor `column`. Without it, a table with a row for each year and a
            column for each month or quarter is read as one series.
        where: keeps the rows that have these values, or one of a list, in these columns, as in
            {"region": "North", "sex": ["f", "m"]}.
        sheet: a sheet's name or position, or the path to a table in a JSON file. It is needed only
            if several have the columns.
        by: a column whose values, such as regions, split the table into a series each.
        sd: the column, or a wide table's row, with the standard deviation of each value's error.
        trials: the same with the number tested, where the values count the positives.
        header_line: the header's line or row, from 1, or 0 if there is none. It picks one of
            several tables that stand below each other.
        encoding: that of a text file, such as "cp1250".
        delimiter: one character; " " for any run of spaces, "  " for two or more.
        decimal: the decimal mark, "." or ",".
        missing: further marks or codes for a missing value, as in ["<5", -999]. With [], a code
            such as -999 is kept as a number.
        date_format: "day-first", "month-first" or "year-first" for dates; "year", "year-quarter",
            "year-month" or "year-week" for periods; "h:mm" or "m:ss" for elapsed time; "excel" or
            "unix" for counts of days or seconds; "number"; or a pattern for strptime.
        weeks: the calendar of numbered weeks, "iso" or the CDC's "mmwr".
        repeats: what to do with rows of the same time: "sum", "mean", "first", "last", or "keep"
            them all as replicates.

    Returns:
        A `Series`, whose `notes` say what was assumed and what was left out. With `by`, a dict of
        them by the values of that column, in the table's order.

    Raises:
        ValueError: if the table can be read in two ways, or in none. The message names the line,
            and the option or the change that settles it.
    """
    request = Request.of(
        time,
        column,
        where,
        missing,
        sheet=sheet,
        by=by,
        sd=sd,
        trials=trials,
        header_line=header_line,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        date_format=date_format,
        weeks=weeks,
        repeats=repeats,
    )
    series = read_table(*find_table(source, request), request)
    return series[""] if by is None else series


def find_table(source: Any, request: Request) -> tuple[Table, list[str]]:
    """The table that was asked for, and the notes on finding it."""
    notes: list[str] = []
    table = locate(open_source(source, request, notes), request, notes)
    notes += omissions.above(table)
    if table.has_row_names:
        header = table.grid.spans([table.body_line - 1])
        notes.append(f"The header on {header} has no name for the first column, as in R.")
    return table, notes


def read_table(table: Table, notes: list[str], request: Request) -> dict[str, Series]:
    """A series for each value of the column `by`, or the only one under ""."""
    grid = table.grid
    numbers = NumberReader(request.decimal, grid.delimiter, table.all_cells, notes)
    points = (wide if table.is_wide else long).take(table, request, numbers, notes)
    if points.times is None:
        for option in ("date_format", "weeks", "repeats"):
            if (value := getattr(request, option)) is not None:
                notes.append(f"{option} = {value!r} has no effect: the rows have no times.")
    reader = ValueReader(grid, numbers, request.missing, notes)
    measures = {option: reader.read(cells, points.lines) for option, cells in points.cells.items()}
    every = {"": np.arange(len(points.lines))}
    groups = every if request.by is None else _groups(table, points, request.by, notes)
    return {
        group: _series(table, request, points, measures, rows, group, list(notes))
        for group, rows in groups.items()
    }


def _groups(table: Table, points: Points, by: Column, notes: list[str]) -> dict[str, np.ndarray]:
    """The points under each label, in its first spelling. As for `where`, case does not count."""
    spellings: dict[str, str] = {}
    labels = dict.fromkeys(points.groups)
    group_of = {label: spellings.setdefault(folded(label), text_of(label)) for label in labels}
    rows: dict[str, list[int]] = {group: [] for group in spellings.values()}
    for at, label in enumerate(points.groups):
        rows[group_of[label]].append(at)
    if unlabelled := rows.pop("", None):
        place = table.grid.spans(points.lines[unlabelled])
        notes.append(f"Left out {place}, with nothing under {by!r}.")
    if not rows:
        raise table.grid.error(None, f"{by!r} is empty: give by a column of labels")
    notes += (f"{one!r} and {other!r} were kept apart." for one, other in near_twins(rows))
    return {group: np.array(own) for group, own in rows.items()}


def _series(
    table: Table,
    request: Request,
    points: Points,
    measures: Measures,
    rows: np.ndarray,
    group: str,
    notes: list[str],
) -> Series:
    """The series of the points at `rows`, once their order and their repeats are settled."""
    times, lines = None, points.lines[rows]
    measures = {option: own[rows] for option, own in measures.items()}
    if points.times is not None:
        times = points.times[rows]
        order.check_stacked(table, times, lines, points.further_headers, request.repeats, notes)
        if points.scale is not None:
            order.check(table.grid, times, lines, points.scale, request, notes)
        if request.repeats != "keep" and (pair := first_repeat(times)) is not None:
            if request.repeats is None:
                raise repeat_error(table, request, points, times[pair], lines[pair].tolist())
            times, measures = merge(times, measures, request.repeats, group, notes)
    extras = {option: own for option, own in measures.items() if option != "column"}
    name = ", ".join(filter(None, [points.name, group]))
    try:
        return Series(times, measures["column"], name, notes=dict.fromkeys(notes), **extras)
    except DataError as error:
        raise table.grid.error(None, f"{name}: {error}") from None
