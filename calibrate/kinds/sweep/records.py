"""The tables of a sweep's store, and all that writes to them."""

from __future__ import annotations

import functools
import json
from collections.abc import Iterable
from typing import NamedTuple

from calibrate.kinds.sweep.work import Reply
from calibrate.runtime.dispatch import MILD_FAILURES
from calibrate.runtime.store import Store
from calibrate.workers.outcome import Outcome

# A design's point is a *setting* of the expensive parameters with a *variation* of the cheap ones,
# each numbered from 0. Without cheap parameters there is one variation, which has no values.
# Blobs are little-endian float64, row by row; a choice is its index. The parameters stand in the
# order of their groups in the study's design, but the first sequence goes first. As all values
# are stored, reading depends on no random generator.
#
# calls: one row for each call of the model.
#   grid         how often the design's resolution was halved; 0 is the design as it was asked for
#   first, stop  the range of variations that the call covers
#   point        the values of the expensive parameters
#   variations   in `shared`: for each variation that the constraints allow, its number and values
#   names        in `shared`: the names of the outputs, as a JSON list
#   outputs      a row for each allowed variation, a column for each name; NULL after a failure
#   summaries    likewise the objective's summaries, where a cost needs all runs of a point
# shared: what many calls have in common, once.
# costs: for the points whose runs have summaries, the cost of those together.
#
# Notes: `study`; `about`; `request`, the groups and tolerance last asked for; `rounds`, the grid
# and groups of each design begun for that request, finest last; `under_way`, once a simulation has
# succeeded; `finished`.
TABLES = """
CREATE TABLE calls (
    grid INTEGER NOT NULL, setting INTEGER NOT NULL, first INTEGER NOT NULL,
    replication INTEGER NOT NULL, stop INTEGER NOT NULL, seed INTEGER NOT NULL,
    point BLOB NOT NULL, variations INTEGER NOT NULL, seconds REAL NOT NULL,
    failure TEXT, message TEXT, details TEXT, names INTEGER, outputs BLOB, summaries BLOB,
    PRIMARY KEY (grid, setting, first, replication)
);
CREATE INDEX failed_calls ON calls (grid, setting, first, replication) WHERE failure IS NOT NULL;
CREATE TABLE shared (id INTEGER PRIMARY KEY, content BLOB NOT NULL UNIQUE);
CREATE TABLE costs (
    grid INTEGER NOT NULL, setting INTEGER NOT NULL, variation INTEGER NOT NULL, cost REAL,
    PRIMARY KEY (grid, setting, variation)
) WITHOUT ROWID;
"""
IN_TILE = "grid = ? AND setting >= ? AND setting < ? AND first >= ? AND first < ?"


def tile_bounds(grid: int, settings: range, variations: range) -> tuple[int, ...]:
    """The arguments of `IN_TILE`."""
    return grid, settings.start, settings.stop, variations.start, variations.stop


class Call(NamedTuple):
    """The first columns of a row of `calls`, with its variations spelled out."""

    grid: int
    setting: int
    first: int
    replication: int
    stop: int
    seed: int
    point: bytes
    variations: bytes


class Records:
    """Writes those tables, and says what is in them already."""

    def __init__(self, store: Store) -> None:
        self._database = store.database

    def add(self, done: Iterable[tuple[Call, Outcome]]) -> None:
        """Store results for good."""
        share = functools.cache(self._share)
        rows = []
        for call, (reply, failure, seconds) in done:
            result = (None, None, None) if failure else (share(reply[0]), *reply[1:])
            why = failure or (None, None, None)
            rows.append((*call[:-1], share(call.variations), seconds, *why, *result))
        self._database.executemany(f"INSERT INTO calls VALUES ({', '.join('?' * 15)})", rows)
        self._database.commit()

    def add_costs(self, grid: int, setting: int, costs: dict[int, float]) -> None:
        """Store the cost of each variation of one setting."""
        rows = [(grid, setting, *pair) for pair in costs.items()]
        self._database.executemany("INSERT OR REPLACE INTO costs VALUES (?, ?, ?, ?)", rows)
        self._database.commit()

    def covered(self, grid: int, settings: range, variations: range) -> dict[tuple[int, int], int]:
        """For each setting and replication that was begun, the first variation that it lacks."""
        query = (
            f"SELECT setting, replication, stop FROM calls WHERE {IN_TILE} ORDER BY setting, first"
        )
        rows = self._database.execute(query, tile_bounds(grid, settings, variations))
        return {(setting, replication): stop for setting, replication, stop in rows}

    def summaries(self, grid: int, setting: int, variations: range) -> list[tuple[bytes, bytes]]:
        """The variations and the summaries of one setting's calls, by replication."""
        query = (
            "SELECT content, summaries FROM calls JOIN shared ON id = variations "
            f"WHERE {IN_TILE} AND summaries IS NOT NULL ORDER BY replication"
        )
        bounds = tile_bounds(grid, range(setting, setting + 1), variations)
        return self._database.execute(query, bounds).fetchall()

    def count(self) -> int:
        """How many simulations the stored calls cover."""
        return int(self._database.execute("SELECT total(stop - first) FROM calls").fetchone()[0])

    def any_success(self) -> bool:
        """Whether any stored call gave a result."""
        query = "SELECT 1 FROM calls WHERE failure IS NULL"
        return self._database.execute(query).fetchone() is not None

    def witnesses(self, count: int) -> dict[Call, Reply | None]:
        """Up to `count` calls with unlike results, and one that failed."""
        select = (
            "SELECT grid, setting, first, replication, stop, seed, point, cheap.content, "
            "labels.content, outputs, summaries FROM calls JOIN shared cheap ON cheap.id = "
            "variations LEFT JOIN shared labels ON labels.id = names WHERE failure"
        )
        distinct: dict[Reply, Call] = {}
        for *call, names, outputs, summaries in self._database.execute(f"{select} IS NULL"):
            distinct.setdefault((tuple(json.loads(names)), outputs, summaries), Call(*call))
            if len(distinct) == count:
                break
        mild = self._database.execute(f"{select} IN {MILD_FAILURES} LIMIT 1")
        failed = dict.fromkeys(Call(*row[:-3]) for row in mild)
        return {**{call: reply for reply, call in distinct.items()}, **failed}

    def _share(self, content: bytes | tuple[str, ...]) -> int:
        blob = content if isinstance(content, bytes) else json.dumps(content).encode()
        self._database.execute("INSERT OR IGNORE INTO shared (content) VALUES (?)", (blob,))
        query = "SELECT id FROM shared WHERE content = ?"
        return self._database.execute(query, (blob,)).fetchone()[0]
