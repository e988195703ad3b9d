"""Which rows count where there are no times to go by: not blank lines, notes or totals."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile

import numpy as np

from objectives.reading.cells.names import TOTAL, words
from objectives.reading.cells.numbers import NumberReader
from objectives.reading.cells.values import is_missing, is_value
from objectives.reading.grid import Cell, CellError, Row, filled_width, is_blank, text_of
from objectives.reading.layout.shapes import PROBE, holds_data, is_word
from objectives.reading.layout.table import Table
from objectives.reading.request import Request

_TOTAL_LABEL = re.compile(rf"{TOTAL.pattern}\b")


def rows_of_values(
    table: Table,
    request: Request,
    rows: list[Row],
    value_at: int,
    numbers: NumberReader,
    notes: list[str],
) -> list[Row]:
    """The rows that count. The others end up in `notes`."""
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
        is_prose = filled_width(cells) != len(table.names) or text_of(cells[0]).endswith(":")
        if table.grid.is_split_by_spaces and is_prose and is_word(cells[0]):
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
        labels = {text: " ".join(words(text)) for text in texts if text[:1].isalpha()}
        named = {text for text, label in labels.items() if _TOTAL_LABEL.match(label)}
        if len(named) < len(labels):
            # Among other labels, "mean" or a lone "Total Oil" may be one too, unless at an end.
            column = [text_of(cells[at]) for _, cells in rows]
            sure = {text for text in named if "tot" in labels[text]}
            if len(sure) == 1 and column[0] not in sure:
                sure = {text for text in sure if TOTAL.fullmatch(labels[text])}
            named = sure | set(takewhile(named.__contains__, reversed(column)))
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
