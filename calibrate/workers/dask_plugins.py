"""The part of a study that lives on a Dask cluster.

This module is sent by value and imports nothing from the project until a task runs. So the
scheduler does not need the package, and a worker that lacks it joins all the same and says so.
"""

from __future__ import annotations

import asyncio
import importlib
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from distributed import SchedulerPlugin, WorkerPlugin


def task_for(plugin_name: str) -> Callable[[bytes], Any]:
    """The function that Dask runs on each chunk. It returns None if the worker is shutting down.

    It is a closure because Dask would send a module's function by name.
    """

    def simulate(packed_tasks: bytes) -> Any:
        from distributed import get_worker

        worker = get_worker()
        if plugin := worker.plugins.get(plugin_name):
            return plugin.run(packed_tasks)
        if worker.status.name == "running":
            return f"the study has left the Dask worker {worker.address}: run again to resume"
        return None

    return simulate


class StudyPlugin(WorkerPlugin):
    """Holds a study on a Dask worker. `arguments` are those of its ChunkRunner."""

    def __init__(self, name: str, *arguments: Any) -> None:
        self.name = name
        self._version = importlib.import_module("calibrate").__version__
        self._arguments = arguments

    def setup(self, worker: Any) -> None:
        self._address = worker.address
        self._lock = threading.Lock()
        self._runner: Any = None
        self._over = threading.Event()

    def run(self, packed_tasks: bytes) -> Any:
        """The fields of each task's outcome, or else a sentence on why the run must stop."""
        try:
            version = importlib.import_module("calibrate").__version__
            module = importlib.import_module("calibrate.workers.chunk_runner")
        except (ImportError, AttributeError) as error:
            return (
                f"the Dask worker {self._address} cannot import calibrate ({error!r}): install "
                f"calibrate-sim {self._version} for every worker"
            )
        if version != self._version:
            return (
                f"the Dask worker {self._address} has calibrate-sim {version}: "
                f"install {self._version} for every worker, and start them again"
            )
        with self._lock:
            self._runner = self._runner or module.ChunkRunner(*self._arguments, self._over)
        return self._runner.run(packed_tasks)

    async def teardown(self, worker: Any) -> None:
        self._over.set()
        if self._runner:
            await asyncio.to_thread(self._runner.close_idle)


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
