"""The store's table of simulations, for the kinds of study that keep one vector of each."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from typing import Any

from calibrate.core.blobs import pack, unpack
from calibrate.core.failures import Failed
from calibrate.core.space import Space
from calibrate.runtime.dispatch import MILD_FAILURES, SPOT_CHECKS, Witness
from calibrate.runtime.store import Store
from calibrate.workers.outcome import Outcome

# `twin` numbers the study's models from 0. `point` holds the parameters' values.
TABLE = """
CREATE TABLE simulations (
    twin INTEGER NOT NULL, point BLOB NOT NULL, seed INTEGER NOT NULL,
    summary BLOB, failure TEXT, seconds REAL NOT NULL
);
"""

Job = tuple[int, bytes, int]
"""Which model, the parameters' packed values, the seed."""


class Simulations:
    """Writes and reads that table. Rows are never changed or removed."""

    def __init__(self, store: Store, space: Space) -> None:
        self._database, self._space = store.database, space

    def tasks(self, jobs: Sequence[Job]) -> list[tuple[int, dict[str, Any], int]]:
        """The jobs as a worker takes them."""
        keys = {job[1] for job in jobs}
        values = unpack(b"".join(keys), -1, len(self._space.names))
        params = dict(zip(keys, self._space.params_of_rows(values), strict=True))
        return [(which, params[key], seed) for which, key, seed in jobs]

    def add(self, done: Iterable[tuple[Job, Outcome]]) -> None:
        """Store results for good."""
        rows = [
            (*job, summary, failure and json.dumps(failure), seconds)
            for job, (summary, failure, seconds) in done
        ]
        self._database.executemany("INSERT INTO simulations VALUES (?, ?, ?, ?, ?, ?)", rows)
        self._database.commit()

    def rows(self) -> Iterable[tuple[int, Job, bytes | None]]:
        """Each row's number, job and summary, which is None where the simulation failed."""
        rows = self._database.execute("SELECT rowid, twin, point, seed, summary FROM simulations")
        return ((row[0], row[1:4], row[4]) for row in rows)

    def summaries_at(self, values: Any) -> list[bytes]:
        """The first model's summaries at one point."""
        query = (
            "SELECT summary FROM simulations "
            "WHERE twin = 0 AND point = ? AND summary IS NOT NULL ORDER BY seed"
        )
        return [row[0] for row in self._database.execute(query, (pack(values),))]

    def count(self) -> int:
        """How many are stored, which is the number of the last row."""
        return self._database.execute("SELECT count(*) FROM simulations").fetchone()[0]

    def any_success(self) -> bool:
        """Whether any gave a result."""
        query = "SELECT 1 FROM simulations WHERE summary IS NOT NULL"
        return self._database.execute(query).fetchone() is not None

    def failures(self) -> list[Failed]:
        """The failed simulations, in an order that does not depend on when they came in."""
        rows = self._database.execute(
            "SELECT point, seed, failure, twin FROM simulations "
            "WHERE failure IS NOT NULL ORDER BY twin, seed, point"
        )
        return [
            Failed._make((self._space.params(unpack(key)), seed, *json.loads(why), bool(twin)))
            for key, seed, why, twin in rows
        ]

    def witnesses(self) -> list[Witness]:
        """A few unlike results from first to last, and a failure, to try changed code against."""
        distinct = {hash(summary): number for number, _, summary in self.rows() if summary}
        numbers = list(distinct.values())
        steps = (step * (len(numbers) - 1) // (SPOT_CHECKS - 1) for step in range(SPOT_CHECKS))
        picks = ", ".join(str(numbers[step]) for step in steps if numbers)
        select = "SELECT twin, point, seed, summary FROM simulations WHERE"
        rows = [
            *self._database.execute(f"{select} rowid IN ({picks})"),
            *self._database.execute(
                f"{select} json_extract(failure, '$[0]') IN {MILD_FAILURES} LIMIT 1"
            ),
        ]
        tasks = self.tasks([row[:3] for row in rows])
        return [(task, row[3]) for task, row in zip(tasks, rows, strict=True)]
