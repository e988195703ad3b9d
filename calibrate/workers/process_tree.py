"""Processes that end together, whatever becomes of the process that started them.

Where the system has process groups, they form one. Elsewhere, as on Windows, they are known by an
environment variable that they inherit. A watchdog sleeps on a pipe from their owner, which closes
when the owner dies, by kill -9 too. The watchdog runs this file as a script, which therefore
imports nothing from the project.
"""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

WORKER_FOLDER = "CALIBRATE_WORKER_FOLDER"
"""Set in a worker, so that the scratch folders of its simulations are removed with its own."""
RELEASE_SECONDS = 2.0
"""Windows keeps the files of a killed process locked for a moment."""

_WATCHDOG = [sys.executable, "-P", __file__]
# A shell starts in a millisecond. Python is paid for only if the owner does die.
_SHELL_FIRST = ["/bin/sh", "-c", 'trap "" HUP TERM; read line; exec "$@"', "calibrate-watchdog"]
# Out of reach of the terminal's Ctrl-C. Each system ignores the other's option.
_DETACHED: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


def has_process_groups() -> bool:
    """Whether this system has POSIX's process groups, and so its signals."""
    return os.name == "posix" and all(hasattr(os, f) for f in ("setpgid", "getpgid", "killpg"))


def new_folder() -> Path:
    """An empty temporary folder. In a worker, it is removed with the worker at the latest."""
    within = os.environ.get(WORKER_FOLDER)
    return Path(tempfile.mkdtemp(prefix="calibrate-", dir=within)).absolute()


class ProcessTree:
    """Processes, and a scratch `folder` for them. `end` does away with both.

    A process that is not begun by `start` must be given `environment`, and join `group` if any.
    """

    def __init__(self) -> None:
        self.folder = new_folder()
        self.group: int | None = None
        self.environment: dict[str, str] = {}
        self._roots: list[psutil.Process] = []
        self._watchdog: subprocess.Popen[bytes] | None = None
        self._has_ended = False
        try:
            if has_process_groups():
                self._watchdog = self._watch([*_SHELL_FIRST, *_WATCHDOG], {"process_group": 0})
                self.group = self._watchdog.pid
            else:
                self.environment = {_marker(self.folder): "1"}
                if WORKER_FOLDER not in os.environ:  # else the worker's own watchdog serves
                    self._watchdog = self._watch(_WATCHDOG, _DETACHED, str(_own_start()))
        except OSError:
            self.folder.rmdir()
            raise

    def start(self, argv: list[str], env: Mapping[str, str], **options: Any) -> subprocess.Popen:
        """Start a program in the tree. The `options` are those of Popen."""
        options |= {"process_group": self.group} if self.group else _DETACHED
        program = subprocess.Popen(argv, env={**env, **self.environment}, **options)
        if not self.group:  # it may clear its environment
            with suppress(psutil.Error):
                self._roots.append(psutil.Process(program.pid))
        return program

    def end(self) -> None:
        """Kill the members and their descendants, and remove the folder."""
        if self._has_ended:
            return
        if self.group:
            _kill_group(self.group)
        else:
            _kill_marked(self.folder, _own_start(), self._roots)
        _remove(self.folder)
        if self._watchdog:
            self._watchdog.kill()
            self._watchdog.communicate()
        self._has_ended = True

    def _watch(self, argv: list[str], options: dict[str, Any], *extra: str) -> subprocess.Popen:
        return subprocess.Popen(
            [*argv, self.folder, *extra],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **options,
        )


def _kill_group(group: int) -> None:
    spared_or_killed = {group}
    while found := _members(group) - spared_or_killed:  # again, as they may fork meanwhile
        for pid in found:
            for kill in (os.killpg, os.kill):  # it may lead a group of its own, with orphans in it
                with suppress(ProcessLookupError, PermissionError):
                    kill(pid, signal.SIGKILL)
        spared_or_killed |= found


def _members(group: int) -> set[int]:
    """The members but for the watchdog, and their descendants, who may have left the group."""
    found = set()
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if pid not in (0, group) and os.getpgid(pid) == group:
                found.add(pid)
                found.update(child.pid for child in psutil.Process(pid).children(recursive=True))
    return found


def _marker(folder: Path) -> str:
    return folder.name.upper().replace("-", "_TREE_")


def _own_start() -> float:
    return psutil.Process().create_time() - 1  # the system may round it to a second


def _kill_marked(folder: Path, since: float, roots: list[psutil.Process]) -> None:
    killed: set[psutil.Process] = set()
    while found := _marked(_marker(folder), since, roots) - killed:
        for process in found:
            with suppress(psutil.Error):
                process.kill()
        killed |= found


def _marked(marker: str, since: float, roots: list[psutil.Process]) -> set[psutil.Process]:
    """The roots and the processes with the variable `marker`, with all their descendants."""
    found = set(roots)
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            process = psutil.Process(pid)
            if process.create_time() >= since and marker in process.environ():
                found.add(process)
    for process in list(found):
        with suppress(psutil.Error):
            found.update(process.children(recursive=True))
    return found


def _remove(folder: Path) -> None:
    deadline = time.monotonic() + RELEASE_SECONDS
    shutil.rmtree(folder, ignore_errors=True)
    while not has_process_groups() and folder.exists() and time.monotonic() < deadline:
        time.sleep(0.01)
        shutil.rmtree(folder, ignore_errors=True)


def _clean_up_after_owner(folder: str, since: str | None = None) -> None:
    sys.stdin.buffer.read()
    if since is None:
        _kill_group(os.getpid())
    else:
        _kill_marked(Path(folder), float(since), [])
    _remove(Path(folder))


if __name__ == "__main__":
    _clean_up_after_owner(*sys.argv[1:])
