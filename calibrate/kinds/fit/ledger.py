"""Gets simulations from the store or else the workers, and counts them either way."""

from __future__ import annotations

import math
from collections.abc import Callable
from time import monotonic

import numpy as np

from calibrate.core.errors import InputError
from calibrate.core.space import Space
from calibrate.kinds.fit.records import Job, Records, values_of
from calibrate.kinds.fit.simulation import MISMATCH
from calibrate.optimizers.problem import OutOfBudget
from calibrate.workers.pool import Pool

_SPOT_CHECKS = 3


class Ledger:
    """Charges for a stored result as for a new one, so a replay retraces the unbroken run."""

    def __init__(self, space: Space, records: Records, pool: Pool) -> None:
        self.spent = 0
        self.time_is_up = False
        self.under_way = False
        """Whether a batch has shown that the model and the objective work together."""
        self.on_progress: Callable[[int], None] = lambda spent: None
        self._space, self._records, self._pool = space, records, pool
        self._stored = records.summaries()
        self._summary_size = 0
        self._deadline = math.inf

    def stop_at(self, deadline: float) -> None:
        """Refuse to simulate after this moment on the monotonic clock."""
        self._deadline, self.time_is_up = deadline, False

    def obtain(self, jobs: list[Job]) -> list[bytes | None]:
        """The summary of each job, or None where it failed."""
        missing = [job for job in jobs if job not in self._stored]
        if missing:
            self._simulate(missing)
        self.spent += len(jobs)
        summaries = [self._stored.pop(job) for job in jobs]
        self._check_sizes(summaries)
        return summaries

    def reproduces(self) -> bool:
        """Whether a few stored simulations come out the same when they are run again."""
        distinct = list({summary: job for job, summary in self._stored.items() if summary}.values())
        picks = np.linspace(0, len(distinct) - 1, min(_SPOT_CHECKS, len(distinct))).astype(int)
        jobs = [distinct[pick] for pick in picks]
        # A hang or a crash is not worth meeting again.
        mild = {f.seed for f in self._records.failures() if f.kind in ("error", "not finite")}
        failed = (job for job, summary in self._stored.items() if not summary and job[2] in mild)
        jobs += [job for job in [next(failed, None)] if job]
        outcomes = [pair for group in self._pool.run(self._tasks(jobs)) for pair in group]
        return all(_alike(outcome.value, self._stored[jobs[index]]) for index, outcome in outcomes)

    def _simulate(self, jobs: list[Job]) -> None:
        left = len(jobs)
        self._check_clock()
        for group in self._pool.run(self._tasks(jobs)):
            done = [(jobs[index], outcome) for index, outcome in group]
            for job, (summary, failure, _) in done:
                if failure and failure.kind == MISMATCH and not self.under_way:
                    raise InputError(failure.message)
                self._stored[job] = summary
            self._records.add_simulations(done)
            left -= len(group)
            self.on_progress(self.spent + len(jobs) - left)
            if left:
                self._check_clock()

    def _check_clock(self) -> None:
        # The first batch always ends, or there would be no answer at all.
        if self.under_way and monotonic() > self._deadline:
            self.time_is_up = True
            raise OutOfBudget

    def _check_sizes(self, summaries: list[bytes | None]) -> None:
        for size in {len(summary) for summary in summaries if summary}:
            self._summary_size = self._summary_size or size
            if size != self._summary_size:
                raise InputError(
                    "the objective's summaries differ in length: make each output equally long"
                )

    def _tasks(self, jobs: list[Job]) -> list[tuple[int, dict, int]]:
        params = {key: self._space.params(values_of(key)) for key in {job[1] for job in jobs}}
        return [(which, params[key], seed) for which, key, seed in jobs]


def _alike(one: bytes | None, other: bytes | None) -> bool:
    if one is None or other is None or len(one) != len(other):
        return one == other
    # Another processor may round differently.
    return bool(np.allclose(values_of(one), values_of(other), rtol=1e-10, atol=0))
