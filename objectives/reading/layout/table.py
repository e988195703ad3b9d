"""One way to see a grid as a table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import dropwhile

from objectives.checks import cure
from objectives.reading.cells.names import positions
from objectives.reading.cells.values import is_value
from objectives.reading.grid import Cell, Grid, Row, is_comment, text_of
from objectives.reading.layout.year_rows import needs_years, period_columns, year_columns
from objectives.reading.request import Column, Request
from objectives.series import DataError


@dataclass(frozen=True)
class Table:
    """A grid and its header. A long table has a row for each time, and a wide one a column.

    Attributes:
        names: one for each column, empty where there is none.
        header_line: None if there is no header.
        body_line: the first line that may hold data.
        time_rows: in a wide table, the rows that hold the times.
        first_time: in a wide table, the first column of times.
        has_row_names: whether the header leaves out the first column, as in R.
    """

    grid: Grid
    names: Sequence[str]
    header_line: int | None
    body_line: int
    time_rows: Sequence[Row] = ()
    first_time: int = 0
    has_row_names: bool = False

    @property
    def is_wide(self) -> bool:
        return bool(self.time_rows)

    @property
    def label_names(self) -> list[str]:
        """The names of the columns, less the times of a wide table."""
        return list(filter(None, self.names[: self.first_time] if self.is_wide else self.names))

    def skips_comments(self, request: Request) -> bool:
        """Whether a # marks a comment, and not the labels of all rows or one that is sought."""
        sought = [text_of(cell) for cells in request.where.values() for cell in cells]
        sought += [str(name) for name in request.measures.values() if self.is_wide]
        if any(label.startswith("#") for label in sought):
            return False
        if self.grid.lines and "#" not in "".join(self.grid.lines):
            return False  # It saves a test of each row.
        rows = (cells for line, cells in self.grid.head if line >= self.body_line)
        return any(not is_comment(cells) and any(map(is_value, cells)) for cells in rows)

    def body(self) -> Iterator[Row]:
        return dropwhile(lambda row: row[0] < self.body_line, self.grid.rows())

    def all_cells(self) -> Iterator[Cell]:
        return (cell for _, cells in self.body() if not is_comment(cells) for cell in cells)

    def find(self, column: Column) -> int:
        """The position of a column."""
        found = self._matches(column)
        if not found and isinstance(column, int):
            last = len(self.names) - 1
            raise self.grid.error(None, f"there is no column {column}: give 0 to {last}")
        if not found:
            raise self.grid.error(None, f"there is no column {column!r}: {self._advice(column)}")
        if len(found) > 1:
            raise self.grid.error(
                self.header_line,
                f"{len(found)} columns are called {column!r}: rename one, or give its position "
                f"({' or '.join(map(str, found))})",
            )
        return found[0]

    def by_period(self, request: Request) -> tuple[int, list[int]] | None:
        """The column of years and those of their months or quarters, if these are one series."""
        periods = period_columns(self.names)
        if not periods or request.measures or request.pattern or request.time == ():
            return None
        rows = [cells for line, cells in self.grid.head if line >= self.body_line]
        years = year_columns(self.names, rows, periods[0])
        if request.time:
            years = [at for name in request.time for at in self._matches(name)]
        if len(years) != 1:
            return None
        is_one_year = request.repeats or any(
            years == self._matches(label) for label in request.labels
        )
        cells = [] if is_one_year else [cell for row in rows for cell in row[years[0] :][:1]]
        return (years[0], periods) if needs_years(self.names[periods[0]], cells) else None

    def _matches(self, column: Column) -> list[int]:
        if isinstance(column, str):
            return positions(column, self.names)
        return [column] if 0 <= column < len(self.names) else []

    def columns(self, request: Request) -> tuple[list[int], dict[str, int]]:
        """Where a long table has the time and each measure. One not named must be beyond doubt."""
        time_at = None if request.time is None else [self.find(name) for name in request.time]
        if by_period := self.by_period(request):
            return [by_period[0]], {"column": by_period[1][0]}
        measure_at = {option: self.find(name) for option, name in request.measures.items()}
        taken = [*(time_at or ()), *measure_at.values(), *map(self.find, request.labels)]
        free = [at for at in range(len(self.names)) if at not in taken]
        if time_at is None:
            if self.has_row_names and len(free) == 2 + (request.column is None) and free[0] == 0:
                first = next(cells for _, cells in self.body() if cells)
                free = free[first[0] == "1" :]  # R's row numbers are no times.
            if not free or not (self.grid.has_index or len(free) == 1 + (request.column is None)):
                raise self.grid.error(None, f"set time to the column of times: {self._advice()}")
            time_at = [free.pop(0)]
        if request.column is None:
            if len(free) != 1:
                raise self.grid.error(None, f"set column to that of the values: {self._advice()}")
            measure_at = {"column": free[0], **measure_at}
        return time_at, measure_at

    def another(self, line: int, headers: Iterable[int] = ()) -> DataError:
        """The refusal of a second table, which starts on `line`."""
        lines = " or ".join(map(str, dict.fromkeys(headers or (self.header_line or 0, line))))
        return self.grid.error(
            line, f"another table starts here: set header_line = {lines} to read one of them"
        )

    def _advice(self, column: Column = "") -> str:
        hint = " (with quotes around names that hold spaces)" * self.grid.is_split_by_spaces
        if not self.label_names:
            return f"no header was found, so add one{hint}, or give columns by position, from 0"
        by_position = ", or give a position from 0" * self.grid.is_split_by_spaces
        return cure(column, self.label_names) + by_position
