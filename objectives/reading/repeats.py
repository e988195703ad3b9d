"""Several rows for one time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from objectives.reading.grid import text_of
from objectives.reading.layout import Table
from objectives.reading.numbers import is_number
from objectives.reading.selection import data_rows
from objectives.series import DataError, as_times, spell

REPEATS = ("sum", "mean", "first", "last", "keep")


def merge(times: np.ndarray, values: np.ndarray, how: str) -> tuple[np.ndarray, np.ndarray, str]:
    """One value for each of the sorted `times`, and a note on what was done."""
    starts = np.flatnonzero(np.r_[True, times[1:] != times[:-1]])
    sizes = np.diff(np.r_[starts, len(times)])
    if how == "sum":  # A sum with a missing part is not known.
        merged = np.add.reduceat(values, starts)
    elif how == "mean":
        known = np.add.reduceat(~np.isnan(values), starts, dtype=float)
        merged = np.add.reduceat(np.nan_to_num(values), starts) / np.where(known, known, np.nan)
    else:
        merged = values[starts if how == "first" else starts + sizes - 1]
    each = f"{sizes.min()} to {sizes.max()}" if np.ptp(sizes) else f"{sizes[0]}"
    return times[starts], merged, f"Took the {how} of the {each} rows for each time."


def repeat_error(
    table: Table, used: Sequence[int], time: np.ndarray, lines: list[int]
) -> DataError:
    """Names two rows with one time, and the column that tells them apart."""
    rows = [cells for line, cells in data_rows(table) if line in lines]
    differing = [
        (name, text_of(first))
        for at, (name, first, second) in enumerate(
            zip(table.names, rows[0], rows[-1], strict=False)
        )
        if name and at not in used and first != second
    ]
    cure = f"set repeats to {', '.join(map(repr, REPEATS[:-1]))} or {REPEATS[-1]!r}"
    if differing:
        name, value = min(differing, key=lambda pair: is_number(pair[1]))
        cure = f"pick rows with where, such as {name!r} = {value!r}, or {cure}"
    other = "another column" if lines[0] == lines[1] else f"{table.grid.unit} {lines[0]}"
    return table.grid.error(
        lines[1], f"the time {spell(as_times(time)[0])} is in {other} too: {cure}"
    )
