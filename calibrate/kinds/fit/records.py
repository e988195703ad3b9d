"""The tables of a fit's store: every simulation, and the estimates of every batch."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from calibrate.core.failures import Failed
from calibrate.core.space import Space
from calibrate.runtime.store import Store
from calibrate.workers.outcome import Outcome

# Blobs are little-endian float64. `point` holds the parameters' values, a choice as its index.
TABLES = """
CREATE TABLE simulations (
    twin INTEGER NOT NULL, point BLOB NOT NULL, seed INTEGER NOT NULL,
    summary BLOB, failure TEXT, seconds REAL NOT NULL
);
CREATE TABLE batches (
    number INTEGER PRIMARY KEY, simulations INTEGER NOT NULL, stage TEXT NOT NULL,
    twin INTEGER NOT NULL, estimates BLOB NOT NULL
);
"""

Job = tuple[int, bytes, int]
"""Which model, the parameters' values, the seed."""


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
        last = {self.values[index].tobytes(): index for index in own.tolist()}
        return np.array(sorted(last.values()), dtype=int)


class Records:
    """Writes and reads those tables."""

    def __init__(self, store: Store, space: Space) -> None:
        self._database, self._space = store.database, space

    def add_simulations(self, done: Iterable[tuple[Job, Outcome]]) -> None:
        """Store results for good."""
        rows = [
            (*job, summary, failure and json.dumps(failure), seconds)
            for job, (summary, failure, seconds) in done
        ]
        self._database.executemany("INSERT INTO simulations VALUES (?, ?, ?, ?, ?, ?)", rows)
        self._database.commit()

    def add_batch(self, number: int, spent: int, stage: str, twin: int, rows: np.ndarray) -> None:
        """Note a batch: each row has a point's values, then its cost, error and runs."""
        row = (number, spent, stage, twin, rows.astype("<f8").tobytes())
        self._database.execute("INSERT OR REPLACE INTO batches VALUES (?, ?, ?, ?, ?)", row)

    def drop_batches_from(self, number: int) -> None:
        """Forget the batches of an attempt that went another way, as a time limit makes it."""
        self._database.execute("DELETE FROM batches WHERE number >= ?", (number,))

    def summaries(self) -> dict[Job, bytes | None]:
        """Every stored summary; None where the simulation failed."""
        rows = self._database.execute("SELECT twin, point, seed, summary FROM simulations")
        return {(twin, point, seed): summary for twin, point, seed, summary in rows}

    def summaries_at(self, values: np.ndarray) -> list[bytes]:
        """The model's summaries at one point."""
        query = (
            "SELECT summary FROM simulations "
            "WHERE twin = 0 AND point = ? AND summary IS NOT NULL ORDER BY seed"
        )
        return [row[0] for row in self._database.execute(query, (key_of(values),))]

    def totals(self) -> tuple[int, float]:
        """How many simulations are stored, and the seconds that they took."""
        return self._database.execute("SELECT count(*), total(seconds) FROM simulations").fetchone()

    def any_success(self) -> bool:
        """Whether any stored simulation gave a result."""
        query = "SELECT 1 FROM simulations WHERE summary IS NOT NULL"
        return self._database.execute(query).fetchone() is not None

    def any_batch(self) -> bool:
        """Whether any batch has ended."""
        return self._database.execute("SELECT 1 FROM batches").fetchone() is not None

    def failures(self) -> list[Failed]:
        """The failed simulations, in an order that does not depend on when they came in."""
        rows = self._database.execute(
            "SELECT point, seed, failure, twin FROM simulations "
            "WHERE failure IS NOT NULL ORDER BY twin, seed, point"
        )
        return [
            Failed._make((self._space.params(values_of(key)), seed, *json.loads(why), bool(twin)))
            for key, seed, why, twin in rows
        ]

    def trials(self, count: int = -1) -> Trials:
        """The estimates of the first `count` batches, or of all."""
        query = "SELECT simulations, stage, twin, estimates FROM batches ORDER BY number LIMIT ?"
        batches = self._database.execute(query, (count,)).fetchall()
        spent, stages, twins, blobs = zip(*batches, strict=True) if batches else ((),) * 4
        width = len(self._space.names) + 3
        table = np.frombuffer(b"".join(blobs), dtype="<f8").reshape(-1, width)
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


def key_of(values: np.ndarray) -> bytes:
    """A point's values as the store has them."""
    return values.astype("<f8", copy=False).tobytes()


def values_of(key: bytes) -> np.ndarray:
    """The inverse of `key_of`."""
    return np.frombuffer(key, dtype="<f8")
