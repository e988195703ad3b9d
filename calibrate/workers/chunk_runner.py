"""Runs the chunks that reach a Dask worker.

Dask cannot stop a running task, and loses a whole worker to a segfault. So each of its threads
hands its tasks to a process of our own, which is timed and replaced as on a single machine.
"""

from __future__ import annotations

import multiprocessing
import pickle
import threading
from collections.abc import Mapping
from functools import partial
from typing import Any

from calibrate.core.errors import RunError
from calibrate.workers.processes import Processes


class ChunkRunner:
    """Keeps a process for each thread that calls `run`, until the event `over` is set."""

    def __init__(
        self,
        payload: bytes,
        timeout: float | None,
        environment: Mapping[str, str],
        over: threading.Event,
    ) -> None:
        self._new_pool = partial(Processes, payload, 1, timeout, environment, over)
        self._over = over
        self._idle: list[Processes] = []
        self._lock = threading.Lock()
        # A daemon may have no children, lest they be orphaned. Ours have their watchdogs.
        multiprocessing.current_process().daemon = False

    def run(self, packed_tasks: bytes) -> list[tuple[Any, ...]] | str | None:
        """The fields of each task's outcome; why the run must stop; or None if cut short."""
        tasks = pickle.loads(packed_tasks)
        with self._lock:
            pool = self._idle.pop() if self._idle else self._new_pool()
        try:
            outcomes = dict(pair for done in pool.run(tasks) for pair in done)
        except RunError as error:
            return None if self._over.is_set() else f"on the cluster, {error}"
        finally:
            with self._lock:
                self._idle.append(pool)
            if self._over.is_set():
                self.close_idle()
        return [tuple(outcomes[index]) for index in range(len(tasks))]

    def close_idle(self) -> None:
        """End the processes that have no task."""
        with self._lock:
            idle, self._idle = self._idle, []
        for pool in idle:
            pool.close()
