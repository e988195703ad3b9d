"""Runs whatever a design has and the store lacks, a bounded batch at a time."""

from __future__ import annotations

import functools
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from calibrate.core.errors import InputError
from calibrate.core.failures import Failed, all_failed
from calibrate.core.seeds import Seeds
from calibrate.kinds.fit.simulation import MISMATCH
from calibrate.kinds.sweep.design import Design
from calibrate.kinds.sweep.plan import Plan
from calibrate.kinds.sweep.records import Call, Records, pack, unpack
from calibrate.kinds.sweep.work import Reply, Task, Variations
from calibrate.runtime.progress import Advance
from calibrate.runtime.store import Store
from calibrate.workers.pool import Pool

_FIRST_BATCH = 16
_CALLS_A_BATCH = 8192
_SIMULATIONS_A_BATCH = 2**18


class Runner:
    """Batches and seeds depend on the design alone, so any run stores the same rows."""

    def __init__(self, plan: Plan, store: Store, pool: Pool) -> None:
        self._plan, self._store, self._pool = plan, store, pool
        self._records = Records(store)
        self._seeds = Seeds(plan.design.seed)

    def complete(self, design: Design, advance: Advance) -> None:
        """Store a result or a failure for every allowed point of `design`."""
        if not self._store.get("under_way"):
            for _ in self._run(self._first_batch(design)):
                advance(0, "first simulations")
        done = 0
        for settings, strip in design.tiles(_CALLS_A_BATCH, _SIMULATIONS_A_BATCH):
            calls = list(self._missing(design, settings, strip))
            done += len(settings) * len(strip) * design.replications
            done -= sum(call.stop - call.first for call in calls)
            waiting = Counter(call.setting for call in calls)
            self._score(design, [each for each in settings if each not in waiting], strip)
            for ended in self._run(calls):
                waiting.subtract(call.setting for call in ended)
                whole = {call.setting for call in ended if not waiting[call.setting]}
                self._score(design, list(whole), strip)
                done += sum(call.stop - call.first for call in ended)
                advance(done, "sweeping")

    def reproduces(self) -> bool:
        """Whether a few stored calls come out the same when they are made again."""
        witnesses = self._records.witnesses()
        tasks = self._tasks([call for call, _ in witnesses])
        outcomes = [pair for group in self._pool.run(tasks) for pair in group]
        return all(_alike(outcome.value, witnesses[index][1]) for index, outcome in outcomes)

    def _first_batch(self, design: Design) -> list[Call]:
        """From all over the space: a lattice begins in a corner, where a sound model may fail."""
        strip = design.strip(0)
        found = (
            next(self._missing(design, range(setting, setting + 1), strip), None)
            for setting in design.settings.scattered(64 * _FIRST_BATCH)
        )
        return list(itertools.islice(filter(None, found), _FIRST_BATCH))

    def _missing(self, design: Design, settings: range, strip: range) -> Iterator[Call]:
        """The calls that would complete one tile of the design."""
        covered = self._records.covered(design.grid, settings, strip)
        runs = itertools.product(settings, range(design.replications))
        lacking = [
            (*run, first) for run in runs if (first := covered.get(run, strip.start)) < strip.stop
        ]
        if not lacking:
            return
        positions, numbers = np.array(settings), np.array(strip)
        points = design.settings.values(positions)
        seed_numbers = (design.settings.seed_numbers(positions) * design.replications).tolist()
        table = np.column_stack([numbers, design.variations.values(numbers)])

        @functools.lru_cache(maxsize=1)
        def allowed(row: int | None, first: int) -> bytes:
            """The variations from `first` on. Without constraints, all settings share them."""
            rest = table[first - strip.start :]
            if row is not None:
                rest = rest[self._plan.constraints.hold(design.join(points[[row]], rest[:, 1:]))]
            return pack(rest)

        for setting, replication, first in lacking:
            row = setting - settings.start
            if variations := allowed(row if self._plan.constraints else None, first):
                seed = self._seeds[seed_numbers[row] + replication]
                place = (design.grid, setting, first, replication, strip.stop)
                yield Call(*place, seed, pack(points[row]), variations)

    def _tasks(self, calls: Sequence[Call]) -> list[Task]:
        dear, cheap = self._plan.design.settings, self._plan.design.variations
        points = unpack(b"".join(call.point for call in calls), len(calls), len(dear.ranges))

        @functools.cache
        def columns(variations: bytes) -> Variations:
            return cheap.columns(unpack(variations, -1, 1 + len(cheap.ranges))[:, 1:])

        return [
            (params, call.seed, columns(call.variations))
            for params, call in zip(dear.params(points), calls, strict=True)
        ]

    def _run(self, calls: list[Call]) -> Iterator[list[Call]]:
        """Yield the calls as they are stored. The first batch must show that the study works."""
        if not calls:
            return
        is_first = not self._store.get("under_way")
        tasks = self._tasks(calls)
        failed = {}
        for group in self._pool.run(tasks):
            for index, (_, failure, _) in group if is_first else ():
                if failure and failure.kind == MISMATCH:
                    raise InputError(failure.message)
                if failure:
                    failed[index] = Failed(*tasks[index][:2], *failure)
            self._records.add((calls[index], outcome) for index, outcome in group)
            yield [calls[index] for index, _ in group]
        if is_first:
            if not self._records.any_success():
                raise all_failed(len(calls), failed[0])
            self._store.put(under_way=True)

    def _score(self, design: Design, settings: list[int], strip: range) -> None:
        """Work out the costs that need all runs of a point."""
        objective = self._plan.work.objective
        if objective is None or not self._plan.work.pooled:
            return
        for setting in settings:
            ensembles: dict[int, list[np.ndarray]] = defaultdict(list)
            for variations, summaries in self._records.summaries(design.grid, setting, strip):
                numbers = unpack(variations, -1, 1 + len(design.cheap))[:, 0].astype(int).tolist()
                for number, row in zip(numbers, unpack(summaries, len(numbers), -1), strict=True):
                    if np.isfinite(row).all():
                        ensembles[number].append(row)
            costs = {
                number: objective.cost(np.array(rows))
                for number, rows in ensembles.items()
                if len(rows) >= objective.least_runs
            }
            self._records.add_costs(design.grid, setting, costs)


def _alike(one: Reply | None, other: Reply | None) -> bool:
    if one is None or other is None:
        return one == other
    ours, theirs = (unpack(outputs + (rest or b""), -1) for _, outputs, rest in (one, other))
    if one[0] != other[0] or len(ours) != len(theirs):
        return False
    # Another processor may round differently.
    return np.allclose(ours, theirs, rtol=1e-10, atol=0, equal_nan=True)
