"""Takes the points from a wide table, which has a column for each time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from objectives.checks import cure, listing
from objectives.reading.cells.names import folded, holds, positions
from objectives.reading.cells.numbers import NumberReader
from objectives.reading.cells.values import is_value
from objectives.reading.grid import MOST_SHOWN, Row, is_blank, text_of
from objectives.reading.layout.shapes import spills
from objectives.reading.layout.table import Table
from objectives.reading.layout.time_rows import wide_tables
from objectives.reading.layout.wide_rows import (
    classified_rows,
    describes_header,
    has_time_rows,
    holds_values,
    labels_of,
)
from objectives.reading.points import omissions, order
from objectives.reading.points.filters import Filter
from objectives.reading.points.points import Points
from objectives.reading.request import Request
from objectives.reading.times.column import read_times


def take(table: Table, request: Request, numbers: NumberReader, notes: list[str]) -> Points:
    """The points that were asked for. Every other row and column ends up in `notes`."""
    _check_time_option(table, request, notes)
    rows, further_headers = _rows(table, request, notes)
    chosen = {option: _called(option, table, request, rows, notes) for option in request.measures}
    if "column" not in chosen:
        taken = {line for own in chosen.values() for line, _ in own}
        chosen = {"column": [row for row in rows if row[0] not in taken], **chosen}
    _check_pairs(table, request, chosen)
    every = [row for own in chosen.values() for row in own]
    if others := sorted({line for line, _ in rows} - {line for line, _ in every}):
        notes.append(f"Left out {table.grid.spans(others)}: rows with other labels.")
    times, columns = _times(table, request, every, numbers, notes)
    own = chosen["column"]
    groups = [] if request.by is None else [cells[table.find(request.by)] for _, cells in own]
    wanted = (cells for name, cells in request.where.items() if name != request.by)
    label = ", ".join(text for cells in wanted for cell in cells if (text := text_of(cell)))
    return Points(
        str(request.column or label or ("values" if request.by is None else "")),
        np.tile(times, len(own)),
        None,
        {key: [cells[at] for _, cells in own for at in columns] for key, own in chosen.items()},
        [group for group in groups for _ in columns],
        np.repeat([line for line, _ in own], len(columns)),
        columns,
        further_headers,
    )


def _rows(table: Table, request: Request, notes: list[str]) -> tuple[list[Row], list[int]]:
    """The rows with values that pass the filter, and the lines where the header is repeated."""
    grid, width = table.grid, len(table.names)
    where = Filter(table, request)
    rows, texts, headers, end = [], [], [], None
    for line, cells, kind in classified_rows(table, request):
        padded = [*cells, *[""] * (width - len(cells))]
        if kind == "other":
            end = end or line
        elif end is not None:
            is_open = not request.header_line and holds_values(table, request, cells)
            is_called = request.column is None or holds(
                labels_of(table, cells), str(request.column)
            )
            if is_open and is_called and where.passes(padded):
                raise table.another(end)
        elif kind == "same":
            headers.append(line)
        elif kind == "comment" or not holds_values(table, request, cells):
            texts += [] if is_blank(cells) else [line]
        elif where.passes(padded):
            rows.append((line, cells if grid.is_split_by_spaces else padded))
    where.account(notes)
    if texts:
        notes.append(f"Left out {grid.spans(texts)}: comments, or notes without data.")
    if end is not None:
        notes.append(omissions.below(grid, end))
    if not rows:
        raise omissions.no_rows(grid)
    return rows, headers


def _called(
    option: str, table: Table, request: Request, rows: list[Row], notes: list[str]
) -> list[Row]:
    """The rows with the label that `option` gives. Where others have settled it, it is a name."""
    name = str(request.measures[option])
    labelled = [(row, label) for row in rows for label in labels_of(table, row[1])]
    if found := positions(name, [label for _, label in labelled]):
        return list({labelled[at][0][0]: labelled[at][0] for at in found}.values())
    known = dict.fromkeys(
        text for _, cell in labelled if (text := text_of(cell)) and not is_value(text)
    )
    is_settled = bool(request.labels) and max(Counter(_groups(table, request, rows)).values()) == 1
    if option == "column" and is_settled and not holds(table.names, name):
        what = f"the row {listing(known)}" if request.by is None else "each row"
        notes.insert(0, f"Took {what} of {table.grid.name} as {name!r}.")
        return rows
    raise table.grid.error(
        None, f"times run along the header, and no row is called {name!r}: {cure(name, known)}"
    )


def _groups(table: Table, request: Request, rows: Sequence[Row]) -> list[str]:
    at = None if request.by is None else table.find(request.by)
    return ["" if at is None else folded(cells[at]) for _, cells in rows]


def _check_pairs(table: Table, request: Request, chosen: dict[str, list[Row]]) -> None:
    """Each row of values needs its own row of `sd` or `trials`."""
    for option, rows in chosen.items():
        if _groups(table, request, rows) != _groups(table, request, chosen["column"]):
            raise table.grid.error(
                None,
                f"the rows of {option} = {request.measures[option]!r} do not pair with those of "
                "the values: give each row of values one, in the same order",
            )


def _check_time_option(table: Table, request: Request, notes: list[str]) -> None:
    if not request.time or has_time_rows(table, request):
        return
    if not describes_header(table, request):
        others = wide_tables(table.grid, replace(request, time=None))
        labels = [name for each in others for name in each.label_names[-1:]]
        advice = (
            f"leave out time, or {cure(request.time[0], labels)}" if labels else "leave out time"
        )
        raise table.grid.error(
            table.header_line,
            f"times run along this row, and no row of times is called {listing(request.time)}: "
            + advice,
        )
    notes.append(f"No row is called {request.time[0]!r}, so the header was taken for it.")


def _times(
    table: Table, request: Request, rows: Sequence[Row], numbers: NumberReader, notes: list[str]
) -> tuple[np.ndarray, list[int]]:
    """The times, and the columns that they stand in."""
    grid, first, width = table.grid, table.first_time, len(table.names)
    for line, cells in rows:
        if spills(cells, width) or len(cells) < width:
            raise omissions.misshapen(table, line, len(cells))
    columns = range(first, width)
    parts = [[*cells, *[""] * width][first:width] for _, cells in table.time_rows]
    names = [text_of(cells[first - 1]) if first else "" for _, cells in table.time_rows]
    values = [next(filter(is_value, (cells[at] for _, cells in rows)), "") for at in columns]
    lines = np.full(len(columns), table.header_line)
    with grid.blaming(lines):
        read = read_times(parts, names, request, numbers, notes)
        timed = omissions.check_times(read, [n or "the header" for n in names], values, request)
    untimed = [at for at in np.flatnonzero(~timed).tolist() if values[at] != ""]
    unnamed = [at for at in untimed if not text_of(read.cells[at])]
    if len(unnamed) > 1 or (unnamed and unnamed[0] < np.flatnonzero(timed)[-1]):
        raise grid.error(
            table.header_line,
            f"column {first + unnamed[0]} has values but no time above them: write one there, or "
            "name in time all the rows that the times are spread over",
        )
    order.check(grid, read.values[timed], lines[timed], read.scale, request, notes)
    before = [at for at in range(first) if any(is_value(cells[at]) for _, cells in rows)]
    left_out = [table.names[at] for at in before] + [text_of(read.cells[at]) for at in untimed]
    place = grid.spans([line for line, _ in table.time_rows])
    notes.append(f"The times run along {place}.")
    if left_out:
        notes.append(f"Left out the columns {listing(left_out, MOST_SHOWN)}, which have no time.")
    return read.values[timed], [first + at for at in np.flatnonzero(timed).tolist()]
