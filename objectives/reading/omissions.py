"""Decides which rows may be left out, and accounts for every one that is."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from objectives.checks import listing
from objectives.reading.grid import Cell, CellError, Grid, name_key, text_of
from objectives.reading.layout import Table
from objectives.reading.numbers import is_number
from objectives.reading.selection import Selection

MOST_SHOWN = 20
_ROW_WITH_OTHER_SEPARATOR = re.compile(r"\d[\d./:T-]*[;,|\s][-\d.,;|\s]*\d")


def check_rows(table: Table, found: Selection, times: Sequence[Cell], timed: np.ndarray) -> None:
    """Raise CellError where a row of data would be misread, or lost to a slip in its time."""
    if not timed.any():
        sample = listing(filter(None, map(text_of, times[:3])))
        raise CellError(
            0,
            f"{listing(found.time_names)} holds {sample or 'nothing'}, not times: "
            "name another column, or set date_format to a pattern such as '%d/%m/%Y'",
        )
    misshapen = timed & np.isin(found.lines, list(found.misshapen))
    if misshapen.any():
        index = int(misshapen.argmax())
        raise CellError(
            index,
            f"there are {found.misshapen[found.lines[index]]} cells under {len(table.names)} "
            "names: put quotes around a cell that holds the separator, write NA in an empty one, "
            "or set delimiter",
        )
    first, last = np.flatnonzero(timed)[[0, -1]]
    for index in np.flatnonzero(~timed).tolist():
        time, value = text_of(times[index]), found.values[index]
        if index < last and _heads_another_table(found, time, value):
            raise CellError(index, "another table starts here: save each in a file of its own")
        if _is_mistyped(time, value, inside=first < index < last):
            raise CellError(
                index, f"{time[:60]!r} is not a time like the rest: mend it, or set date_format"
            )


def _heads_another_table(found: Selection, time: str, value: Cell) -> bool:
    own = (name_key(" ".join(found.time_names)), name_key(found.name))
    here = (name_key(time), name_key(value))
    return here != own and all(here) and not set(here).isdisjoint(own)


def _is_mistyped(time: str, value: Cell, inside: bool) -> bool:
    if time.startswith("#") or not re.search(r"\d", time):
        return False
    if not is_number(value):
        return bool(_ROW_WITH_OTHER_SEPARATOR.fullmatch(time))
    # "Total 2020" may close a table, but nothing like it belongs inside.
    return inside or not re.match(r"\W*[^\W\d]{4}", time)


def account(
    table: Table, found: Selection, times: Sequence[Cell], timed: np.ndarray
) -> Iterator[str]:
    """Sentences that cover every row that is not in the series."""
    grid = table.grid
    yield from found.notes
    last_above = table.header_line - any(table.names)
    if titles := [line for line, _ in grid.head if line <= last_above]:
        yield f"Left out {spans(grid, range(titles[0], titles[-1] + 1))}, above the table."
    if found.filtered:
        rows = "row" if found.filtered == 1 else "rows"
        blank = f" ({found.unlabelled} for an empty cell)" if found.unlabelled else ""
        yield f"Left out {found.filtered} {rows} of {grid.name} by the filter{blank}."
    untimed = np.flatnonzero(~timed).tolist()
    with_value = [index for index in untimed if is_number(found.values[index])]
    for index in with_value[:MOST_SHOWN]:
        value, time = text_of(found.values[index]), text_of(times[index])[:60]
        yield f"Left out {spans(grid, [found.lines[index]])}: {value} has no time, but {time!r}."
    if rest := [found.lines[index] for index in with_value[MOST_SHOWN:]]:
        yield f"Left out {spans(grid, rest)}: more values without a time."
    if empty := [found.lines[index] for index in sorted(set(untimed) - set(with_value))]:
        yield f"Left out {spans(grid, empty)}: blank, or notes without data."
    if found.short_lines:
        short = np.intersect1d(np.array(found.lines)[timed], found.short_lines).tolist()
        if short:
            yield f"Cells are lacking on {spans(grid, short)}; the last ones were taken as empty."


def spans(grid: Grid, lines: Sequence[int]) -> str:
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
    return f"{grid.unit}{'s' * (len(numbers) > 1)} {shown} of {grid.name}"


def up_to_last_number(values: Sequence[Cell]) -> np.ndarray:
    """Which rows count where there are no times to go by: notes may follow the last number."""
    last = next((at for at in reversed(range(len(values))) if is_number(values[at])), len(values))
    return np.arange(len(values)) <= last
