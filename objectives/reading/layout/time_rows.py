"""The rows that may hold the times of a wide table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import islice, pairwise

from objectives.reading.cells.names import holds, names_time, positions
from objectives.reading.cells.values import is_missing, is_value
from objectives.reading.grid import Cell, Grid, Row, filled_width, is_comment, text_of
from objectives.reading.layout.shapes import (
    HEADER_ROWS,
    MOST_CANDIDATES,
    PROBE,
    data_below,
    holds_data,
    is_word,
    steps_of,
    usual_width,
)
from objectives.reading.layout.table import Table
from objectives.reading.layout.year_rows import needs_years, period_columns
from objectives.reading.request import DATE_FORMATS, Request
from objectives.reading.times.kinds import bare_time, kind_of, kinds_in
from objectives.reading.times.periods import YEAR


class Axis(IntEnum):
    """How much a row looks like times rather than values."""

    NUMBERS = 0
    RISING = 1
    EVEN = 2
    YEARS = 3
    """Rising numbers that could be years, but so could counts such as 2001 and 2005."""
    LABELLED = 4
    CALENDAR = 5


def wide_tables(grid: Grid, request: Request) -> Iterator[Table]:
    """The rows that `time` names, or else those that look like times."""
    if (
        request.header_line == 0
        or request.time == ()
        or any(isinstance(name, int) for name in request.measures.values())
    ):
        return
    named = list(_named(grid, request))
    tables: dict[tuple[str, ...], Table] = {}
    for table in islice(named or _unnamed(grid, request), MOST_CANDIDATES):
        tables.setdefault(tuple(table.names), table)
    for table in tables.values():
        # The user's header may be a row of cycle numbers above the row that they name.
        reach = HEADER_ROWS if named else 0
        if not request.header_line or table.body_line - 1 <= request.header_line + reach:
            yield table


def first_time(cells: Sequence[Cell], pattern: str | None) -> int | None:
    """The column from which on a row is mostly times of one kind, if there is one."""
    times = {
        at: time for at, cell in enumerate(cells[:PROBE]) if (time := bare_time(cell, pattern))
    }
    dated = [at for at, time in times.items() if kind_of(time, pattern) in ("day", "period")]
    if dated:  # Years may stand among months or quarters, but other numbers may not.
        dated = [at for at, time in times.items() if at in dated or YEAR.fullmatch(time)]
    columns = dated or list(times)
    if len(columns) < 2:
        return None
    is_alike = 4 * len(columns) >= 3 * sum(at >= columns[0] for at in times)
    filled = sum(bool(text_of(cell)) for cell in cells[columns[0] : PROBE])
    return columns[0] if is_alike and 3 * len(columns) > filled else None


def axis_of(cells: Sequence[Cell], first: int, pattern: str | None) -> Axis:
    """That of a row whose times start in the column `first`."""
    times = _times_in(cells, first, pattern)
    kinds = kinds_in(times)
    if pattern or kinds["day"] or kinds["period"]:
        return Axis.CALENDAR
    if kinds["duration"] > kinds["number"]:
        return Axis.LABELLED
    steps = steps_of(times)
    rises, falls = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    is_ordered = bool(steps) and max(rises, falls) == len(steps)
    is_even = is_ordered and len(set(steps)) == 1
    has_label = is_word(cells[first]) or any(names_time(text_of(cell)) for cell in cells[:first])
    if is_ordered and all(map(YEAR.fullmatch, times)):
        is_plain = has_label or (is_even and (len(steps) > 1 or abs(steps[0]) == 1))
        return Axis.CALENDAR if is_plain else Axis.YEARS
    if has_label and (is_ordered or rises >= max(falls, 1)):  # Weeks may start again.
        return Axis.LABELLED
    if not is_ordered or len(steps) < 2:
        return Axis.NUMBERS
    return Axis.EVEN if is_even else Axis.RISING


def fits_format(table: Table, request: Request) -> bool:
    """Whether the times are of the kind that `date_format` is for, if that is given."""
    if request.date_format is None or request.pattern or len(table.time_rows) > 1:
        return True
    times = _times_in(table.time_rows[0][1], table.first_time, None)
    if request.date_format == "year":
        return any(YEAR.match(time) for time in times)
    return DATE_FORMATS[request.date_format] in (*map(kind_of, times), *kinds_in(times))


def _times_in(cells: Sequence[Cell], first: int, pattern: str | None) -> list[str]:
    return [time for cell in cells[first : first + PROBE] if (time := bare_time(cell, pattern))]


def _named(grid: Grid, request: Request) -> Iterator[Table]:
    names = [name for name in request.time or () if isinstance(name, str)]
    if not names or len(names) < len(request.time or ()):
        return
    for at, (_, cells) in enumerate(grid.head):
        if not (labels := positions(names[0], cells[:PROBE])):
            continue
        near = range(max(0, at - HEADER_ROWS), min(len(grid.head), at + HEADER_ROWS + 1))
        others = [
            next((other for other in near if holds(grid.head[other][1][:PROBE], name)), None)
            for name in names[1:]
        ]
        rows = [at, *(other for other in others if other not in (None, at))]
        first = first_time(["", *cells[labels[0] + 1 :]], request.pattern if not others else None)
        if len(rows) == len(names) and (first or others):
            table = _table(grid, rows, labels[0] + (first or 1))
            if table:
                yield table


def _unnamed(grid: Grid, request: Request) -> Iterator[Table]:
    found: list[tuple[Axis, int]] = []
    year_rows = {
        at: start
        for at, ((_, years), (_, periods)) in enumerate(pairwise(grid.head))
        if (start := _first_period(periods, years))
    }
    for at, (line, cells) in enumerate(grid.head):
        above_line, above = grid.head[at - 1] if at else (line, [])
        if at - 1 in year_rows:
            continue
        if at in year_rows:
            if table := _table(grid, [at, at + 1], year_rows[at]):
                found.append((Axis.CALENDAR, len(table.names)))
                yield table
            continue
        is_apart = above_line < line - 1 or is_comment(above) or _is_title(above, cells)
        width = filled_width(cells)
        ends_in_number = kind_of(text_of(cells[min(width, PROBE) - 1])) == "number"
        is_amid_values = ends_in_number and not is_apart and not names_time(text_of(cells[0]))
        if (
            is_amid_values
            or is_comment(cells)
            or (first := first_time(cells, request.pattern)) is None
        ):
            continue
        axis = axis_of(cells, first, request.pattern)
        # Rows of values look like times too, so one under a header needs more to count as another.
        if earlier := [each for each in found if each[1] >= width]:
            is_header = _starts_anew(axis, width, max(earlier), is_apart or not ends_in_number)
        else:
            is_header = axis >= Axis.YEARS or not _is_long_table(grid, at, first)
        table = _table(grid, [at], first) if is_header else None
        # With no label to pick a row by, it is more likely a long table without a header.
        if table and (table.first_time or not (request.names or ends_in_number)):
            found.append((axis, width))
            yield table


def _first_period(cells: Sequence[Cell], above: Sequence[Cell]) -> int | None:
    """Where a row's months or quarters start, if their years stand above them."""
    periods = [] if is_value(cells[-1]) else period_columns(cells[:PROBE])
    years = above[periods[0] :] if periods else ()
    if years and YEAR.fullmatch(text_of(years[0])) and needs_years(cells[periods[0]], years):
        return periods[0]
    return None


