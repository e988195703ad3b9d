"""Tables with a row for each year and a column for each month or quarter."""

from __future__ import annotations

from collections.abc import Sequence

from objectives.reading.cells.names import bare_key, unit_named
from objectives.reading.cells.spelling import part_of_year
from objectives.reading.cells.values import is_value
from objectives.reading.grid import Cell, text_of
from objectives.reading.times.periods import YEAR

LEAST_PERIODS = 3
"""Fewer may be something else, as Jan and Mai are names too."""


def period_columns(cells: Sequence[Cell]) -> list[int]:
    """Where a row names months without their year, or else quarters."""
    periods = [at for at, cell in enumerate(cells) if part_of_year(bare_key(cell))]
    months = [at for at in periods if not is_quarter(cells[at])]
    return next((found for found in (months, periods) if len(found) >= LEAST_PERIODS), [])


def is_quarter(period: Cell) -> bool:
    return bare_key(period).startswith("q")


def year_columns(names: Sequence[str], rows: Sequence[Sequence[Cell]], end: int) -> list[int]:
    """The columns that hold years and are called so, or else all that do before `end`."""
    first = next((row for row in rows if any(map(is_value, row[end:]))), ())
    years = [at for at, cell in enumerate(first[: len(names)]) if YEAR.match(text_of(cell))]
    named = [at for at in years if unit_named(names[at]) == "year"]
    return named or [at for at in years if at < end]


def needs_years(period: Cell, years: Sequence[Cell]) -> bool:
    """Whether periods must be dated. The quarters of one year are read as the numbers 1 to 4."""
    return not is_quarter(period) or len(set(filter(YEAR.match, map(text_of, years)))) > 1
