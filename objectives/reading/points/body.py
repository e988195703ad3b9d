"""The rows under the header of a long table."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Literal

import numpy as np

from objectives.checks import listing
from objectives.reading.cells.names import holds, name_key
from objectives.reading.cells.values import is_value
from objectives.reading.grid import MOST_SHOWN, Cell, Row, filled_width, is_comment, text_of
from objectives.reading.layout.shapes import data_under, holds_data, is_word, spills, usual_width
from objectives.reading.layout.table import Table
from objectives.reading.points import omissions
from objectives.reading.points.filters import Filter
from objectives.reading.request import Request
from objectives.reading.sources.delimited import word_spans

Header = Literal["same", "other", "words"]
"""A row may be the header again, another with some of its names, or mere words."""


class Body:
    """Goes through the rows once, and remembers what was odd about them.

    `used` are the columns of the time and of the values, in that order.
    """

    def __init__(self, table: Table, request: Request, where: Filter, used: Sequence[int]) -> None:
        self._table, self._request, self._filter, self._used = table, request, where, used
        self._keys = [name_key(table.names[at]) for at in used]
        sample, width = data_under(table), len(table.names)
        self._usual_width = usual_width(sample)
        self._full_rows = [row for row in sample if len(row[1]) == width]
        self._misshapen: dict[int, int] = {}
        self._short: list[int] = []
        self._gaps: list[int] = []
        self._remarks: dict[int, str] = {}
        self._comments: list[int] = []
        self._headers: dict[int, Header] = {}
        self._end: int | None = None

    def rows(self) -> Iterator[Row]:
        """The rows that pass the filter, filled up to the header's width."""
        table, request = self._table, self._request
        width, first = len(table.names), self._used[0]
        start: Cell | None = None
        passes = self._filter.passes if request.where else None
        skips_comments = table.skips_comments(request)
        label_at, unwanted = self._filter.first_column, self._filter.unwanted
        for line, cells in table.body():
            if unwanted and len(cells) == width and cells[label_at] in unwanted:
                self._filter.rejected += 1  # The short way out, which most rows take.
                continue
            if skips_comments and is_comment(cells):
                self._comments.append(line)
                continue
            if len(cells) != width:
                cells = self._fitted(line, cells)
            cell = cells[first]
            if isinstance(cell, str) and not cell[:1].isdigit() and (kind := self._header(cells)):
                if start is not None and self._ends_table(line, kind, start):
                    self._end = line
                    return
                self._headers[line] = kind
                continue
            if start is None and holds_data(cells):
                start = cell
            if passes is None or line in self._misshapen or passes(cells):
                yield line, cells

    def _ends_table(self, header: int, kind: Header, start: Cell) -> bool:
        """Whether one table was picked, or the rest is other columns from the same `start` on."""
        if self._request.header_line is not None:
            return True
        name, at = self._request.column, self._used[0]
        if kind != "other" or "other" in self._headers.values() or not isinstance(name, str):
            return False

        def rest() -> Iterator[Sequence[Cell]]:
            return (cells for line, cells in self._table.body() if line >= header)

        times = (cells[at] for cells in rest() if holds_data(cells[at : at + 1]))
        return next(times, None) == start and not any(holds(cells, name) for cells in rest())

    def _header(self, cells: Sequence[Cell]) -> Header | None:
        keys = [name_key(cells[at]) for at in self._used]
        if not all(keys) or not any(map(str.isalnum, keys[0])):  # Signs alone are no name.
            return None
        if keys == self._keys:
            return "same"
        if keys[0] == self._keys[0] and len(keys) > 1:
            return "other"
        if len(keys) == 1 or not all(is_word(cells[at]) for at in self._used):
            return None
        return "other" if set(keys) & set(self._keys) else None if holds_data(cells) else "words"

    def _fitted(self, line: int, cells: Sequence[Cell]) -> Sequence[Cell]:
        width, count = len(self._table.names), len(cells)
        if count < width:
            if self._table.grid.is_split_by_spaces and count > 1:
                if aligned := self._aligned(line, cells):
                    self._gaps.append(line)
                    return aligned
                self._misshapen[line] = count
            if count < filled_width(self._table.names):
                self._short.append(line)
            return [*cells, *[""] * (width - count)]
        # A separator inside a cell pushes the rest along, perhaps into an empty last column.
        if remark := " ".join(filter(None, map(text_of, cells[width:]))):
            had_values = any(is_value(row[-1]) for _, row in self._full_rows)
            is_pushed = self._full_rows and is_value(cells[width - 1]) and not had_values
            if spills(cells, width) or is_pushed:
                self._misshapen[line] = count
            else:
                self._remarks[line] = remark
        elif count != self._usual_width and max(self._used) != width - 1:
            self._misshapen[line] = count
        return cells

    def _aligned(self, line: int, cells: Sequence[Cell]) -> list[Cell] | None:
        """The cells of a short row under those of a full one, if padding lines up their ends."""
        lines, delimiter = self._table.grid.lines, str(self._table.grid.delimiter)
        if not self._full_rows or "  " not in (full := lines[self._full_rows[0][0] - 1]):
            return None
        own, columns = (word_spans(text, delimiter) for text in (lines[line - 1], full))
        for edge in (1, 0):
            at = {span[edge]: cell for span, cell in zip(own, cells, strict=False)}
            if "\t" not in full and set(at) <= {span[edge] for span in columns}:
                return [at.get(span[edge], "") for span in columns]
        return None

    def check(self, lines: np.ndarray) -> list[int]:
        """Refuses points on `lines` that cannot be trusted. Returns the headers among them."""
        table = self._table
        between = self._between(lines)
        for line, kind in self._headers.items():
            is_followed = len(lines) > 0 and line < lines[-1]
            if (kind == "other" and is_followed) or (line in between and self._request.time == ()):
                raise table.another(line)
        if misshapen := _among(lines, self._misshapen):
            raise omissions.misshapen(table, misshapen[0], self._misshapen[misshapen[0]])
        return between

    def _between(self, lines: np.ndarray) -> list[int]:
        return [line for line in self._headers if len(lines) and lines[0] < line < lines[-1]]

    def account(self, lines: np.ndarray) -> Iterator[str]:
        """Sentences on the rows that were passed over, and on the odd ones among `lines`."""
        grid = self._table.grid
        if self._comments:
            yield f"Left out {grid.spans(self._comments)}: comments."
        if self._headers:
            yield f"Left out {grid.spans(list(self._headers))}: names or units."
        if again := [at for at in self._between(lines) if self._headers[at] == "same"]:
            yield f"The header is repeated on {grid.spans(again)}; the rows below were read too."
        if self._end is not None:
            yield omissions.below(grid, self._end)
        if short := _among(lines, self._short):
            yield f"Cells are lacking on {grid.spans(short)}; the last ones were taken as empty."
        if gaps := _among(lines, self._gaps):
            yield f"Cells are lacking on {grid.spans(gaps)}; the rest were placed by position."
        if remarked := _among(lines, self._remarks):
            remarks = listing(dict.fromkeys(self._remarks[line] for line in remarked), MOST_SHOWN)
            yield f"Kept {grid.spans(remarked)} without the remark after the last cell ({remarks})."


def _among(lines: np.ndarray, odd: Collection[int]) -> list[int]:
    return lines[np.isin(lines, list(odd))].tolist() if odd else []
