"""What comes back from a task."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple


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


class SimulationFailed(Exception):
    """Raised inside a task that knows what kind of failure it met."""

    def __init__(self, kind: str, message: str, details: str = "") -> None:
        super().__init__(kind, message, details)
        self.failure = Failure(kind, message, details)

    def __str__(self) -> str:
        return self.failure.message


def attempt(work: Callable[[Any], Any], task: Any) -> Outcome:
    """Run one task, and turn whatever it raises into a failure."""
    start = time.perf_counter()
    try:
        return Outcome(work(task), None, time.perf_counter() - start)
    except SimulationFailed as error:
        failure = error.failure
    except (Exception, SystemExit) as error:
        message = " ".join(f"{type(error).__name__}: {error}".split())
        failure = Failure("error", message, "".join(traceback.format_exception(error)))
    return Outcome(None, failure, time.perf_counter() - start)
