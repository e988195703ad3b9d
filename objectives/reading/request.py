"""What the user asked for, checked before any file is opened."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from objectives.checks import cure, one_of
from objectives.reading.grid import Cell, as_cell, text_of
from objectives.series import DataError

Column = str | int
"""A name, or a position from 0."""

DATE_FORMATS = {
    **dict.fromkeys(("day-first", "month-first", "year-first"), "day"),
    **dict.fromkeys(("year", "year-quarter", "year-month", "year-week"), "period"),
    **dict.fromkeys(("h:mm", "m:ss"), "duration"),
    **dict.fromkeys(("excel", "unix", "number"), "number"),
}
"""Each with the kind of cell that it reads."""
WEEKS = ("iso", "mmwr")
DECIMALS = (".", ",")
REPEATS = ("sum", "mean", "first", "last", "keep")


@dataclass(frozen=True)
class Request:
    """The options of `read_series`. `time` is None if it was not said, and empty for no times."""

    time: tuple[Column, ...] | None
    column: Column | None
    where: Mapping[Column, Sequence[Cell]]
    missing: Sequence[Cell] | None
    sheet: str | int | None = None
    by: Column | None = None
    sd: Column | None = None
    trials: Column | None = None
    header_line: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    weeks: str | None = None
    repeats: str | None = None

    @classmethod
    def of(
        cls,
        time: Any = None,
        column: Any = None,
        where: Any = None,
        missing: Any = None,
        **options: Any,
    ) -> Request:
        """From the forms that users may give: one value or several."""
        if not isinstance(where, Mapping | None):
            raise DataError(
                f"where = {where!r} is not valid: give a dict such as {{'region': 'N'}}"
            )
        return cls(
            None if time is None else () if time is False else tuple(_several(time)),
            column,
            {name: _cells(wanted) for name, wanted in (where or {}).items()},
            None if missing is None else _cells(missing),
            **options,
        )

    def __post_init__(self) -> None:
        for name in self.columns:
            if isinstance(name, bool) or not isinstance(name, Column):
                raise DataError(
                    f"{name!r:.60} is not a column: give one name, or a position from 0"
                )
        for name, wanted in self.where.items():
            if not wanted:
                raise DataError(f"where gives no value for {name!r}: add one")
        for option, allowed in (("decimal", DECIMALS), ("weeks", WEEKS), ("repeats", REPEATS)):
            if getattr(self, option) is not None:
                one_of(option, getattr(self, option), allowed)
        if self.date_format not in (None, *DATE_FORMATS) and self.pattern is None:
            raise DataError(
                f"date_format = {self.date_format!r} is not valid: "
                f"{cure(self.date_format, DATE_FORMATS)}, or give a pattern such as '%d/%m/%Y'"
            )
        line = self.header_line
        if line is not None and (line is True or not isinstance(line, int) or line < 0):
            raise DataError(
                f"header_line = {line!r} is not valid: give a line's number from 1, or 0 for none"
            )

    @property
    def pattern(self) -> str | None:
        """The date format, if it is one for strptime."""
        is_pattern = isinstance(self.date_format, str) and "%" in self.date_format
        return self.date_format if is_pattern else None

    @property
    def measures(self) -> dict[str, Column]:
        """The columns of numbers that were named, or the rows of a wide table, by their option."""
        given = {"column": self.column, "sd": self.sd, "trials": self.trials}
        return {option: name for option, name in given.items() if name is not None}

    @property
    def labels(self) -> list[Column]:
        """The columns that tell one series from another."""
        return [*self.where, *([] if self.by is None else [self.by])]

    @property
    def columns(self) -> list[Column]:
        return [*(self.time or ()), *self.measures.values(), *self.labels]

    @property
    def names(self) -> list[str]:
        return [name for name in self.columns if isinstance(name, str)]

    @property
    def words(self) -> list[str]:
        """Text that the file must hold."""
        return self.names + [text_of(cell) for cells in self.where.values() for cell in cells]


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | set | np.ndarray) else [value]


def _cells(value: Any) -> list[Cell]:
    return [as_cell(item) for item in _several(value)]
