"""Tells what may be left out from a slip that would lose data, and accounts for the former."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from objectives.checks import listing
from objectives.reading.cells.names import names_time
from objectives.reading.cells.values import is_value
from objectives.reading.grid import MOST_SHOWN, Cell, CellError, Grid, is_blank, text_of
from objectives.reading.layout.table import Table
from objectives.reading.request import Request
from objectives.reading.times.column import Times, format_advice
from objectives.reading.times.kinds import bare_time
from objectives.series import DataError

_ROW_WITH_OTHER_SEPARATOR = re.compile(r"\d[\d./:T-]*[;,|\s][-\d.,;|\s]*\d")
_CLOSING_LABEL = re.compile(r"\W*[^\W\d]{4}|\d{4} ?- ?\d{4}$")


def check_times(
    times: Times, names: Sequence[str], values: Sequence[Cell], request: Request
) -> np.ndarray:
    """Which cells are times. Raises CellError where a value would be lost to a slip in its time."""
    timed = np.isfinite(times.values)
    if not timed.any():
        sample = listing(filter(None, map(text_of, times.cells[:3])))
        raise CellError(
            0,
            f"{listing(names)} holds {sample or 'nothing'}, not times: "
            f"{format_advice(times.cells, request.date_format)}",
        )
    first, last = np.flatnonzero(timed)[[0, -1]]
    for index in np.flatnonzero(~timed & ~times.undated).tolist():
        time = text_of(times.cells[index])
        if _is_mistyped(time, values[index], inside=first < index < last):
            raise CellError(index, f"{time[:60]!r} is not a time like the rest: mend it")
    return timed


def _is_mistyped(time: str, value: Cell, inside: bool) -> bool:
    if not re.search(r"\d", time):
        return False
    if not is_value(value):
        return bool(_ROW_WITH_OTHER_SEPARATOR.fullmatch(time))
    # "Total 2020" or "2015-2020" may close a table, but not "Week 2" after "Day 5".
    is_time = names_time(time) and bare_time(time) is not None
    return inside or is_time or not _CLOSING_LABEL.match(time)


def no_rows(grid: Grid) -> DataError:
    return grid.error(None, "there are no rows under the header: name a table with data")


def below(grid: Grid, line: int) -> str:
    return f"Left out {grid.spans([line])} and all below: another table."


def above(table: Table) -> Iterator[str]:
    """A sentence on the lines above the table, if there are any."""
    own = [line for line, _ in table.time_rows]
    end = table.body_line if table.header_line is None else table.header_line
    for line, cells in table.grid.rows():
        if line >= end:
            return
        if line > 0 and not is_blank(cells):
            filled = [at for at, _ in table.grid.head if at < end] or [end - 1]
            if lines := [at for at in range(line, filled[-1] + 1) if at not in own]:
                yield f"Left out {table.grid.spans(lines)}, above the table."
            return


def untimed(
    grid: Grid, lines: Sequence[int], times: Sequence[Cell], values: Sequence[Cell]
) -> Iterator[str]:
    """Sentences that cover these rows, which have no time."""
    with_value = [at for at, value in enumerate(values) if is_value(value)]
    for at in with_value[:MOST_SHOWN]:
        value, time = text_of(values[at]), text_of(times[at])[:60]
        yield f"Left out {grid.spans([lines[at]])}: {value} has no time, but {time!r}."
    if rest := [lines[at] for at in with_value[MOST_SHOWN:]]:
        yield f"Left out {grid.spans(rest)}: more values without a time."
    if empty := [line for line, value in zip(lines, values, strict=True) if not is_value(value)]:
        yield f"Left out {grid.spans(empty)}: blank, or notes without data."


def misshapen(table: Table, line: int, count: int) -> DataError:
    if count < len(table.names):
        advice = "write NA in each empty one"
    elif table.header_line is None:
        advice = "put quotes around a cell that holds the separator, or add a header"
    else:
        advice = "put quotes around a cell that holds the separator, or name every column"
    return table.grid.error(
        line, f"there are {count} cells under {len(table.names)} names: {advice}"
    )
