"""A prediction as tidy CSV, written one curve at a time."""

from __future__ import annotations

import csv
import io
import math
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from calibrate.core.cells import to_cell
from calibrate.core.checks import check_whole
from calibrate.core.errors import InputError
from calibrate.core.plain import exporting, open_whole
from calibrate.core.quantiles import check_shares
from calibrate.kinds.prediction.axes import DATE, NUMBER, Axis
from calibrate.kinds.prediction.bands import quantiles as quantiles_of
from calibrate.kinds.prediction.reading import Reader
from calibrate.kinds.prediction.result import Prediction
from calibrate.kinds.prediction.scenarios import BASELINE

Curves = Iterable[tuple[Any, np.ndarray]]
"""Each with its run or quantile."""


def export(
    result: Prediction,
    to: str | os.PathLike[str] | None,
    top: int | None,
    quantiles: Sequence[float] | bool = False,
) -> None:
    """Write all runs, the first `top`, or else quantiles. For None, print them."""
    count = result.reader.runs if top is None else check_whole("top", top, 1)
    shares = None if quantiles is False else check_shares(quantiles)
    if to is None:
        _write(result.reader, count, shares, sys.stdout, "\n")
        return
    path = Path(to).expanduser()
    if path.suffix.lower() != ".csv":
        raise InputError(f"cannot export a prediction to {path}: end its name in .csv")
    with exporting(path), open_whole(path) as file:
        _write(result.reader, count, shares, file, "\r\n")


def _write(reader: Reader, count: int, shares: list[float] | None, file: TextIO, end: str) -> None:
    has_dates = any(axis.dates(reader.calendar) is not None for axis in reader.states.values())
    header = ["scenario", "output", "kind", "quantile" if shares else "run", "time"]
    file.write(",".join([*header, *["date"] * has_dates, "value"]) + end)
    outputs = [(name, False) for name in reader.states] + [(n, True) for n in reader.observed]
    for output, observed in outputs:
        times = _time_cells(reader, reader.axis(output, observed), has_dates)
        for scenario in reader.keys:
            for kind, curves in _parts(reader, output, scenario, observed, count, shares):
                # Numbers need no quotes, and joining them is five times as quick as a csv.writer.
                names = io.StringIO()
                csv.writer(names).writerow([to_cell(scenario), to_cell(output), kind])
                for label, values in curves:
                    start = f"{names.getvalue()[:-2]},{label}"
                    pairs = zip(times, values.tolist(), strict=True)
                    lines = (f"{start},{t},{v!r}{end}" for t, v in pairs if not math.isnan(v))
                    file.write("".join(lines))


def _parts(
    reader: Reader, output: str, scenario: str, observed: bool, count: int, shares: Any
) -> Iterator[tuple[str, Curves]]:
    kind = "observed" if observed else "state"
    if not shares:
        rows = takewhile(lambda row: row[0] < count, reader.rows(output, scenario, observed))
        yield kind, ((run + 1, values) for run, values in rows)
        return
    reads = {kind: reader.table}
    if scenario != BASELINE:
        reads[f"{kind} difference"] = reader.differences
    for name, read in reads.items():
        yield name, zip(shares, quantiles_of(read(output, scenario, observed), shares), strict=True)


def _time_cells(reader: Reader, axis: Axis, has_dates: bool) -> list[str]:
    """The time, and the date if the file has that column."""
    blank = [""] * len(axis.times)
    times = blank if axis.kind in (NUMBER, DATE) else [f"{t:.15g}" for t in axis.times.tolist()]
    dates = axis.dates(reader.calendar)
    if not has_dates:
        return times
    return [f"{t},{d}" for t, d in zip(times, blank if dates is None else dates, strict=True)]
