"""Rows of cells, whatever they came from."""

from __future__ import annotations

import datetime
import math
import numbers
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import dropwhile, islice
from typing import Any

import numpy as np

from objectives.series import DataError

MOST_BYTES = 200_000_000
MOST_ROWS = 5_000_000
MOST_CELLS = 50_000_000
HEAD_ROWS = 500
"""This many rows are weighed in choosing the separator and the header."""
MOST_SHOWN = 20
"""A note names this many rows or columns, and counts the rest."""

Cell = str | float
"""Text, or a number that its source stored as one and whose spelling is thus not in doubt."""
Row = tuple[int, Sequence[Cell]]
"""The line number, and the cells."""

_COMMENT = re.compile(r"\s*#(?!N/?[AV]$|[A-Z/0]+[!?]$)")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_PLAIN_FORMS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | _INVISIBLE
_PLAIN_FORMS |= dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000"), ord(" "))
_PLAIN_FORMS |= dict.fromkeys(map(ord, "\u2010\u2011\u2212\u2013\u2014"), ord("-"))


@dataclass(frozen=True)
class Grid:
    """Rows that can be gone through more than once, so that they need not be held in memory.

    Attributes:
        source: the file's name.
        rows: starts a pass. Row 0 is there only if the source names its columns apart from its
            data, as a DataFrame does.
        sheet: which part of a workbook or of a JSON file this is.
        delimiter: how a text was split.
        lines: the text before it was split.
        has_index: whether the first column is a DataFrame's index.
        head_start: the line from which the table is looked for.
    """

    source: str
    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None
    delimiter: str | None = None
    lines: Sequence[str] = field(default=(), repr=False)
    has_index: bool = False
    head_start: int = 0

    @property
    def name(self) -> str:
        return self.source if self.sheet is None else f"{self.source}, sheet {self.sheet!r}"

    @property
    def unit(self) -> str:
        return "line" if self.delimiter else "row"

    @property
    def is_split_by_spaces(self) -> bool:
        return self.delimiter in (" ", "  ")

    @property
    def head(self) -> list[Row]:
        """The first rows that are not blank."""
        return self._opening[0]

    @property
    def fault(self) -> DataError | None:
        """What cut the head short. It matters only if the table is not found elsewhere."""
        return self._opening[1]

    @cached_property
    def _opening(self) -> tuple[list[Row], DataError | None]:
        head = []
        try:
            rows = dropwhile(lambda row: row[0] < self.head_start, self.rows())
            for row in islice(rows, HEAD_ROWS):
                if not is_blank(row[1]):
                    head.append(row)
        except DataError as error:
            return head, error
        return head, None

    def error(self, line: int | None, problem: str) -> DataError:
        place = self.name if line is None else f"{self.name}, {self.unit} {line}"
        return DataError(f"{place}: {problem}")

    @contextmanager
    def blaming(self, lines: Sequence[int] | np.ndarray) -> Iterator[None]:
        """Gives the fault of a cell its file and line."""
        try:
            yield
        except CellError as error:
            raise self.error(int(lines[error.index]), str(error)) from None

    def spans(self, lines: Sequence[int] | np.ndarray) -> str:
        """For example "lines 3, 7-9 of cases.csv"."""
        numbers = np.unique(lines)
        breaks = np.flatnonzero(np.diff(numbers) > 1)
        starts, ends = numbers[np.r_[0, breaks + 1]], numbers[np.r_[breaks, -1]]
        shown = ", ".join(
            f"{start}-{end}" if end > start else f"{start}"
            for start, end in zip(starts[:MOST_SHOWN], ends, strict=False)
        )
        if len(starts) > MOST_SHOWN:
            shown += f" and more, {len(numbers)} in all,"
        return f"{self.unit}{'s' * (len(numbers) > 1)} {shown} of {self.name}"


class CellError(Exception):
    """A fault of the cell at `index` in a column, whose line only the caller knows."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def too_large(name: str, limit: str) -> DataError:
    return DataError(f"{name} is past the limit of {limit}: save the rows and columns you need")


def as_cell(value: Any) -> Cell:
    """A value from a workbook, a DataFrame or a filter. Dates and durations become text."""
    if isinstance(value, str):
        return value
    if isinstance(value, np.timedelta64):  # NumPy counts these among the integers.
        return as_cell(value.astype("timedelta64[us]").item())
    if isinstance(value, float | Decimal | numbers.Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return _as_clock(value)
    return "" if value is None else str(value)


def text_of(cell: Cell) -> str:
    """A cell without padding, typographic forms, or a spreadsheet's marks for "this is text"."""
    if not isinstance(cell, str):
        return repr(cell).removesuffix(".0")
    text = (cell if cell.isascii() else cell.translate(_PLAIN_FORMS)).strip()
    return text.removeprefix("=").strip("'\"“”‘’").strip() if text[:1] in "='\"“‘" else text


def is_blank(cells: Sequence[Cell]) -> bool:
    return not any(map(text_of, cells))


def is_comment(cells: Sequence[Cell]) -> bool:
    """Whether a row starts with a # that is not that of a spreadsheet's error, such as #N/A."""
    first = cells[0] if cells else ""
    return isinstance(first, str) and "#" in first and bool(_COMMENT.match(first))


def filled_width(cells: Sequence[Cell]) -> int:
    """The number of cells, less the empty ones at the end."""
    return next((at + 1 for at in reversed(range(len(cells))) if text_of(cells[at])), 0)


def _as_clock(duration: datetime.timedelta) -> str:
    minutes, seconds = divmod(abs(duration), datetime.timedelta(minutes=1))
    sign = "-" * (duration < datetime.timedelta(0))
    return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds.total_seconds():09.6f}"
