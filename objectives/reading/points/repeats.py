"""Several rows for one time."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from objectives.reading.cells.names import unit_named
from objectives.reading.grid import text_of
from objectives.reading.layout.shapes import is_word
from objectives.reading.layout.table import Table
from objectives.reading.points.points import Points
from objectives.reading.request import REPEATS, Request
from objectives.reading.times.column import CYCLES
from objectives.series import DataError, as_times, spell

Measures = Mapping[str, np.ndarray]
"""The values under "column", and those of "sd" and "trials" if there are any."""
_FINER: dict[tuple[str, ...], list[list[str]]] = {
    ("year",): [["month", "day"], ["day of year"], ["week"], ["month"], ["quarter"]],
    ("year", "month"): [["day"]],
    ("year", "month", "day"): [["hour"]],
}


def first_repeat(times: np.ndarray) -> np.ndarray | None:
    """Where two of the times are the same, if any are."""
    order = np.argsort(times, kind="stable")
    repeated = np.flatnonzero(times[order[1:]] == times[order[:-1]])
    return order[repeated[0] : repeated[0] + 2] if len(repeated) else None


def merge(
    times: np.ndarray, measures: Measures, how: str, group: str, notes: list[str]
) -> tuple[np.ndarray, Measures]:
    """One value for each time. Errors are taken to be independent."""
    if how == "mean" and "trials" in measures:
        raise DataError("a mean of counts has no number of trials: set repeats = 'sum' or 'keep'")
    order = np.argsort(times, kind="stable")
    times, measures = times[order], {option: own[order] for option, own in measures.items()}
    starts = np.flatnonzero(np.r_[True, times[1:] != times[:-1]])
    sizes = np.diff(np.r_[starts, len(times)])
    each = f"{sizes.min()} to {sizes.max()}" if np.ptp(sizes) else f"{sizes[0]}"
    notes.append(f"Took the {how} of the {each} rows for each time{group and f' in {group!r}'}.")
    if how in ("first", "last"):
        rows = starts if how == "first" else starts + sizes - 1
        return times[starts], {option: own[rows] for option, own in measures.items()}
    # A sum with a missing part is not known, but a mean is that of the known parts.
    counted = ~np.isnan(measures["column"]) if how == "mean" else np.ones(len(times), dtype=bool)
    count = np.add.reduceat(counted, starts, dtype=float)
    divisor = np.where(count > 0, count, np.nan) if how == "mean" else 1

    def combined(option: str, own: np.ndarray) -> np.ndarray:
        parts = np.where(counted, own, 0)
        if option == "sd":
            return np.sqrt(np.add.reduceat(parts**2, starts)) / divisor
        return np.add.reduceat(parts, starts) / divisor

    return times[starts], {option: combined(option, own) for option, own in measures.items()}


def repeat_error(
    table: Table, request: Request, points: Points, time: np.ndarray, lines: list[int]
) -> DataError:
    """Names two rows with one time, and the column that tells them apart."""
    rows = [cells for line, cells in table.body() if line in lines]
    differing = [
        (name or at, text_of(first))
        for at, (name, first, second) in enumerate(
            zip(table.names, rows[0], rows[-1], strict=False)
        )
        if at not in points.used and first != second
    ]
    cure = f"set repeats = {', '.join(map(repr, REPEATS[:-1]))} or {REPEATS[-1]!r}"
    parts = {unit_named(str(name)): name for name, _ in reversed(differing)}
    if points.scale in CYCLES and "year" in parts and request.time:
        cure = f"set time = {[parts['year'], *request.time]}"
    elif finer := _finer_times(table, request, parts):
        cure = f"set time = {[*(request.time or ()), *finer]}, or {cure}"
    elif differing:
        name, value = min(differing, key=lambda each: not is_word(each[1]))
        cure = f"pick rows with where, such as {name!r} = {value!r}, or {cure}"
    if points.scale in (*CYCLES, "yearless", "clock") and not differing:
        cure = f"if they start again, number them on; for replicates, {cure}"
    elif lines[0] == lines[1]:
        cure = f"if the times start again, write the year in each; for replicates, {cure}"
    other = "another column" if lines[0] == lines[1] else f"{table.grid.unit} {lines[0]}"
    return table.grid.error(
        lines[1], f"the time {spell(as_times(time)[0])} is in {other} too: {cure}"
    )


def _finer_times(table: Table, request: Request, differing: Collection[str | None]) -> list[str]:
    """The columns that split up a year or a day, if one of these units tells two rows apart."""
    names = {unit_named(name): name for name in reversed(table.label_names)}
    own = tuple(str(unit_named(str(name))) for name in request.time or ())
    for units in _FINER.get(own, ()):
        if units[-1] in differing and all(unit in names for unit in units):
            return [names[unit] for unit in units]
    return []
