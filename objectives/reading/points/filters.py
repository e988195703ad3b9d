"""The option `where`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache

from objectives.checks import cure
from objectives.reading.cells.names import folded
from objectives.reading.grid import Cell, Row, text_of
from objectives.reading.layout.table import Table
from objectives.reading.request import Request


class Filter:
    """Tests rows, and counts those that it turns away."""

    def __init__(self, table: Table, request: Request) -> None:
        self._table, self._request = table, request
        self._met: dict[int, set[Cell]] = {table.find(name): set() for name in request.where}
        self._tests = [
            (at := table.find(name), cache(_recording(_matcher(wanted), self._met[at])))
            for name, wanted in request.where.items()
        ]
        self._passed = False
        self.rejected = 0
        self._unlabelled = 0
        """Rows turned away for an empty cell, which may have meant "as above"."""

    def passes(self, cells: Sequence[Cell]) -> bool:
        for at, matches in self._tests:
            if not matches(cells[at]):
                self.rejected += 1
                self._unlabelled += cells[at] == ""
                return False
        self._passed = True
        return True

    def account(self, rows: Callable[[], Iterable[Row]], notes: list[str]) -> None:
        """Refuses a filter that no row passed, and notes what it left out or asked for in vain."""
        grid = self._table.grid
        if self._tests and not self._passed:
            self._explain_no_rows(rows)
        for name, wanted in self._request.where.items():
            at = self._table.find(name)
            absent = [one for one in wanted if not any(map(_matcher([one]), self._met[at]))]
            if absent and self._passed:
                problem = f"no row has {name} = {_shown(absent)}"
                if name == self._request.by:
                    present = (text_of(cells[at]) for _, cells in rows() if at < len(cells))
                    advice = cure(text_of(absent[0]), dict.fromkeys(present))
                    raise grid.error(None, f"{problem}: {advice}")
                notes.append(f"In {grid.name}, {problem}.")
        if self.rejected:
            rows_ = "row" if self.rejected == 1 else "rows"
            blank = f" ({self._unlabelled} for an empty cell)" if self._unlabelled else ""
            notes.append(f"Left out {self.rejected} {rows_} of {grid.name} by the filter{blank}.")

    def _explain_no_rows(self, rows: Callable[[], Iterable[Row]]) -> None:
        """Raises an error on the first condition that no remaining row meets."""
        last = max(at for at, _ in self._tests)
        for count, (name, wanted) in enumerate(self._request.where.items()):
            at, matches = self._tests[count]
            present = dict.fromkeys(
                cells[at]
                for _, cells in rows()
                if len(cells) > last and all(test(cells[i]) for i, test in self._tests[:count])
            )
            if present and not any(map(matches, present)):
                among = " among those that the other conditions keep" if count else ""
                advice = cure(text_of(wanted[0]), map(text_of, present))
                raise self._table.grid.error(
                    None, f"no row{among} has {name} = {_shown(wanted)}: {advice}"
                )


def _shown(cells: Sequence[Cell]) -> str:
    return " or ".join(repr(text_of(cell)) for cell in cells)


def _recording(matches: Callable[[Cell], bool], met: set[Cell]) -> Callable[[Cell], bool]:
    def recorded(cell: Cell) -> bool:
        if is_match := matches(cell):
            met.add(cell)
        return is_match

    return recorded


def _matcher(wanted: Sequence[Cell]) -> Callable[[Cell], bool]:
    """Text matches text in any case. A number on either side matches by value, so 1 finds 01."""
    texts = set(map(folded, wanted))

    def value(cell: Cell) -> float | None:
        try:
            return float(text_of(cell).replace(",", "."))
        except ValueError:
            return None

    def matches(cell: Cell) -> bool:
        return folded(cell) in texts or any(
            value(cell) == value(other)
            for other in wanted
            if isinstance(cell, float) or isinstance(other, float)
        )

    return matches
