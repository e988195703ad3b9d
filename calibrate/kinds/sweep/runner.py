"""Runs whatever a design has and the store lacks, a bounded batch at a time."""

from __future__ import annotations

import functools
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from calibrate.core.blobs import pack, unpack
from calibrate.core.errors import InputError
from calibrate.core.failures import Failed, all_failed
from calibrate.core.seeds import PROBES, Seeds
from calibrate.kinds.sweep.design import Design
from calibrate.kinds.sweep.plan import SweepPlan
from calibrate.kinds.sweep.records import Call, Records
from calibrate.kinds.sweep.warnings import unsteady_outputs
from calibrate.kinds.sweep.work import Task, Variations
from calibrate.runtime.dispatch import SPOT_CHECKS, Dispatcher, Witness
from calibrate.runtime.progress import Advance
from calibrate.runtime.seeding import check_seeding, is_built_in
from calibrate.runtime.store import Store

_FIRST_BATCHES = (16, 48, 192)
"""Each is run if all before failed. Together they find 1% of the space, nine times in ten."""
_SCATTERED = 1024
_CALLS_A_BATCH = 8192
_SIMULATIONS_A_BATCH = 2**18


class Runner:
    """Batches and seeds depend on the design alone, so any run stores the same rows."""

    def __init__(self, plan: SweepPlan, store: Store, dispatcher: Dispatcher) -> None:
        self._plan, self._store, self._dispatcher = plan, store, dispatcher
        self._records = Records(store)
        self._failures: list[Failed] = []
        self._seeds = Seeds(plan.design.seed)

    def complete(self, design: Design, advance: Advance) -> None:
        """Store a result or a failure for every allowed point of `design`."""
        if not self._dispatcher.under_way:
            self._begin(design, advance)
        is_due = self._store.get("seeding_unchecked") and not is_built_in(self._plan.models[0])
        if self._dispatcher.under_way and is_due:
            first = self.witnesses(_FIRST_BATCHES[0])
            check_seeding(self._store, self._dispatcher, first, unsteady_outputs)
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
            if not self._dispatcher.under_way:  # the constraints allowed none of the first points
                self._judge_start()

    def witnesses(self, count: int = SPOT_CHECKS) -> list[Witness]:
        """A few stored calls, to be made again."""
        found = self._records.witnesses(count)
        return list(zip(self._tasks(list(found)), found.values(), strict=True))

    def _begin(self, design: Design, advance: Advance) -> None:
        """From all over the space: a lattice begins in a corner, where a sound model may fail."""
        strip = design.strip(0)
        found = (
            next(self._missing(design, range(setting, setting + 1), strip), None)
            for setting in design.settings.scattered(_SCATTERED)
        )
        for size in _FIRST_BATCHES:
            for _ in self._run(list(itertools.islice(filter(None, found), size))):
                advance(0, "first simulations")
            if self._records.any_success() or not self._dispatcher.may_look_further(self._failures):
                break
        self._judge_start()

    def _judge_start(self) -> None:
        if self._records.any_success():
            self._check_objective()
            self._dispatcher.confirm_start()
        elif self._failures:
            raise all_failed(sorted(self._failures, key=lambda each: each.seed), "narrow them")

    def _check_objective(self) -> None:
        """Refuse a loss that needs noise, if other seeds give the same at unlike points."""
        try:
            if self._plan.objective:
                self._plan.objective.check_deterministic()
        except ValueError as error:
            reseeded = [
                ((params, self._seeds[PROBES], variations), reply)
                for (params, _, variations), reply in self.witnesses()
                if reply
            ]
            if len(reseeded) > 1 and self._dispatcher.reproduces(reseeded):
                raise InputError(str(error)) from None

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
        expensive, cheap = self._plan.design.settings, self._plan.design.variations
        points = unpack(b"".join(call.point for call in calls), len(calls), len(expensive.ranges))

        @functools.cache
        def columns(variations: bytes) -> Variations:
            return cheap.columns(unpack(variations, -1, 1 + len(cheap.ranges))[:, 1:])

        return [
            (params, call.seed, columns(call.variations))
            for params, call in zip(self._plan.design.params(points), calls, strict=True)
        ]

    def _run(self, calls: list[Call]) -> Iterator[list[Call]]:
        """Yield the calls as they are stored."""
        tasks = self._tasks(calls)
        for group in self._dispatcher.run(tasks) if calls else ():
            self._records.add((calls[index], outcome) for index, outcome in group)
            if not self._dispatcher.under_way:
                self._failures += [Failed(*tasks[i][:2], *o.failure) for i, o in group if o.failure]
            yield [calls[index] for index, _ in group]

    def _score(self, design: Design, settings: list[int], strip: range) -> None:
        """Work out the costs that need all runs of a point."""
        objective = self._plan.objective
        if objective is None or not self._plan.pooled:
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
