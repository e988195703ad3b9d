"""A pool on a Dask cluster."""

from __future__ import annotations

import logging
import math
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

import cloudpickle

from calibrate.core.errors import InputError, RunError
from calibrate.workers.backlog import Backlog, ChunkSizer
from calibrate.workers.environment import pinned_environment
from calibrate.workers.outcome import Done, Failure, Outcome
from calibrate.workers.pickling import pack, pack_work

try:
    from distributed import Client, KilledWorker

    from calibrate.workers import dask_plugins
except ImportError as error:
    raise InputError("a scheduler needs Dask: pip install 'calibrate-sim[dask]'") from error

cloudpickle.register_pickle_by_value(dask_plugins)

CHUNK_SECONDS = 0.2
CONNECT_SECONDS = 10
RECOUNT_SECONDS = 1.0
QUIET_WAIT_SECONDS = 10.0

logger = logging.getLogger(__name__)


@contextmanager
def open_cluster(
    work: Callable[[Any], Any], scheduler: Any, timeout: float | None, time_limit: float | None
) -> Iterator[Cluster]:
    """Send `work` to every worker, present and future, and take it back afterwards."""
    deadline = time.monotonic() + (time_limit or math.inf)
    name, payload = f"calibrate-{uuid.uuid4().hex}", pack_work(work, remote=True)
    with _connect(scheduler) as client, ExitStack() as stack:
        _check_pythons(client)
        stack.callback(_withdraw, client, name)
        try:
            client.register_plugin(dask_plugins.CleanupPlugin(name, client.id))
            client.register_plugin(
                dask_plugins.StudyPlugin(name, payload, timeout, pinned_environment())
            )
        except Exception as error:
            raise RunError(
                f"the cluster did not take the study ({error!r}): install the same versions of "
                "Python and Dask for the scheduler and every worker"
            ) from error
        yield stack.enter_context(closing(Cluster(client, name, deadline)))


def _check_pythons(client: Client) -> None:
    """Code that is sent by value can crash another version of Python."""
    ours = "{}.{}".format(*sys.version_info)
    with suppress(OSError, KeyError):  # a worker that is leaving does not answer
        versions = client.get_versions()
        for name, found in {"the scheduler": versions["scheduler"], **versions["workers"]}.items():
            theirs = ".".join(found["packages"]["python"].split(".")[:2])
            if theirs != ours:
                raise RunError(f"{name} runs Python {theirs}: start the cluster with Python {ours}")


@contextmanager
def _connect(scheduler: Any) -> Iterator[Client]:
    if isinstance(scheduler, Client):
        if scheduler.asynchronous or scheduler.status != "running":
            raise InputError("the Dask client is closed or asynchronous: give a running, plain one")
        yield scheduler
        return
    cure = "give a Dask client, or an address such as tcp://127.0.0.1:8786"
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler = {scheduler!r} is not valid: {cure}")
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"scheduler = {scheduler!r} is not valid: {cure}") from error
    except OSError as error:
        raise RunError(
            f"no Dask scheduler answers at {scheduler}: check the address, or start one there"
        ) from error
    with closing(client):
        yield client


def _withdraw(client: Client, name: str) -> None:
    if client.status == "running":
        for unregister in (client.unregister_worker_plugin, client.unregister_scheduler_plugin):
            with suppress(OSError, ValueError):  # the cluster is gone, or never had it
                unregister(name)


class Cluster:
    """Keeps two chunks out for each thread of the cluster, as it grows and shrinks."""

    def __init__(self, client: Client, plugin_name: str, deadline: float) -> None:
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._task = dask_plugins.task_for(plugin_name)
        self._deadline = deadline
        self._sizer = ChunkSizer(CHUNK_SECONDS)
        self._n_threads = 0
        self._next_count = 0.0
        self._warn_at = time.monotonic() + QUIET_WAIT_SECONDS

    @property
    def size(self) -> int:
        return max(1, self._n_threads)

    def run(self, tasks: Sequence[Any]) -> Iterator[Done]:
        backlog = Backlog(len(tasks), self._sizer)
        out: dict[Future[Any], list[int]] = {}
        done: Done = []
        while backlog or out:
            width = max(1, self._count_threads())  # a waiting task makes an adaptive cluster grow
            while backlog and len(out) < 2 * width:
                chunk = backlog.take(width)
                out[self._submit([tasks[index] for index in chunk])] = chunk
            if done:
                yield done
            finished, _ = wait(out, RECOUNT_SECONDS, FIRST_COMPLETED)
            done = [pair for each in finished for pair in self._read(each, out.pop(each), backlog)]
        if done:
            yield done

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._executor.shutdown(wait=False)

    def _submit(self, tasks: list[Any]) -> Future[Any]:
        return self._executor.submit(self._task, pack(tasks, remote=True))

    def _read(self, future: Future[Any], chunk: list[int], backlog: Backlog) -> Done:
        if future.cancelled():
            raise _lost("its tasks were cancelled")
        reply = future.exception() or future.result()
        if reply is None:  # the worker is shutting down, as at the end of its job
            backlog.put_back(chunk)
            return []
        if isinstance(reply, str):
            raise RunError(reply)
        if isinstance(reply, KilledWorker):
            # Dask blames every task that was on the dying workers: try each alone.
            failure = Failure("killed", "the Dask workers that ran the simulation kept dying")
            failed = [index for index in chunk if not backlog.retry_once(index)]
            return [(index, Outcome(None, failure, 0.0)) for index in failed]
        if isinstance(reply, BaseException):
            if self._client.status != "running":
                raise _lost(repr(reply))
            raise RunError(
                f"a Dask worker could not run its task ({reply!r}): see its log, and check that "
                "it has the same versions of Python, Dask and calibrate-sim"
            ) from reply
        outcomes = [Outcome(*fields) for fields in reply]
        self._sizer.observe(outcomes)
        return list(zip(chunk, outcomes, strict=True))

    def _count_threads(self) -> int:
        if self._client.status != "running":
            raise _lost("the scheduler has gone")
        now = time.monotonic()
        if now >= self._next_count:
            try:
                self._n_threads = sum(self._client.nthreads().values())
            except OSError as error:
                raise _lost(repr(error)) from error
            self._next_count = now + (RECOUNT_SECONDS if self._n_threads else 0.0)
            if self._n_threads:
                self._warn_at = now + QUIET_WAIT_SECONDS
            elif now >= self._deadline:
                raise RunError(
                    "the time limit has passed and the cluster has no workers: "
                    "run again to resume once it has some"
                )
            elif now >= self._warn_at:
                logger.warning("The Dask cluster has no workers. Waiting for one to join.")
                self._warn_at = math.inf
        return self._n_threads


def _lost(cause: str) -> RunError:
    return RunError(f"the cluster was lost ({cause}): run again to resume once it is back")
