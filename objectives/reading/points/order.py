"""Keeps sorting from hiding time that runs backwards or starts again."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from objectives.reading.grid import Grid
from objectives.reading.layout.table import Table
from objectives.reading.request import Request
from objectives.reading.times.column import CYCLES, Scale
from objectives.series import as_times, spell

LEAST_RUN = 3
"""Rows that turn back more often than once in so many are shuffled, and do not start again."""


def check(
    grid: Grid,
    times: np.ndarray,
    lines: np.ndarray,
    scale: Scale,
    request: Request,
    notes: list[str],
) -> None:
    """Refuses times that start again, and notes any other order that sorting will change."""
    moves = np.flatnonzero(np.r_[True, times[1:] != times[:-1]])
    times, lines = times[moves], lines[moves]
    falls = times[1:] < times[:-1]
    if not falls.any():
        return
    is_newest_first = 2 * falls.sum() > len(falls)
    if falls.all():
        if scale not in ("calendar", "periods"):
            notes.append(f"The times of {grid.name} run backwards, and were put in rising order.")
        return
    has_repeats = len(np.unique(times)) < len(times)
    onwards = times[::-1] if is_newest_first else times
    turn = None if scale == "calendar" else _restart(onwards, scale, has_repeats, request.repeats)
    if turn is not None:
        turn = len(times) - turn if is_newest_first else turn
        before, after = (spell(time) for time in as_times(times[turn - 1 : turn + 1]))
        what = f"{scale}s" if scale in CYCLES and " " not in scale else "times"
        raise grid.error(
            int(lines[turn]),
            f"the {what} start again, with {after} after {before}: {_cure(scale, times)}",
        )
    if not (has_repeats and scale in ("calendar", "periods")):
        turns = lines[1:][falls != is_newest_first]
        notes.append(f"The times turn back on {grid.spans(turns)}; they were sorted.")


def _cure(scale: Scale, times: np.ndarray) -> str:
    match scale:
        case "periods":
            return "give each row its calendar year, or sort the rows if it has that already"
        case "yearless":
            return "write the year in each date and in the pattern"
        case "clock":
            return "name the date's column in time too, or count the hours on past 24"
    if times.dtype.kind == "m":
        return "count them on, or keep one run in the file"
    rest = "number them on, or set date_format = 'number' to sort them as they are"
    return (
        f"name the {'year' if scale != 'hour' else 'date'}'s column in time too, {rest}"
        if scale in CYCLES
        else rest
    )


def _restart(times: np.ndarray, scale: Scale, has_repeats: bool, repeats: str | None) -> int | None:
    """Where a new round begins, in times that mostly rise."""
    turns = np.flatnonzero(times[1:] < times[:-1]) + 1
    has_rounds = scale not in ("count", "number")
    if len(turns) > max(has_rounds, (len(times) - 1) / LEAST_RUN):
        return None
    runs = np.split(times, turns)
    for turn, earlier, later in zip(turns.tolist(), runs, runs[1:], strict=False):
        if scale == "periods":
            is_restart = _is_new_year(earlier[-1], later[0]) and later[0] not in times[:turn]
        elif not has_rounds and not _are_runs(earlier, later, scale):
            is_restart = False
        else:
            are_replicates = repeats == "keep" or (has_repeats and _repeats(times[:turn], later))
            is_second_run = _starts_over(earlier, later) and not are_replicates
            is_restart = later[-1] < earlier[0] or is_second_run
        if is_restart:
            return turn
    return None


def _are_runs(earlier: np.ndarray, later: np.ndarray, scale: Scale) -> bool:
    """Whether two stretches are too long or too steady to be doses, say, in no special order."""
    shorter = min(len(earlier), len(later))
    if shorter < 2:
        return False
    steps = np.r_[np.diff(earlier), np.diff(later)]
    # Chance often makes two short runs, so they count only under a name that says time.
    return shorter >= LEAST_RUN + (scale == "number") or bool(steps.max() <= 1.1 * steps.min())


def _starts_over(earlier: np.ndarray, later: np.ndarray) -> bool:
    """Whether the later run goes back to the start of the earlier, within a tenth of a step."""
    step = (earlier[-1] - earlier[0]) / max(1, len(earlier) - 1)
    return bool(later[0] <= earlier[0] + step / 10)


def _repeats(earlier: np.ndarray, later: np.ndarray) -> bool:
    """Whether two runs have mostly the very same times where they overlap."""
    times = np.union1d(earlier, later)
    start, end = max(earlier.min(), later.min()), min(earlier.max(), later.max())
    return 2 * len(np.intersect1d(earlier, later)) > ((times >= start) & (times <= end)).sum()


def _is_new_year(end: np.datetime64, start: np.datetime64) -> bool:
    """Whether a year's first period follows its own last, as where the year names a season."""
    last, first = (time.astype("datetime64[D]").item() for time in (end, start))
    is_first = first.month == 1 or (first.month, last.month, first.year) == (3, 12, last.year)
    return is_first and 270 < (last - first).days < 366  # Three quarters, or more.


def check_stacked(
    table: Table,
    times: np.ndarray,
    lines: np.ndarray,
    headers: Sequence[int],
    repeats: str | None,
    notes: list[str],
) -> None:
    """A further header may start a new page or a replicate. Anything else is another table."""
    if not headers:
        return
    cuts = np.searchsorted(lines, headers).tolist()
    merged = []
    for header, start, end in zip(headers, cuts, [*cuts[1:], len(lines)], strict=True):
        earlier, later = times[:start], times[start:end]
        has_both = len(earlier) and len(later)
        if has_both and later.min() <= earlier.max() and earlier.min() <= later.max():
            if repeats != "keep" and not (repeats and _repeats(earlier, later)):
                raise table.another(header)
            merged.append(header)
    if merged:
        notes.append(f"Another table starts on {table.grid.spans(merged)}; its rows are repeats.")
