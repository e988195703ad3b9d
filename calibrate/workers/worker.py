"""The parent's handle on one worker process.

It is a process of joblib's loky with a pipe of its own. Loky's executor is left out: when one
worker dies it fails the tasks of all, and it can neither name the task that caused it nor stop one.
"""

from __future__ import annotations

import multiprocessing
import multiprocessing.resource_tracker
import os
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from joblib.externals.loky.backend import get_context, resource_tracker

from calibrate.workers.outcome import Failure, end_of, failure_from_status
from calibrate.workers.process_tree import WORKER_FOLDER, ProcessTree
from calibrate.workers.serve import STACK_FILE, Progress, serve
from calibrate.workers.threads import ONE_THREAD

GRACE_SECONDS = 1.0
"""Seconds that a worker gets to leave by itself, or to say where it is stuck."""


class Worker:
    """One process, started at once, with the indices of the tasks that it holds in `chunk`."""

    def __init__(self) -> None:
        self.ready = False
        self.chunk: list[int] = []
        with ExitStack() as on_error:
            self._tree = tree = ProcessTree()
            on_error.callback(tree.end)
            self.progress = Progress(tree.folder, create=True)
            self.connection, far_end = multiprocessing.Pipe()
            # The order of a set of strings must not differ from one worker to the next.
            hash_seed = os.environ.get("PYTHONHASHSEED", "0")
            self._process = get_context("loky").Process(
                target=serve,
                args=(far_end, tree.group, tree.folder),
                env={**ONE_THREAD, "PYTHONHASHSEED": hash_seed, WORKER_FOLDER: str(tree.folder)},
            )
            with far_end, _interrupts_held_back():
                self._process.start()
            on_error.pop_all()

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    def send(self, payload: bytes) -> None:
        with suppress(OSError):  # its death shows at the next look
            self.connection.send_bytes(payload)

    def cause_of_death(self) -> Failure:
        """Why the process hung up."""
        self._process.join(GRACE_SECONDS)
        status = self._process.exitcode
        status = -signal.SIGKILL if status is None else status
        failure = failure_from_status("the simulation", status, self._stack())
        return failure._replace(kind="crash") if status >= 0 else failure

    def current_stack(self) -> str:
        """The Python stack of the live process, even if compiled code holds the GIL."""
        self._signal(signal.SIGUSR1)
        deadline = time.monotonic() + GRACE_SECONDS
        while f" in {serve.__name__}\n" not in end_of(self._tree.folder / STACK_FILE):
            if time.monotonic() > deadline:
                break
            time.sleep(0.002)
        return self._stack()

    def hang_up(self) -> None:
        """Tell an idle worker to leave."""
        self.connection.close()

    def end(self) -> None:
        """Leave nothing of the process and its descendants."""
        try:
            if self.connection.closed and self.ready and not self.chunk:
                self._process.join(GRACE_SECONDS)  # the model may have files to close
        finally:
            self._tree.end()
            self._signal(signal.SIGKILL)  # it may not have joined the tree yet
            self._process.join()
            self.connection.close()

    def _signal(self, number: int) -> None:
        if self.is_alive:
            with suppress(ProcessLookupError):
                os.kill(self._process.pid, number)

    def _stack(self) -> str:
        """What faulthandler wrote, without the frames of the worker itself."""
        lines = end_of(self._tree.folder / STACK_FILE).splitlines(keepends=True)
        own = (i for i, line in enumerate(lines) if line.endswith(" in attempt\n"))
        return "".join(lines[: next(own, None)])


@contextmanager
def _interrupts_held_back() -> Iterator[None]:
    """A process started in this block inherits the mask, and meets Ctrl-C with no traceback."""
    # Loky would start these helpers inside the block, and starting one lifts the mask.
    resource_tracker.ensure_running()
    multiprocessing.resource_tracker.ensure_running()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
