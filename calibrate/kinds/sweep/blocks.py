"""Reads a sweep's points back in the design's order, a bounded block at a time."""

from __future__ import annotations

import functools
import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibrate.core.blobs import unpack
from calibrate.kinds.sweep.design import Design
from calibrate.kinds.sweep.records import IN_TILE, tile_bounds
from calibrate.kinds.sweep.work import COST
from calibrate.runtime.store import Store

_CALLS_A_BLOCK = 8192
_SIMULATIONS_A_BLOCK = 2**15


@dataclass(frozen=True)
class Block:
    """Arrays with a row for each point that was run. The last three have a column for each run."""

    numbers: np.ndarray
    """The points' places in the design."""
    values: np.ndarray
    depths: np.ndarray
    """How many times the design can be coarsened before each point drops out."""
    seeds: np.ndarray
    """Negative for a run that has not been made yet."""
    failures: np.ndarray
    """The kind of failure, or empty text."""
    outputs: dict[str, np.ndarray]

    @property
    def failed(self) -> np.ndarray:
        """Which runs gave no result."""
        return self.failures.astype(bool)

    def means(self, name: str) -> np.ndarray:
        """An output's mean over the runs of each point that gave a finite value, or else NaN."""
        if name not in self.outputs:
            return np.full(len(self.numbers), math.nan)
        finite = np.isfinite(self.outputs[name])
        with np.errstate(invalid="ignore"):
            return np.where(finite, self.outputs[name], 0.0).sum(axis=1) / finite.sum(axis=1)

    def __getitem__(self, rows: np.ndarray) -> Block:
        arrays = (self.numbers, self.values, self.depths, self.seeds, self.failures)
        numbers, values, depths, seeds, failures = (array[rows] for array in arrays)
        outputs = {name: runs[rows] for name, runs in self.outputs.items()}
        return Block(numbers, values, depths, seeds, failures, outputs)


def read_blocks(store: Store, design: Design) -> Iterator[Block]:
    """The stored points of `design`. How they are split does not depend on how they were run."""
    query = (
        "SELECT variations, names, failure, setting, replication, seed, point, outputs "
        f"FROM calls WHERE {IN_TILE} ORDER BY setting, first, replication"
    )
    last = store.database.execute("SELECT max(setting) FROM calls WHERE grid = ?", (design.grid,))
    (last_setting,) = last.fetchone()
    for settings, strip in design.tiles(_CALLS_A_BLOCK, _SIMULATIONS_A_BLOCK):
        if last_setting is None or settings.start > last_setting:
            return
        alike = defaultdict(list)
        for row in store.database.execute(query, tile_bounds(design.grid, settings, strip)):
            alike[row[:3]].append(row[3:])
        tile = _Tile(store, design, settings, strip)
        for (variations, names, failure), calls in alike.items():
            tile.fill(variations, names, failure, calls)
        if len((block := tile.block()).numbers):
            yield block


class _Tile:
    """Arrays over setting, variation and replication."""

    def __init__(self, store: Store, design: Design, settings: range, strip: range) -> None:
        self._database, self._design = store.database, design
        self._settings, self._strip = settings, strip
        self._shape = (len(settings), len(strip), design.replications)
        self._expensive = np.zeros((len(settings), len(design.settings.ranges)))
        self._cheap = np.zeros((len(strip), len(design.cheap)))
        self._seeds = np.full(self._shape, -1)
        self._failures = np.full(self._shape, "", dtype=object)
        self._blank = functools.partial(np.full, self._shape, math.nan)
        self._outputs: dict[str, np.ndarray] = defaultdict(self._blank)

    def fill(self, variations: int, names: int, failure: str | None, calls: list[Any]) -> None:
        """Enter calls that have the same variations, and the same outputs or kind of failure."""
        settings, replications, seeds, points, outputs = zip(*calls, strict=True)
        table = unpack(self._shared(variations), -1, 1 + len(self._design.cheap))
        wanted = table[:, 0] < self._strip.stop  # the folder may hold a larger design
        rows = np.array(settings) - self._settings.start
        columns = table[wanted, 0].astype(int) - self._strip.start
        cells = (rows[:, None], columns, np.array(replications)[:, None])
        self._expensive[rows] = unpack(b"".join(points), len(rows), self._expensive.shape[1])
        self._cheap[columns] = table[wanted, 1:]
        self._seeds[cells] = np.array(seeds)[:, None]
        if failure:
            self._failures[cells] = failure
            return
        labels = json.loads(self._shared(names))
        results = unpack(b"".join(outputs), len(rows), len(table), len(labels))
        for index, name in enumerate(labels):
            self._outputs[name][cells] = results[:, wanted, index]

    def block(self) -> Block:
        """The points of which some run is stored."""
        design, settings, strip = self._design, np.array(self._settings), np.array(self._strip)
        flat = (-1, design.replications)
        outputs = {**self._pooled_costs(), **self._outputs}
        block = Block(
            numbers=np.add.outer(settings * design.variations.size, strip).ravel(),
            values=design.join(self._expensive, self._cheap),
            depths=np.minimum.outer(
                design.settings.depths(settings), design.variations.depths(strip)
            ).ravel(),
            seeds=self._seeds.reshape(flat),
            failures=self._failures.reshape(flat),
            outputs={name: runs.reshape(flat) for name, runs in outputs.items()},
        )
        begun = (block.seeds >= 0).any(axis=1)
        return block if begun.all() else block[np.flatnonzero(begun)]

    def _pooled_costs(self) -> dict[str, np.ndarray]:
        query = "SELECT setting, variation, cost FROM costs WHERE "
        bounds = tile_bounds(self._design.grid, self._settings, self._strip)
        rows = self._database.execute(query + IN_TILE.replace("first", "variation"), bounds)
        found: dict[str, np.ndarray] = defaultdict(self._blank)
        for setting, variation, cost in rows:
            found[COST][setting - self._settings.start, variation - self._strip.start] = cost
        return found

    def _shared(self, key: int) -> bytes:
        query = "SELECT content FROM shared WHERE id = ?"
        return self._database.execute(query, (key,)).fetchone()[0]
