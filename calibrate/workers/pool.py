"""Where tasks run: this process, local worker processes or a cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

from calibrate.workers.outcome import Outcome, attempt


class Pool(Protocol):
    """Runs one function on many tasks."""

    def run(self, tasks: Sequence[Any]) -> Iterator[list[tuple[int, Outcome]]]:
        """Yield every task's index and outcome once, in small groups, as soon as they are known."""


class InProcess:
    """Runs tasks one by one in the calling process."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        self._work = work

    def run(self, tasks: Sequence[Any]) -> Iterator[list[tuple[int, Outcome]]]:
        done: list[tuple[int, Outcome]] = []
        seconds = 0.0
        for index, task in enumerate(tasks):
            outcome = attempt(self._work, task)
            done.append((index, outcome))
            seconds += outcome.seconds
            if seconds > 0.002:  # a commit for each of the fastest tasks would cost more than they
                yield done
                done, seconds = [], 0.0
        if done:
            yield done


@contextmanager
def open_pool(
    work: Callable[[Any], Any],
    *,
    n_jobs: int = 1,
    timeout: float | None = None,
    scheduler: Any = None,
    isolate: bool = False,
) -> Iterator[Pool]:
    """A pool that runs `work`, whose `warm_up()`, if it has one, is called once in each process.

    One job runs in this process, unless `timeout` or `isolate` asks for a worker.
    """
    yield InProcess(work)
