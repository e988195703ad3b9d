"""What rows look like, before anything in them is read."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise

from objectives.reading.cells.values import is_missing, is_value
from objectives.reading.grid import Cell, Grid, Row, is_comment, text_of
from objectives.reading.layout.table import Table
from objectives.reading.times.kinds import kind_of

MOST_CANDIDATES = 20
SAMPLE_ROWS = 20
PROBE = 60
"""The first cells of a row are enough to tell what kind of row it is."""
HEADER_ROWS = 3
"""Names may stand this far above the data, with units and the like in between."""


def holds_data(cells: Sequence[Cell]) -> bool:
    """Whether a row has a number or a time."""
    return any(is_value(cell) or kind_of(text_of(cell)) for cell in cells[:PROBE])


def is_word(cell: Cell) -> bool:
    """Whether a cell is neither a value, nor a time, nor the lack of one."""
    return not (is_value(cell) or is_missing(cell) or kind_of(text_of(cell)))


def data_below(grid: Grid, at: int) -> list[Row]:
    """The first rows of data after the head's row `at`."""
    rows = grid.head[at + 1 :]
    plain = (row for row in rows if not is_comment(row[1]) and holds_data(row[1]))
    every = (row for row in rows if holds_data(row[1]))
    return list(islice(plain, SAMPLE_ROWS)) or list(islice(every, SAMPLE_ROWS))


def data_under(table: Table) -> list[Row]:
    """The first rows of data in a table."""
    return data_below(table.grid, sum(line < table.body_line for line, _ in table.grid.head) - 1)


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of cells."""
    widths = Counter(len(cells) for _, cells in rows)
    return max(widths, key=widths.__getitem__, default=0)


def steps_of(texts: Sequence[str]) -> list[float]:
    """From each number to the next; none if there is anything but numbers."""
    try:
        numbers = [float(text.replace(",", ".")) for text in texts]
    except ValueError:
        return []
    return [round(later - number, 9) for number, later in pairwise(numbers)]


def spills(cells: Sequence[Cell], width: int) -> bool:
    """Whether a row has data past the header's end, and not just a remark such as "revised"."""
    extra = " ".join(map(text_of, cells[width:]))
    return bool(re.search(r"\d", extra.partition("#")[0]))
