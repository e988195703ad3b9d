"""A prediction's tables in the store. Each curve is a row, so one output is read at a time."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from calibrate.core.blobs import as_rows, pack, unpack
from calibrate.core.plain import digest
from calibrate.kinds.prediction.axes import Axis
from calibrate.kinds.prediction.draws import Draws
from calibrate.runtime.dispatch import MILD_FAILURES
from calibrate.runtime.store import Store
from calibrate.workers.outcome import Outcome

# `scenario` is a scenario's key, or CANDIDATES. `place` orders the curves of one run.
TABLES = """
CREATE TABLE draws (run INTEGER PRIMARY KEY, point BLOB NOT NULL, scales BLOB NOT NULL);
CREATE TABLE runs (
    scenario TEXT NOT NULL, run INTEGER NOT NULL, seed INTEGER NOT NULL,
    log_likelihood BLOB, failure TEXT, seconds REAL NOT NULL, PRIMARY KEY (scenario, run)
);
CREATE TABLE axes (axis TEXT PRIMARY KEY, kind TEXT NOT NULL, times BLOB NOT NULL);
CREATE TABLE curves (
    scenario TEXT NOT NULL, output TEXT NOT NULL, observed INTEGER NOT NULL, run INTEGER NOT NULL,
    place INTEGER NOT NULL, axis TEXT NOT NULL, numbers BLOB NOT NULL
);
CREATE INDEX curves_by_output ON curves (scenario, output, observed, run, axis, place);
"""
CANDIDATES = "candidates"
"""In place of a scenario. Of m for each draw, candidate c of draw k is the run k × m + c."""

Job = tuple[str, int, int]
"""The scenario's key, the run and its seed."""


