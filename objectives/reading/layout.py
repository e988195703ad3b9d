"""Chooses the table: every sheet, separator and header is scored, and a near tie is refused."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress, islice

from objectives.checks import cure, listing
from objectives.reading import wide
from objectives.reading.body import spills
from objectives.reading.grid import (
    HEAD_ROWS,
    MOST_SHOWN,
    Cell,
    Grid,
    Row,
    filled_width,
    is_comment,
    text_of,
)
from objectives.reading.headers import (
    MOST_CANDIDATES,
    PROBE,
    data_under,
    is_word,
    long_tables,
)
from objectives.reading.names import holds, unit_named
from objectives.reading.patterns import patterns_that_fit
from objectives.reading.request import Request
from objectives.reading.table import Table
from objectives.reading.time_cells import bare_time
from objectives.reading.time_rows import Axis, axis_of, fits_format, wide_tables
from objectives.reading.values import is_missing, is_value
from objectives.series import DataError

NEAR_TIE = 0.75
"""Less than the least weight, so that any one whole piece of evidence settles a choice."""
SEARCHED_ROWS = 20_000
"""How far a header is looked for by name. Plate readers stack tables of some hundred rows."""

Reading = dict[int, list[str]]

_BADLY_SPLIT = re.compile(r'\S\t+\S|"[,;|]|^[;|,]|\d[;|,]$|^(?=.*[,;| ])[-+\d.,;|:/ ]+$')


@dataclass(frozen=True)
class Evidence:
    """What speaks for a table, each from 0 to 1.

    Attributes:
        names: the share of the names asked for that it has.
        readable: whether its rows have a time and a value where they should.
        clean: the share of its rows in which no cell looks like several.
        regular: the share of its rows that are as long as the header.
        axis: in a wide table, how much the header looks like times.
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


def locate(grids: Sequence[Grid], request: Request, notes: list[str]) -> Table:
    """The table that was asked for, or else the likeliest, whose columns the error then lists."""
    grids = [replace(grid, head_start=request.header_line or 0) for grid in grids]
    candidates = _ranked(grids, request)
    is_found = candidates and candidates[0].evidence.is_complete
    if not is_found and request.header_line is None:
        candidates = _ranked([*grids, *_further_down(grids, request)], request)
    if not candidates or not candidates[0].evidence.is_complete:
        _explain_failure(grids, candidates, request)
        return candidates[0].table
    best = candidates[0]
    complete = [each for each in candidates if each.evidence.is_complete]
    if len(sheets := {each.table.grid.sheet for each in complete}) > 1:
        raise DataError(
            f"{grids[0].source} has such a table on several sheets: set sheet to one of "
            f"{listing(grid.sheet for grid in grids if grid.sheet in sheets)}"
        )
    close = [each for each in complete if best.evidence.score - each.evidence.score < NEAR_TIE]
    if rivals := [each for each in close if each is not best and not each.agrees_with(best)]:
        raise _tie(best.table, [each.table for each in rivals])
    for grid in grids:
        if grid.sheet is not None and grid.fault and grid.sheet != best.table.grid.sheet:
            notes.append(f"One sheet was not searched. {grid.fault}.")
    return best.table


def _ranked(grids: Sequence[Grid], request: Request) -> list[Candidate]:
    candidates = [_long(table, request) for grid in grids for table in long_tables(grid, request)]
    candidates += [_wide(table, request) for grid in grids for table in wide_tables(grid, request)]
    return sorted(candidates, key=lambda each: (-each.evidence.score, -each.whole_rows))


def _further_down(grids: Sequence[Grid], request: Request) -> Iterator[Grid]:
    """The grids from each row past their head that starts with a name of the time."""
    name = request.time[0] if request.time else None
    for grid in grids:
        if isinstance(name, str) and not grid.fault:
            with suppress(DataError):
                rows = islice(grid.rows(), HEAD_ROWS, SEARCHED_ROWS)
                lines = (line for line, cells in rows if holds(cells[:PROBE], name))
                yield from (replace(grid, head_start=at) for at in islice(lines, MOST_CANDIDATES))


