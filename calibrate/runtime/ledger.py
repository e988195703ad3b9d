"""Gets simulations from the store or else the workers, and counts them either way.

A study resumes by replay: it starts again, and what it asks for is found in the store. Three notes
keep that within the budget when the replay cannot retrace the stored run.

- `adopted`: the first so many rows are not replayed, but given to the study at its start.
- `spare`: rows from after a time limit had passed. They count only if they are asked for.
- `late`: the rows after this one are spare too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from calibrate.core.errors import InputError
from calibrate.runtime.dispatch import Dispatcher, TimeIsUp
from calibrate.runtime.seeding import check_seeding
from calibrate.runtime.simulations import Job, Simulations
from calibrate.runtime.store import Store


class Diverged(Exception):
    """The replay wants a new simulation while stored ones are still unused."""


class Ledger:
    """Charges for a stored result as for a new one, so a replay retraces the unbroken run."""

    def __init__(self, store: Store, simulations: Simulations, dispatcher: Dispatcher) -> None:
        self.simulations, self.dispatcher, self._store = simulations, dispatcher, store
        self.adopted: dict[Job, bytes | None] = {}
        """Results to build on, in no order that means anything. They count as spent."""
        self.time_is_up = False
        self.cut_short = False
        """Whether the time has been up at any stage."""
        self.on_progress: Callable[[int], None] = lambda spent: None
        self._stored: dict[Job, bytes | None] = {}
        self._spare: dict[Job, int] = {}
        self._summary_size = 0
        spare, late, adopted = (
            set(store.get("spare", ())),
            store.get("late"),
            store.get("adopted", 0),
        )
        for number, job, summary in simulations.rows():
            if number in spare or (late is not None and number > late):
                self._spare[job] = number
            is_adopted = number <= adopted and job not in self._spare
            (self.adopted if is_adopted else self._stored)[job] = summary
        if late is not None:
            store.put(spare=list(self._spare.values()), late=None)
        self.spent = len(self.adopted) + (store.get("repeats", 0) if self.adopted else 0)
        self._check_sizes(list(self.adopted.values()))
        self.stop_at(math.inf)

    def stop_at(self, share: float) -> None:
        """Raise TimeIsUp rather than simulate, once this share of the time limit has passed."""
        self.dispatcher.stop_at(share)
        self.time_is_up = False

    def obtain(self, jobs: list[Job]) -> list[bytes | None]:
        """The summary of each job, or None where it failed. No job may be asked for twice."""
        if missing := [job for job in jobs if job not in self._stored]:
            unused = self._stored.keys() - self._spare.keys()
            if unused and not self.cut_short and not unused.issubset(jobs):
                raise Diverged
            self._simulate(missing)
        self.spent += len(jobs)
        summaries = [self._stored.pop(job) for job in jobs]
        self._check_sizes(summaries)
        return summaries

    def check_seeding(self, done: Mapping[Job, bytes | None]) -> int:
        """Warn if the model is not seeded. Call it once; it spends and returns one or two runs."""
        if self.adopted:
            return 0
        witnesses = list(zip(self.simulations.tasks(list(done)), done.values(), strict=True))
        repeats = check_seeding(self._store, self.dispatcher, witnesses)
        self.spent += repeats
        return repeats

    def close(self) -> None:
        """Note which spare rows a run that is complete has left unused."""
        if self._spare and not self.cut_short:
            self._store.put(spare=[row for job, row in self._spare.items() if job in self._stored])

    def _simulate(self, jobs: list[Job]) -> None:
        done = 0
        try:
            for group in self.dispatcher.run(self.simulations.tasks(jobs)):
                self.simulations.add((jobs[index], outcome) for index, outcome in group)
                self._stored.update((jobs[index], outcome.value) for index, outcome in group)
                done += len(group)
                self.on_progress(self.spent + done)
        except TimeIsUp:
            if not self.cut_short:
                self._store.put(late=self.simulations.count())
            self.time_is_up = self.cut_short = True
            raise

    def _check_sizes(self, summaries: list[bytes | None]) -> None:
        for size in {len(summary) for summary in summaries if summary}:
            self._summary_size = self._summary_size or size
            if size != self._summary_size:
                raise InputError(
                    "the objective's summaries differ in length: make each output equally long"
                )
