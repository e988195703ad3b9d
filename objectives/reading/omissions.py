"""Decides which rows may be left out, and accounts for every one that is."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from objectives.checks import listing
from objectives.reading.grid import Cell, CellError, Grid, text_of
from objectives.reading.layout import Table
from objectives.reading.numbers import is_number
from objectives.reading.selection import Selection

MOST_SHOWN = 20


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
        text = text_of(times[index])
        meant_as_time = re.search(r"\d", text) and not text.startswith("#")
        # "Total 2020" may close a table, but nothing like it belongs inside.
        is_note = not first < index < last and re.match(r"\W*[^\W\d]{4}", text)
        if meant_as_time and not is_note and is_number(found.values[index]):
            raise CellError(
                index, f"{text[:60]!r} is not a time like the rest: mend it, or set date_format"
            )


def account(
    table: Table, found: Selection, times: Sequence[Cell], timed: np.ndarray
) -> Iterator[str]:
    """Sentences that cover every row that is not in the series."""
    grid = table.grid
    last_above = table.header_line - any(table.names)
    if titles := [line for line, _ in grid.head if line <= last_above]:
        yield f"Left out {spans(grid, range(titles[0], titles[-1] + 1))}, above the table."
    if found.filtered:
        yield f"Left out {found.filtered} rows of {grid.name} that do not match the filter."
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
