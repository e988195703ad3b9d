"""A pool on a Dask cluster, reached through joblib's Dask backend.

The backend is driven directly. `joblib.Parallel` never hears of a task that Dask has given up, and
would wait for it for ever.
"""

from __future__ import annotations

import logging
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

from joblib import delayed, parallel_config
from joblib.parallel import BatchedCalls

from calibrate.core.errors import InputError, RunError
from calibrate.workers.backlog import Backlog, ChunkSizer
from calibrate.workers.outcome import Done, Failure, Outcome
from calibrate.workers.pickling import pack

try:
    from distributed import Client, KilledWorker

    from calibrate.workers.dask_plugins import CleanupPlugin, StudyPlugin, run_chunk
except ImportError as error:
    raise InputError("a scheduler needs Dask: pip install 'calibrate-sim[dask]'") from error

CHUNK_SECONDS = 0.2
CONNECT_SECONDS = 10
RECOUNT_SECONDS = 1.0
QUIET_WAIT_SECONDS = 10.0

logger = logging.getLogger(__name__)


@contextmanager
def open_cluster(
    work: Callable[[Any], Any], scheduler: Any, timeout: float | None
) -> Iterator[Cluster]:
    """Send `work` to every worker, present and future, and take it back afterwards."""
    plugin = StudyPlugin(f"calibrate-{uuid.uuid4().hex}", pack(work, remote=True), timeout)
    with _connect(scheduler) as client, ExitStack() as stack:
        stack.callback(_withdraw, client, plugin.name)
        try:
            client.register_plugin(CleanupPlugin(plugin.name, client.id))
            client.register_plugin(plugin)
        except Exception as error:
            raise RunError(
                f"the cluster did not take the study ({error!r}): install the same versions of "
                "Python and calibrate-sim for the scheduler and every worker"
            ) from error
        yield stack.enter_context(closing(Cluster(client, plugin.name)))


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

    def __init__(self, client: Client, plugin_name: str) -> None:
        self._client = client
        self._plugin_name = plugin_name
        self._sizer = ChunkSizer(CHUNK_SECONDS)
        self._n_threads = 0
        self._next_count = 0.0
        self._warn_at = time.monotonic() + QUIET_WAIT_SECONDS
        with parallel_config("dask", client=client) as config:
            self._backend = config["backend"]
        self._backend.start_call()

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
        self._backend.stop_call()

    def _submit(self, tasks: list[Any]) -> Future[Any]:
        call = delayed(run_chunk)(self._plugin_name, pack(tasks, remote=True))
        return self._backend.submit(BatchedCalls([call], self._backend), callback=lambda _: None)

    def _read(self, future: Future[Any], chunk: list[int], backlog: Backlog) -> Done:
        reply = future.exception() or future.result()
        if isinstance(reply, KilledWorker):
            # Dask blames every task that was on the dying workers: try each alone.
            failure = Failure("killed", "the Dask workers that ran the simulation kept dying")
            failed = [index for index in chunk if not backlog.retry_once(index)]
            return [(index, Outcome(None, failure, 0.0)) for index in failed]
        if isinstance(reply, BaseException):
            raise _lost(repr(reply))
        outcomes = [Outcome(*fields) for fields in self._backend.retrieve_result_callback(reply)[0]]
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
            elif now >= self._warn_at:
                logger.warning("The Dask cluster has no workers. Waiting for one to join.")
                self._warn_at = float("inf")
        return self._n_threads


def _lost(cause: str) -> RunError:
    return RunError(f"the cluster was lost ({cause}): run again to resume once it is back")
