"""The keys of a study file that say how to read data. They are the arguments of `read_series`."""

from __future__ import annotations

import datetime
from pathlib import Path
from typing import Any

import objectives
from calibrate.config.paths import locate
from calibrate.config.tables import Table
from calibrate.core.errors import InputError
from objectives import Series

Time = float | str | datetime.date | datetime.datetime
Cell = int | Time | bool


class Options(Table):
    def given(self) -> dict[str, Any]:
        """The keys that the file sets, so that defaults stand in the Python API alone."""
        return {name: value for name, value in self if name in self.model_fields_set}


class FileTable(Options):
    """What `read_series` takes."""

    file: str | None = None
    time: str | int | list[str | int] | bool | None = None
    where: dict[str, Cell | list[Cell]] | None = None
    sheet: str | int | None = None
    by: str | int | None = None
    sd: str | int | None = None
    trials: str | int | None = None
    header_line: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    missing: str | float | list[str | float] | None = None
    date_format: str | None = None
    weeks: str | None = None
    repeats: str | None = None


class ColumnTable(FileTable):
    column: str | int | None = None


def read_matched(
    output: str, reading: dict[str, Any], folder: Path, where: str
) -> dict[str, Series]:
    """The series that a `ColumnTable` gives for an output: with `by`, "north.cases" and so on.

    Files are looked for from `folder`.
    """
    if "file" not in reading:
        raise InputError(f"{where}.file is missing: name the data file")
    series = objectives.read_series(locate(reading.pop("file"), folder), **reading)
    if isinstance(series, Series):
        return {output: series}
    return {f"{group}.{output}": own for group, own in series.items()}