def _is_title(above: Sequence[Cell], cells: Sequence[Cell]) -> bool:
    """Whether the row above is text, or far shorter."""
    return not holds_data(above) or 2 * filled_width(above) <= filled_width(cells) + 1


def _starts_anew(axis: Axis, width: int, earlier: tuple[Axis, int], stands_out: bool) -> bool:
    """Whether a row may be a header, although one with this axis and width is above it."""
    earlier_axis, earlier_width = earlier
    if earlier_axis in (Axis.YEARS, Axis.CALENDAR):
        return stands_out and axis >= Axis.LABELLED
    return axis >= Axis.LABELLED or (stands_out and axis >= Axis.RISING and width != earlier_width)


def _is_long_table(grid: Grid, at: int, first: int) -> bool:
    """Whether a row of numbers stands under names, or above a row with the same label."""
    width = filled_width(grid.head[at][1])
    above = [row for _, row in grid.head[:at] if filled_width(row) == width and not is_comment(row)]
    labels = [list(row[:first]) for _, row in grid.head[at : at + 2]]
    return labels[0] == labels[-1] or any(all(map(is_word, row[first:width])) for row in above)


def _table(grid: Grid, time_rows: Sequence[int], first: int) -> Table | None:
    """The table under these rows of the head, if it has any values."""
    at = max(time_rows)
    line, cells = grid.head[at]
    below = data_below(grid, at)
    rows: list[Row] = [grid.head[each] for each in time_rows]
    if first == 0 and usual_width(below) == len(cells) + 1 and not is_value(below[0][1][0]):
        cells, first = ["", *cells], 1  # The labels have no name, as R prints them.
        rows = [(line, cells)]
    values = [cell for _, row in below for cell in row[first : first + PROBE]]
    if not any(map(is_value, values)) and not (values and all(map(is_missing, values))):
        return None
    names = list(map(text_of, cells))
    if at and grid.head[at - 1][0] == line - 1:  # The labels may be named in the row above.
        for column, name in enumerate(grid.head[at - 1][1][:first]):
            names[column] = names[column] or text_of(name)
    return Table(grid, names, line, line + 1, rows, first)
