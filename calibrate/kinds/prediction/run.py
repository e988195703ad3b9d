"""A prediction's steps in the life cycle: choose each draw's seed, then run every scenario."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from calibrate.core.errors import RunError
from calibrate.core.failures import all_failed
from calibrate.core.seeds import FRESH, Seeds
from calibrate.kinds.prediction.doubts import doubts
from calibrate.kinds.prediction.plan import PredictionPlan
from calibrate.kinds.prediction.reading import Reader, read_failures
from calibrate.kinds.prediction.records import CANDIDATES, TABLES, Job, Records
from calibrate.kinds.prediction.result import Prediction, read_result
from calibrate.kinds.prediction.scenarios import BASELINE, changed
from calibrate.kinds.prediction.work import Task
from calibrate.runtime.dispatch import Dispatcher, Witness
from calibrate.runtime.lifecycle import Run
from calibrate.runtime.progress import Advance
from calibrate.runtime.store import Store

FIRST_RUN = FRESH + 2**30
"""Run numbers start beyond those of a fit and a posterior, so that no seed is met again."""
FIRST_BATCH = 8
"""Runs of each scenario. If all fail, the cause is in the set-up and not in the draws."""
BATCH = 20_000
"""Enough to fill a cluster, and few enough that the tasks take little memory."""


class PredictionRun(Run[PredictionPlan, Prediction]):
    """Its notes are `request`, and `doubts` once that is met."""

    tables = TABLES

    def __init__(self, plan: PredictionPlan, store: Store, dispatcher: Dispatcher) -> None:
        super().__init__(plan, store, dispatcher)
        self._records, self._request = Records(store), plan.request()
        self._seeds, self._runs = Seeds(plan.seed), self._request["runs"]
        self._keys = [each["key"] for each in self._request["scenarios"]]
        self._counts = dict.fromkeys(self._keys, self._runs)
        if plan.candidates > 1:
            self._counts[CANDIDATES] = self._runs * plan.candidates

    def is_complete(self) -> bool:
        return self._request == self.store.get("request") and self.store.get("doubts") is not None

    def size(self) -> int:
        return sum(self._counts.values())

    def n_stored(self) -> int:
        return sum(itertools.starmap(self._records.count, self._counts.items()))

    def any_success(self) -> bool:
        return any(itertools.starmap(self._records.has_success, self._counts.items()))

    def witnesses(self) -> list[Witness]:
        examples = (each for key in self._counts for each in self._records.examples(key))
        return [(self._task(job), value) for job, value in examples]

    def result(self) -> Prediction:
        return read_result(self.store, self.plan.space)

    def execute(self, advance: Advance) -> None:
        self._advance, self._done = advance, self.n_stored()
        self._records.add_draws(self.plan.draws)
        self.store.put(request=self._request, doubts=None)
        # A mistake in a scenario or a limit should show before much is spent.
        self._complete(min(FIRST_BATCH, self._runs))
        for key, scenario in zip(self._keys, self.plan.scenarios, strict=True):
            if not self._records.has_success(key, self._runs):
                self._give_up(scenario.name)
        reader = Reader(self.store, min(FIRST_BATCH, self._runs))
        for name, limit in self.plan.limits.items():
            reader.window(name, limit)
        self.dispatcher.confirm_start()
        self._complete(self._runs)
        self.store.put(doubts=list(doubts(Reader(self.store))))

    def _complete(self, runs: int) -> None:
        """Simulate what the store lacks of the first so many runs."""
        if (each := self.plan.candidates) > 1:
            stored = self._records.seeds(CANDIDATES, runs * each)
            lacking = (run for run in range(runs * each) if run not in stored)
            self._simulate((CANDIDATES, run, self._seeds[FIRST_RUN + run]) for run in lacking)
        self._simulate(self._jobs(runs))

    def _jobs(self, runs: int) -> Iterator[Job]:
        """Draw by draw, so that an unfinished prediction can compare its scenarios."""
        stored = {key: self._records.seeds(key, runs) for key in self._keys}
        for run in range(runs):
            if lacking := [key for key in self._keys if run not in stored[key]]:
                seed = self._seed_of(run)
                yield from ((key, run, seed) for key in lacking)

    def _seed_of(self, run: int) -> int:
        """Sampling-importance-resampling of a draw's seeds, by the Gumbel-max trick."""
        first, chosen = run * self.plan.candidates, 0
        if self.plan.candidates > 1:
            merits = self._records.log_likelihoods(first, self.plan.candidates)
            if self.plan.draws.has_scatter and self.plan.forecast.scatter.has_likelihood:
                merits += np.random.default_rng([self.plan.seed, 2, run]).gumbel(size=len(merits))
            chosen = int(merits.argmax())
        return self._seeds[FIRST_RUN + first + chosen]

    def _simulate(self, jobs: Iterable[Job]) -> None:
        waiting = iter(jobs)
        while batch := list(itertools.islice(waiting, BATCH)):
            state = "choosing seeds" if batch[0][0] == CANDIDATES else "predicting"
            for group in self.dispatcher.run([self._task(job) for job in batch]):
                self._records.add((batch[index], outcome) for index, outcome in group)
                self._done += len(group)
                self._advance(self._done, state)

    def _task(self, job: Job) -> Task:
        (key, run, seed), plan = job, self.plan
        is_candidate = key == CANDIDATES
        which = 0 if is_candidate else self._keys.index(key)
        values, scales = self._records.draw(run // plan.candidates if is_candidate else run)
        params = changed(plan.space, plan.space.params(values), plan.scenarios[which].changes)
        if not plan.draws.has_scatter:
            return Task(which, params, seed, None, is_candidate)
        by_name = dict(zip(plan.forecast.scatter.unknowns, scales.tolist(), strict=True))
        return Task(which, params, seed, by_name, is_candidate)

    def _give_up(self, scenario: str) -> None:
        failures = [f for f in read_failures(self.store, self.plan.space) if f.scenario == scenario]
        for key, count in self._counts.items():
            if not self._records.has_success(key, count):
                self._records.forget(key)
        error = all_failed(failures, "narrow those, and fit again")
        raise error if scenario == BASELINE else RunError(f"in the scenario {scenario!r}, {error}")


run_study = PredictionRun.carry_out
