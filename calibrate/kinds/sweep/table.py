"""A sweep as a table with a row for each simulation, in memory or streamed as CSV."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

import numpy as np

from calibrate.core.cells import to_cell
from calibrate.core.space import Space
from calibrate.kinds.sweep.blocks import Block

Columns = dict[str, np.ndarray]

_OWN = ("point", "seed", "failure")
_ROWS_A_WRITE = 4096


def tabulate(blocks: Iterable[Block], space: Space, outputs: Sequence[str]) -> Iterator[Columns]:
    """The table, some rows at a time. A name that is taken gets a prefix."""
    titles = ["point"]
    for prefix, names, taken in (("param.", space.elements, outputs), ("output.", outputs, ())):
        for name in names:
            while name in (*_OWN, *titles, *taken):
                name = prefix + name
            titles.append(name)
    titles += ["seed", "failure"]
    for block in blocks:
        made = block.seeds >= 0
        rows = np.nonzero(made)[0]
        absent = np.full(made.shape, math.nan)
        columns = [
            block.numbers[rows],
            *space.element_columns(block.values[rows]).values(),
            *(block.outputs.get(name, absent)[made] for name in outputs),
            block.seeds[made],
            block.failures[made],
        ]
        yield dict(zip(titles, columns, strict=True))


def write_csv(table: Iterable[Columns], file: TextIO, line_end: str = "\r\n") -> None:
    """Write every digit. A missing value is an empty cell."""
    writer = csv.writer(file, lineterminator=line_end)
    for number, piece in enumerate(table):
        if number == 0:
            writer.writerow(map(to_cell, piece))
        *columns, failures = piece.values()
        for start in range(0, len(failures), _ROWS_A_WRITE):
            rows = slice(start, start + _ROWS_A_WRITE)
            cells = [_cells(column[rows]) for column in columns]
            writer.writerows(zip(*cells, failures[rows], strict=True))


def _cells(column: np.ndarray) -> list[str]:
    if column.dtype.kind not in "if":
        return [to_cell(value) for value in column.tolist()]
    # Spelling floats is most of the work, and a lattice repeats them.
    distinct, where = np.unique(column, return_inverse=True)
    words = ["" if math.isnan(value) else repr(value) for value in distinct.tolist()]
    return np.array(words, dtype=object)[where].tolist()
