"""Finds the table among titles, sheets and separators, and the columns in its header."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from objectives.checks import cure, listing
from objectives.reading.grid import Cell, Grid, Row, name_key, text_of
from objectives.reading.numbers import is_number
from objectives.reading.times import is_time
from objectives.series import DataError

Column = str | int
"""A name, or a position from 0."""


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    time: Sequence[Column] | None
    """None if it was not said, and empty for values without times."""
    column: Column | None
    where: Mapping[Column, Sequence[Cell]]

    @property
    def names(self) -> list[str]:
        wanted = (*(self.time or ()), self.column, *self.where)
        return [name for name in wanted if isinstance(name, str)]


@dataclass(frozen=True)
class Table:
    """A grid and its header."""

    grid: Grid
    header_line: int
    """Rows after this line are data."""
    names: Sequence[str]
    time_columns: Sequence[int] = ()
    """In a wide table, the columns whose names are times."""

    def find(self, column: Column) -> int:
        if isinstance(column, int):
            if not 0 <= column < len(self.names):
                last = len(self.names) - 1
                raise self.grid.error(None, f"there is no column {column}: give 0 to {last}")
            return column
        found = [at for at, name in enumerate(self.names) if name == column] or [
            at for at, name in enumerate(self.names) if name_key(name) == name_key(column)
        ]
        if not found:
            raise self.grid.error(None, f"there is no column {column!r}: {self.advice(column)}")
        if len(found) > 1:
            raise self.grid.error(
                self.header_line,
                f"{len(found)} columns are called {column!r}: rename one, or give its position "
                f"({' or '.join(map(str, found))})",
            )
        return found[0]

    def advice(self, column: str = "") -> str:
        labels = [name for at, name in enumerate(self.names) if at not in self.time_columns]
        if not any(labels):
            hint = " (with quotes around names that hold spaces)" * self.grid.is_split_by_spaces
            return f"no header was found, so add one{hint}, or give columns by position, from 0"
        return cure(column, filter(None, labels))


def locate(grids: Sequence[Grid], request: Request) -> Table:
    """The table that has the columns asked for, or else the likeliest, to name in the error."""
    are_sheets = grids[0].sheet is not None
    for finder in (_with_names, _wide):
        tables = filter(None, (_attempt(finder, grid, request) for grid in grids))
        if table := next(tables, None):
            if are_sheets and (others := list(tables)):
                sheets = listing(each.grid.sheet for each in (table, *others))
                raise DataError(
                    f"{table.grid.source} has such a table on several sheets: "
                    f"set sheet to one of {sheets}"
                )
            return table
    return _likeliest(grids if are_sheets else grids[:1], request)


def _attempt(
    finder: Callable[[Grid, Request], Table | None], grid: Grid, request: Request
) -> Table | None:
    try:
        return finder(grid, request)
    except DataError:  # Quotes may make sense under one separator only.
        return None


def _likeliest(grids: Sequence[Grid], request: Request) -> Table:
    guesses = [_guess(grid) for grid in grids if grid.head]
    if not guesses:
        raise grids[0].error(None, "there is nothing in it: name a file with data")
    keys = set(map(name_key, request.names))
    shared = [len(keys & set(map(name_key, table.names))) for table in guesses]
    if len(guesses) > 1 and not any(shared):
        contents = (f"sheet {each.grid.sheet!r} has {listing(each.names, 8)}" for each in guesses)
        raise DataError(f"{grids[0].source}: name columns that exist: {'; '.join(contents)}")
    return guesses[shared.index(max(shared))]


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of cells in rows that hold a number."""
    widths = Counter(len(cells) for _, cells in rows if any(map(is_number, cells)))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _with_names(grid: Grid, request: Request) -> Table | None:
    if not request.names:
        table = _guess(grid) if grid.head else None
        by_position = request.time is not None or request.column is not None
        return table if table and (by_position or len(table.names) == 2) else None
    if request.time is None and request.column is None:
        return None
    keys = set(map(name_key, request.names))
    matches = [at for at, (_, cells) in enumerate(grid.head) if keys <= set(map(name_key, cells))]
    if not matches:
        return None
    # A title can hold the same words, but it has no data right under it.
    chosen = next((at for at in matches if _has_data_below(grid, at)), matches[0])
    if len(grid.head[chosen][1]) == 1 < usual_width(grid.head[chosen:]):
        return None
    line, cells = grid.head[chosen]
    table = Table(grid, line, [text_of(cell) for cell in cells])
    # In a wide table, the name of a row looks like that of a column.
    return None if request.time is None and _wide(grid, request) else table


def _has_data_below(grid: Grid, at: int) -> bool:
    width = len(grid.head[at][1])
    below = (cells for _, cells in grid.head[at + 1 : at + 2])
    return any(len(cells) == width and any(map(is_time, cells)) for cells in below)


def _wide(grid: Grid, request: Request) -> Table | None:
    """The table whose header is mostly times, if that is what the first full row is."""
    if not grid.head or request.time == () or isinstance(request.column, int):
        return None
    line, cells = _first_full_row(grid)
    names = [text_of(cell) for cell in cells]
    times = [at for at, cell in enumerate(cells) if is_time(cell)]
    is_mixed = len({is_number(cells[at]) for at in times}) > 1
    if len(times) < 2 or is_mixed or times[-1] - times[0] >= len(times) + 2:
        return None
    # With no label to pick a row by, it is more likely a long table without a header.
    if len(times) == len(names) and (request.names or is_number(cells[0])):
        return None
    return Table(grid, line, names, times)


def _first_full_row(grid: Grid) -> Row:
    """The first row about as full as those that hold numbers, which titles are not."""
    filled = [(line, [cell for cell in cells if text_of(cell)]) for line, cells in grid.head[:50]]
    usual = usual_width(filled)
    least = usual if grid.is_split_by_spaces else max(min(usual, 2), usual * 0.6)
    for row, (_, cells) in zip(grid.head, filled, strict=False):
        too_long = grid.is_split_by_spaces and len(cells) > usual > 0
        if len(cells) >= least and not too_long:
            return row
    return grid.head[0]


def _guess(grid: Grid) -> Table:
    line, cells = _first_full_row(grid)
    names = [text_of(cell) for cell in cells]
    starts_with_time = is_time(cells[0]) and any(map(is_number, cells[1:]))
    is_data = starts_with_time or all(map(is_time, filter(None, names)))
    # Line 0 holds the names of a table in memory, which are names whatever they look like.
    if is_data and line > 0:
        return Table(grid, line - 1, [""] * len(cells))
    return Table(grid, line, names)
