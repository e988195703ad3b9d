"""Where tasks run: this process, local worker processes or a cluster."""

from __future__ import annotations

import math
import numbers
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import Any, Protocol

from calibrate.core.errors import InputError
from calibrate.workers.environment import LoadedLibraries, pinned_environment
from calibrate.workers.outcome import Done, attempt, is_exit_on_signal

GROUP_SECONDS = 0.002
"""A commit for each of the fastest tasks would cost more than they do."""


class Pool(Protocol):
    """Runs one function on many tasks."""

    @property
    def size(self) -> int:
        """How many tasks can run at once, as far as is known."""

    def run(self, tasks: Sequence[Any]) -> Iterator[Done]:
        """Yield every task's index and outcome once, in small groups, as soon as they are known."""


class InProcess:
    """Runs tasks one by one in the calling process."""

    size = 1

    def __init__(self, work: Callable[[Any], Any]) -> None:
        self._work = work
        self._warm_up = getattr(work, "warm_up", None)
        self._libraries = LoadedLibraries()

    def run(self, tasks: Sequence[Any]) -> Iterator[Done]:
        if len(tasks) and self._warm_up:
            self._warm_up()
            self._warm_up = None
        waiting, left = enumerate(tasks), len(tasks)
        while left:
            done: Done = []
            try:
                self._run_group(waiting, done)
            except (KeyboardInterrupt, SystemExit):
                yield done  # what has finished is stored first
                raise
            left -= len(done)
            yield done

    def _run_group(self, waiting: Iterator[tuple[int, Any]], done: Done) -> None:
        seconds, undo = 0.0, self._libraries.limit()
        try:
            for index, task in waiting:
                outcome = attempt(self._work, task)
                done.append((index, outcome))
                seconds += outcome.seconds
                if seconds > GROUP_SECONDS:
                    break
        finally:
            for call in reversed(undo):
                call()


@contextmanager
def open_pool(
    work: Callable[[Any], Any],
    *,
    n_jobs: int = 1,
    timeout: float | None = None,
    scheduler: Any = None,
    isolate: bool = False,
    time_limit: float | None = None,
) -> Iterator[Pool]:
    """A pool that runs `work`, whose `warm_up()`, if it has one, is called once in each process.

    One job runs in this process, unless `timeout` or `isolate` asks for a worker. With a
    `scheduler`, an address or a Dask client, the cluster's size takes the place of `n_jobs`. Once
    `time_limit` seconds have passed, a cluster without workers is no longer waited for.
    """
    n_jobs, timeout = _check_jobs(n_jobs), _check_timeout(timeout)
    opening: AbstractContextManager[Pool]
    if scheduler is not None:
        from calibrate.workers.cluster import open_cluster

        opening = open_cluster(work, scheduler, timeout, time_limit)
    elif n_jobs == 1 and timeout is None and not isolate:
        opening = nullcontext(InProcess(work))
    else:
        from calibrate.workers.pickling import pack_work
        from calibrate.workers.processes import Processes

        opening = closing(Processes(pack_work(work), n_jobs, timeout, pinned_environment()))
    try:
        with opening as pool:
            yield pool
    except SystemExit as error:
        if is_exit_on_signal(error, signal.SIGINT):
            raise KeyboardInterrupt from None
        raise


def _check_jobs(n_jobs: Any) -> int:
    if isinstance(n_jobs, numbers.Integral) and not isinstance(n_jobs, bool):
        if int(n_jobs) >= 1:
            return int(n_jobs)
        if n_jobs == -1:
            from joblib import cpu_count  # heeds affinity and a container's quota

            return cpu_count()
    raise InputError(f"n_jobs = {n_jobs!r} is not valid: give 1 or more, or -1 for every core")


def _check_timeout(timeout: Any) -> float | None:
    if timeout is None or timeout == math.inf:
        return None
    if isinstance(timeout, numbers.Real) and not isinstance(timeout, bool) and float(timeout) > 0:
        return float(timeout)
    raise InputError(f"timeout = {timeout!r} is not valid: give a number of seconds above 0")
