"""Takes the points from a long table, which has a row for each time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import compress, takewhile

import numpy as np

from objectives.reading.cells.names import TOTAL, words
from objectives.reading.cells.numbers import NumberReader
from objectives.reading.cells.values import is_missing, is_value
from objectives.reading.grid import Cell, CellError, Row, filled_width, is_blank, text_of
from objectives.reading.layout.shapes import PROBE, holds_data, is_word
from objectives.reading.layout.table import Table
from objectives.reading.points import omissions
from objectives.reading.points.body import Body
from objectives.reading.points.points import Points
from objectives.reading.request import Request
from objectives.reading.times.column import read_times


def take(table: Table, request: Request, numbers: NumberReader, notes: list[str]) -> Points:
    """The points that were asked for. Every other row ends up in `notes`."""
    grid = table.grid
    time_at, measure_at = table.columns(request)
    value_at, used = measure_at["column"], [*time_at, *measure_at.values()]
    group_at = [] if request.by is None else [table.find(request.by)]
    body = Body(table, request, [*time_at, value_at])
    rows: Iterable[Row] = body.rows()
    if not time_at:
        rows = _rows_of_values(table, request, list(rows), value_at, numbers, notes)
    lines, columns = _columns(rows, [*used, *group_at])
    body.account_for_filter(notes)
    if not len(lines):
        raise grid.error(None, "there are no rows under the header: name a table with data")
    times, scale = None, None
    if time_at:
        names = [table.names[at] or f"column {at}" for at in time_at]
        with grid.blaming(lines):
            read = read_times([columns[at] for at in time_at], names, request, numbers, notes)
            further_headers = body.check(lines[np.isfinite(read.values)])
            timed = omissions.check_times(read, names, columns[value_at], request)
        timed &= ~_unused(read.values, timed, columns[value_at])
        if others := np.flatnonzero(~timed).tolist():
            cells = ([column[at] for at in others] for column in (read.cells, columns[value_at]))
            notes += omissions.untimed(grid, lines[others].tolist(), *cells)
            columns = {at: list(compress(column, timed.tolist())) for at, column in columns.items()}
        times, scale, lines = read.values[timed], read.scale, lines[timed]
    else:
        further_headers = body.check(lines)
    notes += body.account(lines)
    return Points(
        table.names[value_at] or f"column {value_at}",
        times,
        scale,
        {option: columns[at] for option, at in measure_at.items()},
        columns[group_at[0]] if group_at else [],
        lines,
        used,
        further_headers,
    )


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


def _unused(times: np.ndarray, timed: np.ndarray, values: Sequence[Cell]) -> np.ndarray:
    """Empty rows at the end whose time is 0, as an instrument that was stopped early leaves."""
    unused = np.zeros(len(times), dtype=bool)
    end = filled_width(values)
    before = times[:end][timed[:end]]
    if len(before) and times.dtype.kind != "M" and before[-1] > before[0] >= 0:
        unused[end:] = timed[end:] & (times[end:] == 0)
    return unused


def _rows_of_values(
    table: Table,
    request: Request,
    rows: list[Row],
    value_at: int,
    numbers: NumberReader,
    notes: list[str],
) -> list[Row]:
    """The rows that count where there are no times to go by."""
    grid = table.grid
    if grid.head[0][0] == 0 and not any(is_word(cells[value_at]) for _, cells in rows):
        filled = rows  # A DataFrame has no blank lines, only missing values.
    else:
        filled = _without_text(table, rows, value_at)
    if others := sorted({line for line, _ in rows} - {line for line, _ in filled}):
        notes.append(f"Left out {grid.spans(others)}: blank, or notes without data.")
    skipped = {value_at, *map(table.find, request.labels)}
    totals = _totals(filled, [at for at in range(len(table.names)) if at not in skipped])
    if len(filled) > 3 and _sums_the_rest(filled, value_at, numbers):
        totals.add(filled[-1][0])
    if totals:
        notes.append(f"Left out {grid.spans(sorted(totals))}: totals, or the like.")
    return [row for row in filled if row[0] not in totals]


def _without_text(table: Table, rows: list[Row], value_at: int) -> list[Row]:
    """Less blank lines, units above the first number, and notes below the last."""
    lines = table.grid.lines

    def is_row(line: int, cells: Sequence[Cell]) -> bool:
        return not is_blank(cells) or (bool(lines) and lines[line - 1] == '""')

    def is_text(cells: Sequence[Cell]) -> bool:
        filled = [cell for cell in cells if text_of(cell)]
        is_lone = len(filled) == 1 and not text_of(cells[value_at]) and not holds_data(cells)
        is_prose = table.grid.is_split_by_spaces and filled_width(cells) != len(table.names)
        if is_prose and is_word(cells[0]):
            return True
        return is_lone or (is_word(cells[value_at]) and not any(map(is_value, cells)))

    rows = [row for row in rows if is_row(*row)]
    counted = [
        at for at, (_, cells) in enumerate(rows) if is_value(cells[value_at]) and not is_text(cells)
    ]
    if not counted:
        return rows
    return [
        row for at, row in enumerate(rows) if counted[0] <= at <= counted[-1] or not is_text(row[1])
    ]


def _totals(rows: Sequence[Row], columns: Sequence[int]) -> set[int]:
    """The lines that call themselves a total, in a column where that is the exception."""
    totals = set()
    for at in columns[:PROBE]:
        texts = dict.fromkeys(text_of(cells[at]) for _, cells in rows)
        first_words = {text: words(text)[0] for text in texts if text[:1].isalpha()}
        named = {text for text, word in first_words.items() if TOTAL.fullmatch(word)}
        if len(named) < len(first_words):
            # Among other labels, "all" or "mean" may be one too, unless it closes the table.
            closing = takewhile(named.__contains__, (text_of(row[at]) for _, row in rows[::-1]))
            named = {text for text in named if "tot" in first_words[text]} | set(closing)
        lines = [line for line, cells in rows if text_of(cells[at]) in named] if named else []
        if 2 * len(lines) <= len(rows):
            totals.update(lines)
    return totals


def _sums_the_rest(rows: Sequence[Row], value_at: int, numbers: NumberReader) -> bool:
    """Whether the last row is the sum of the others, and lacks the label that they have."""
    label_at = int(value_at == 0)
    *labels, last = (cells[label_at] if len(cells) > 1 else "" for _, cells in rows)
    is_apart = all(map(is_value, labels)) and not is_value(last)
    if is_apart or (is_missing(last) and not any(map(is_missing, labels))):
        with suppress(CellError):
            *parts, total = numbers.read([cells[value_at] for _, cells in rows]).tolist()
            return math.isclose(np.nansum(parts), total, rel_tol=1e-6)
    return False
