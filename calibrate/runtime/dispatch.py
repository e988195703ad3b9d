"""Hands tasks to the workers, with the checks that every kind of study needs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from time import monotonic
from typing import Any

import numpy as np

from calibrate.core.errors import InputError
from calibrate.core.failures import MISMATCH, Failed
from calibrate.runtime.execution import Execution
from calibrate.runtime.store import Store
from calibrate.runtime.work import WithWarnings
from calibrate.workers.outcome import Done, Outcome
from calibrate.workers.pool import Pool

Witness = tuple[Any, Any]
"""A stored task, and its value or None if it failed."""

SPOT_CHECKS = 3
"""How many successful simulations are run again to test changed code, beside one that failed."""
MILD_FAILURES = "('error', 'not finite')"
"""In SQL. A hang or a crash is not worth meeting again."""
_BUGS = ("AttributeError", "ImportError", "KeyError", "ModuleNotFoundError", "NameError")
"""Errors that other parameters would not mend."""
_ROUNDING = 1e-10
"""Another processor may round differently."""


class TimeIsUp(Exception):
    """The time limit has passed. What had finished is stored."""


class Dispatcher:
    """Stops a study early if its first batch shows that it cannot work, and keeps its time."""

    def __init__(self, pool: Pool, store: Store, execution: Execution) -> None:
        self._pool, self._store, self.tell = pool, store, execution.tell
        self.under_way: bool = store.get("under_way", False)
        self.time_limit = execution.time_limit or math.inf
        self._started, self._deadline = monotonic(), math.inf

    @property
    def workers(self) -> int:
        """How many tasks can run at once."""
        return self._pool.size

    def stop_at(self, share: float) -> None:
        """Refuse to simulate once this share of the time limit has passed."""
        self._deadline = self._started + share * self.time_limit

    def run(self, tasks: Sequence[Any]) -> Iterator[Done]:
        """Yield the tasks' outcomes in small groups, as they come in."""
        left = len(tasks)
        self._check_clock()
        for group in self._outcomes(tasks):
            for _, (_, failure, _) in () if self.under_way else group:
                if failure and failure.kind == MISMATCH:
                    raise InputError(failure.message)
            yield group
            if left := left - len(group):
                self._check_clock()

    def may_look_further(self, failures: Sequence[Failed]) -> bool:
        """Whether to try more points, though all so far failed. Hangs would take too long."""
        hangs = any(each.kind == "timeout" for each in failures)
        is_a_bug = all(each.message.startswith(_BUGS) for each in failures)
        return not hangs and not is_a_bug and monotonic() <= self._deadline

    def confirm_start(self) -> None:
        """Note that a simulation has worked. A study calls this once its first batch has ended."""
        if not self.under_way:
            self.under_way = True
            self._store.put(under_way=True)

    def reproduces(self, witnesses: Sequence[Witness]) -> bool:
        """Whether stored tasks come out the same when they are run again."""
        again = self.repeat([task for task, _ in witnesses])
        return all(alike(new.value, old) for new, (_, old) in zip(again, witnesses, strict=True))

    def repeat(self, tasks: Sequence[Any]) -> list[Outcome]:
        """The outcomes of a few tasks, in order, for a check that stores nothing."""
        done = dict(pair for group in self._pool.run(tasks) for pair in group)
        return [done[index]._replace(value=_bare(done[index].value)) for index in sorted(done)]

    def warn(self, sentence: str) -> None:
        """Say it now, and keep it for the result's warnings."""
        if sentence not in (known := self._store.get("warnings", [])):
            self._store.put(warnings=[*known, sentence])
            self.tell(f"Warning: {sentence}")

    def _outcomes(self, tasks: Sequence[Any]) -> Iterator[Done]:
        for group in self._pool.run(tasks):
            for place, (index, outcome) in enumerate(group):
                if type(outcome.value) is WithWarnings:
                    for sentence in outcome.value.warnings:
                        self.warn(sentence)
                    group[place] = index, outcome._replace(value=outcome.value.value)
            yield group

    def _check_clock(self) -> None:
        # The first batch always ends, or there would be no answer at all.
        if self.under_way and monotonic() > self._deadline:
            raise TimeIsUp


def _bare(value: Any) -> Any:
    return value.value if type(value) is WithWarnings else value


def alike(one: Any, other: Any) -> bool:
    """Whether two values agree. Bytes hold float64."""
    if type(one) is not type(other) or not isinstance(one, bytes | tuple) or len(one) != len(other):
        return bool(one == other)
    if isinstance(one, tuple):
        return all(map(alike, one, other))
    ours, theirs = np.frombuffer(one, "<f8"), np.frombuffer(other, "<f8")
    return np.allclose(ours, theirs, rtol=_ROUNDING, atol=0, equal_nan=True)
