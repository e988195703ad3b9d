"""The life of a worker process.

It asks for the work, says when it is ready, and then answers each chunk of tasks with their
outcomes. An exception, sent in place of an answer, is one that must stop the run.
"""

from __future__ import annotations

import faulthandler
import mmap
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO, Any

import cloudpickle

from calibrate.core.errors import RunError
from calibrate.workers.outcome import Outcome, attempt, failure_from_error
from calibrate.workers.pickling import load_work

STARTED, READY = "started", "ready"
STACK_FILE = "stack"
LONGEST_CHUNK_SECONDS = 0.05
"""Seconds after which a chunk is cut short, so that its results are stored and its rest shared."""


class Progress:
    """Which task of its chunk a worker is on, and since when, in memory that its parent reads."""

    def __init__(self, folder: Path, *, create: bool = False) -> None:
        path = folder / "progress"
        if create:
            path.write_bytes(bytes(16))
        with path.open("r+b") as file:
            self._memory = mmap.mmap(file.fileno(), 16)
        self._slots = memoryview(self._memory).cast("d")

    def close(self) -> None:
        self._slots.release()
        self._memory.close()

    def begin(self, position: int, now: float) -> None:
        self._slots[1] = now  # first, so that a new task is never seen with an old time
        self._slots[0] = position + 1.0

    def rest(self) -> None:
        self._slots[0] = 0.0

    def current(self) -> tuple[int, float] | None:
        """The running task's position and its seconds so far."""
        now = time.monotonic()
        number, since = self._slots[0], self._slots[1]
        return (int(number) - 1, now - since) if number else None


def serve(parent: Connection, group: int | None, folder: Path, timeout: float | None) -> None:
    """Run tasks until the parent hangs up. Without a process `group`, there are no signals."""
    with suppress(EOFError, OSError), (folder / STACK_FILE).open("w") as stack_file:
        _leave_ctrl_c_to_the_parent(group)
        _raise_oom_score()
        with suppress(OSError):  # on Windows it is a handle, which is not inherited anyway
            os.set_inheritable(parent.fileno(), False)
        faulthandler.enable(stack_file, all_threads=False)
        if group:
            faulthandler.register(signal.SIGUSR1, stack_file, all_threads=False)
        progress = Progress(folder)
        parent.send(STARTED)
        try:
            work = _load(parent.recv_bytes(), folder)
            parent.send(READY)
            while True:
                tasks = parent.recv()
                with _writing_stack_after(None if group else timeout, stack_file):
                    outcomes = _run(work, tasks, progress)
                parent.send_bytes(_pack(outcomes))
        except (RunError, KeyboardInterrupt) as stop:
            parent.send(stop)


def _leave_ctrl_c_to_the_parent(group: int | None) -> None:
    """Where signals can be held back, it has been since this process began."""
    if group:
        os.setpgid(0, group)
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # drops one that is pending
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    if group:  # which the terminal does not reach
        signal.signal(signal.SIGINT, handler)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # print, even where background jobs may not


@contextmanager
def _writing_stack_after(seconds: float | None, file: IO[str]) -> Iterator[None]:
    """One timer serves a whole chunk, whose tasks all begin within LONGEST_CHUNK_SECONDS."""
    if seconds is None:
        yield
        return
    faulthandler.dump_traceback_later(min(seconds, threading.TIMEOUT_MAX), file=file)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()
        file.seek(0)
        file.truncate()


def _raise_oom_score() -> None:
    """When memory runs out, Linux should pick a worker or its program, and not the parent."""
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def _load(payload: bytes, folder: Path) -> Callable[[Any], Any]:
    try:
        return load_work(payload, folder)
    except (Exception, SystemExit) as error:
        failure = failure_from_error(error)
        raise RunError(
            f"a worker could not load the model ({failure.message}): it and all that it imports "
            f"must load in a new Python process\n{failure.details}"
        ) from None


def _run(work: Callable[[Any], Any], tasks: list[Any], progress: Progress) -> list[Outcome]:
    outcomes: list[Outcome] = []
    deadline = time.monotonic() + LONGEST_CHUNK_SECONDS
    for position, task in enumerate(tasks):
        now = time.monotonic()
        if outcomes and now > deadline:
            break
        progress.begin(position, now)
        outcomes.append(attempt(work, task))
    progress.rest()
    with suppress(OSError, ValueError):  # what the model printed must not die with a later task
        sys.stdout.flush()
    return outcomes


def _pack(outcomes: list[Outcome]) -> bytes:
    """As plain tuples, which pickle several times as fast."""
    try:
        return pickle.dumps([tuple(outcome) for outcome in outcomes])
    except Exception:
        return cloudpickle.dumps([tuple(_sendable(outcome)) for outcome in outcomes])


def _sendable(outcome: Outcome) -> Outcome:
    failure = attempt(cloudpickle.dumps, outcome.value).failure
    return Outcome(None, failure, outcome.seconds) if failure else outcome
