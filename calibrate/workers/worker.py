"""The parent's handle on one worker process."""

from __future__ import annotations

import multiprocessing
import os
import signal
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress

from calibrate.workers.launch import launch
from calibrate.workers.outcome import SIGKILL, Failure, end_of, failure_from_status
from calibrate.workers.process_tree import WORKER_FOLDER, ProcessTree
from calibrate.workers.serve import STACK_FILE, Progress, serve

GRACE_SECONDS = 1.0
"""How long a worker gets to leave by itself, or to say where it is stuck."""


class Worker:
    """One process, started at once, with the indices of the tasks that it holds in `chunk`."""

    def __init__(self, environment: Mapping[str, str], timeout: float | None) -> None:
        self.ready = False
        self.chunk: list[int] = []
        with ExitStack() as on_error:
            self._tree = tree = ProcessTree()
            on_error.callback(tree.end)
            self.progress = Progress(tree.folder, create=True)
            on_error.callback(self.progress.close)
            self.connection, far_end = multiprocessing.Pipe()
            with far_end:
                self._process = launch(
                    serve,
                    (far_end, tree.group, tree.folder, timeout),
                    {**environment, **tree.environment, WORKER_FOLDER: str(tree.folder)},
                )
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
        status = -SIGKILL if status is None else status
        failure = failure_from_status("the simulation", status, self._stack())
        return failure._replace(kind="crash") if status >= 0 else failure

    def current_stack(self) -> str:
        """The Python stack of a process that is past its timeout, even if it holds the GIL."""
        if self._tree.group and self.is_alive:  # else it writes its stack unasked
            with suppress(ProcessLookupError):
                os.kill(self._process.pid, signal.SIGUSR1)
        deadline = time.monotonic() + GRACE_SECONDS
        while f" in {serve.__name__}\n" not in self._stack_file():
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
            self.progress.close()  # Windows does not remove a file that is open
            self._tree.end()
            if self.is_alive:  # it may not have joined the tree yet
                with suppress(OSError):
                    os.kill(self._process.pid, SIGKILL)
            self._process.join()
            self.connection.close()

    def _stack_file(self) -> str:
        return end_of(self._tree.folder / STACK_FILE).replace("\r\n", "\n")

    def _stack(self) -> str:
        """What faulthandler wrote, without the frames of the worker itself."""
        lines = self._stack_file().splitlines(keepends=True)
        own = (i for i, line in enumerate(lines) if line.endswith(" in attempt\n"))
        return "".join(lines[: next(own, None)])
