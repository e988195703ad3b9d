"""Chooses the table: every sheet, separator and header is scored, and a near tie is refused."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from objectives.checks import cure, listing
from objectives.reading.cells.names import holds, unit_named
from objectives.reading.grid import HEAD_ROWS, MOST_SHOWN, Grid
from objectives.reading.layout.evidence import Candidate, weigh_long, weigh_wide
from objectives.reading.layout.headers import long_tables
from objectives.reading.layout.shapes import MOST_CANDIDATES, PROBE
from objectives.reading.layout.table import Table
from objectives.reading.layout.time_rows import wide_tables
from objectives.reading.request import Request
from objectives.reading.times.patterns import patterns_that_fit
from objectives.series import DataError

NEAR_TIE = 0.75
"""Less than the least weight, so that any one whole piece of evidence settles a choice."""
SEARCHED_ROWS = 20_000
"""How far a header is looked for by name. Plate readers stack tables of some hundred rows."""


def locate(grids: Sequence[Grid], request: Request, notes: list[str]) -> Table:
    """The table that was asked for, or else the likeliest, whose columns the error then lists."""
    grids = [replace(grid, head_start=request.header_line or 0) for grid in grids]
    candidates = _ranked(grids, request)
    is_found = candidates and candidates[0].evidence.is_complete
    if not is_found and request.header_line is None:
        candidates = _ranked([*grids, *_further_down(grids, request)], request)
    if not candidates or not candidates[0].evidence.is_complete:
        _explain_failure(grids, candidates, request)
        return candidates[0].table
    best = candidates[0]
    complete = [each for each in candidates if each.evidence.is_complete]
    # Sheets often differ in nothing but their values, so no score may choose between them.
    named_alike = (each for each in complete if each.evidence.stand_in <= best.evidence.stand_in)
    if len(sheets := {each.table.grid.sheet for each in named_alike}) > 1:
        raise DataError(
            f"{grids[0].source} has such a table on several sheets: set sheet to one of "
            f"{listing(grid.sheet for grid in grids if grid.sheet in sheets)}"
        )
    close = [each for each in complete if best.evidence.score - each.evidence.score < NEAR_TIE]
    if rivals := [each for each in close if each is not best and not each.agrees_with(best)]:
        raise _tie(best.table, [each.table for each in rivals])
    for grid in grids:
        if grid.sheet is not None and grid.fault and grid.sheet != best.table.grid.sheet:
            notes.append(f"One sheet was not searched. {grid.fault}.")
    return best.table


def _ranked(grids: Sequence[Grid], request: Request) -> list[Candidate]:
    candidates = []
    for tables, weigh in ((long_tables, weigh_long), (wide_tables, weigh_wide)):
        candidates += [weigh(table, request) for grid in grids for table in tables(grid, request)]
    return sorted(candidates, key=lambda each: (-each.evidence.score, -each.whole_rows))


def _further_down(grids: Sequence[Grid], request: Request) -> Iterator[Grid]:
    """The grids from each row past their head that holds the name of the time."""
    name = request.time[0] if request.time else None
    for grid in grids:
        if isinstance(name, str) and not grid.fault:
            with suppress(DataError):
                rows = islice(grid.rows(), HEAD_ROWS, SEARCHED_ROWS)
                lines = (line for line, cells in rows if holds(cells[:PROBE], name))
                yield from (replace(grid, head_start=at) for at in islice(lines, MOST_CANDIDATES))


def _tie(best: Table, rivals: Sequence[Table]) -> DataError:
    """Names the option that tells the tables apart."""
    grid = best.grid
    alike = sorted(
        [best, *(each for each in rivals if each.grid.delimiter == grid.delimiter)],
        key=lambda each: each.body_line,
    )
    if len(alike) == 1:
        delimiters = _choices(each.grid.delimiter for each in (best, *rivals))
        return grid.error(
            None, f"the columns can be split in two ways: set delimiter = {delimiters}"
        )
    lines = [each.header_line or 0 for each in alike]
    if len(set(lines)) == 1:
        return grid.error(
            best.header_line, "the times may run along this row or down a column: set time"
        )
    labels = [each.label_names[-1] for each in alike if each.is_wide and each.label_names]
    if list(map(unit_named, labels)) in (["year", "quarter"], ["year", "month"], ["year", "week"]):
        return grid.error(None, f"the times are spread over two rows: set time = {labels}")
    if len(set(labels)) == len(alike):
        return grid.error(None, f"several rows may hold the times: set time = {_choices(labels)}")
    return best.another(alike[1].header_line or alike[1].body_line, lines)


def _choices(values: Iterable[object]) -> str:
    return " or ".join(map(repr, dict.fromkeys(values)))


def _explain_failure(
    grids: Sequence[Grid], candidates: Sequence[Candidate], request: Request
) -> None:
    """Raises an error, unless the best of the candidates is the one to explain what is amiss."""
    are_sheets = grids[0].sheet is not None
    faults = [grid.fault for grid in grids if not grid.is_split_by_spaces]
    if faults and (any if are_sheets else all)(faults):
        raise next(filter(None, faults))
    if not candidates:
        if request.header_line:
            raise grids[0].error(request.header_line, "there is no header here: mend header_line")
        raise grids[0].error(None, "there is nothing in it: name a file with data")
    header = candidates[0].table
    is_unsplit = all(len(cells) == 1 for _, cells in header.grid.head)
    if request.delimiter and header.grid.delimiter and is_unsplit and request.time != ():
        raise header.grid.error(None, f"{request.delimiter!r} splits no row: leave out delimiter")
    if request.pattern:
        unguided = _ranked(grids, replace(request, date_format=None))
        if unguided and unguided[0].evidence.is_complete:
            raise unguided[0].table.grid.error(
                unguided[0].table.header_line,
                f"the times do not fit {request.pattern!r}: leave out date_format",
            )
    if patterns := patterns_that_fit(header.label_names[1:]):
        rows = (cells for _, cells in header.grid.head)
        if request.time is None or any(holds(row[:1], str(request.column)) for row in rows):
            raise header.grid.error(
                header.header_line,
                f"if times run along this row, set date_format = {_choices(patterns)}; "
                f"if not, name the columns of time and values: {cure('', header.label_names)}",
            )
    best = {each.table.grid.sheet: each.table for each in reversed(candidates)}
    if len(best) > 1 and (candidates[0].evidence.names == 0 or not request.names):
        contents = (
            f"sheet {grid.sheet!r} has {listing(best[grid.sheet].label_names, 8) or 'no header'}"
            for grid in grids[:MOST_SHOWN]
            if grid.sheet in best
        )
        raise DataError(f"{grids[0].source}: name columns that exist: {'; '.join(contents)}")
