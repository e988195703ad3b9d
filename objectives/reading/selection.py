"""Picks the cells of one series from a long or a wide table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import dropwhile

from objectives.checks import cure, listing
from objectives.reading.grid import Cell, Row, folded, name_key, text_of
from objectives.reading.layout import Request, Table, usual_width
from objectives.reading.numbers import is_number


@dataclass
class Selection:
    """One entry in each list for every point that may belong to the series."""

    name: str
    time_names: list[str]
    times: list[list[Cell]]
    """A list for each column of the time."""
    values: list[Cell] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    misshapen: dict[int, int] = field(default_factory=dict)
    """The number of cells on each line where they cannot be matched to the header."""
    short_lines: list[int] = field(default_factory=list)
    filtered: int = 0
    unlabelled: int = 0
    """Rows filtered out for an empty cell, which may have meant "as above"."""
    notes: list[str] = field(default_factory=list)
    used_columns: Sequence[int] = ()


def data_rows(table: Table) -> Iterator[Row]:
    return dropwhile(lambda row: row[0] <= table.header_line, table.grid.rows())


def select(table: Table, request: Request) -> Selection:
    if table.time_columns:
        return _select_wide(table, request)
    time_at, value_at = _long_columns(table, request)
    selection = Selection(
        table.names[value_at] or f"column {value_at}",
        [table.names[at] for at in time_at],
        [[] for _ in time_at],
        used_columns=[*time_at, value_at],
    )
    columns = list(zip([*selection.times, selection.values], selection.used_columns, strict=True))
    for line, cells in _passing(table, request, selection):
        selection.lines.append(line)
        for column, at in columns:
            column.append(cells[at])
    return selection


def _long_columns(table: Table, request: Request) -> tuple[list[int], int]:
    """The positions of the time and the value. One that is not named must be beyond doubt."""
    time_at = None if request.time is None else [table.find(name) for name in request.time]
    value_at = None if request.column is None else table.find(request.column)
    taken = [*(time_at or ()), value_at, *map(table.find, request.where)]
    free = [at for at in range(len(table.names)) if at not in taken]
    if time_at is None:
        if not (table.grid.has_index or len(free) == 1 + (value_at is None)):
            raise table.grid.error(None, f"set time to the column of times: {table.advice()}")
        time_at = [free.pop(0)]
    if value_at is None:
        if len(free) != 1:
            raise table.grid.error(None, f"set column to that of the values: {table.advice()}")
        value_at = free[0]
    return time_at, value_at


def _select_wide(table: Table, request: Request) -> Selection:
    columns = table.time_columns
    wanted = [text_of(cell) for cells in request.where.values() for cell in cells]
    name = str(request.column or ", ".join(filter(None, wanted)) or "values")
    selection = Selection(name, ["the header"], [[]], used_columns=columns)
    rows = list(_passing(table, request, selection))
    kept = [row for row in rows if request.where or any(is_number(row[1][at]) for at in columns)]
    if request.column is not None:
        kept = _called(name, table, kept, selection.notes, bool(request.where))
    selection.filtered += len(rows) - len(kept)
    for line, cells in kept:
        selection.times[0] += [table.names[at] for at in columns]
        selection.values += [cells[at] for at in columns]
        selection.lines += [line] * len(columns)
    return selection


def _called(name: str, table: Table, rows: list[Row], notes: list[str], picked: bool) -> list[Row]:
    """The rows of a wide table with that label. One that a filter has `picked` needs none."""
    label_at = sorted(set(range(len(table.names))) - set(table.time_columns))
    labels = {line: [text_of(cells[at]) for at in label_at] for line, cells in rows}
    if named := [row for row in rows if name_key(name) in map(name_key, labels[row[0]])]:
        return named
    known = dict.fromkeys(x for own in labels.values() for x in own if x and not is_number(x))
    if picked and len(rows) == 1:
        notes.append(f"Took the row {listing(known)} of {table.grid.name} as {name!r}.")
        return rows
    raise table.grid.error(
        None,
        f"times run along the header, and no row is called {name!r}: pick one with where, "
        f"or {cure(name, known)}",
    )


def _passing(table: Table, request: Request, selection: Selection) -> Iterator[Row]:
    """The rows that pass the filter, filled up to the header's width."""
    tests = [(table.find(name), _matcher(wanted)) for name, wanted in request.where.items()]
    width = len(table.names)
    usual = usual_width([row for row in table.grid.head if row[0] > table.header_line])
    reads_last_column = max(selection.used_columns) == width - 1
    passed = False
    for line, cells in data_rows(table):
        if (count := len(cells)) > width:
            # A separator inside a cell pushes the rest along, perhaps into an empty last column.
            if any(map(text_of, cells[width:])) or not (count == usual or reads_last_column):
                selection.misshapen[line] = count
                yield line, cells
                continue
        elif count < width:
            if table.grid.is_split_by_spaces and count > 1:
                selection.misshapen[line] = count
            selection.short_lines.append(line)
            cells = [*cells, *[""] * (width - count)]
        for at, matches in tests:
            if not matches(cells[at]):
                selection.filtered += 1
                selection.unlabelled += cells[at] == ""
                break
        else:
            passed = True
            yield line, cells
    if tests and not passed:
        _explain_empty_filter(table, request)


def _matcher(wanted: Sequence[Cell]) -> Callable[[Cell], bool]:
    """Text matches text in any case. A number on either side matches by value, so 1 finds 01."""
    texts = set(map(folded, wanted))

    def value(cell: Cell) -> float | None:
        try:
            return float(text_of(cell).replace(",", "."))
        except ValueError:
            return None

    @cache
    def matches(cell: Cell) -> bool:
        return folded(cell) in texts or any(
            value(cell) == value(other)
            for other in wanted
            if isinstance(cell, float) or isinstance(other, float)
        )

    return matches


def _explain_empty_filter(table: Table, request: Request) -> None:
    """Raises an error on the first condition that no remaining row meets."""
    met: list[tuple[int, Callable[[Cell], bool]]] = []
    for name, wanted in request.where.items():
        at, matches = table.find(name), _matcher(wanted)
        present = dict.fromkeys(
            cells[at]
            for _, cells in data_rows(table)
            if len(cells) >= len(table.names) and all(test(cells[i]) for i, test in met)
        )
        if present and not any(map(matches, present)):
            shown = " or ".join(repr(text_of(cell)) for cell in wanted)
            among = " among those that the other conditions keep" if met else ""
            advice = cure(text_of(wanted[0]), map(text_of, present))
            raise table.grid.error(None, f"no row{among} has {name} = {shown}: {advice}")
        met.append((at, matches))
