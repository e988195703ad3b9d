"""The rows that may be the header of a long table."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from objectives.reading.cells.names import holds, name_key, names_time, positions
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
from objectives.reading.request import Request
from objectives.reading.times.kinds import bare_time, kind_of


def long_tables(grid: Grid, request: Request) -> Iterator[Table]:
    """The rows that hold the names asked for, and those that stand above a block of data."""
    if not grid.head:
        return
    if request.header_line is None:
        yield from islice(_by_names(grid, request), MOST_CANDIDATES)
        yield from islice(_by_shape(grid, request), MOST_CANDIDATES)
    elif request.header_line == 0:
        yield _headerless(grid, next(_block_starts(grid, request), 0))
    elif grid.head[0][0] == request.header_line:
        yield _headed(grid, 0, request)


def _by_names(grid: Grid, request: Request) -> Iterator[Table]:
    counts = [sum(holds(cells, name) for name in request.names) for _, cells in grid.head]
    most = max(counts)
    matches = [at for at, count in enumerate(counts) if count == most > 0]
    seen = set()
    for at, following in pairwise([*matches, len(counts)]):
        cells = grid.head[at][1]
        others = (cell for cell in cells[:PROBE] if text_of(cell) not in request.names)
        if request.time is None and at > 0 and any(map(is_value, others)):
            continue  # This is the label of a row.
        # A title can hold the same words, but then the header comes before any data do.
        between = (row for _, row in grid.head[at + 1 : following] if not is_comment(row))
        is_title = following < len(counts) and not any(map(holds_data, between))
        if is_title and (is_comment(cells) or not is_comment(grid.head[following][1])):
            continue
        if (keys := tuple(map(name_key, cells[: filled_width(cells)]))) not in seen:
            seen.add(keys)
            yield _headed(grid, at, request)


def _by_shape(grid: Grid, request: Request) -> Iterator[Table]:
    if grid.head[0][0] == 0:
        yield _headed(grid, 0, request)
        return
    starts = list(_block_starts(grid, request))
    if not starts:
        widths = [0 if is_comment(cells) else filled_width(cells) for _, cells in grid.head]
        yield _headed(grid, widths.index(max(widths)), request)
    for start in starts:
        header = _header_above(grid, start, request)
        yield _headerless(grid, start) if header is None else _headed(grid, header, request)


def _block_starts(grid: Grid, request: Request) -> Iterator[int]:
    """The first row of data, and each after a row of text that starts a block of a new width."""
    widths, in_block = set(), False
    for at, (line, cells) in enumerate(grid.head):
        if is_comment(cells) or line == 0:
            continue
        is_data = _is_data(cells, request)
        if is_data and not in_block and grid.is_split_by_spaces and is_word(cells[0]):
            # "Report 2020" has a number too, but not as many cells as the rows below.
            is_data = usual_width(data_below(grid, at)) in (0, len(cells))
        if is_data and not in_block and filled_width(cells) not in widths:
            yield at
        if is_data:
            widths.add(filled_width(cells))
        in_block = is_data


def _is_data(cells: Sequence[Cell], request: Request) -> bool:
    """Judged by the columns that were given by position, or else by the whole row."""
    filled = [cell for cell in cells[:PROBE] if text_of(cell)]
    time_at, value_at = request.time[0] if request.time else None, request.column
    if request.time is None and not request.columns and len(filled) == 2 == filled_width(cells):
        time_at, value_at = 0, 1
    time, value = (
        "".join(map(text_of, cells[at : at + 1])) if isinstance(at, int) else None
        for at in (time_at, value_at)
    )
    if time is not None:
        # A slip in the first time must not make a header of its row.
        is_time = bare_time(time, request.pattern) and not is_word(value or "")
        return bool(is_time or re.match(r"[-+.]?\d", time))
    if value is not None:  # A lone x is a name rather than the mark for a missing value.
        return is_value(value) or (is_missing(value) and (len(value) > 1 or holds_data(cells)))
    is_mostly_data = holds_data(filled) and 2 * sum(map(is_word, filled)) <= len(filled)
    return is_mostly_data or holds_data(filled[-2:])


def _header_above(grid: Grid, start: int, request: Request) -> int | None:
    """The fullest of the rows that stand together above the data; the first if they are as full."""
    below = data_below(grid, start - 1)
    fullness: dict[int, tuple[bool, int]] = {}
    for at in reversed(range(max(0, start - HEADER_ROWS), start)):
        line, cells = grid.head[at]
        is_apart = bool(fullness) and grid.head[at + 1][0] > line + 1
        if is_apart or (_is_data(cells, request) and not is_comment(cells)):
            break
        if _spans_the_data(grid, at, below, request):
            words = sum(bool(text_of(cell)) and not is_value(cell) for cell in cells)
            fullness[at] = (not is_comment(cells), min(words, usual_width(below)))
    return max(sorted(fullness), key=fullness.__getitem__, default=None)


def _spans_the_data(grid: Grid, at: int, below: Sequence[Row], request: Request) -> bool:
    """Whether a row has about a name for each column."""
    cells = grid.head[at][1]
    if grid.is_split_by_spaces:
        names = _headed(grid, at, request).names
        # Prose has some number of words too, so most comments count only if names are sought.
        is_alone = at == 0 and names[0] != "#" and below[:1] == grid.head[1:2]
        is_prose = is_comment(cells) and not (request.names or is_alone or names_time(names[0]))
        return len(names) == usual_width(below) and not is_prose
    columns = max((filled_width(row) for _, row in below), default=0)
    names_given = sum(bool(text_of(cell)) for cell in cells)
    is_prose = is_comment(cells) and len(cells) < columns
    return 2 * names_given > columns - (columns > 2) and len(cells) >= columns - 1 and not is_prose


def _headed(grid: Grid, at: int, request: Request) -> Table:
    """The table under this row of the head, with each name above its column."""
    line, cells = grid.head[at]
    names, below = list(map(text_of, cells)), data_below(grid, at)
    width = usual_width(below)
    if at and grid.head[at - 1][0] == line - 1 and len(above := grid.head[at - 1][1]) <= len(names):
        # In a header of two rows, the name of the times often stands in the upper one.
        for column, cell in enumerate(above):
            if not names[column] and any(holds([cell], name) for name in request.names):
                names[column] = text_of(cell)
    # "# x y" and "Data: x y" name two columns.
    is_marked = set(names[0]) <= set("#%") or names[0].endswith(":")
    if grid.is_split_by_spaces and is_marked and len(names) != width and len(names) > 1:
        names = names[1:]
    elif len(names) == width - 1 and _has_row_names(grid, line, names, below, request):
        return Table(grid, ["", *names], line, line + 1, has_row_names=True)
    return Table(grid, names, line, line + 1)


def _headerless(grid: Grid, start: int) -> Table:
    width = usual_width(data_below(grid, start - 1)) or len(grid.head[start][1])
    return Table(grid, [""] * width, None, max(1, grid.head[start][0]))


def _has_row_names(
    grid: Grid, line: int, names: Sequence[str], below: Sequence[Row], request: Request
) -> bool:
    """Whether it is the first column that a short header leaves out, and not the last."""
    rows = [cells for _, cells in below if len(cells) == len(names) + 1]
    firsts = [text_of(cells[0]) for cells in rows]
    if (
        not grid.lines
        or len(set(firsts)) < len(firsts)
        or not any(text_of(row[-1]) for row in rows)
    ):
        return False
    header, row = (grid.lines[at - 1].rstrip() for at in (line, below[0][0]))
    if grid.is_split_by_spaces and header[: row.find(firsts[0]) + len(firsts[0])].isspace():
        return True  # Nothing is printed above the first cell.
    # R quotes row names but no numbers. A file that quotes every cell shows nothing.
    if header[0] == row[0] == '"' and (row[-1] != '"' or firsts[0] == "1"):
        return True
    time = request.time[0] if request.time else None
    time_at = positions(time, names) if isinstance(time, str) else []
    if all(map(is_word, firsts)):
        return not any(is_word(row[-1]) for row in rows) or time_at == [0]
    is_count = any(firsts == [str(n + first) for n in range(len(firsts))] for first in (0, 1))
    if not (is_count and time_at) or grid.delimiter == ",":
        return False
    times = [text_of(row[time_at[0] + 1]) for row in rows]
    steps = steps_of(times)
    is_even = len(steps) > 1 and len(set(steps)) == 1 and steps[0] != 0
    return is_even or all(kind_of(time) == "day" for time in times)
