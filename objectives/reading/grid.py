"""Rows of cells, whatever they came from, and the ways in which cells are compared."""

from __future__ import annotations

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any

from objectives.series import DataError

MOST_BYTES = 200_000_000
MOST_ROWS = 5_000_000
MOST_CELLS = 50_000_000
HEAD_ROWS = 500
"""The header must be among this many rows."""

Cell = str | float
"""Text, or a number that its source stored as one and whose spelling is thus not in doubt."""
Row = tuple[int, Sequence[Cell]]
"""The line number, and the cells."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_PLAIN_FORMS = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | _INVISIBLE
_PLAIN_FORMS |= dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000"), ord(" "))
_PLAIN_FORMS |= dict.fromkeys(map(ord, "\u2010\u2011\u2212\u2013\u2014"), ord("-"))


@dataclass(frozen=True)
class Grid:
    """A table that can be gone through more than once, so that it need not be held in memory."""

    source: str
    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    has_index: bool = False
    """Whether the first column is a DataFrame's index."""

    @property
    def name(self) -> str:
        return self.source if self.sheet is None else f"{self.source}, sheet {self.sheet!r}"

    @property
    def unit(self) -> str:
        return "line" if self.delimiter else "row"

    @cached_property
    def head(self) -> list[Row]:
        """The first rows that are not blank."""
        return [row for row in islice(self.rows(), HEAD_ROWS) if any(map(text_of, row[1]))]

    @property
    def is_split_by_spaces(self) -> bool:
        return self.delimiter in (" ", "  ")

    def error(self, line: int | None, problem: str) -> DataError:
        place = self.name if line is None else f"{self.name}, {self.unit} {line}"
        return DataError(f"{place}: {problem}")


class CellError(Exception):
    """A fault of the cell at `index` in a column, whose line only the caller knows."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def too_large(name: str, limit: str) -> DataError:
    return DataError(f"{name} is past the limit of {limit}: save the rows and columns you need")


def as_cell(value: Any) -> Cell:
    """A value from a workbook, a DataFrame or a filter. Dates become ISO text."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | Decimal | numbers.Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value)


def text_of(cell: Cell) -> str:
    """A cell without padding, typographic forms, or a spreadsheet's marks for "this is text"."""
    if not isinstance(cell, str):
        return repr(cell).removesuffix(".0")
    text = (cell if cell.isascii() else cell.translate(_PLAIN_FORMS)).strip()
    return text.removeprefix("=").strip("'\"“”‘’").strip() if text[:1] in "='\"“‘" else text


def folded(cell: Cell) -> str:
    """What is left of a cell when case and the width of spaces do not count."""
    return " ".join(unicodedata.normalize("NFKC", text_of(cell)).casefold().split())


def name_key(cell: Cell) -> str:
    """What is left of a name when case, spacing and a leading # do not count."""
    return re.sub(r"^#|[\s_]|(?<=[^\W\d])[-.](?=[^\W\d])", "", folded(cell))
