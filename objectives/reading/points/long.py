"""Takes the points from a long table, which has a row for each time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

import numpy as np

from objectives.checks import listing
from objectives.reading.cells.names import bare_key
from objectives.reading.cells.numbers import NumberReader
from objectives.reading.cells.spelling import part_of_year
from objectives.reading.grid import MOST_SHOWN, Cell, Row, text_of
from objectives.reading.layout.table import Table
from objectives.reading.points import omissions
from objectives.reading.points.body import Body
from objectives.reading.points.filters import Filter
from objectives.reading.points.points import Points
from objectives.reading.points.timeless import rows_of_values
from objectives.reading.request import Request
from objectives.reading.times.column import read_times
from objectives.reading.times.kinds import bare_time
from objectives.reading.times.parts import whole
from objectives.reading.times.periods import YEAR


def take(table: Table, request: Request, numbers: NumberReader, notes: list[str]) -> Points:
    """The points that were asked for. Every other row ends up in `notes`."""
    grid = table.grid
    time_at, measure_at = table.columns(request)
    used = [*time_at, *measure_at.values()]
    *names, name = (table.names[at] or f"column {at}" for at in used[: len(time_at) + 1])
    group_at = [] if request.by is None else [table.find(request.by)]
    where = Filter(table, request)
    body = Body(table, request, where, [*time_at, measure_at["column"]])
    rows: Iterable[Row] = body.rows()
    if not time_at:
        rows = rows_of_values(table, request, list(rows), measure_at["column"], numbers, notes)
    elif by_period := table.by_period(request):
        rows = _each_period(table, rows, *by_period, notes)
        time_at, measure_at, name, used = [-2], {"column": -1}, "values", [*used, *by_period[1]]
    lines, columns = _columns(rows, [*time_at, *measure_at.values(), *group_at])
    where.account(notes)
    if not len(lines):
        raise omissions.no_rows(grid)
    times, scale, values = None, None, columns[measure_at["column"]]
    if time_at:
        with grid.blaming(lines):
            read = read_times([columns[at] for at in time_at], names, request, numbers, notes)
            further_headers = body.check(lines[np.isfinite(read.values)])
            timed = omissions.check_times(read, names, values, request)
        timed &= ~_unused(read.values, timed, values)
        if others := np.flatnonzero(~timed).tolist():
            cells = ([column[at] for at in others] for column in (read.cells, values))
            notes += omissions.untimed(grid, lines[others].tolist(), *cells)
            columns = {at: list(compress(column, timed.tolist())) for at, column in columns.items()}
        times, scale, lines = read.values[timed], read.scale, lines[timed]
    else:
        further_headers = body.check(lines)
    notes += body.account(lines)
    measures = {option: columns[at] for option, at in measure_at.items()}
    groups = columns[group_at[0]] if group_at else []
    return Points(name, times, scale, measures, groups, lines, used, further_headers)


def _columns(
    rows: Iterable[Row], wanted: Sequence[int]
) -> tuple[np.ndarray, dict[int, list[Cell]]]:
    lines = []
    columns: dict[int, list[Cell]] = {at: [] for at in wanted}
    pairs = list(columns.items())
    for line, cells in rows:
        lines.append(line)
        for at, column in pairs:
            column.append(cells[at])
    return np.array(lines, dtype=int), columns


def _each_period(
    table: Table, rows: Iterable[Row], year_at: int, periods: Sequence[int], notes: list[str]
) -> Iterator[Row]:
    """Each year's row once for each period, with two more cells: that time, and its value."""
    keys = [bare_key(table.names[at]) for at in periods]
    numbers = [part_of_year(key) or 0 for key in keys]
    span = f"{table.names[periods[0]]!r} to {table.names[periods[-1]]!r}"
    cure = "give each row one calendar year, or set column to read one period alone"
    if sorted(set(numbers)) not in (numbers, numbers[::-1]):
        raise table.grid.error(table.header_line, f"the periods start again from {span}: {cure}")
    notes.append(f"Read the columns {span} as one series, and each row as a calendar year.")
    rest = [at for at in range(len(table.names)) if at not in (year_at, *periods)]
    if others := list(filter(None, (table.names[at] for at in rest))):
        notes.append(f"Left out the columns {listing(others, MOST_SHOWN)}.")
    for line, cells in rows:
        year = bare_time(whole(cells[year_at]))
        if year is None:  # A mean or a slip, which the check of the times tells apart.
            yield line, [*cells, cells[year_at], cells[periods[0]]]
        elif YEAR.fullmatch(year):
            for key, at in zip(keys, periods, strict=True):
                yield line, [*cells, f"{year} {key}", cells[at]]
        else:
            raise table.grid.error(line, f"{year!r} is not a calendar year: {cure}")


def _unused(times: np.ndarray, timed: np.ndarray, values: Sequence[Cell]) -> np.ndarray:
    """Empty rows at the end whose time is 0, as an instrument that was stopped early leaves."""
    unused = np.zeros(len(times), dtype=bool)
    end = len(times)
    while end and not (timed[end - 1] and text_of(values[end - 1])):
        end -= 1
    before = times[:end][timed[:end]]
    if len(before) and times.dtype.kind != "M" and before[-1] > before[0] >= 0:
        unused[end:] = timed[end:] & (times[end:] == 0)
    return unused