def _long(table: Table, request: Request) -> Candidate:
    grid, width, sample = table.grid, len(table.names), data_under(table)
    reading = _long_reading(table, request, sample)
    body = [cells for line, cells in grid.head if line >= table.body_line and not is_comment(cells)]
    whole = sum(filled_width(cells) <= width <= len(cells) for cells in body)
    header = next((cells for line, cells in grid.head if line == table.header_line), None)
    readable = sum(_is_point(cells, request) for cells in reading.values())
    evidence = Evidence(
        names=_share([holds(table.names, name) for name in request.names], default=1),
        # Footnotes and totals should not count against a table, so half its rows are enough.
        readable=min(1, 2 * readable / max(1, len(sample))),
        clean=_clean(sample),
        regular=_share([filled_width(cells) <= width <= len(cells) for _, cells in sample]),
        separator=_separator(table, request),
        header=header is not None and not is_comment(header),
        stand_in=request.time is None and not any(map(is_word, table.names[1:])) and width > 2,
        size=0 if request.names else math.log1p(whole) / math.log1p(len(grid.head)),
    )
    return Candidate(table, evidence, reading, whole)


def _long_reading(table: Table, request: Request, rows: Sequence[Row]) -> Reading:
    """The time and the value of each row whose cells can be told apart."""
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


def _wide(table: Table, request: Request) -> Candidate:
    first, width, rows = table.first_time, filled_width(table.names), wide.sample(table, request)
    has_time = wide.has_time_rows(table, request)
    axis = Axis.CALENDAR if has_time else axis_of(table.time_rows[0][1], first, request.pattern)
    found = [holds(table.names, name) for name in request.labels if isinstance(name, str)]
    found += [bool(rows) for _ in request.measures]
    found += [has_time or wide.describes_header(table, request) for _ in request.time or ()]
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


def _tie(best: Table, rivals: Sequence[Table]) -> DataError:
    """Names the option that tells the tables apart."""
    grid = best.grid
    alike = sorted(
        [best, *(each for each in rivals if each.grid.delimiter == grid.delimiter)],
        key=lambda each: each.body_line,
    )
    if len(alike) == 1:
        delimiters = _choices(each.grid.delimiter for each in (best, *rivals))
        return grid.error(
            None, f"the columns can be split in two ways: set delimiter = {delimiters}"
        )
    lines = [each.header_line or 0 for each in alike]
    if len(set(lines)) == 1:
        return grid.error(
            best.header_line, "the times may run along this row or down a column: set time"
        )
    labels = [each.label_names[-1] for each in alike if each.is_wide and each.label_names]
    if list(map(unit_named, labels)) in (["year", unit] for unit in ("quarter", "month", "week")):
        return grid.error(None, f"the times are spread over two rows: set time = {labels}")
    if len(set(labels)) == len(alike):
        return grid.error(None, f"several rows may hold the times: set time = {_choices(labels)}")
    return grid.error(
        alike[1].header_line or alike[1].body_line,
        f"another table starts here: set header_line = {_choices(lines)} to read one of them",
    )


def _choices(values: Iterable[object]) -> str:
    return " or ".join(map(repr, dict.fromkeys(values)))


def _explain_failure(
    grids: Sequence[Grid], candidates: Sequence[Candidate], request: Request
) -> None:
    """Raises an error, unless the best of the candidates is the one to explain what is amiss."""
    are_sheets = grids[0].sheet is not None
    faults = [grid.fault for grid in grids if not grid.is_split_by_spaces]
    if faults and (any if are_sheets else all)(faults):
        raise next(filter(None, faults))
    if not candidates:
        if request.header_line:
            raise grids[0].error(request.header_line, "there is no header here: mend header_line")
        raise grids[0].error(None, "there is nothing in it: name a file with data")
    header = candidates[0].table
    if not request.pattern and (patterns := patterns_that_fit(header.label_names[1:])):
        rows = (cells for _, cells in header.grid.head)
        if request.time is None or any(holds(row[:1], str(request.column)) for row in rows):
            raise header.grid.error(
                header.header_line,
                f"if times run along this row, set date_format = {_choices(patterns)}; "
                f"if not, name the columns of time and values: {cure('', header.label_names)}",
            )
    best = {each.table.grid.sheet: each.table for each in reversed(candidates)}
    if len(best) > 1 and (candidates[0].evidence.names == 0 or not request.names):
        contents = (
            f"sheet {grid.sheet!r} has {listing(best[grid.sheet].label_names, 8) or 'no header'}"
            for grid in grids[:MOST_SHOWN]
            if grid.sheet in best
        )
        raise DataError(f"{grids[0].source}: name columns that exist: {'; '.join(contents)}")
