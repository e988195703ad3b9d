"""The option `where`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from objectives.checks import cure
from objectives.reading.cells.names import folded, near_twins
from objectives.reading.grid import Cell, text_of
from objectives.reading.layout.table import Table
from objectives.reading.request import Request


class Filter:
    """Tests rows, and counts those that it turns away."""

    def __init__(self, table: Table, request: Request) -> None:
        self._table, self._request = table, request
        self._tests = [(table.find(name), _Verdicts(own)) for name, own in request.where.items()]
        self.first_column = self._tests[0][0] if self._tests else 0
        self.unwanted: set[Cell] = set()
        """The labels in that column that are known to fail."""
        self.rejected = 0
        self._unlabelled = 0
        """Rows turned away for an empty cell, which may have meant "as above"."""

    def passes(self, cells: Sequence[Cell]) -> bool:
        for at, matches in self._tests:
            if not matches[cells[at]]:
                self.rejected += 1
                self._unlabelled += cells[at] == ""
                if at == self.first_column and cells[at] != "":
                    self.unwanted.add(cells[at])
                return False
        return True

    def account(self, notes: list[str]) -> None:
        """Refuses a filter that no row passed, and notes what it left out or asked for in vain."""
        grid = self._table.grid
        for count, (name, wanted) in enumerate(self._request.where.items()):
            seen = self._tests[count][1]
            met = [cell for cell, matches in seen.items() if matches]
            if seen and (absent := [one for one in wanted if not any(map(_matcher([one]), met))]):
                among = " among those that the other conditions keep" * (count > 0 and not met)
                problem = f"no row{among} has {name} = {_shown(absent)}"
                if not met or name == self._request.by:
                    advice = cure(text_of(absent[0]), filter(None, map(text_of, seen)))
                    raise grid.error(None, f"{problem}: {advice}")
                notes.append(f"In {grid.name}, {problem}.")
            kept = set(map(text_of, met))
            for label, twin in near_twins([*met, *seen]):
                if label in kept and twin not in kept:
                    notes.append(f"Left out the rows with {twin!r}, which is nearly {label!r}.")
        if self.rejected:
            unit = "row" if self.rejected == 1 else "rows"
            blank = f" ({self._unlabelled} for an empty cell)" if self._unlabelled else ""
            notes.append(f"Left out {self.rejected} {unit} of {grid.name} by the filter{blank}.")


def _shown(cells: Sequence[Cell]) -> str:
    return " or ".join(repr(text_of(cell)) for cell in cells)


class _Verdicts(dict[Cell, bool]):
    """Whether each cell that has been met is one of those wanted."""

    def __init__(self, wanted: Sequence[Cell]) -> None:
        self._matches = _matcher(wanted)

    def __missing__(self, cell: Cell) -> bool:
        return self.setdefault(cell, self._matches(cell))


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
