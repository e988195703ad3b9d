"""Quantiles of runs at each time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np


class Band(NamedTuple):
    """Where the runs lie at each time. For an output that is one number, the figures are floats.

    Attributes:
        time: the times, or the positions in a curve that has none. Empty for one number.
        dates: the same as dates, or None if neither the model nor the data have any.
        low: the lower end of the band.
        median: the middle run's value.
        high: the upper end.
        mean: the mean of the runs.
    """

    time: np.ndarray
    dates: np.ndarray | None
    low: Any
    median: Any
    high: Any
    mean: Any


def quantiles(table: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    """As `np.nanquantile` of each column, but far quicker. It sorts `table`, to need no copy."""
    table.sort(axis=0)  # NaN goes last
    last = np.maximum(len(table) - np.isnan(table).sum(axis=0) - 1, 0)
    place = np.outer(shares, last)
    low = np.take_along_axis(table, np.floor(place).astype(int), axis=0)
    high = np.take_along_axis(table, np.ceil(place).astype(int), axis=0)
    with np.errstate(invalid="ignore"):
        between = low + (place % 1) * (high - low)
        return np.where(np.isinf(low), low, np.where(np.isinf(high), high, between))


def means(table: np.ndarray) -> np.ndarray:
    """Of the values in each column that are not NaN."""
    known = ~np.isnan(table)
    with np.errstate(invalid="ignore"):
        return table.sum(axis=0, where=known) / known.sum(axis=0)
