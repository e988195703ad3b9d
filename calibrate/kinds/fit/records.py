"""A fit's own table in the store: the estimates of every batch."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from calibrate.core.blobs import pack, pack_rows, unpack
from calibrate.core.space import Space
from calibrate.runtime.store import Store

BATCHES = """
CREATE TABLE batches (
    number INTEGER PRIMARY KEY, simulations INTEGER NOT NULL, stage TEXT NOT NULL,
    twin INTEGER NOT NULL, estimates BLOB NOT NULL
);
"""


@dataclass(frozen=True)
class Trials:
    """Every evaluation of a search, in order, each pooled with the earlier runs of its point."""

    values: np.ndarray
    """One row a trial, in the parameters' units; a choice is its index."""
    cost: np.ndarray
    """Infinite where the simulations failed."""
    error: np.ndarray
    runs: np.ndarray
    simulations: np.ndarray
    """How many had been used when the trial's batch ended."""
    stage: np.ndarray
    twin: np.ndarray

    def latest(self) -> np.ndarray:
        """The index of the last trial of each point on the model itself, in order."""
        own = np.flatnonzero(~self.twin)
        last = dict(zip(pack_rows(self.values[own]), own.tolist(), strict=True))
        return np.array(sorted(last.values()), dtype=int)


class Batches:
    """Writes and reads that table."""

    def __init__(self, store: Store, space: Space) -> None:
        self._database, self._space = store.database, space

    def add(self, number: int, spent: int, stage: str, twin: int, rows: np.ndarray) -> None:
        """Note a batch: each row has a point's values, then its cost, error and runs."""
        row = (number, spent, stage, twin, pack(rows))
        self._database.execute("INSERT OR REPLACE INTO batches VALUES (?, ?, ?, ?, ?)", row)

    def drop_from(self, number: int) -> None:
        """Forget the batches of an attempt that went another way, as a time limit makes it."""
        self._database.execute("DELETE FROM batches WHERE number >= ?", (number,))

    def count(self, spent: float = math.inf) -> int:
        """How many batches had ended when so many simulations were used."""
        query = "SELECT count(*) FROM batches WHERE simulations <= ?"
        return self._database.execute(query, (spent,)).fetchone()[0]

    def trials(self, count: int = -1) -> Trials:
        """The estimates of the first `count` batches, or of all."""
        query = "SELECT simulations, stage, twin, estimates FROM batches ORDER BY number LIMIT ?"
        batches = self._database.execute(query, (count,)).fetchall()
        spent, stages, twins, blobs = zip(*batches, strict=True) if batches else ((),) * 4
        width = len(self._space.names) + 3
        table = unpack(b"".join(blobs), -1, width)
        sizes = np.array([len(blob) // (8 * width) for blob in blobs], dtype=int)
        return Trials(
            values=table[:, :-3],
            cost=table[:, -3],
            error=table[:, -2],
            runs=table[:, -1].astype(int),
            simulations=np.repeat(np.array(spent, dtype=int), sizes),
            stage=np.repeat(np.array(stages, dtype=object), sizes),
            twin=np.repeat(np.array(twins, dtype=bool), sizes),
        )