class Records:
    """Writes and reads those tables."""

    def __init__(self, store: Store) -> None:
        self._database = store.database

    def add_draws(self, draws: Draws) -> None:
        """Those that are there stay, as another processor may round them differently."""
        pairs = enumerate(zip(draws.values, draws.scales, strict=True))
        rows = ((run, pack(values), pack(scales)) for run, (values, scales) in pairs)
        self._database.executemany("INSERT OR IGNORE INTO draws VALUES (?, ?, ?)", rows)

    def draws(self, count: int) -> np.ndarray:
        """The values of the first so many."""
        query = "SELECT point FROM draws WHERE run < ? ORDER BY run"
        return as_rows([point for (point,) in self._database.execute(query, (count,))])

    def draw(self, run: int) -> tuple[np.ndarray, np.ndarray]:
        """The values and scales of one."""
        point, scales = self._first("SELECT point, scales FROM draws WHERE run = ?", run)
        return unpack(point), unpack(scales)

    def add(self, done: Iterable[tuple[Job, Outcome]]) -> None:
        """Store results for good."""
        runs, curves, axes = [], [], {}
        for (key, run, seed), (value, failure, seconds) in done:
            likelihood = value if key == CANDIDATES else None
            runs.append((key, run, seed, likelihood, failure and json.dumps(failure), seconds))
            for place, curve in enumerate(() if likelihood or failure else value):
                name, observed, kind, times, numbers = curve
                if (kind, times) not in axes:
                    axes[kind, times] = digest(kind.encode() + times)
                curves.append((key, name, observed, run, place, axes[kind, times], numbers))
        write = self._database.executemany
        write("INSERT OR IGNORE INTO axes VALUES (?, ?, ?)", ((a, *k) for k, a in axes.items()))
        write("INSERT INTO curves VALUES (?, ?, ?, ?, ?, ?, ?)", curves)
        write("INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?)", runs)
        self._database.commit()

    def forget(self, key: str) -> None:
        """Drop the failures of a scenario, so that it can be tried again with a mended model."""
        self._database.execute("DELETE FROM runs WHERE scenario = ? AND failure NOT NULL", (key,))
        self._database.commit()

    def seeds(self, key: str, count: int) -> dict[int, int]:
        """Those of the runs that are stored, among the first `count`."""
        query = "SELECT run, seed FROM runs WHERE scenario = ? AND run < ?"
        return dict(self._database.execute(query, (key, count)))

    def count(self, key: str, count: int) -> int:
        """How many of the first `count` runs are stored."""
        return self._first("SELECT count(*) FROM runs WHERE scenario = ? AND run < ?", key, count)[
            0
        ]

    def has_success(self, key: str, count: int) -> bool:
        """Whether any of them gave a result."""
        query = "SELECT 1 FROM runs WHERE scenario = ? AND run < ? AND failure IS NULL"
        return self._first(query, key, count) is not None

    def failures(self, key: str, count: int) -> list[tuple[int, int, list[Any]]]:
        """The run, the seed, and the kind, message and details of each that failed."""
        rows = self._database.execute(
            "SELECT run, seed, failure FROM runs "
            "WHERE scenario = ? AND run < ? AND failure NOT NULL ORDER BY run",
            (key, count),
        )
        return [(run, seed, json.loads(why)) for run, seed, why in rows]

    def log_likelihoods(self, first: int, count: int) -> np.ndarray:
        """Of so many candidates in a row, with −∞ for one that failed."""
        rows = self._database.execute(
            "SELECT log_likelihood FROM runs WHERE scenario = ? AND run >= ? ORDER BY run LIMIT ?",
            (CANDIDATES, first, count),
        )
        return np.array([unpack(blob)[0] if blob else -np.inf for (blob,) in rows])

    def examples(self, key: str) -> Iterator[tuple[Job, Any]]:
        """The first and last success and a failure, each with what its worker gave."""
        select = "SELECT run, seed, log_likelihood, failure FROM runs WHERE scenario = ? AND"
        rows = {
            self._first(f"{select} {condition} LIMIT 1", key)
            for condition in (
                "failure IS NULL ORDER BY run",
                "failure IS NULL ORDER BY run DESC",
                f"json_extract(failure, '$[0]') IN {MILD_FAILURES} ORDER BY run",
            )
        }
        for run, seed, likelihood, failure in sorted(rows - {None}):
            yield (key, run, seed), None if failure else likelihood or self._returned(key, run)

    def axis(self, name: str) -> Axis:
        """The axis that `axes_used` or `curves` names."""
        kind, times = self._first("SELECT kind, times FROM axes WHERE axis = ?", name)
        return Axis(kind, unpack(times))

    def axes_used(self, keys: Sequence[str], count: int) -> dict[tuple[str, bool], tuple[str, ...]]:
        """The names of the axes that each output has in these runs, in the model's order."""
        places: dict[tuple[str, bool], int] = {}
        used: dict[tuple[str, bool], set[str]] = {}
        for key in keys:
            query = "SELECT DISTINCT output, observed, axis, place FROM curves"
            rows = self._database.execute(f"{query} WHERE scenario = ? AND run < ?", (key, count))
            for output, observed, axis, place in rows:
                name = output, bool(observed)
                used.setdefault(name, set()).add(axis)
                places[name] = min(place, places.get(name, place))
        return {
            name: tuple(sorted(used[name])) for name in sorted(used, key=lambda n: (places[n], n))
        }

    def curves(
        self, key: str, output: str, observed: bool, count: int
    ) -> Iterator[tuple[int, Axis, np.ndarray]]:
        """The number, axis and values of each run that has the output."""
        rows = self._database.execute(
            "SELECT run, axis, numbers FROM curves "
            "WHERE scenario = ? AND output = ? AND observed = ? AND run < ? ORDER BY run",
            (key, output, observed, count),
        )
        last = None
        for run, name, numbers in rows:
            if name != last:
                last, axis = name, self.axis(name)
            yield run, axis, unpack(numbers)

    def are_alike(self, one: str, other: str, count: int) -> bool:
        """Whether two scenarios have the same numbers, wherever both have any."""
        return not self._first(
            "SELECT 1 FROM curves a JOIN curves b USING (output, observed, run) "
            "WHERE a.scenario = ? AND b.scenario = ? AND run < ? AND a.numbers != b.numbers",
            *(one, other, count),
        )

    def _returned(self, key: str, run: int) -> tuple[Any, ...]:
        rows = self._database.execute(
            "SELECT output, observed, kind, times, numbers FROM curves JOIN axes USING (axis) "
            "WHERE scenario = ? AND run = ? ORDER BY place",
            (key, run),
        )
        return tuple((name, bool(observed), *rest) for name, observed, *rest in rows)

    def _first(self, query: str, *values: Any) -> Any:
        return self._database.execute(query, values).fetchone()
