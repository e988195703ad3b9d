"""What is taken from a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from objectives.reading.grid import Cell
from objectives.reading.times.column import Scale


@dataclass
class Points:
    """What was taken from a table, in its order, with one entry in each list for every point.

    Attributes:
        times: None if there are none.
        scale: what kind they are; None if their order needs no further check.
        cells: those of the values, and of `sd` and `trials` if given, by their option.
        groups: the cells of the column `by`, if that is given.
        used: the columns that the times and the cells came from.
        further_headers: the lines among the points at which a table seems to start.
    """

    name: str
    times: np.ndarray | None
    scale: Scale | None
    cells: dict[str, list[Cell]]
    groups: list[Cell]
    lines: np.ndarray
    used: Sequence[int]
    further_headers: Sequence[int] = ()
