"""Scores a candidate table."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

from objectives.reading.cells.names import holds
from objectives.reading.cells.values import is_missing, is_value
from objectives.reading.grid import Cell, Row, filled_width, is_comment, text_of
from objectives.reading.layout.shapes import PROBE, data_under, is_word, spills
from objectives.reading.layout.table import Table
from objectives.reading.layout.time_rows import Axis, axis_of, fits_format
from objectives.reading.layout.wide_rows import describes_header, first_rows, has_time_rows
from objectives.reading.request import Request
from objectives.reading.times.kinds import bare_time
from objectives.series import DataError

Reading = dict[int, list[str]]

# A tab inside a cell, a separator at its edge or after a quote, or several numbers in it.
_BADLY_SPLIT = re.compile(r'\S\t+\S|"[,;|]|^[;|,]|\d[;|,]$|^(?=.*[,;| ])[-+\d.,;|:/ ]+$')


@dataclass(frozen=True)
class Evidence:
    """What speaks for a table, each from 0 to 1.

    Attributes:
        names: the share of the names asked for that it has.
        readable: whether its rows have a time and a value where they should.
        clean: the share of its rows in which no cell looks like several.
        regular: the share of its rows that are as long as the header.
        axis: how much the header looks like times.
        full: in a wide table, how far its rows of values reach along the header.
        header: whether a long table has one that is no comment.
        separator: whether a sign splits it. Titles and prose split at spaces too.
        size: how many rows it has, on a log scale. It counts only where no names can.
        stand_in: whether it lacks a name for its times, and they had to be assumed.
    """

    names: float
    readable: float
    clean: float
    regular: float
    separator: float
    axis: float = 0
    full: float = 1
    header: float = 0
    size: float = 0
    stand_in: float = 0

    @property
    def score(self) -> float:
        """The user's own words outweigh all the rest, and the cells outweigh what is usual."""
        of_cells = 6 * self.readable + 3 * self.clean + 2 * self.regular + 4 * self.axis
        usual = 2 * self.full + self.header + self.separator + 6 * self.size - 2 * self.stand_in
        return 60 * self.names + of_cells + usual

    @property
    def is_complete(self) -> bool:
        return self.names == 1 and self.readable > 0


@dataclass(frozen=True)
class Candidate:
    """A table, what speaks for it, its first points by line, and how many rows fit its header."""

    table: Table
    evidence: Evidence
    reading: Reading
    whole_rows: int

    def agrees_with(self, other: Candidate) -> bool:
        """Two ways to split a text often give the same points, and then they are no rivals."""
        lines = self.reading.keys() & other.reading.keys()
        return bool(lines) and all(self.reading[at] == other.reading[at] for at in lines)


def weigh_long(table: Table, request: Request) -> Candidate:
    """The evidence for a table with a row for each time."""
    grid, width, sample = table.grid, len(table.names), data_under(table)
    reading = _long_reading(table, request, sample)
    body = [cells for line, cells in grid.head if line >= table.body_line and not is_comment(cells)]
    whole = sum(filled_width(cells) <= width <= len(cells) for cells in body)
    header = next((cells for line, cells in grid.head if line == table.header_line), None)
    readable = sum(_is_point(cells, request) for cells in reading.values())
    has_periods = bool(table.by_period(request))
    size = math.log1p(whole) / math.log1p(len(grid.head))
    evidence = Evidence(
        names=_share([holds(table.names, name) for name in request.names], default=1),
        # Footnotes and totals should not count against a table, so half its rows are enough.
        readable=min(1, 2 * readable / max(1, len(sample))),
        clean=_clean(sample),
        regular=_share([filled_width(cells) <= width <= len(cells) for _, cells in sample]),
        separator=_separator(table, request),
        axis=has_periods,
        header=header is not None and not is_comment(header),
        stand_in=request.time is None and not any(map(is_word, table.names[1:])) and width > 2,
        size=0 if request.names else max(has_periods, size),
    )
    return Candidate(table, evidence, reading, whole)


def _long_reading(table: Table, request: Request, rows: Sequence[Row]) -> Reading:
    """The time and the value of each row whose cells can be told apart."""
    if request.time is not None and request.column is not None:
        # A slip in another name should not hide the table from the message about it.
        request = replace(request, where={}, by=None, sd=None, trials=None)
    try:
        time_at, measure_at = table.columns(request)
    except DataError:
        return {}
    used, width = [*time_at, measure_at["column"]], len(table.names)
    least = width if table.grid.is_split_by_spaces else max(used) + 1
    return {
        line: [text_of(cells[at]) for at in used]
        for line, cells in rows
        if len(cells) >= least and not spills(cells, width)
    }


def _is_point(cells: Sequence[str], request: Request) -> bool:
    *parts, value = cells
    has_time = any(bare_time(part, request.pattern) or bare_time(part) for part in parts)
    return (has_time or not parts) and (is_value(value) or is_missing(value))


def weigh_wide(table: Table, request: Request) -> Candidate:
    """The evidence for a table with a column for each time."""
    first, width, rows = table.first_time, filled_width(table.names), first_rows(table, request)
    has_time = has_time_rows(table, request)
    is_sure = has_time or len(table.time_rows) > 1
    axis = Axis.CALENDAR if is_sure else axis_of(table.time_rows[0][1], first, request.pattern)
    found = [holds(table.names, name) for name in request.labels if isinstance(name, str)]
    found += [bool(rows) and all(found)] * len(request.measures)
    found += [has_time or describes_header(table, request) for _ in request.time or ()]
    # One value past the last time may be a total.
    regular = [filled_width(cells) <= width + 1 and width <= len(cells) for _, cells in rows]
    evidence = Evidence(
        names=_share(found, default=1),
        readable=any(regular),
        clean=_clean(table.time_rows) * _clean(rows),
        regular=_share(regular, default=1),
        separator=_separator(table, request),
        axis=fits_format(table, request) * min(axis / Axis.YEARS, 1),
        full=min(1, max((filled_width(cells) for _, cells in rows), default=width) / width),
        size=0 if request.names else 1,
        stand_in=bool(request.time) and not has_time,
    )
    times = [text_of(cell) for _, cells in table.time_rows for cell in cells[first:width]]
    reading = {
        line: [*times, *map(text_of, cells[first:width])] for line, cells in compress(rows, regular)
    }
    return Candidate(table, evidence, reading, sum(regular))


def _share(answers: Sequence[bool], default: float = 0) -> float:
    return sum(answers) / len(answers) if answers else default


def _clean(rows: Sequence[Row]) -> float:
    def is_badly_split(cell: Cell) -> bool:
        if not isinstance(cell, str) or not _BADLY_SPLIT.search(cell.strip()):
            return False
        return is_word(cell) or cell.endswith(",")

    return _share([not any(map(is_badly_split, cells[:PROBE])) for _, cells in rows])


def _separator(table: Table, request: Request) -> float:
    grid = table.grid
    if grid.delimiter == request.decimal == ",":
        return -1
    return not grid.is_split_by_spaces and len(table.names) > 1
