"""Start a new Python process. All that we use of joblib's private parts is in this file.

Joblib's loky starts a process without running the user's script again, so that the script needs no
`if __name__ == "__main__"`. It has no public way to start a single one: its executor fails the
tasks of all workers when one dies, and can neither name the task that caused it nor stop one.
If loky changes, the standard library's "spawn" takes over.
"""

from __future__ import annotations

import multiprocessing
import multiprocessing.resource_tracker
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing.process import BaseProcess
from types import ModuleType
from typing import Any

import cloudpickle

_CHANGING_GLOBALS = threading.Lock()


def launch(target: Callable[..., None], args: tuple[Any, ...], env: Mapping[str, str]) -> Any:
    """A started process that runs `target(*args)`, with `env` added to its environment."""
    try:
        from joblib.externals.loky.backend import get_context, resource_tracker

        process = get_context("loky").Process(target=target, args=args, env=dict(env))
        resource_tracker.ensure_running()
    except (ImportError, AttributeError, TypeError, ValueError):
        process = multiprocessing.get_context("spawn").Process(target=target, args=args)
        with _as_loky_would(env):
            return _start(process)
    return _start(process)


def send_by_value(module: ModuleType) -> None:
    """Have joblib send the code of `module` to the processes that a model starts with it."""
    cloudpickle.register_pickle_by_value(module)
    with suppress(KeyError, AttributeError):  # older versions have their own copy
        sys.modules["joblib.externals.cloudpickle"].register_pickle_by_value(module)


def _start(process: BaseProcess) -> BaseProcess:
    """With Ctrl-C held back, so that it does not meet a starting process with a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        process.start()
        return process
    multiprocessing.resource_tracker.ensure_running()  # first, as its start lifts the mask
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        process.start()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return process


@contextmanager
def _as_loky_would(env: Mapping[str, str]) -> Iterator[None]:
    """Have "spawn" pass on `env`, and find no script to run again."""
    with _CHANGING_GLOBALS:
        script, before = sys.modules["__main__"], dict(os.environ)
        sys.modules["__main__"] = ModuleType("__main__")
        os.environ.update(env)
        try:
            yield
        finally:
            sys.modules["__main__"] = script
            for name in env:
                del os.environ[name]
            os.environ.update({name: before[name] for name in env if name in before})
