"""The rows of a wide table: which hold its times, which values, and where it ends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import islice, takewhile
from typing import Literal

from objectives.reading.cells.names import holds, names_dates, names_time, unit_named, words
from objectives.reading.cells.values import is_missing, is_value
from objectives.reading.grid import Cell, Row, filled_width, is_blank, is_comment, text_of
from objectives.reading.layout.shapes import SAMPLE_ROWS, is_word
from objectives.reading.layout.table import Table
from objectives.reading.layout.time_rows import Axis, axis_of, first_time
from objectives.reading.request import Request
from objectives.series import DataError

Kind = Literal["row", "comment", "same", "other"]
"""The last two are this table's header again, and that of another.
Once `header_line` has picked a table, its own header starts another too."""


def has_time_rows(table: Table, request: Request) -> bool:
    """Whether `time` names the rows that the times are taken from."""
    labels = [cell for _, cells in table.time_rows for cell in cells[: table.first_time]]
    names = request.time or ()
    return len(names) == len(table.time_rows) and all(holds(labels, str(name)) for name in names)


def describes_header(table: Table, request: Request) -> bool:
    """Whether `time` is a word such as "date" for what the header holds, or names a bare one."""
    if len(request.time or ()) != 1:
        return False
    name, header = str((request.time or ())[0]), table.time_rows[0][1]
    if names_dates(name):
        return axis_of(header, table.first_time, request.pattern) in (Axis.YEARS, Axis.CALENDAR)
    if not table.label_names:  # Unless it is a slip for the label of another row.
        labels = [text_of(cell) for _, row in table.grid.head for cell in row[: table.first_time]]
        if not any(map(names_time, labels)) and not get_close_matches(name, labels):
            return True
    units = {unit_named(label) for label in (name, *table.label_names[-1:])} - {None}
    return names_time(name) and len(words(name)) == 1 and len(units) < 2


def labels_of(table: Table, cells: Sequence[Cell]) -> list[Cell]:
    """The cells of a row that stand before its values, and the words after them."""
    after = takewhile(is_word, reversed(cells[table.first_time : filled_width(cells)]))
    return [*cells[: table.first_time], *after]


def holds_values(table: Table, request: Request, cells: Sequence[Cell]) -> bool:
    """Whether this is a row of values, and no text. An empty one counts if it may be asked for."""
    values = [cell for cell in cells[table.first_time :] if text_of(cell)]
    if values:
        return any(is_value(cell) or is_missing(cell) for cell in values)
    is_picked = bool(request.where or request.measures) and (
        request.by is None or bool(request.where)
    )
    return is_picked and len(cells) >= len(table.names) and not is_blank(cells)


def first_rows(table: Table, request: Request) -> list[Row]:
    """The first rows with values, and only those with its label if `column` alone picks them."""
    own = takewhile(lambda row: row[2] != "other", classified_rows(table, request))
    rows = ((line, cells) for line, cells, kind in own if kind == "row")
    if isinstance(name := request.column, str) and not request.labels:
        rows = (row for row in rows if holds(labels_of(table, row[1]), name))
    filled = (row for row in rows if holds_values(table, request, row[1]))
    try:
        return list(islice(filled, SAMPLE_ROWS))
    except DataError:  # A quote may be unclosed under this separator only.
        return []


def classified_rows(table: Table, request: Request) -> Iterator[tuple[int, Sequence[Cell], Kind]]:
    """Every row under the header, with its kind."""
    first, header = table.first_time, max(table.time_rows, key=lambda row: row[0])[1]
    own = list(map(text_of, header[: filled_width(header)]))
    has_data = follows_data = False
    skips_comments = table.skips_comments(request)
    for line, cells in table.body():
        kind: Kind = "comment" if skips_comments and is_comment(cells) else "row"
        if has_data and kind == "row" and len(cells) > first:
            has_label = any(own[:first]) and list(map(text_of, cells[:first])) == own[:first]
            if has_label or not follows_data or not is_value(cells[first]):
                if list(map(text_of, cells[: filled_width(cells)])) == own:
                    kind = "other" if request.header_line else "same"
                elif _holds_times(cells, request, has_label, own[first:]):
                    kind = "other"
        yield line, cells, kind
        follows_data = kind == "row" and any(map(is_value, cells[first:]))
        has_data |= follows_data


def _holds_times(cells: Sequence[Cell], request: Request, has_label: bool, own: list[str]) -> bool:
    """Whether a row is a header. `has_label` and `own` compare it with that of this table."""
    if (first := first_time(cells, request.pattern)) is None:
        return False
    axis = axis_of(cells, first, request.pattern)
    has_own_years = axis == Axis.YEARS and list(map(text_of, cells[first:][: len(own)])) == own
    return has_label or has_own_years or axis >= Axis.LABELLED
