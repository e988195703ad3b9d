"""The part of a study that lives on a Dask cluster.

Dask cannot stop a running task, and loses a whole worker to a segfault. So each of its threads
hands its tasks to a process of our own, which is timed and replaced as on a single machine.
"""

from __future__ import annotations

import asyncio
import multiprocessing
import pickle
import threading
from contextlib import suppress
from typing import Any

from distributed import SchedulerPlugin, WorkerPlugin, get_worker

from calibrate.core.errors import RunError
from calibrate.workers.processes import Processes


def run_chunk(plugin_name: str, packed_tasks: bytes) -> list[tuple[Any, ...]]:
    """The Dask task: the fields of each task's outcome, in order."""
    plugin = get_worker().plugins.get(plugin_name)
    if plugin is None:
        raise RunError("the study has left this Dask worker: run again to resume")
    return plugin.run(pickle.loads(packed_tasks))


class StudyPlugin(WorkerPlugin):
    """Holds a study's work on a Dask worker, and the processes that have loaded it."""

    def __init__(self, name: str, payload: bytes, timeout: float | None) -> None:
        self.name = name
        self._payload = payload
        self._timeout = timeout

    def setup(self, worker: Any) -> None:
        self._idle: list[Processes] = []
        self._lock = threading.Lock()
        self._over = threading.Event()
        # A daemon may have no children, lest they be orphaned. Ours have their watchdogs.
        multiprocessing.current_process().daemon = False

    def run(self, tasks: list[Any]) -> list[tuple[Any, ...]]:
        with self._lock:
            pool = self._idle.pop() if self._idle else None
        pool = pool or Processes(self._payload, 1, self._timeout, self._over)
        try:
            outcomes = dict(pair for done in pool.run(tasks) for pair in done)
        finally:
            with self._lock:
                self._idle.append(pool)
            if self._over.is_set():
                self._close_idle()
        return [tuple(outcomes[index]) for index in range(len(tasks))]

    async def teardown(self, worker: Any) -> None:
        self._over.set()
        await asyncio.to_thread(self._close_idle)

    def _close_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for pool in idle:
            pool.close()


class CleanupPlugin(SchedulerPlugin):
    """Takes a study's plugin off the workers if its client vanishes, as after kill -9."""

    def __init__(self, name: str, client: str) -> None:
        self.name = name
        self._client = client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client:
            self._removal = asyncio.create_task(self._remove_plugins(scheduler))

    async def _remove_plugins(self, scheduler: Any) -> None:
        with suppress(OSError, ValueError):
            await scheduler.unregister_worker_plugin(None, self.name)
        scheduler.remove_plugin(self.name)
