"""A pool of worker processes on this machine, which outlives any of them."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from multiprocessing.connection import wait
from typing import Any

from calibrate.core.errors import RunError
from calibrate.workers.backlog import Backlog, ChunkSizer
from calibrate.workers.outcome import Done, Failure, Outcome, timed_out
from calibrate.workers.pickling import pack
from calibrate.workers.serve import READY, STARTED
from calibrate.workers.worker import Worker

CHUNK_SECONDS = 0.02
LONGEST_WAIT = 0.25
"""Seconds between looks for a dead worker whose children hold its pipe open."""
MOST_IDLE_DEATHS = 3
MOST_JOBS_ON_WINDOWS = 61
"""Python can wait on no more pipes there; concurrent.futures has the same limit."""


class Processes:
    """Runs pickled work in up to `n_jobs` processes, which start when there are tasks for them.

    Another thread can stop `run` by setting `cancelled`.
    """

    def __init__(
        self,
        payload: bytes,
        n_jobs: int,
        timeout: float | None,
        environment: Mapping[str, str],
        cancelled: threading.Event | None = None,
    ) -> None:
        self._payload = payload
        self._n_jobs = min(n_jobs, MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else n_jobs
        self._timeout = timeout
        self._environment = environment
        self._cancelled = cancelled or threading.Event()
        self._workers: list[Worker] = []
        self._sizer = ChunkSizer(CHUNK_SECONDS)
        self._idle_deaths = 0

    @property
    def size(self) -> int:
        return self._n_jobs

    def run(self, tasks: Sequence[Any]) -> Iterator[Done]:
        for worker in self._busy():  # with a batch that the caller gave up
            self._remove(worker)
        backlog = Backlog(len(tasks), self._sizer)
        self._hand_out(tasks, backlog)
        while backlog or self._busy():
            done = self._collect(backlog)
            self._hand_out(tasks, backlog)  # first, so that they work while the caller stores
            if done:
                yield done

    def close(self) -> None:
        """End every worker, even if interrupted again meanwhile."""
        with ExitStack() as endings:
            while self._workers:
                worker = self._workers.pop()
                endings.callback(worker.end)
                if not worker.chunk:
                    worker.hang_up()

    def _busy(self) -> list[Worker]:
        return [worker for worker in self._workers if worker.chunk]

    def _hand_out(self, tasks: Sequence[Any], backlog: Backlog) -> None:
        while len(self._workers) < min(self._n_jobs, len(self._busy()) + len(backlog)):
            try:
                self._workers.append(Worker(self._environment, self._timeout))
            except OSError as error:
                raise RunError(
                    f"a worker could not be started ({error}): "
                    "use fewer jobs, or make room in the temporary folder"
                ) from error
        for worker in self._workers:
            if worker.ready and not worker.chunk and backlog:
                worker.chunk = backlog.take(self._n_jobs)
                worker.send(pack([tasks[index] for index in worker.chunk]))

    def _collect(self, backlog: Backlog) -> Done:
        """Wait until a worker sends a message, dies or runs out of time."""
        readable = wait([worker.connection for worker in self._workers], self._seconds_to_wait())
        if self._cancelled.is_set():
            raise RunError("the run was cancelled")
        done: Done = []
        for worker in list(self._workers):
            if worker.connection in readable:
                done += self._receive(worker, backlog)
            elif not worker.is_alive:
                done += self._on_death(worker, backlog)
            elif self._timeout and (task := worker.progress.current()) and task[1] > self._timeout:
                failure = timed_out(self._timeout, worker.current_stack())
                done += self._fail_task(worker, *task, failure, backlog)
        return done

    def _seconds_to_wait(self) -> float:
        if self._timeout is None:
            return LONGEST_WAIT
        running = filter(None, (worker.progress.current() for worker in self._workers))
        longest = max((seconds for _, seconds in running), default=0.0)
        return min(LONGEST_WAIT, max(0.0, self._timeout - longest))

    def _receive(self, worker: Worker, backlog: Backlog) -> Done:
        try:
            message = worker.connection.recv()
        except (EOFError, OSError):
            return self._on_death(worker, backlog)
        if isinstance(message, BaseException):
            raise message
        if message == STARTED:
            worker.send(self._payload)
            return []
        if message == READY:
            worker.ready = True
            return []
        outcomes = [self._outcome(*fields) for fields in message]
        self._sizer.observe(outcomes)
        self._idle_deaths = 0
        chunk, worker.chunk = worker.chunk, []
        backlog.put_back(chunk[len(outcomes) :])
        return list(zip(chunk, outcomes, strict=False))

    def _outcome(self, value: Any, failure: Failure | None, seconds: float) -> Outcome:
        """A task that ended late is late, whether or not the parent was looking."""
        if self._timeout and seconds > self._timeout:
            return Outcome(None, timed_out(self._timeout), seconds)
        return Outcome(value, failure, seconds)

    def _on_death(self, worker: Worker, backlog: Backlog) -> Done:
        failure = worker.cause_of_death()
        if task := worker.progress.current():
            return self._fail_task(worker, *task, failure, backlog)
        backlog.put_back(worker.chunk)
        self._remove(worker)
        self._idle_deaths += 1
        if self._idle_deaths >= MOST_IDLE_DEATHS + self._n_jobs - 1:
            raise RunError(
                f"workers keep dying before they can simulate ({failure.message}): check that "
                f"the model loads in a new Python process\n{failure.details}".rstrip()
            )
        return []

    def _fail_task(
        self, worker: Worker, position: int, seconds: float, failure: Failure, backlog: Backlog
    ) -> Done:
        """Fail the task that the worker was on, and have the rest of its chunk run again."""
        self._remove(worker)
        self._idle_deaths = 0
        index = worker.chunk[position]
        backlog.repeat(worker.chunk[:position])
        backlog.put_back(worker.chunk[position + 1 :])
        if failure.kind == "killed" and backlog.retry_once(index):
            return []
        return [(index, Outcome(None, failure, seconds))]

    def _remove(self, worker: Worker) -> None:
        worker.end()
        self._workers.remove(worker)
