"""What comes back from a task."""

from __future__ import annotations

import errno
import os
import signal
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from calibrate.core.errors import RunError

OWN_PACKAGES = ("calibrate", "objectives", "simulators")
LONGEST_MESSAGE = 500
LONGEST_DETAILS = 4000
SIGKILL = 9
"""Windows has no name for it, but its `os.kill` ends a process at any such number."""
FIRST_WINDOWS_ERROR = 0xC0000000
"""From here on, an exit status is the code of a crash, such as an access violation."""


class Failure(NamedTuple):
    """Why a simulation gave no result."""

    kind: str
    """One of: error, not finite, timeout, crash, killed, exit status."""
    message: str
    """One line."""
    details: str = ""
    """The traceback, or the end of a program's stderr."""


class Outcome(NamedTuple):
    """A task's value or its failure, and how long it took."""

    value: Any
    failure: Failure | None
    seconds: float


Done = list[tuple[int, Outcome]]
"""Finished tasks, each with its index in the batch."""


class SimulationFailed(Exception):
    """Raised inside a task that knows what kind of failure it met."""

    def __init__(self, kind: str, message: str, details: str = "") -> None:
        super().__init__(kind, message, details)
        self.failure = Failure(kind, message, details)

    def __str__(self) -> str:
        return self.failure.message


class DiskFull(RunError):
    """Stops the run: stored as failures, such simulations would spoil it once there is room."""


def attempt(work: Callable[[Any], Any], task: Any) -> Outcome:
    """Run one task, and turn whatever it raises into a failure."""
    start = time.perf_counter()
    try:
        return Outcome(work(task), None, time.perf_counter() - start)
    except SimulationFailed as error:
        failure = error.failure
    except (Exception, SystemExit) as error:
        if is_exit_on_signal(error, signal.SIGINT) or is_exit_on_signal(error, signal.SIGTERM):
            raise
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise DiskFull(
                f"a simulation found the disk full ({error}): make room, then run again to resume"
            ) from None
        failure = failure_from_error(error)
    return Outcome(None, failure, time.perf_counter() - start)


def is_exit_on_signal(error: BaseException, number: int) -> bool:
    """Whether the handler of that signal called `sys.exit`, as dask_jobqueue's does at Ctrl-C."""
    if not isinstance(error, SystemExit):
        return False
    handler = signal.getsignal(number)
    code = getattr(getattr(handler, "func", handler), "__code__", None)
    return any(frame.f_code is code for frame, _ in traceback.walk_tb(error.__traceback__))


def failure_from_error(error: BaseException) -> Failure:
    """An exception as a failure, with a traceback that starts at the user's code."""
    report = traceback.TracebackException.from_exception(error)
    root = Path(__file__).parents[2]
    ours = tuple(f"{root / package}{os.sep}" for package in OWN_PACKAGES)
    users = (i for i, frame in enumerate(report.stack) if not frame.filename.startswith(ours))
    del report.stack[: next(users, 0)]
    message = " ".join(f"{type(error).__name__}: {report}".split())[:LONGEST_MESSAGE]
    return Failure("error", _storable(message), _storable("".join(report.format())))


def failure_from_status(subject: str, status: int, details: str) -> Failure:
    """The end of a process as a failure. A negative status is a signal, as in `subprocess`."""
    if status >= FIRST_WINDOWS_ERROR:
        return Failure("crash", f"{subject} crashed with the code 0x{status:X}", details)
    if status >= 0:
        return Failure("exit status", f"{subject} ended with exit status {status}", details)
    if -status == SIGKILL:
        return Failure("killed", f"{subject} was killed (SIGKILL), perhaps for memory", details)
    if -status == signal.SIGTERM:
        return Failure("killed", f"{subject} was killed (SIGTERM)", details)
    cause = f"{signal.strsignal(-status)} (signal {-status})"
    return Failure("crash", f"{subject} crashed: {cause}", details)


def timed_out(timeout: float, details: str = "") -> Failure:
    """The failure of a simulation that took too long."""
    return Failure("timeout", f"the simulation took more than {timeout:g} s", details)


def end_of(log: Path) -> str:
    """The last lines of a file of any size and encoding."""
    try:
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - LONGEST_DETAILS))
            return file.read(LONGEST_DETAILS).decode(errors="replace")
    except FileNotFoundError:
        return ""


def _storable(text: str) -> str:
    """Without the lone surrogates that stand for undecodable bytes, which UTF-8 cannot hold."""
    return text.encode(errors="backslashreplace").decode()
