"""Finds the table among titles, sheets and separators, and the columns in its header."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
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
            return "no header was found, so add one or give columns by position, from 0"
        return cure(column, filter(None, labels))


def locate(grids: Sequence[Grid], request: Request) -> Table:
    """The table that has the columns asked for, or else the likeliest, to name in the error."""
    are_sheets = grids[0].delimiter is None
    found, fault = [], None
    for grid in grids:
        try:
            table = _with_names(grid, request) or _wide(grid, request)
        except DataError as error:  # Quotes can make sense under one separator only.
            fault = fault or error
            continue
        if table and not are_sheets:
            return table
        found += [table] if table else []
    if len(found) > 1:
        sheets = ", ".join(table.grid.name.rpartition(", sheet ")[2] for table in found)
        book = found[0].grid.name.rpartition(", sheet ")[0]
        raise DataError(f"{book} has such a table on several sheets: set sheet to one of {sheets}")
    if found:
        return found[0]
    if fault:
        raise fault
    guesses = [_guess(grid) for grid in (grids if are_sheets else grids[:1]) if grid.head]
    if not guesses:
        raise grids[0].error(None, "there is nothing in it: name a file with data")
    keys = set(map(name_key, request.names))
    best = max(guesses, key=lambda table: len(keys & set(map(name_key, table.names))))
    if len(guesses) > 1 and not keys & set(map(name_key, best.names)):
        book = best.grid.name.rpartition(", sheet ")[0]
        contents = "; ".join(
            f"{table.grid.name.removeprefix(f'{book}, ')} has {listing(table.names, 8)}"
            for table in guesses
        )
        raise DataError(f"{book}: no sheet has the columns {listing(request.names)}: {contents}")
    return best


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
    matches = (at for at, (_, cells) in enumerate(grid.head) if keys <= set(map(name_key, cells)))
    chosen = None
    for at in matches:
        # A title can hold the same words, but it has no data right under it.
        below = grid.head[at + 1 : at + 2]
        width = len(grid.head[at][1])
        if any(len(cells) == width and any(map(is_time, cells)) for _, cells in below):
            chosen = at
            break
        chosen = at if chosen is None else chosen
    if chosen is None or len(grid.head[chosen][1]) == 1 < usual_width(grid.head[chosen:]):
        return None
    line, cells = grid.head[chosen]
    table = Table(grid, line, [text_of(cell) for cell in cells])
    # In a wide table, the name of a row looks like that of a column.
    return None if request.time is None and _wide(grid, request) else table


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
    # With numbers alone and nothing to pick a row by, it is a long table without a header.
    if len(times) == len(names) and is_number(cells[0]) and len(grid.head) > 2:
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
    if line and all(is_time(cell) or not text_of(cell) for cell in cells):
        return Table(grid, line - 1, [""] * len(cells))
    if line and is_time(cells[0]) and any(map(is_number, cells[1:])):
        return Table(grid, line - 1, [""] * len(cells))
    return Table(grid, line, [text_of(cell) for cell in cells])
