"""Reading observed data from files and tables."""

import csv
from pathlib import Path
from typing import Any

from objectives.series import Series


def read_series(source: Any, time: Any = None, column: Any = None, **options: Any) -> Series:
    """Read one column of a plain CSV file."""
    with Path(source).open(newline="") as file:
        rows = list(csv.DictReader(file))
    times: list[Any] = [row[time] for row in rows]
    if "-" not in times[0]:
        times = [float(cell) for cell in times]
    return Series(times, [float(row[column] or "nan") for row in rows], column)
